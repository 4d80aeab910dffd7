// The layers that wait for a slider's release. Until they arrive, the old ones are dimmed.
const Overlays = {
  key: null, // of the picture that the layers on screen belong to
  words: null, // its headline

  start() {
    Overlays.channel = new Channel("overlays", Overlays.nextRequest, Overlays.receive, { latest: true });
    Strips.start();
  },

  nextRequest() {
    const { link, stage, key } = Page.picture;
    return Page.settled && key !== Overlays.key ? { link, stage, key } : null;
  },

  stale: (isStale) => document.body.classList.toggle("stale-overlays", isStale),

  // `source` is "late" or "data". The style sheet knows its traces by that name.
  set: (source, plots) =>
    Promise.all(["phase-plane", "time-series"].map((name) => Graph.named(name).setOverlay(source, plots?.[name]))),

  // Called before a picture is drawn.
  expect({ key, subject }) {
    if (subject !== Overlays.subject) {
      Graph.all.forEach((graph) => (graph.overlays = {}));
      Strips.show();
      Words.list(document.getElementById("facts"), "li", []);
      Overlays.key = null;
    }
    Overlays.subject = subject;
    Overlays.stale(key !== Overlays.key);
  },

  async receive({ plots, facts, words, strips, failure }, { key }) {
    if (!Page.settled || key !== Page.picture.key) return;
    Object.assign(Overlays, { key, words });
    Words.show(Page.words);
    Words.list(document.getElementById("facts"), "li", facts ?? [failure]);
    Strips.show(strips, key);
    Tabs.channel.poke();
    await Overlays.set("late", plots);
    Overlays.stale(!Page.settled || key !== Page.picture.key);
  },
};
