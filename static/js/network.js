// Zoom and pan of the network drawing. The view is kept in a style sheet, where a live update cannot reset it.
const MOST_ZOOM = 60;
const LABELS_FROM = 2.5;

const sheet = new CSSStyleSheet();
document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
let view = { x: 0, y: 0, zoom: 1 };
let dragged = null;

const svg = () => document.querySelector("#drawing > svg");

function show(x, y, zoom) {
  const { width, height } = svg().viewBox.baseVal;
  const within = (value, size) => Math.min(Math.max(value, size * (1 - zoom)), 0);
  view = { x: within(x, width), y: within(y, height), zoom };
  const near = zoom >= LABELS_FROM ? "--labels: inline; --symbol: 0.6;" : "";
  const grip = zoom > 1 ? "cursor: grab; touch-action: none;" : "";
  sheet.replaceSync(`#drawing { --x: ${view.x}px; --y: ${view.y}px; --zoom: ${zoom}; ${near} ${grip} }`);
}

function zoomBy(factor, about) {
  const { width, height } = svg().viewBox.baseVal;
  const { x, y } = about ?? { x: width / 2, y: height / 2 };
  const zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM);
  const ratio = zoom / view.zoom;
  show(x - (x - view.x) * ratio, y - (y - view.y) * ratio, zoom);
}

const onCanvas = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg().getScreenCTM().inverse());
const inDrawing = (event) => event.target.closest?.("#drawing");
const STEPS = { in: 1.6, "+": 1.6, "=": 1.6, out: 1 / 1.6, "-": 1 / 1.6, fit: 0, 0: 0 };
const MOVES = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };

document.addEventListener("click", (event) => {
  const step = event.target.closest("[data-zoom]")?.dataset.zoom;
  if (step) zoomBy(STEPS[step]);
});
document.addEventListener("keydown", (event) => {
  if (!inDrawing(event) || event.ctrlKey || event.metaKey) return;
  if (event.key in STEPS) zoomBy(STEPS[event.key]);
  else if (event.key in MOVES) show(view.x + MOVES[event.key][0], view.y + MOVES[event.key][1], view.zoom);
  else return;
  event.preventDefault();
});
document.addEventListener(
  "wheel",
  (event) => {
    if (!inDrawing(event) || (view.zoom === 1 && event.deltaY > 0)) return;
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8, onCanvas(event));
  },
  { passive: false },
);
document.addEventListener("pointerdown", (event) => (dragged = inDrawing(event) ? onCanvas(event) : null));
document.addEventListener("pointermove", (event) => {
  if (!dragged || !event.buttons) return;
  const at = onCanvas(event);
  show(view.x + at.x - dragged.x, view.y + at.y - dragged.y, view.zoom);
  dragged = at;
});

// A what-if's address holds only what was changed.
document.getElementById("changes")?.addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
});
