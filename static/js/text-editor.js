// Line numbers and error marks for the set-up's text. It stays a plain text area, so Tab leaves it and undo works.
const text = document.getElementById("text");
const gutter = document.getElementById("gutter");
const { lineHeight, paddingTop } = getComputedStyle(text);
const [height, top] = [parseFloat(lineHeight), parseFloat(paddingTop)];
let drawnLines = 0;

function draw() {
  drawnLines = text.value.split("\n").length;
  const faulty = [...new Set([...document.querySelectorAll("[data-line]")].map((link) => Number(link.dataset.line)))];
  const marks = faulty.map((line) => {
    const mark = Object.assign(document.createElement("b"), { textContent: line });
    mark.style.setProperty("--line-number", line);
    return mark;
  });
  gutter.replaceChildren(Array.from({ length: drawnLines }, (_, index) => index + 1).join("\n"), ...marks);
  const band = (line) => `linear-gradient(var(--medium-ground) 0 0) 0 ${top + (line - 1) * height}px / 100% ${height}px no-repeat local`;
  text.style.background = faulty.map(band).join(",") || "none";
  gutter.scrollTop = text.scrollTop;
}

function goTo(line) {
  const start = text.value.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  text.setSelectionRange(start, start);
  text.focus();
  text.scrollTo(0, (line - 1) * height - text.clientHeight / 3);
}

text.addEventListener("scroll", () => (gutter.scrollTop = text.scrollTop));
text.addEventListener("input", () => text.value.split("\n").length !== drawnLines && draw());
document.addEventListener("crosshead:saved", draw);
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-line]");
  if (!link) return;
  event.preventDefault();
  goTo(Number(link.dataset.line));
});
draw();
