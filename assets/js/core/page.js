// The state of the page: the last good picture, and the edits that are on their way.
const Page = {
  // After these edits, the browser's Back returns to what was there.
  NEW_SCENE: ["model", "scene", "reset", "preset", "equations", "file"],
  picture: null,
  queued: [],
  shownParts: new Map(),

  start() {
    if (Page.channel) return;
    Page.channel = new Channel("picture", Page.nextRequest, Page.receive);
    for (const part of [Drag, Controls, Actions, Overlays, Tabs, Turning, Editor, Fit, Share, Look]) part.start();
    const link = () => (location.hash.includes("=") ? location.hash : location.search);
    addEventListener("popstate", () => (Page.picture ? Page.edit("link", link()) : location.reload()));
    Page.channel.send({ link: link(), edits: [] });
  },

  edit(key, text) {
    if (key.startsWith("fit.")) return Fit.choose(key, text);
    if (Play.button && key !== Play.key) {
      Play.stop();
      Drag.release(Drag.track);
    }
    // Only a slider's last value matters; actions such as "add" all count.
    if (Page.queued.at(-1)?.[0] === key && Controls.track(key)) Page.queued.pop();
    Page.queued.push([key, text]);
    document.body.classList.add("busy");
    // Later, so that the edits of one gesture travel together.
    queueMicrotask(() => Page.channel.poke());
  },

  // The edits that the picture on screen does not hold yet.
  unsettled: () => [...(Page.channel.waiting?.edits ?? []), ...Page.queued],

  get settled() {
    return !Drag.moving && !Page.unsettled().length;
  },

  nextRequest() {
    return Page.queued.length ? { link: Page.picture.link, edits: Page.queued.splice(0, 100) } : null;
  },

  receive({ picture, state, problems, failure }, { edits }) {
    const before = Page.picture;
    if (failure) {
      // The last good picture stays. A link that gives none falls back on the default.
      Page.failure = failure;
      if (before) Page.receive({ picture: before, state: { draft: null }, problems: {} }, { edits });
      else if (!Page.fellBack) Page.channel.send({ link: "", edits: [] });
      Page.fellBack = true;
      return;
    }
    if (Page.failure) problems = { ...problems, request: Page.failure };
    Page.failure = null;
    Page.picture = Object.assign(picture, state);
    // An address that could not be opened stays, so that it is not lost.
    const opening = edits.every(([key]) => key === "link");
    if (!opening || !(problems.model || problems.request)) {
      const moved = picture.link !== before?.link && edits.some(([key]) => Page.NEW_SCENE.includes(key));
      history[moved ? "pushState" : "replaceState"](null, "", location.pathname + picture.address);
    }
    Editor.show(picture, edits, problems);
    Drag.pictureChanged(before, edits);
    Controls.settle(edits, problems, opening);
    if (!Page.queued.length) Page.show();
  },

  // Shows the exact picture, unless a hand has moved on from it.
  async show() {
    const { picture } = Page;
    if (!Page.settled) return;
    Words.show(picture.words);
    Overlays.expect(picture);
    Page.showParts({ lesson: picture.lesson });
    if (picture.key !== Page.drawn) {
      Page.drawn = null;
      // One at a time, the largest first, so that a hand that comes back is not kept waiting.
      for (const [name, figure] of Object.entries(picture.plots)) {
        await Graph.named(name).show(figure);
        await Page.painted();
        if (Drag.moving || picture !== Page.picture) return;
      }
      Page.drawn = picture.key;
    }
    Page.showParts(picture.parts);
    Tabs.show(picture);
    Overlays.channel.poke();
    if (!Page.unsettled().length) document.body.classList.remove("busy");
    document.body.dataset.shown = picture.link;
  },

  // Waits until the page is not busy, so that nothing stale is copied or exported.
  async current(alsoStale = ".busy") {
    if (Play.button) Play.stop();
    while (Drag.moving || document.body.matches(`.busy, ${alsoStale}`)) {
      await new Promise((resume) => setTimeout(resume, 50));
    }
  },

  // A hidden tab never paints.
  painted: () =>
    new Promise((resume) => {
      requestAnimationFrame(() => setTimeout(resume));
      setTimeout(resume, 50);
    }),

  showParts(parts) {
    for (const [id, children] of Object.entries(parts)) {
      const text = JSON.stringify(children);
      if (Page.shownParts.get(id) !== text) dash_clientside.set_props(id, { children });
      Page.shownParts.set(id, text);
    }
  },
};

window.dash_clientside = {
  ...window.dash_clientside,
  symbioscope: { start: () => void setTimeout(Page.start) },
};
