// What a reader would find wrong with the page as it stands. tests/browser/page.py loads this.
window.Audit = {
  SLACK: 1.5, // pixels
  LEAST_SCALE: 0.6, // of a formula that was shrunk to fit
  ROUND_OFF: /10⁻[¹²³][⁰¹²³⁴⁵⁶⁷⁸⁹]|×10−[1-9]\d|\de-[1-9]\d|[1-9]\.\d{9}|\.0*[1-9]\d{8}/,

  shown: (selector) => [...document.querySelectorAll(selector)].filter((one) => one.checkVisibility({ visibilityProperty: true })),
  name: (element) => element.id || `${element.closest("[id]").id} ${element.tagName} "${element.textContent.slice(0, 30)}"`,

  // Every reply has come, and has been drawn and typeset.
  get quiet() {
    if (Channel.all.some((channel) => channel.waiting) || document.body.matches(".busy, .stale-overlays, .stale-sheet")) return false;
    const untyped = Audit.shown(".maths").some((one) => /\\[[(]/.test(one.textContent) || !one.querySelector("svg"));
    const undrawn = Audit.shown(".plot").some((one) => one.firstChild?._fullLayout?.width !== one.clientWidth || one.firstChild._fullLayout.height !== one.clientHeight);
    return !(untyped || undrawn);
  },

  async settled() {
    do {
      await Page.until(() => Audit.quiet);
      await Page.painted();
    } while (!Audit.quiet);
  },

  *words() {
    for (const error of document.querySelectorAll('mjx-container :is([data-mjx-error], [fill="red"])')) yield `TeX error in ${Audit.name(error.closest("mjx-container"))}`;
    const formulas = Audit.shown("mjx-container").map((one) => one.querySelector("math").textContent);
    for (const line of [...document.body.innerText.split("\n"), ...formulas]) {
      if (line.includes("`")) yield `backtick in "${line}"`;
      if (/\bundefined\b(?!\.|$)|\bNaN\b/.test(line)) yield `no number in "${line}"`;
    }
    const numbers = [...document.body.innerText.split("\n"), ...Audit.shown("mjx-container").flatMap(Audit.numbersIn)];
    for (const line of numbers) if (Audit.ROUND_OFF.test(line)) yield `round-off in "${line}"`;
  },

  texErrors: (formulas) => formulas.filter((tex) => /<merror|mathcolor="red"/.test(MathJax.tex2mml(tex))).map((tex) => `TeX error in ${tex}`),

  numbersIn: (formula) => [...formula.querySelectorAll("math :is(mn, msup)")].map((one) => (one.matches("msup") ? `×${one.textContent}` : one.textContent)),

  *overflows() {
    const { documentElement: root } = document;
    if (root.scrollWidth > root.clientWidth) yield "the page scrolls sideways";
    for (const box of Audit.shown(".card, .scrolls, #tool, #sliders, #remarks, .bar, .slider-row input[type=text]")) {
      if (box.scrollWidth > box.clientWidth + Audit.SLACK) yield `${Audit.name(box)} is too narrow`;
    }
    for (const box of Audit.shown(".card:not(dialog)")) {
      if (box.scrollHeight > box.clientHeight + Audit.SLACK) yield `${Audit.name(box)} is too low`;
    }
    for (const text of Audit.shown(".plot :is(.xtitle, .ytitle, .xtick text, .ytick text)")) {
      const [own, plot] = [text, text.closest(".plot")].map((one) => one.getBoundingClientRect());
      if (Math.max(plot.left - own.left, own.right - plot.right, plot.top - own.top, own.bottom - plot.bottom) > 2 * Audit.SLACK) yield `${Audit.name(text)} is cut off`;
    }
    for (const formula of Audit.shown(".maths mjx-container > svg")) {
      const scale = formula.clientWidth / formula.width.baseVal.value;
      if (scale < Audit.LEAST_SCALE) yield `${Audit.name(formula.parentElement)} is shrunk to ${scale.toFixed(2)}`;
    }
  },

  async faults() {
    await Audit.settled();
    return [...Audit.words(), ...Audit.overflows()];
  },

  // The first screen of a link, and then each tool. A chart is seen only in its first, coarse form.
  async tour(link) {
    Tabs.channel.next = () => (Tabs.refining === Page.picture.link ? null : Tabs.nextRequest());
    Page.edit("link", link);
    const found = (await Audit.faults()).map((fault) => `first screen: ${fault}`);
    const said = {};
    for (const button of document.querySelectorAll("#tabs .menu button")) {
      button.click();
      found.push(...(await Audit.faults()).map((fault) => `${button.textContent}: ${fault}`));
      said[button.dataset.text] = document.getElementById("tool").innerText;
    }
    return { found, said };
  },
};
