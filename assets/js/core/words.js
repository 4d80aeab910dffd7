// Text that changes during a drag. It is only ever set as text, never as HTML.
const Words = {
  // Messages put names and users' own text between backticks.
  parts: (text, asCode) => text.split("`").map((part, at) => (at % 2 ? asCode(part) : part)),

  set(element, text) {
    if (element.words === text) return element;
    element.words = text;
    element.replaceChildren(...Words.parts(text, (textContent) => Object.assign(document.createElement("code"), { textContent })).filter(Boolean));
    return element;
  },

  forDash(children) {
    const code = (text) => ({ namespace: "dash_html_components", type: "Code", props: { children: text } });
    return typeof children === "string" && children.includes("`") ? Words.parts(children, code) : children;
  },

  list(element, tag, texts) {
    const current = [...element.children].map((child) => child.words);
    if (JSON.stringify(current) === JSON.stringify(texts)) return;
    element.replaceChildren(...texts.map((text) => Words.set(document.createElement(tag), text)));
  },

  show({ fate, tone, final, stability, subject, verdict, notes, conditions }) {
    const { dataset } = document.getElementById("judgement");
    for (const [name, value] of Object.entries({ stability, tone, final: String(final) })) {
      if (dataset[name] !== value) dataset[name] = value;
    }
    Words.set(document.getElementById("subject"), subject);
    // A screen reader waits while these are busy, and so reads them once, on release.
    for (const [id, text, busy] of [["fate", fate, Drag.moving || !final], ["verdict", verdict, Drag.moving]]) {
      const live = document.getElementById(id);
      if (live.ariaBusy !== String(busy)) live.ariaBusy = busy;
      Words.set(live, text);
    }
    Words.list(document.getElementById("notes"), "li", notes);
    Words.list(document.getElementById("conditions"), "li", conditions);
    Words.stale(false);
  },

  // Dims words that belong to an earlier position of the slider.
  stale: (isStale) => document.getElementById("judgement").classList.toggle("stale", isStale),

  status: (text) => Words.set(document.getElementById("status"), text),
};
