// Saves a set-up form as it is typed, and shows what the station reader makes of it without touching the fields.
const PAUSE_MS = 700;
const RETRY_MS = 5000;
const ONLY_ON_SUBMIT = "[type=file], [type=password], [data-on-submit]";
const saved = document.getElementById("saved");
const unsaved = new Set();
let timer = null;
let saving = null;
let typedIn = null;

// A save can change other fields, as an elevation does the pressure. What is being typed is left alone.
function follow(field, answer, posted) {
  const next = answer.getElementById(field.id);
  if (!next || field.value !== posted.get(field.name) || (field === typedIn && field === document.activeElement)) return;
  if (field.value !== next.value) field.value = next.value;
  const unit = document.getElementById(`${field.id}-unit`);
  if (unit) unit.nextElementSibling.value = unit.textContent = answer.getElementById(unit.id).textContent;
  markOwnUnit(field);
}

function refresh(answer, posted) {
  const focused = document.activeElement?.id;
  for (const old of document.querySelectorAll("[data-refresh][id]")) {
    const next = answer.getElementById(old.id);
    if (next && next.outerHTML !== old.outerHTML) old.replaceWith(document.importNode(next, true));
  }
  if (focused && document.activeElement?.id !== focused) document.getElementById(focused)?.focus();
  for (const error of document.querySelectorAll("[data-error-of]")) {
    const field = document.getElementById(error.dataset.errorOf);
    field.setAttribute("aria-invalid", Boolean(error.querySelector(".wrong")));
    if (field.type !== "checkbox") follow(field, answer, posted);
  }
  const revision = answer.querySelector("[name=revision]").value;
  for (const field of document.querySelectorAll("[name=revision]")) field.value = revision;
  document.querySelector("h1").textContent = answer.querySelector("h1").textContent;
  htmx.process(document.getElementById("main"));
  document.dispatchEvent(new Event("crosshead:saved"));
}

async function post(form) {
  const data = new FormData(form);
  for (const field of form.querySelectorAll(ONLY_ON_SUBMIT)) data.delete(field.name);
  const body = form.enctype === "multipart/form-data" ? data : new URLSearchParams(data);
  // A browser finishes a small request after its tab has closed, and refuses to promise that for a large one.
  const keepalive = body instanceof URLSearchParams && body.toString().length < 60000;
  const response = await fetch(form.getAttribute("action") ?? location.href, { method: "POST", body, keepalive, headers: { "X-Autosave": "1" } });
  const answer = new DOMParser().parseFromString(await response.text(), "text/html");
  const refusal = answer.getElementById("setup-refusal");
  if (!refusal) throw new Error(response.status === 401 ? "Sign in again in another tab." : `The server answered with status ${response.status}.`);
  document.getElementById("setup-refusal").replaceChildren(...refusal.childNodes);
  // After a conflict the form keeps its old revision, so Save shows both values before anything is overwritten.
  if (response.ok) refresh(answer, data);
  return response.ok;
}

function save() {
  clearTimeout(timer);
  saving ??= (async () => {
    let state = "Saved";
    await null; // so that `saving` is set before this can end
    for (const form of unsaved) {
      unsaved.delete(form);
      try {
        if (!(await post(form))) state = "Not saved";
      } catch (error) {
        state = `Not saved. ${error instanceof TypeError ? "No contact with the server." : error.message}`;
        setTimeout(() => hasFailed() && unsaved.add(form) && save(), RETRY_MS);
      }
    }
    saved.textContent = state;
    saving = null;
  })();
  return saving;
}

const isBehind = () => unsaved.size > 0 || saving !== null;
const hasFailed = () => saved.textContent.startsWith("Not saved");

function markOwnUnit(field) {
  document.getElementById(`${field.id}-unit`)?.classList.toggle("has-own-unit", /[\d.] *[a-df-z%°µ]/i.test(field.value));
}

document.addEventListener("input", ({ target }) => {
  typedIn = target;
  markOwnUnit(target);
  if (!target.form?.matches("[data-autosave]") || !target.name || target.matches(ONLY_ON_SUBMIT)) return;
  unsaved.add(target.form);
  saved.textContent = "Saving…";
  clearTimeout(timer);
  timer = setTimeout(save, PAUSE_MS);
});

// A button or a link waits for the save under way, or its revision would be out of date.
document.addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  if (submitter?.formMethod === "dialog") return;
  unsaved.delete(form);
  if (!isBehind()) {
    clearTimeout(timer);
    saved.textContent = "";
    return;
  }
  event.preventDefault();
  event.stopPropagation();
  await save();
  const button = submitter?.isConnected ? submitter : document.getElementById(submitter?.id);
  setTimeout(() => (form.isConnected ? form : document.getElementById(form.id)).requestSubmit(button));
}, true);

document.addEventListener("click", async (event) => {
  document.getElementById(event.target.closest("[data-opens]")?.dataset.opens)?.showModal();
  const link = event.target.closest("a[href]:not([href^='#'], [download])");
  if (!link || !isBehind() || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  await save();
  if (!hasFailed()) location.assign(link.href);
});

document.addEventListener("visibilitychange", () => document.hidden && unsaved.size && save());
addEventListener("beforeunload", (event) => {
  if (isBehind() || hasFailed()) event.preventDefault();
  if (unsaved.size) save();
});

document.querySelectorAll(".with-unit > input[type=text]").forEach(markOwnUnit);
addEventListener("DOMContentLoaded", () => document.querySelector(".setup [aria-invalid=true]")?.focus());

document.querySelector(".by-analysis")?.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text").trim();
  if (!event.target.matches("input") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  document.getElementById("pasted").value = text;
  event.target.form.requestSubmit(document.getElementById("read-pasted"));
});
