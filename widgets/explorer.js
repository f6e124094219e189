(() => {
  const root = document.currentScript.parentElement;
  const { stops, pool, frames } = JSON.parse(root.querySelector('script[type="application/json"]').textContent);
  const sliders = [...root.querySelectorAll("input")];
  const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

  const unpack = (text) =>
    (text.match(/../g) || []).map((pair) => {
      const level = 64 * digits.indexOf(pair[0]) + digits.indexOf(pair[1]);
      return level === 4095 ? NaN : (3 * level) / 4094 - 1;
    });

  function outline(curve, xs, ys) {
    const [width, height] = ["width", "height"].map((side) => curve.parentElement.getAttribute(side));
    const dots = curve.classList.contains("dots");
    let penDown = false;
    return xs.map((x, i) => {
      const command = penDown && !dots ? "L" : "M";
      penDown = !Number.isNaN(x + ys[i]);
      return penDown ? `${command}${(x * width).toFixed(1)} ${((1 - ys[i]) * height).toFixed(1)}${dots ? "h0" : ""}` : "";
    }).join("");
  }

  function show() {
    const [readouts, ...arrays] = frames[sliders.reduce((index, s, k) => index * stops[k].length + Number(s.value), 0)];
    sliders.forEach((slider, k) => {
      slider.nextElementSibling.textContent = stops[k][slider.value];
      slider.setAttribute("aria-valuetext", stops[k][slider.value]);
    });
    root.querySelector(".readouts").innerHTML = pool[readouts];
    root.querySelectorAll(".curve").forEach((curve, k) => {
      const [xs, ys] = [2 * k, 2 * k + 1].map((i) => unpack(pool[arrays[i]] ?? ""));
      curve.setAttribute("d", outline(curve, xs, ys));
    });
  }

  sliders.forEach((slider) => slider.addEventListener("input", show));
  show();
})();
