// Text that changes during a drag. It is only ever set as text, never as HTML.
const Words = {
  // Messages put names and users' own text between backticks.
  parts: (text, make) =>
    text.split("`").flatMap((part, at) => (at % 2 ? make("Code", part) : Words.subscripted(part).map((one, at) => (at % 2 ? make("Sub", one) : one)))),

  // Text and subscripts in turn, as `subscripted` of models/base/formats.py gives them.
  subscripted(text) {
    if (!text.includes("_")) return [text];
    const parts = [""];
    text.split(/([\p{L}\d_]+(?:\.\p{L}+)?)/u).forEach((word) => {
      const [, stem, index] = word.match(/^(\p{L}{1,2})(\d*(?:_[\p{L}\d]+)+)$/u) ?? [];
      parts[parts.length - 1] += stem ?? word;
      if (stem) parts.push(index.replace(/^_/, "").replaceAll("_", ","), "");
    });
    return parts;
  },

  nodes: (text) => Words.parts(text, (tag, textContent) => Object.assign(document.createElement(tag), { textContent })).filter(Boolean),

  set(element, text) {
    if (element.words === text) return element;
    element.words = text;
    const nodes = Words.nodes(text);
    // In one span, or a flex box would set each part apart.
    if (nodes.some(({ nodeName }) => nodeName === "SUB")) element.replaceChildren(Words.span(nodes));
    else element.replaceChildren(...nodes);
    return element;
  },

  span(nodes) {
    const span = document.createElement("span");
    span.append(...nodes);
    return span;
  },

  forDash(children) {
    const make = (type, text) => ({ namespace: "dash_html_components", type, props: { children: text } });
    return typeof children === "string" && /[`_]/.test(children) ? Words.parts(children, make) : children;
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
      if (live.words !== text) live.style.setProperty("--letters", text.length); // a long headline is set smaller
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
