// <crosshead-plot>: a Plotly figure in two layers. `src` is fetched when it changes; `figure` comes with the page.
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const RETRY_MS = 3000;
const FETCH_MS = 30000;
const PROGRESS_MS = 1000;
const LIVE_SHARE = 0.1; // of the time, for all of a page's plots together
const LONGEST_REST_MS = 3000;
const PAPER_WIDTH_PX = 660; // inside the margins of A4 and Letter
const KEYS = { "+": [0.8, 0, 0], "=": [0.8, 0, 0], "-": [1.25, 0, 0], ArrowLeft: [1, -0.1, 0], ArrowRight: [1, 0.1, 0], ArrowUp: [1, 0, 0.1], ArrowDown: [1, 0, -0.1] };
const AXIS = {
  gridcolor: "var(--line)",
  linecolor: "var(--line-strong)",
  zeroline: false,
  automargin: true,
  ticklabelstandoff: 5,
  separatethousands: true,
  exponentformat: "none",
  title: { standoff: 8, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: "Inter, system-ui, sans-serif", size: 11.5, color: "var(--ink-faint)" },
    colorway: [1, 2, 3, 4, 5, 6].map((n) => `var(--series-${n})`),
    hovermode: "closest",
    hoverlabel: { bgcolor: "var(--raised)", bordercolor: "var(--line-strong)", font: { color: "var(--ink)" } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};

let library = null;
function loadPlotly() {
  library ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotly });
    script.onload = resolve;
    script.onerror = () => {
      library = null;
      script.remove();
      reject(new Error("The plotting library could not be loaded. Trying again."));
    };
    document.head.append(script);
  });
  return library;
}

// The first request has no header of its own, so that it takes the answer which the page's Link header asked for.
// A refusal of that one is a page for people, so the second asks for its cause as JSON.
async function fetchLayer(src) {
  let response, body;
  try {
    const signal = AbortSignal.timeout(FETCH_MS);
    response = await fetch(src, { signal });
    if (!response.ok) response = await fetch(src, { signal, headers: { Accept: "application/json" } });
    body = await response.json();
  } catch (failure) {
    if (failure.name === "TimeoutError") throw new Error(`The server is busy and did not answer in ${FETCH_MS / 1000} s. Trying again.`);
    throw new Error("The figure could not be fetched. Trying again.");
  }
  if (!response.ok) throw new Error(body.detail ?? `The server answered with status ${response.status}. Trying again.`);
  return body;
}

// A copy with each "var(--name)" replaced by the colour that it has in the present theme.
function themed(value, probe, known = new Map()) {
  if (Array.isArray(value)) return value.map((item) => themed(item, probe, known));
  if (value && typeof value === "object") {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, themed(item, probe, known)]));
  }
  if (typeof value !== "string" || !/^var\(--[\w-]+\)$/.test(value)) return value;
  if (!known.has(value)) {
    probe.style.color = value;
    known.set(value, getComputedStyle(probe).color);
  }
  return known.get(value);
}

// What a live layer shows, without where. A point that comes or goes is drawn at once; one that moves can wait.
function outline(figure) {
  const { data = [], emphasis } = JSON.parse(figure || "{}");
  return JSON.stringify([emphasis, data.map((trace) => [trace.name, trace.marker])]);
}

// Room for the usual labels. Plotly makes more where they need it, but then draws the whole plot a second time.
function margins({ xaxis, yaxis, showlegend, margin }) {
  const pad = showlegend ? 12 : 8; // Plotly keeps labels as far from the edge as its least margin, up to 12
  const usual = { l: pad + (yaxis?.title ? 54 : 0), r: pad + 14, t: showlegend ? 42 : pad, b: pad + (xaxis?.title ? 38 : 22) };
  return Object.fromEntries(Object.entries(usual).map(([side, px]) => [side, Math.max(px, margin?.[side] ?? 0)]));
}

class Plot extends HTMLElement {
  static observedAttributes = ["src", "figure"];
  #base = null;
  #loading = false;
  #error = "";
  #ranges = {}; // the person's zoom, which outlives every redraw
  #busy = false;
  #again = false;
  #urgent = false;
  #endRest = null;
  #resizes = new ResizeObserver(() => this.#redraw());
  #redraw = () => this.#schedule();
  // The page is laid out for paper before anything that waits can run, so this draws at once.
  #print = () => {
    if (!this.canvas.on) return;
    this.probe.style.colorScheme = "light";
    this.#paint(Math.min(this.clientWidth, PAPER_WIDTH_PX));
    this.probe.style.colorScheme = "";
  };

  connectedCallback() {
    if (!this.canvas) this.#build();
    this.#resizes.observe(this);
    document.addEventListener("crosshead:theme", this.#redraw);
    addEventListener("beforeprint", this.#print);
    addEventListener("afterprint", this.#redraw);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    document.removeEventListener("crosshead:theme", this.#redraw);
    removeEventListener("beforeprint", this.#print);
    removeEventListener("afterprint", this.#redraw);
    // A live update may only be moving it. Otherwise Plotly's listeners would pile up over a shift.
    setTimeout(() => this.isConnected || window.Plotly?.purge(this.canvas));
  }

  attributeChangedCallback(name, before, now) {
    if (!this.canvas) return;
    if (name === "src") this.#load();
    else this.#schedule(outline(before) !== outline(now));
  }

  #build() {
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    this.canvas = make("div", { className: "canvas" });
    this.message = make("div", { className: "message", textContent: "Drawing…" });
    this.reset = make("button", { className: "button compact", type: "button", textContent: "Reset zoom", hidden: true });
    this.probe = make("span", { hidden: true });
    this.replaceChildren(this.canvas, this.message, this.reset, this.probe);
    this.reset.onclick = () => this.#zoom({});
    this.addEventListener("keydown", (event) => this.#press(event));
    loadPlotly().catch(() => {}); // starts the download beside that of the figure; #schedule reports a failure
    this.#load();
  }

  // Until the first picture, and again after a failure, the reader sees what is being waited for and for how long.
  async #awaited(what, work) {
    const startedAt = performance.now();
    const tell = () => this.message.hidden || this.#error || this.#say(`Waiting for ${what}: ${Math.round((performance.now() - startedAt) / 1000)} s`);
    const timer = setInterval(tell, PROGRESS_MS);
    try {
      return await work;
    } finally {
      clearInterval(timer);
    }
  }

  // One fetch at a time, and each is drawn: a slow server still gets a picture through while `src` keeps changing.
  async #load() {
    if (this.#loading || !this.isConnected) return;
    this.#loading = true;
    const src = this.getAttribute("src");
    let [base, error] = [null, ""];
    try {
      if (src) base = await this.#awaited("the server to work out this plot", fetchLayer(src));
    } catch (failure) {
      error = failure.message;
    }
    this.#loading = false;
    [this.#base, this.#error] = [base, error];
    if (src !== this.getAttribute("src")) this.#load();
    else if (error) setTimeout(() => this.#error && this.#load(), RETRY_MS);
    this.#schedule();
  }

  async #schedule(urgent = true) {
    this.#again = true;
    this.#urgent ||= urgent;
    if (urgent) this.#endRest?.();
    if (this.#busy) return;
    this.#busy = true;
    try {
      while (this.#again && this.isConnected) {
        await this.#awaited("the plotting library", loadPlotly());
        await new Promise(requestAnimationFrame); // the numbers beside the plot are painted first
        await new Promise((resolve) => setTimeout(resolve));
        this.#again = this.#urgent = false;
        const startedAt = performance.now();
        await this.#draw();
        if (this.message.hidden) await this.#rest(performance.now() - startedAt);
      }
    } catch (error) {
      this.#say(error.message);
      setTimeout(this.#redraw, RETRY_MS);
    } finally {
      this.#busy = false;
    }
  }

  // On a slow computer the plots give way to the numbers, and most while they only follow live values.
  async #rest(tookMs) {
    const leastMs = Math.min(4 * tookMs, 1000);
    const wholeMs = Math.min((tookMs * document.querySelectorAll("crosshead-plot").length) / LIVE_SHARE, LONGEST_REST_MS);
    await new Promise((resolve) => setTimeout(resolve, leastMs));
    if (!this.#urgent) await new Promise((resolve) => setTimeout((this.#endRest = resolve), wholeMs - leastMs));
  }

  #say(text) {
    this.message.textContent = text;
    this.message.hidden = !text;
  }

  async #draw() {
    if (this.#error) return this.#say(this.#error);
    const ready = this.getAttribute("src") ? this.#base : this.getAttribute("figure");
    if (!ready || !this.clientWidth) return;
    if (this.canvas._dragging) return; // redrawing would drop the zoom box from under the pointer
    const first = !this.canvas.on;
    await this.#paint(this.clientWidth);
    if (first) {
      this.canvas.on("plotly_relayout", (change) => this.#remember(change));
      this.canvas.on("plotly_doubleclick", () => this.#zoom({}));
    }
    this.#say("");
  }

  #paint(width) {
    const layers = [this.#base, JSON.parse(this.getAttribute("figure") || "null")].filter(Boolean);
    const layout = Object.assign({ template: TEMPLATE, legend: { uirevision: "kept" } }, ...layers.map((layer) => layer.layout));
    for (const list of ["shapes", "annotations"]) layout[list] = layers.flatMap((layer) => layer.layout?.[list] ?? []);
    for (const [axis, range] of Object.entries(this.#ranges)) layout[axis] = { ...layout[axis], range, autorange: false };
    Object.assign(layout, { width, height: this.clientHeight, margin: margins(layout) });
    const emphasis = layers.at(-1)?.emphasis;
    const heavy = (trace) => ({ ...trace, line: { ...trace.line, color: "var(--ink)", width: 2.5 } });
    const data = layers
      .flatMap((layer) => layer.data ?? [])
      .map((trace) => (emphasis && trace.legendgroup === emphasis ? heavy(trace) : trace));
    const figure = themed({ data, layout }, this.probe);
    return Plotly.react(this.canvas, figure.data, figure.layout, CONFIG);
  }

  #remember(change) {
    const axes = Object.keys(change).filter((key) => key.includes(".range")).map((key) => key.split(".")[0]);
    const ranges = Object.fromEntries(axes.map((axis) => [axis, [...this.canvas.layout[axis].range]]));
    if (axes.length) this.#zoom({ ...this.#ranges, ...ranges });
  }

  #zoom(ranges) {
    this.#ranges = ranges;
    if (document.activeElement === this.reset) this.focus();
    this.reset.hidden = !Object.keys(ranges).length;
    this.dispatchEvent(new CustomEvent("crosshead:zoom", { bubbles: true, detail: ranges }));
    this.#schedule();
  }

  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || !this.canvas._fullLayout?.xaxis) return;
    if (event.key === "0") return this.#zoom({});
    if (!(event.key in KEYS)) return;
    event.preventDefault();
    const [scale, ...shifts] = KEYS[event.key];
    const moved = ["xaxis", "yaxis"].map((name, index) => {
      const axis = this.canvas._fullLayout[name];
      const [low, high] = (this.#ranges[name] ?? axis.range).map((end) => axis.r2l(end));
      const middle = (low + high) / 2 + shifts[index] * (high - low);
      return [name, [-1, 1].map((side) => axis.l2r(middle + (side * scale * (high - low)) / 2))];
    });
    this.#zoom({ ...this.#ranges, ...Object.fromEntries(moved) });
  }
}

customElements.define("crosshead-plot", Plot);
