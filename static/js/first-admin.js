// The link's secret follows its "#", so only the page can hand it to the form.
function takeSecret() {
  const field = document.getElementById("link");
  if (!field || location.hash.length < 2) return;
  field.value = location.hash.slice(1);
  document.getElementById("link-field").hidden = true;
}

takeSecret();
addEventListener("hashchange", takeSecret);
