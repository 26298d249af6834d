// The machine and load-step pages: questions before a removal, the limit on uploads, and a sign that work is under way.
const PLACE = "crosshead:pressed";

document.addEventListener("click", (event) => {
  const question = event.target.closest("[data-asks]")?.dataset.asks;
  if (question && !confirm(question)) event.preventDefault();
  // A link to a field opens the part that holds it.
  const link = event.target.closest("a[href^='#field-']");
  const field = link && document.getElementById(link.hash.slice(1));
  if (!field) return;
  event.preventDefault();
  field.closest("details")?.setAttribute("open", "");
  field.scrollIntoView({ block: "center" });
  field.focus();
});

document.addEventListener("keydown", (event) => {
  const button = event.key === "Enter" && event.target.matches("input") && event.target.closest("[data-enter]")?.dataset.enter;
  if (!button) return;
  event.preventDefault();
  document.getElementById(button).click();
});

document.addEventListener("change", ({ target }) => {
  const most = Number(target.closest("[data-most-bytes]")?.dataset.mostBytes);
  if (target.type !== "file" || !most) return;
  const inputs = [...target.form.querySelectorAll("[type=file]")];
  const bytes = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
  inputs.forEach((input) => input.setCustomValidity(""));
  if (bytes > most - 50_000) target.setCustomValidity("The files are too large: the limit is 10 MB in all.");
  target.reportValidity();
});

// A button loads the page again. It comes back where it was, with the focus on the step that was moved.
document.addEventListener("submit", (event) => {
  const button = event.submitter;
  if (!button || button.formMethod === "dialog") return;
  if (button.dataset.working) {
    const label = button.textContent;
    button.textContent = button.dataset.working;
    addEventListener("pagehide", () => (button.textContent = label), { once: true });
  }
  if (button.name !== "do" || button.closest("dialog")) return;
  const id = button.id.replace(/^(up|down)-(\d+)$/, (_, way, number) => `${way}-${Number(number) + (way === "up" ? -1 : 1)}`);
  sessionStorage.setItem(PLACE, JSON.stringify({ path: location.pathname, id }));
});

addEventListener("DOMContentLoaded", () => {
  const pressed = JSON.parse(sessionStorage.getItem(PLACE));
  sessionStorage.removeItem(PLACE);
  if (pressed?.path === location.pathname && !document.querySelector("#setup-refusal > *")) {
    const button = document.getElementById(pressed.id);
    const place = button ?? document.getElementById("grid") ?? document.getElementById("stages");
    place?.scrollIntoView({ block: button && pressed.id !== "do-propose" ? "center" : "start" });
    if (!pressed.id.startsWith("remove")) button?.focus({ preventScroll: true });
  }
  document.querySelector("dialog[data-reopens]")?.showModal();
});
