// Adds and removes the periods of a schedule, and keeps each machine once in a fixed list.
let copies = 0;

function renumber(form) {
  form.querySelectorAll("[data-period]").forEach((row, index) => {
    for (const input of row.querySelectorAll("input")) input.name = input.name.replace(/\d+/, index);
  });
}

function add(form) {
  const last = [...form.querySelectorAll("[data-period]")].at(-1);
  const row = last.cloneNode(true);
  const suffix = `-new${++copies}`;
  for (const element of row.querySelectorAll("[id]")) element.id += suffix;
  for (const label of row.querySelectorAll("label")) label.htmlFor += suffix;
  last.after(row);
  Object.assign(row.querySelector("input"), { value: "" }).focus();
}

document.addEventListener("click", ({ target }) => {
  const form = target.closest("[data-periods]");
  if (!form) return;
  if (target.matches("[data-add]")) add(form);
  if (target.matches("[data-remove]") && form.querySelectorAll("[data-period]").length > 1) {
    target.closest("[data-period]").remove();
    form.querySelector("[data-add]").focus();
  }
  renumber(form);
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-swap]")) return;
  const places = [...target.form.querySelectorAll("[data-swap]")];
  const other = places.find((select) => select !== target && select.value === target.value);
  if (other) other.value = target.dataset.swap;
  for (const select of places) select.dataset.swap = select.value;
});
