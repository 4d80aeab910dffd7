// The strips under the sliders' tracks: where the chosen equilibrium is stable, and where the present state is lost.
const Strips = {
  tracks: {},
  marks: {}, // by track
  cycling: null, // the key of a picture whose run ends on a cycle. Its marks are asked for track by track
  pointedAt: null,

  start() {
    Strips.channel = new Channel("marks", Strips.nextRequest, Strips.receive, { latest: true });
    for (const type of ["pointerover", "focusin"]) {
      document.addEventListener(type, ({ target }) => {
        Strips.pointedAt = target.closest?.(".slider-row")?.querySelector("[data-strip]")?.dataset.strip ?? Strips.pointedAt;
        Strips.channel.poke();
      });
    }
  },

  nextRequest() {
    const slider = Strips.pointedAt;
    if (!Strips.cycling || !slider || slider in Strips.marks || !Page.settled) return null;
    const { link, key } = Page.picture;
    return key === Strips.cycling ? { link, slider, key } : null;
  },

  receive({ marks = [] }, { slider, key }) {
    if (key !== Strips.cycling) return;
    Strips.marks[slider] = marks;
    Strips.fillAll();
  },

  show({ tracks = {}, subject = "", marks = {}, cycling } = {}, key = null) {
    Object.assign(Strips, { tracks, marks, cycling: cycling ? key : null });
    Words.set(document.getElementById("strip-subject"), subject && `Bars: where ${subject} is`);
    const tips = Object.keys(marks).length ? "where this state ceases to be stable" : "";
    Words.set(document.getElementById("strip-tips"), cycling ? "point at a slider for where this cycle ends" : tips);
    Strips.fillAll();
    Strips.channel.poke();
  },

  fillAll: () => document.querySelectorAll("[data-strip]").forEach(Strips.fill),

  fill(strip) {
    let from = 0;
    const stretches = (Strips.tracks[strip.dataset.strip] ?? []).map(([look, end, title]) => {
      const stretch = Object.assign(document.createElement("i"), { className: look, title });
      stretch.style.flexGrow = 1000 * (end - from);
      from = end;
      return stretch;
    });
    const marks = (Strips.marks[strip.dataset.strip] ?? []).map(([share, title]) => {
      const mark = Object.assign(document.createElement("b"), { className: "lost", title, role: "img", ariaLabel: title });
      mark.style.left = `${100 * share}%`;
      return mark;
    });
    strip.replaceChildren(...stretches, ...marks);
  },
};
