// The content security policy allows no inline handler.
document.getElementById("print").addEventListener("click", () => print());
