// The trend page: which tags and which period. Both stand in the address, so that a trend can be bookmarked.
const HOUR_MS = 3600e3;
const LONGEST_MS = 3650 * 24 * HOUR_MS;
const EARLIEST_MS = Date.UTC(1985, 0);
const LATEST_MS = Date.UTC(2999, 0);
const REFRESH_MS = [3000, 60000]; // for the shortest periods and the longest
const COLOURS = 6;

const part = (name) => document.getElementById(`trend-${name}`);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

class Trend {
  #zoom = null; // [since, until] while the plot is zoomed
  #offsetMin = 0;
  #drawnAt = 0;

  constructor(choices) {
    this.choices = choices;
    this.sources = new Map(choices.sources);
    this.known = new Map(choices.sources.flatMap(([, source]) => source.tags.map(([id, label]) => [id, { label, source }])));
    // A control room's computers may have wrong clocks, and "now" is the server's.
    this.skewMs = choices.now_ms - Date.now();
    const asked = new URLSearchParams(location.search);
    this.tags = [...new Set(asked.has("tag") ? asked.getAll("tag") : choices.first)].filter((id) => this.known.has(id)).slice(0, choices.most);
    this.spanMs = clamp(1000 * Number(asked.get("span_s")) || 8 * HOUR_MS, 1000, LONGEST_MS);
    this.untilMs = Date.parse(asked.get("until")) || null; // null follows live
    this.listSources();
    this.listen();
    this.listTags();
    this.listPens();
    this.draw();
  }

  get now() {
    return Date.now() + this.skewMs;
  }

  get range() {
    const until = clamp(this.untilMs ?? this.now, EARLIEST_MS, LATEST_MS);
    return this.#zoom ?? [until - this.spanMs, until];
  }

  listen() {
    part("source").onchange = () => this.listTags();
    part("export-step").onchange = () => this.draw();
    for (const button of part("spans").children) {
      button.onclick = () => this.move(this.#zoom?.[1] ?? this.untilMs, 1000 * button.dataset.seconds);
    }
    for (const [name, sign] of [["earlier", -1], ["later", 1]]) {
      part(name).onclick = () => {
        const [since, until] = this.range;
        this.move(until + (sign * (until - since)) / 2, until - since);
      };
    }
    part("until").onchange = ({ target }) => target.value && target.validity.valid && this.move(new Date(target.value).getTime(), this.spanMs);
    part("follow").onchange = ({ target }) => this.move(target.checked ? null : this.range[1] - 1, this.spanMs);
    part("plot").addEventListener("crosshead:zoom", ({ detail }) => {
      this.#zoom = detail.xaxis ? this.fromAxis(detail.xaxis) : null;
      this.draw();
    });
    setInterval(() => {
      const due = performance.now() - this.#drawnAt > clamp(this.spanMs / 1500, ...REFRESH_MS);
      if (due && this.untilMs === null && !this.#zoom && !document.hidden && document.body.dataset.connection !== "lost") this.draw();
    }, 500);
  }

  // The axis counts in local time as if it were UTC.
  fromAxis(ends) {
    const parse = (end) => Date.parse(`${end.length > 10 ? end.replace(" ", "T") : `${end}T00:00`}Z`);
    const [since, until] = ends.map((end) => parse(end) - 60e3 * this.#offsetMin);
    const last = clamp(until, EARLIEST_MS, LATEST_MS);
    return [clamp(since, last - LONGEST_MS, last - 10), last];
  }

  move(untilMs, spanMs) {
    [this.untilMs, this.spanMs] = [untilMs !== null && untilMs < this.now ? untilMs : null, spanMs];
    if (this.#zoom) part("plot").reset.click();
    else this.draw();
  }

  choose(id, chosen) {
    this.tags = chosen ? [...this.tags, id] : this.tags.filter((each) => each !== id);
    this.listPens();
    this.draw();
  }

  listSources() {
    const groups = new Map();
    for (const [key, source] of this.sources) {
      const station = key.split("/")[0];
      if (!groups.has(station)) groups.set(station, make("optgroup", { label: source.station }));
      groups.get(station).append(new Option(`${source.station} · ${source.title}`, key, false, key === this.choices.source));
    }
    part("source").replaceChildren(...groups.values());
  }

  listTags() {
    const rows = this.sources.get(part("source").value).tags.map(([id, label, unit]) => {
      const box = make("input", { type: "checkbox", value: id, onchange: () => this.choose(id, box.checked) });
      return make("label", {}, box, label, make("span", { className: "label" }, unit));
    });
    part("tags").replaceChildren(...rows);
    this.tick();
  }

  tick() {
    for (const box of part("tags").querySelectorAll("input")) {
      box.checked = this.tags.includes(box.value);
      box.disabled = !box.checked && this.tags.length >= this.choices.most;
    }
  }

  listPens() {
    const rows = this.tags.map((id, index) => {
      const { label, source } = this.known.get(id);
      const where = `${source.station} · ${source.title}`;
      const swatch = make("i", {});
      Object.assign(swatch.style, { color: `var(--series-${(index % COLOURS) + 1})`, borderTopStyle: index < COLOURS ? "solid" : "dashed" });
      const remove = make("button", { type: "button", className: "button compact", ariaLabel: `Remove ${label} of ${where}` }, "×");
      remove.onclick = () => {
        this.choose(id, false);
        (part("pens").querySelector("button") ?? part("source")).focus();
      };
      const text = make("span", { title: `${where} · ${label}` }, make("span", { className: "clip" }, label), make("small", { className: "label clip" }, where));
      return make("li", {}, swatch, text, remove);
    });
    part("pens").replaceChildren(...rows);
    this.tick();
  }

  draw() {
    const [since, until] = this.range;
    const iso = (ms) => new Date(ms).toISOString();
    const tags = this.tags.map((id) => ["tag", id]);
    const following = this.untilMs === null && !this.#zoom;
    if (!this.#zoom) this.#offsetMin = -new Date(until).getTimezoneOffset();
    const query = new URLSearchParams([...tags, ["since", iso(since)], ["until", iso(until)], ["offset_min", this.#offsetMin]]);
    this.#drawnAt = performance.now();
    part("plot").hidden = part("export").hidden = !tags.length;
    part("empty").hidden = Boolean(tags.length);
    if (tags.length) part("plot").setAttribute("src", `/trends/figure?${query}`);
    query.set("step_s", part("export-step").value);
    if (this.choices.units) query.set("units", this.choices.units);
    part("export").href = `/ui/v1/history.csv?${query}`;

    part("follow").checked = following;
    part("later").disabled = following;
    for (const button of part("spans").children) button.ariaPressed = String(!this.#zoom && 1000 * button.dataset.seconds === this.spanMs);
    if (document.activeElement !== part("until")) part("until").value = iso(until + 60e3 * this.#offsetMin).slice(0, 16);
    const kept = [...tags, ["span_s", Math.ceil((until - since) / 1000)], ...(following ? [] : [["until", iso(until)]])];
    history.replaceState(null, "", `?${new URLSearchParams(kept)}`);
  }
}

const root = document.getElementById("trend");
if (root) new Trend(JSON.parse(root.dataset.choices));
