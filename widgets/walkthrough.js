(() => {
  const root = document.currentScript.parentElement;
  const [slider, sheet] = [root.querySelector("input"), root.querySelector(".sheet")];
  const steps = [...root.querySelectorAll("li")];

  function show() {
    const reached = Number(slider.value);
    steps.forEach((step, i) => {
      step.classList.toggle("later", i >= reached);
      if (i === reached - 1) step.setAttribute("aria-current", "step");
      else step.removeAttribute("aria-current");
    });
    root.querySelector(".proviso").classList.toggle("later", reached < steps.length);
    root.querySelectorAll("img").forEach((image) => (image.hidden = !image.dataset.steps.split(" ").includes(slider.value)));
    slider.nextElementSibling.textContent = `${reached} of ${steps.length}`;
    slider.setAttribute("aria-valuetext", `${reached} of ${steps.length}. ${steps[reached - 1].firstChild.textContent}`);
    sheet.scrollTop = sheet.scrollHeight;
  }

  root.classList.add("sliding");
  slider.addEventListener("input", show);
  show();
})();
