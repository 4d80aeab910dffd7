// The strips under the sliders' tracks: where the chosen equilibrium is stable.
const Strips = {
  show({ tracks, subject } = { tracks: {}, subject: "" }) {
    Strips.tracks = tracks;
    Words.set(document.getElementById("strip-subject"), subject && `Bars: where ${subject} is`);
    document.querySelectorAll("[data-strip]").forEach(Strips.fill);
  },

  fill(strip) {
    let from = 0;
    const stretches = (Strips.tracks?.[strip.dataset.strip] ?? []).map(([look, end, title]) => {
      const stretch = Object.assign(document.createElement("i"), { className: look, title });
      stretch.style.flexGrow = 1000 * (end - from);
      from = end;
      return stretch;
    });
    strip.replaceChildren(...stretches);
  },
};
