// A slip in a new password would shut its owner out, so it is typed twice.
document.getElementById("password-form")?.addEventListener("input", () => {
  const again = document.getElementById("new-password-again");
  const same = again.value === document.getElementById("new-password").value;
  again.setCustomValidity(same ? "" : "The two passwords differ.");
});
