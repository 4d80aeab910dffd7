// Fetches frames for the stops round a slider's thumb, and paints them while it moves.
const Drag = {
  FIRST_BATCH: 20,
  LATER_BATCH: 36,
  key: null, // of the slider that the frames are for
  frames: new Map(), // by stop
  shared: {},
  generation: 0, // rises whenever the frames stop being valid
  pressed: false,
  moving: false,
  heading: 0,

  start() {
    Drag.channel = new Channel("frames", Drag.nextRequest, Drag.receive);
    const onTrack = (type, handle) =>
      document.addEventListener(type, ({ target }) => target.type === "range" && handle(target));
    onTrack("pointerover", (track) => Drag.pressed || Drag.prepare(track));
    onTrack("focusin", Drag.prepare);
    onTrack("pointerdown", (track) => {
      Drag.pressed = true;
      Drag.prepare(track);
    });
    for (const type of ["pointerup", "pointercancel"]) document.addEventListener(type, Drag.letGo);
  },

  prepare(track) {
    if (track.dataset.edit !== Drag.key) Drag.forget();
    Drag.key = track.dataset.edit;
    Drag.track = track;
    Drag.channel.poke();
    if (Drag.key === "step") setTimeout(() => Graph.all.forEach((graph) => graph.prepareSpare()));
  },

  forget() {
    Object.assign(Drag, { frames: new Map(), shared: {}, heading: 0, generation: Drag.generation + 1 });
  },

  // Frames outlive a new picture only if nothing but their own slider has changed.
  pictureChanged(before, edits) {
    const sameStage = (stage) => JSON.stringify({ ...stage, hints: null });
    const kept = before && sameStage(before.stage) === sameStage(Page.picture.stage);
    if (!kept || edits.some(([key]) => key !== Drag.key)) Drag.forget();
    if (Drag.pressed || Drag.track?.matches(":hover")) Drag.channel.poke();
  },

  get valid() {
    return Page.picture && Page.unsettled().every(([key]) => key === Drag.key);
  },

  stops() {
    const [low, high, step] = ["min", "max", "step"].map((name) => Number(Drag.track[name]));
    const count = Math.floor((high - low) / step + 1e-9) + 1;
    // Rounded as the browser rounds, so that 0.1 + 0.2 is 0.3.
    const decimals = Math.min(100, Math.max(0, 6 - Math.floor(Math.log10(step))));
    return Array.from({ length: count }, (_, index) => Number((low + index * step).toFixed(decimals)));
  },

  nextRequest() {
    if (!Drag.track?.isConnected || !Drag.valid) return null;
    const [here, step] = [Number(Drag.track.value), Number(Drag.track.step)];
    // Stops behind a moving thumb can wait. For a resting one, only the nearest are wanted.
    const cost = (stop) => Math.abs(stop - here) * ((stop - here) * Drag.heading < 0 ? 8 : 1);
    const reach = Drag.pressed ? Infinity : Drag.LATER_BATCH * step;
    const missing = Drag.stops().filter((stop) => !Drag.frames.has(stop) && cost(stop) <= reach);
    missing.sort((a, b) => cost(a) - cost(b));
    const resting = !Drag.pressed && !Drag.track.matches(":hover, :focus");
    if (resting || !missing.length || cost(missing[0]) > (Drag.pressed ? 60 : 18) * step) return null;
    const stops = missing.slice(0, Drag.frames.size ? Drag.LATER_BATCH : Drag.FIRST_BATCH).map(String);
    const { link, stage } = Page.picture;
    return { link, stage, key: Drag.key, stops, generation: Drag.generation };
  },

  receive({ frames = {}, shared, failure }, { generation, stops }) {
    if (generation !== Drag.generation) return;
    for (const stop of failure ? stops : []) frames[stop] = { problems: { [Drag.key]: failure } };
    Object.assign(Drag.shared, shared);
    for (const [stop, frame] of Object.entries(frames)) Drag.frames.set(Number(stop), frame);
    if (Drag.moving) Drag.paint();
  },

  move(track) {
    const value = Number(track.value);
    Drag.heading = Math.sign(value - (Drag.moving ? Drag.value : Page.picture.values[track.dataset.edit]));
    if (!Drag.moving) {
      Page.drawn = null;
      Overlays.stale(true);
      Tabs.stale(Tabs.computed);
    }
    Object.assign(Drag, { value, moving: true });
    Drag.prepare(track);
    Drag.paint();
  },

  paint() {
    let nearest = null;
    for (const stop of Drag.valid ? Drag.frames.keys() : []) {
      if (nearest === null || Math.abs(stop - Drag.value) < Math.abs(nearest - Drag.value)) nearest = stop;
    }
    const frame = Drag.frames.get(nearest);
    if (frame?.plots) {
      for (const [name, plot] of Object.entries(frame.plots)) Graph.named(name).paint(plot, Drag.shared);
      Words.show(frame.words);
    }
    if (frame?.problems || Drag.warned) Controls.showProblems(frame?.problems ?? {});
    Drag.warned = Boolean(frame?.problems);
    Words.stale(nearest !== Drag.value || !frame.plots);
  },

  release(track) {
    Drag.moving = false;
    Page.edit(track.dataset.edit, track.value);
  },

  // A thumb that comes back to where it began fires no change event.
  letGo() {
    Drag.pressed = false;
    setTimeout(() => Drag.moving && Drag.release(Drag.track));
  },
};
