// A step of a lesson: a prediction, then the task with its controls pointed out, then the answer.
const Lesson = {
  OUTLINE: "outline: 3px solid var(--pointer); outline-offset: -1px; border-radius: 6px;",
  pointed: [],
  selectors: [],

  start() {
    // A style sheet, since it outlasts the controls' being drawn anew.
    Lesson.outlines = document.head.appendChild(document.createElement("style"));
    const bar = document.getElementById("lesson");
    bar.addEventListener("change", () => Lesson.predicted());
    bar.addEventListener("toggle", ({ target }) => target.open && Lesson.mark(), true);
  },

  guesses: () => [...document.querySelectorAll("#lesson input")],

  // Called before a picture's words are shown, so that no answer flashes by.
  show({ options: { lesson }, pointed }, restarted) {
    if (lesson === Lesson.place && !restarted) return;
    Object.assign(Lesson, { place: lesson, pointed });
    document.body.classList.toggle("in-lesson", Boolean(lesson));
    document.body.classList.toggle("predicting", Boolean(lesson));
    for (const guess of Lesson.guesses()) Object.assign(guess, { checked: false, disabled: false });
    document.querySelector("#lesson details")?.removeAttribute("open");
    document.getElementById("lesson").classList.remove("marked");
    Lesson.outlines.textContent = "";
  },

  predicted() {
    document.body.classList.remove("predicting");
    Graph.all.forEach((graph) => graph.resize());
    const selectors = Lesson.pointed.map(CSS.escape).map((name) =>
      `.slider-row:has([data-edit="${name}"]), select[data-edit="${name}"], .switch:has([data-edit="${name}"]), [data-action="${name}"], #${name}-card`,
    );
    if (selectors.length) Lesson.outlines.textContent = `${selectors.join()} { ${Lesson.OUTLINE} }`;
    const plot = Lesson.pointed.find((name) => document.querySelector(`#in-view [data-plot="${CSS.escape(name)}"]`));
    if (plot) Actions.keepInView({ plot });
    Lesson.selectors = selectors;
    Lesson.bringIntoView();
  },

  // The first that is named comes last, so that it is in view if not all can be.
  bringIntoView() {
    if (Look.onPhone) return;
    for (const selector of [...Lesson.selectors].reverse()) document.querySelector(selector)?.scrollIntoView({ block: "nearest" });
  },

  mark() {
    const guess = Lesson.guesses().find(({ checked }) => checked)?.parentElement;
    if (!guess) return;
    Lesson.guesses().forEach((one) => (one.disabled = true));
    document.getElementById("lesson").classList.add("marked");
    const words = guess.matches(".right") ? "✓ You were right. " : guess.matches(".wrong") ? "✗ Not what you predicted. " : "";
    Words.set(document.getElementById("lesson-mark"), words);
    Lesson.bringIntoView();
  },
};
