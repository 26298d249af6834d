// Theme and units live in cookies, so that the server draws the first picture right.
const YEAR_S = 365 * 86400;

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-preference] > button");
  if (!button) return;
  const group = button.parentElement;
  document.cookie = `${group.dataset.cookie}=${button.value}; path=/; max-age=${YEAR_S}; samesite=lax`;
  if (group.dataset.preference === "units") return location.reload();
  for (const other of group.children) other.setAttribute("aria-pressed", other === button);
  document.documentElement.dataset.theme = button.value;
  document.dispatchEvent(new Event("crosshead:theme"));
});

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  document.dispatchEvent(new Event("crosshead:theme"));
});
