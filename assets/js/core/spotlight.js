// Picks elements out by a style sheet, which outlasts their being drawn anew.
const Spotlight = {
  sheets: {},

  show(name, selectors, declarations) {
    const sheet = (Spotlight.sheets[name] ??= document.head.appendChild(document.createElement("style")));
    const text = selectors.length ? `${selectors.join()} { ${declarations} }` : "";
    if (sheet.textContent !== text) sheet.textContent = text;
  },
};
