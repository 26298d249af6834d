// Keeps the page in step with its server over one event stream, and says so plainly when it cannot.
import { localTime } from "./clock.js";

const SILENCE_MS = 2500; // the server speaks at least once a second
const RETRY_MS = 1000;
const GIVE_UP_MS = 6000; // a connection that is open but silent is replaced
const POLL_MS = 400;
const MOST_STREAMS = 4; // a browser has six connections to a host, and commands need some

const body = document.body;
const url = body.dataset.stream;
let source = null;
let polling = false;
let triedAt = -Infinity;
let heardAt = performance.now();
let updatedAt = new Date();

// What the person has done to an element outranks what the server says about it.
const edited = new WeakSet();
document.addEventListener("input", (event) => edited.add(event.target));
document.addEventListener("reset", (event) => [...event.target.elements].forEach((field) => edited.delete(field)));
htmx.config.morphSkipChildren = "crosshead-plot, local-time, count-down, [hx-morph-skip-children]";
htmx.registerExtension("keep-what-people-did", {
  htmx_before_morph_node: (element) => !(edited.has(element) && element.matches("textarea")),
  htmx_before_morph_attr: (element, { attrName }) => {
    if (attrName === "open") return !element.matches("details, dialog");
    return !(attrName === "value" && edited.has(element));
  },
});

function setConnection(state, cause = "") {
  if (state === "lost") {
    const text = `${cause} Nothing on this page is live. Last update ${localTime(updatedAt)}. Trying again.`;
    const element = document.getElementById("lost-text");
    if (element.textContent !== text) element.textContent = text;
  }
  body.dataset.connection = state;
}

async function apply(update) {
  heardAt = performance.now();
  if (update.trouble) return setConnection("lost", update.trouble);
  if (update.version !== body.dataset.version) return reload(); // another release, person, role or choice of units
  await Promise.all(
    Object.entries(update.regions).map(([id, text]) => {
      const target = document.getElementById(id);
      return htmx.swap({ text, target, sourceElement: target, swap: "innerMorph ignoreTitle:true swapEmpty:true" });
    }),
  );
  updatedAt = new Date();
  setConnection("live");
  document.dispatchEvent(new Event("crosshead:update"));
}

function disconnect() {
  source?.close();
  source = null;
}

// Loading the page again lets the server say what happened: sign in, no access, or no such unit.
function reload() {
  clearInterval(timer);
  disconnect();
  setConnection("paused");
  location.reload();
}

function connect() {
  triedAt = performance.now();
  source = new EventSource(url);
  source.onmessage = (event) => apply(JSON.parse(event.data));
  source.onerror = () => {
    const refused = source.readyState === EventSource.CLOSED;
    disconnect();
    if (refused) poll(); // an event source does not tell its status code
  };
}

async function poll() {
  polling = true;
  triedAt = performance.now();
  try {
    const options = { headers: { Accept: "application/vnd.crosshead.update+json" }, redirect: "manual" };
    const response = await fetch(url, { ...options, signal: AbortSignal.timeout(GIVE_UP_MS) });
    if (response.ok) await apply(await response.json());
    else if (response.type === "opaqueredirect" || [401, 403, 404].includes(response.status)) reload();
  } catch {
    // The silence is reported by supervise().
  } finally {
    polling = false;
  }
}

// Windows on several monitors are all visible at once. The oldest few stream; the others ask again and again.
const windows = new BroadcastChannel("crosshead-windows");
const rank = Date.now() + Math.random();
const elders = new Map();
windows.onmessage = ({ data }) => data < rank && elders.set(data, performance.now());

function supervise() {
  if (document.hidden) return;
  const now = performance.now();
  windows.postMessage(rank);
  for (const [elder, seenAt] of elders) if (now - seenAt > SILENCE_MS) elders.delete(elder);
  if (now - heardAt > SILENCE_MS) setConnection("lost", "No contact with the Crosshead server.");
  const crowded = elders.size >= MOST_STREAMS;
  if (crowded || now - Math.max(heardAt, triedAt) > GIVE_UP_MS) disconnect();
  if (source || polling) return;
  if (crowded && now - triedAt >= POLL_MS) poll();
  else if (!crowded && now - triedAt >= RETRY_MS) connect();
}

function pause() {
  disconnect();
  if (body.dataset.connection !== "lost") setConnection("paused");
}

function resume() {
  heardAt = performance.now();
  triedAt = -Infinity;
  supervise();
}

const timer = setInterval(supervise, 100);
document.addEventListener("visibilitychange", () => (document.hidden ? pause() : resume()));
addEventListener("pagehide", pause);
if (document.hidden) pause();
else resume();
