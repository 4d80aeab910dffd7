// Fetches frames for the stops round a slider's thumb, and paints them while it moves.
const Drag = {
  // The first batch is small, to come soon, and wide, since a busy server may send no other.
  FIRST_OFFSETS: [0, 1, -1, 2, -2, 4, -4, 8, -8, 16, -16],
  // Half of a batch's cost is the same for any number of stops, so the later ones are large.
  BATCH: { resting: 28, moving: 36, span: 36 },
  // But with a slow model, or the engine in this tab, the nearest frames must not wait for far ones.
  SLOW_BATCH: { resting: 18, moving: 14, span: 24 },
  SLOW_MS: 150, // for the first batch, which never queues for long and so shows what the model costs
  key: null, // of the slider that the frames are for
  frames: new Map(), // by stop
  asked: new Set(), // stops whose frames are here or on their way
  shared: {},
  generation: 0, // rises whenever the frames stop being valid
  pressed: false,
  moving: false,
  aim: null, // the share of the track under a pointer that has not pressed yet
  speed: 0, // of the thumb, in stops a millisecond, with its sign
  latency: 150, // of the last batch
  slow: false,

  start() {
    // Two, so that the server can work on one batch while the other is on the wire.
    Drag.channels = [0, 1].map(() => new Channel("frames", Drag.nextRequest, Drag.receive));
    const onTrack = (type, handle) =>
      document.addEventListener(type, (event) => event.target.type === "range" && handle(event.target, event));
    // A press moves the thumb to the pointer, so that is where frames will be needed.
    const aim = (track, { offsetX }) => {
      if (Drag.pressed) return;
      Drag.aim = (offsetX - 8) / (track.clientWidth - 16);
      Drag.prepare(track);
    };
    onTrack("pointermove", aim);
    onTrack("pointerdown", (track, event) => {
      aim(track, event);
      Drag.pressed = true;
    });
    onTrack("keydown", (track) => {
      Drag.aim = null;
      Drag.prepare(track);
    });
    for (const type of ["pointerup", "pointercancel"]) {
      document.addEventListener(type, ({ target }) => (Play.button && target.type !== "range") || Drag.letGo());
    }
  },

  poke: () => Drag.channels.forEach((channel) => channel.poke()),

  prepare(track) {
    if (track.dataset.edit !== Drag.key) Drag.forget();
    Drag.key = track.dataset.edit;
    Drag.track = track;
    Drag.poke();
    if (Drag.key === "step") setTimeout(() => Graph.all.forEach((graph) => graph.prepareSpare()));
  },

  forget() {
    Object.assign(Drag, { frames: new Map(), asked: new Set(), shared: {}, speed: 0, generation: Drag.generation + 1 });
  },

  // Frames outlive a new picture only if nothing but their own slider has changed.
  pictureChanged(before, edits) {
    const sameStage = (stage) => JSON.stringify({ ...stage, hints: null });
    const kept = before && sameStage(before.stage) === sameStage(Page.picture.stage);
    if (!kept || edits.some(([key]) => key !== Drag.key)) Drag.forget();
    if (Drag.pressed) Drag.poke();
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

  // Indices of stops, most needed first.
  wanted(stops) {
    const inHand = Drag.moving || Drag.aim === null;
    const here = Math.round(inHand ? (Drag.track.value - stops[0]) / Drag.track.step : Drag.aim * (stops.length - 1));
    const lacking = (index) => index in stops && !Drag.asked.has(stops[index]);
    const along = (from, stride, count) => Array.from({ length: count }, (_, n) => from + n * stride).filter(lacking);
    if (!Drag.asked.size && !Drag.speed) return Drag.FIRST_OFFSETS.map((offset) => here + offset).filter(lacking);
    const { resting, moving, span } = Drag.slow || document.body.dataset.engine ? Drag.SLOW_BATCH : Drag.BATCH;
    const [heading, covered] = [Math.sign(Drag.speed), Math.abs(Drag.speed) * Drag.latency];
    if (Drag.moving && covered > 2 && performance.now() - Drag.movedAt < 100) {
      // Stops that the thumb will have passed are skipped; if it outruns the server, so are others.
      const stride = heading * Math.ceil(covered / span);
      const ahead = along(here + heading * Math.floor(covered / 2), stride, 3 * span);
      // A few stops at the end of the track are not worth a batch of their own.
      const count = ahead.length <= 1.3 * moving ? ahead.length : moving;
      return Math.abs(ahead[0] - here) < Math.max(1.5 * covered + 8, 2.5 * covered) ? ahead.slice(0, count) : [];
    }
    const round = along(here - span, 1, 2 * span + 1).sort((a, b) => Math.abs(a - here) - Math.abs(b - here));
    return Math.abs(round[0] - here) <= 12 ? round.slice(0, resting) : [];
  },

  nextRequest() {
    const inUse = Drag.track?.isConnected && (Drag.pressed || Drag.track.matches(":hover, :focus-visible"));
    if (!inUse || !Drag.valid || (!Drag.moving && Page.unsettled().length)) return null;
    const all = Drag.stops();
    const stops = Drag.wanted(all).map((index) => all[index]);
    const [{ link, stage }, { key, generation }, first] = [Page.picture, Drag, !Drag.asked.size];
    stops.forEach((stop) => Drag.asked.add(stop));
    return stops.length ? { link, stage, key, stops: stops.map(String), generation, first, at: performance.now() } : null;
  },

  receive({ frames = {}, shared, failure }, { generation, stops, at, first }) {
    Drag.latency = Math.min(performance.now() - at, 1000);
    if (first) Drag.slow = Drag.latency > Drag.SLOW_MS;
    if (generation !== Drag.generation) return;
    for (const stop of stops) {
      if (failure) frames[stop] = { problems: { [Drag.key]: failure } };
      else if (!(stop in frames)) Drag.asked.delete(Number(stop)); // a busy server passed it over
    }
    Object.assign(Drag.shared, shared);
    for (const [stop, frame] of Object.entries(frames)) Drag.frames.set(Number(stop), frame);
    if (Drag.moving) Drag.paint();
  },

  move(track) {
    const [value, movedAt] = [Number(track.value), performance.now()];
    if (Drag.moving) {
      const speed = (value - Drag.value) / track.step / Math.max(movedAt - Drag.movedAt, 12);
      Drag.speed = speed * Drag.speed > 0 ? 0.7 * Drag.speed + 0.3 * speed : speed;
    } else {
      Drag.speed = 0;
      Page.drawn = null;
      Overlays.stale(true);
    }
    Tabs.dragged(track.dataset.edit, value);
    Object.assign(Drag, { value, movedAt, moving: true });
    Drag.prepare(track);
    Drag.paint();
    clearTimeout(Drag.pause);
    Drag.pause = setTimeout(() => Drag.moving && Drag.poke(), 110);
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
    setTimeout(() => Drag.moving && !Drag.pressed && Drag.release(Drag.track));
  },
};
