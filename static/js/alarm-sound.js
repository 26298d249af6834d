// Sounds while an alarm is unacknowledged, if this browser was told to. Each priority has its own pattern.
const PATTERNS = {
  high: { beeps: 3, hertz: 880, everyMs: 4000 },
  medium: { beeps: 2, hertz: 660, everyMs: 10000 },
  low: { beeps: 1, hertz: 440, everyMs: 30000 },
};
const UNSEEN_POLL_MS = 3000;
const KEY = "alarm-sound";

const button = document.getElementById("alarm-sound");
const isOn = () => localStorage.getItem(KEY) === "on";
let audio = null;
let last = { at: -Infinity, news: "" };
let unseen = { at: -Infinity, status: null };

function beep({ beeps, hertz }) {
  for (let index = 0; index < beeps; index++) {
    const start = audio.currentTime + 0.25 * index;
    const tone = new OscillatorNode(audio, { frequency: hertz, type: "triangle" });
    const gain = new GainNode(audio, { gain: 0 });
    gain.gain.setTargetAtTime(0.4, start, 0.01).setTargetAtTime(0, start + 0.14, 0.01);
    tone.connect(gain).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.22);
  }
}

// A hidden tab drops its stream, and that is just when a sound is needed most. Null means no contact.
async function status() {
  if (!document.hidden) return document.body.dataset.connection === "lost" ? null : document.getElementById("status");
  if (performance.now() - unseen.at < UNSEEN_POLL_MS) return unseen.status;
  unseen = { at: performance.now(), status: unseen.status ?? document.getElementById("status") };
  try {
    const options = { headers: { Accept: "application/vnd.crosshead.update+json" }, signal: AbortSignal.timeout(6000) };
    const { regions } = await (await fetch("/top-bar", options)).json();
    unseen.status = new DOMParser().parseFromString(regions.status, "text/html");
  } catch {
    unseen.status = null;
  }
  return unseen.status;
}

function show() {
  // A browser plays nothing until the person has touched the page.
  const blocked = isOn() && audio?.state !== "running";
  button.setAttribute("aria-pressed", isOn());
  button.toggleAttribute("data-blocked", blocked);
  button.title = blocked ? "Click anywhere to let the browser sound alarms" : `Alarm sound is ${isOn() ? "on" : "off"}`;
  button.querySelector("use").setAttribute("href", isOn() && !blocked ? "#icon-sound" : "#icon-muted");
}

async function check() {
  if (isOn()) audio ??= new AudioContext();
  show();
  if (!isOn() || audio.state !== "running") return;
  const shown = await status();
  const cause = shown ? shown.querySelector("[data-sound]")?.dataset : { sound: "high", soundFor: "no contact" };
  if (!cause) return;
  const pattern = PATTERNS[cause.sound];
  if (cause.soundFor === last.news && performance.now() - last.at < pattern.everyMs) return;
  last = { at: performance.now(), news: cause.soundFor };
  beep(pattern);
}

button.addEventListener("click", async () => {
  const turnOn = !isOn() || "blocked" in button.dataset;
  localStorage.setItem(KEY, turnOn ? "on" : "off");
  if (turnOn) {
    await (audio ??= new AudioContext()).resume();
    beep(PATTERNS.low);
  }
  show();
});
for (const touch of ["click", "keydown"]) document.addEventListener(touch, () => isOn() && audio?.resume());
setInterval(check, 1000);
check();
