// One way to give a command: show what it will do, ask why, send it, then say pending, done or refused.
import { readForm, send } from "./requests.js";

const dialog = document.getElementById("command");
const part = (name) => document.getElementById(`command-${name}`);
let command = null;

function notice(tone, icon, heading, text) {
  const element = document.getElementById("notice-template").content.firstElementChild.cloneNode(true);
  element.classList.add(`tone-${tone}`);
  element.querySelector("use").setAttribute("href", `#icon-${icon}`);
  element.querySelector("b").textContent = heading;
  element.querySelector("span").textContent = text;
  return element;
}

function toast(element, seconds) {
  document.getElementById("toasts").replaceChildren(element);
  setTimeout(() => element.remove(), 1000 * seconds);
}

// Everything is read now, so that what is sent is what was shown, whatever the live page does meanwhile.
function describe(source, submitter) {
  const data = { ...source.dataset, ...submitter?.dataset };
  const [method, url] = data.command.split(" ");
  const form = source.matches("form") ? readForm(source, submitter) : { values: {}, files: [], shown: [] };
  const values = { ...JSON.parse(data.body ?? "{}"), ...form.values };
  return { source, data, method, url, values, files: form.files, shown: form.shown };
}

function begin(source, submitter) {
  const denied = (submitter ?? source).dataset.denied ?? source.dataset.denied;
  if (denied) return toast(notice("normal", "blocked", "Not available.", denied), 5);
  const next = describe(source, submitter);
  if ("immediate" in next.data) return runImmediately(next);
  command = next;
  part("title").textContent = command.data.title;
  part("effect").textContent = command.data.effect ?? "";
  part("facts").replaceChildren(
    ...command.shown.flatMap((pair) =>
      pair.map((textContent, index) => Object.assign(document.createElement(index ? "dd" : "dt"), { textContent })),
    ),
  );
  const [, label, options = []] = JSON.parse(command.data.choice ?? "[]");
  part("choice-field").hidden = !label;
  part("choice-label").textContent = label ?? "";
  part("choice").replaceChildren(...options.map(([value, text]) => new Option(text, JSON.stringify(value))));
  part("form").reset();
  const asks = command.data.reason ?? "required";
  part("reason-field").hidden = asks === "none";
  part("reason").required = asks === "required";
  part("optional").hidden = asks === "required";
  part("confirm").textContent = command.data.confirm ?? "Confirm";
  setState("asking");
  dialog.showModal();
  part(asks === "none" ? "cancel" : "reason").focus();
}

function setState(state, outcome) {
  dialog.dataset.state = state;
  part("outcome").replaceChildren(...(outcome ? [outcome] : []));
  part("progress").hidden = !(state === "pending" && command.files.length);
  for (const name of ["confirm", "cancel"]) part(name).setAttribute("aria-disabled", state === "pending");
}

function failure({ status, detail }) {
  if (status === 0) return notice("high", "high", "No answer.", detail);
  return status >= 500 ? notice("high", "high", "Failed.", detail) : notice("medium", "blocked", "Refused.", detail);
}

function finish({ source, data }, result) {
  toast(notice("normal", "check", "Done.", data.done ?? data.title), 4);
  if (source.matches("form") && !("keep" in data)) source.reset();
  const event = new CustomEvent("crosshead:done", { bubbles: true, detail: result });
  (source.isConnected ? source : document).dispatchEvent(event);
  if (data.then === "reload") location.reload();
  else if (data.then) location.assign(data.then.replace(/\{(\w+)\}/g, (_, key) => encodeURIComponent(result[key])));
}

async function runImmediately(given) {
  toast(notice("normal", "clock", "Pending.", given.data.title), 60);
  const answer = await send(given);
  if (answer.ok) finish(given, answer.result);
  else toast(failure(answer), 10);
}

part("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (dialog.dataset.state === "pending") return;
  const given = command;
  const reason = (part("reason").value = part("reason").value.trim());
  if (!part("form").reportValidity()) return;
  setState("pending", notice("normal", "clock", "Pending.", "Waiting for the server to record the command."));
  part("progress").value = 0;
  const values = { ...given.values, ...(reason && { reason }) };
  if (given.data.choice) values[JSON.parse(given.data.choice)[0]] = JSON.parse(part("choice").value);
  const answer = await send({ ...given, values }, (share) => (part("progress").value = share));
  const shown = dialog.open && command === given; // a browser lets a second Escape close any dialog
  if (answer.ok) {
    // The dialog covers a page that is about to be replaced, so that nothing typed into it is lost.
    if (shown && given.data.then) setState("pending", notice("normal", "check", "Done.", "Loading the page."));
    else if (shown) dialog.close();
    finish(given, answer.result);
  } else if (shown) setState("refused", failure(answer));
  else toast(failure(answer), 15);
});

part("cancel").addEventListener("click", () => dialog.dataset.state !== "pending" && dialog.close());
dialog.addEventListener("cancel", (event) => dialog.dataset.state === "pending" && event.preventDefault());
addEventListener("pageshow", (event) => event.persisted && dialog.close());

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-command], button[data-denied]");
  if (!button || (button.form && button.type === "submit" && !button.dataset.denied)) return;
  event.preventDefault();
  begin(button);
});

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.command) return;
  event.preventDefault();
  begin(event.target, event.submitter);
});
