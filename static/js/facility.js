// The faceplate's form: the target's field follows the mode, and Preview puts both, in SI, into the page's address.
import { readForm } from "./requests.js";

const part = (name) => document.getElementById(`propose-${name}`);

function followMode() {
  const { scale, offset, unit, start, range } = part("mode").selectedOptions[0].dataset;
  const field = part("setpoint");
  part("target").hidden = field.disabled = !scale;
  Object.assign(field.dataset, { scale, offset });
  field.value = start ?? "";
  part("unit").textContent = unit ?? "";
  part("range").textContent = range ?? "";
}

document.addEventListener("change", (event) => event.target === part("mode") && followMode());
// A preview of other figures than those in the fields must not stay beside them.
document.addEventListener("input", (event) => event.target.closest("#propose")?.setAttribute("data-edited", ""));
document.addEventListener("submit", (event) => {
  if (event.target.id !== "propose") return;
  event.preventDefault();
  location.search = new URLSearchParams(readForm(event.target).values);
});
if (part("mode")) followMode();
