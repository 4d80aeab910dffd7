// The equations on the first screen: they fit their card, and a slider lights its symbols.
const Equations = {
  SIZES: [1.08, 1, 0.92, 0.85, 0.78, 0.72, 0.66], // in rem; past the last, the card scrolls

  start() {
    for (const type of ["pointerover", "focusin"]) {
      document.addEventListener(type, ({ target }) => Drag.pressed || Equations.light(target.closest?.("[data-lights]")));
    }
    const card = document.getElementById("equations-card");
    const soon = () => {
      cancelAnimationFrame(Equations.waiting);
      Equations.waiting = requestAnimationFrame(() => Equations.fit(card));
    };
    new MutationObserver(soon).observe(card, { childList: true, subtree: true });
    new ResizeObserver(soon).observe(card.parentElement);
    new ResizeObserver(soon).observe(card);
  },

  // A symbol is the group round an empty element that has its class.
  light(slider) {
    if (slider === Equations.lit) return;
    Equations.lit = slider;
    for (const symbol of document.querySelectorAll("#equations .lit")) symbol.classList.remove("lit");
    for (const mark of slider?.dataset.lights.split(" ") ?? []) {
      for (const tag of document.querySelectorAll(`#equations svg .${mark}`)) tag.parentElement.classList.add("lit");
    }
  },

  fit(card) {
    for (const size of Equations.SIZES) {
      card.style.setProperty("--size", `${size}rem`);
      if (card.scrollHeight <= card.clientHeight) break;
    }
  },
};
