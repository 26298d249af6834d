// Times arrive in UTC and are shown in the browser's zone.
const DAY = { day: "numeric", month: "short" };
const TIME = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const FORMATS = {
  time: new Intl.DateTimeFormat(undefined, TIME),
  clock: new Intl.DateTimeFormat(undefined, { ...TIME, timeZoneName: "short" }),
  day: new Intl.DateTimeFormat(undefined, { ...DAY, ...TIME }),
  full: new Intl.DateTimeFormat(undefined, { year: "numeric", ...DAY, ...TIME, timeZoneName: "short" }),
};

export function localTime(date, format = "auto") {
  if (format === "auto") format = date.toDateString() === new Date().toDateString() ? "time" : "day";
  return FORMATS[format].format(date);
}

function show(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

class LocalTime extends HTMLElement {
  static observedAttributes = ["datetime"];

  attributeChangedCallback() {
    show(this, localTime(new Date(this.getAttribute("datetime")), this.getAttribute("format") ?? "auto"));
  }
}

// Counts from the seconds that the server says are left, so a tablet with a wrong clock still counts right.
class CountDown extends HTMLElement {
  static observedAttributes = ["seconds"];

  attributeChangedCallback() {
    this.endsAt = performance.now() + 1000 * Number(this.getAttribute("seconds"));
    this.tick();
  }

  tick() {
    const left = Math.max(0, Math.ceil((this.endsAt - performance.now()) / 1000));
    const [hours, minutes, seconds] = [Math.floor(left / 3600), Math.floor(left / 60) % 60, left % 60];
    const two = (part) => String(part).padStart(2, "0");
    show(this, hours ? `${hours}:${two(minutes)}:${two(seconds)}` : `${minutes}:${two(seconds)}`);
  }
}

customElements.define("local-time", LocalTime);
customElements.define("count-down", CountDown);

function tick() {
  show(document.getElementById("clock"), localTime(new Date(), "clock"));
  if (document.body.dataset.connection === "lost") return;
  for (const element of document.querySelectorAll("count-down")) element.tick();
}
tick();
setInterval(tick, 250);
