// A formula that is wider than a small screen is shrunk to fit.
function fitFormulas() {
  for (const formula of document.querySelectorAll("article mjx-container[display]")) {
    formula.style.zoom = 1;
    const room = formula.parentElement.clientWidth / formula.firstChild.getBoundingClientRect().width;
    if (room > 0 && room < 1) formula.style.zoom = Math.max(0.98 * room, 0.55);
  }
}
window.addEventListener("load", () => window.MathJax?.startup?.promise.then(fitFormulas));
window.addEventListener("resize", fitFormulas);
document.addEventListener("toggle", fitFormulas, true);
