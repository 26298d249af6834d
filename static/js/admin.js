// The forms of the pages for people, tokens and the audit trail.
import { readForm } from "./requests.js";

for (const choice of document.querySelectorAll(".station-choice")) {
  const [sent, all, ...stations] = choice.querySelectorAll("input");
  const read = () => {
    for (const box of stations) box.disabled = all.checked;
    const ticked = stations.filter((box) => box.checked).map((box) => box.value);
    sent.value = JSON.stringify(all.checked ? null : ticked);
    all.setCustomValidity(all.checked || ticked.length ? "" : "Tick at least one station, or all.");
  };
  choice.addEventListener("change", read);
  addEventListener("pageshow", read); // the browser may have put earlier ticks back
  read();
}

document.getElementById("make-token")?.addEventListener("crosshead:done", ({ target, detail }) => {
  const text = document.getElementById("new-token-text");
  target.hidden = true;
  document.getElementById("new-token").hidden = false;
  text.value = detail.token;
  text.focus();
  text.select();
  addEventListener("pagehide", () => (text.value = ""));
});

// Times are typed and shown in the browser's zone, and travel in UTC.
for (const field of document.querySelectorAll("input[data-at]")) {
  const at = new Date(field.dataset.at);
  field.value = new Date(at - 60000 * at.getTimezoneOffset()).toISOString().slice(0, 16);
}

document.getElementById("audit-search")?.addEventListener("submit", (event) => {
  event.preventDefault();
  location.search = new URLSearchParams(readForm(event.target).values);
});
