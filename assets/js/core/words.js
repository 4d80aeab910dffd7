// Text that changes during a drag. It is only ever set as text, never as HTML.
const Words = {
  set(element, text) {
    if (element.textContent !== text) element.textContent = text;
  },

  list(element, tag, texts) {
    const current = [...element.children].map((child) => child.textContent);
    if (JSON.stringify(current) === JSON.stringify(texts)) return;
    element.replaceChildren(
      ...texts.map((textContent) => Object.assign(document.createElement(tag), { textContent })),
    );
  },

  show({ stability, subject, verdict, notes, conditions }) {
    const { dataset } = document.getElementById("judgement");
    if (dataset.stability !== stability) dataset.stability = stability;
    Words.set(document.getElementById("subject"), subject);
    // A screen reader waits while it is busy, and so reads the verdict once, on release.
    const live = document.getElementById("verdict");
    if (live.ariaBusy !== String(Drag.moving)) live.ariaBusy = Drag.moving;
    Words.set(live, verdict);
    Words.list(document.getElementById("notes"), "li", notes);
    Words.list(document.getElementById("conditions"), "li", conditions);
    Words.stale(false);
  },

  // Dims words that belong to an earlier position of the slider.
  stale: (isStale) => document.getElementById("judgement").classList.toggle("stale", isStale),

  status: (text) => Words.set(document.getElementById("status"), text),
};
