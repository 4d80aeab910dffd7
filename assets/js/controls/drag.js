// Fetches frames for the stops round a slider's thumb, and paints them while it moves.
const Drag = {
  // A resting hand may go either way. Its first two batches are small, so that the server is free by
  // the time that it moves.
  RESTING: { first: 11, second: 6, near: 18 }, // stops, stops, and hundredths of the track
  // Part of a batch's time is the same for any number of stops. So it has all that fit in `ms`, or
  // for a model with which even the quickest batch is slow, in `stretch` times that one's time.
  BATCH: { ms: 160, stretch: 1.8, least: 6, most: 40 },
  SLOW_MS: 6, // for a frame, from which a resting hand gets the whole track, one batch at a time
  REFRESH_MS: 17, // more frames than one in this time would never be seen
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
  cost: 12, // milliseconds that each of its frames took
  quickest: 0, // of this slider's batches after the first
  receivedAt: 0,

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
    // A pointer on its way to a slow model's track crosses the slider's row first.
    document.addEventListener("pointerover", ({ target }) => {
      const track = !target.matches?.("input, button") && target.closest?.(".slider-row")?.querySelector("input[type=range]");
      if (!track || Drag.pressed || Drag.moving || !Drag.slow) return;
      Drag.aim = null;
      Drag.prepare(track);
    });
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
    const { ms, stretch, least, most } = Drag.BATCH;
    const count = Math.round(Math.min(Math.max(Math.max(ms, stretch * Drag.quickest) / Drag.cost, least), most));
    const taken = new Set([...stops.keys()].filter((index) => Drag.asked.has(stops[index])));
    // Gives the stop at a place, unless another within half a gap will stand in for it.
    const take = (place, gap) => {
      const index = Math.round(place);
      for (let off = 0; off < gap / 2; off++) if (taken.has(index - off) || taken.has(index + off)) return [];
      return index in stops && taken.add(index) ? [index] : [];
    };
    const travelling = Drag.moving && Math.abs(Drag.speed) * Drag.latency > 2 && performance.now() - Drag.movedAt < 100;
    return (travelling ? Drag.ahead : Drag.round)(here, stops.length, count, take);
  },

  // From where the thumb will be when they come, as closely as they can be made and shown.
  ahead(here, length, count, take) {
    const [heading, pace, found] = [Math.sign(Drag.speed), Math.abs(Drag.speed), []];
    const gap = Math.max(1, pace * Math.max(Drag.REFRESH_MS, 0.8 * Drag.cost));
    const covered = pace * Math.min(Drag.latency, Drag.cost * (Drag.onTheirWay + count));
    for (let off = covered; off < length && found.length < count; off += gap) found.push(...take(here + heading * off, gap));
    return Math.abs(found[0] - here) < 2.5 * covered + 8 * gap ? found : [];
  },

  // Nearest first. A hand that moves slowly needs every stop, and one that has yet to move does not.
  round(here, length, count, take) {
    const { first, second, near } = Drag.RESTING;
    const slow = Drag.frames.size > 0 && Drag.slow;
    if (slow && Drag.onTheirWay) return [];
    const reach = slow && !Drag.moving ? 100 : near;
    if (!Drag.frames.size) count = Drag.asked.size ? second : first;
    // The hand is likeliest to move soon after it came, and must then not wait for a large batch.
    else if (slow && !Drag.moving && Drag.frames.size <= 2 * first) count = second;
    const [gap, found] = [Drag.moving ? 1 : Math.max(1, (length - 1) / 100), take(here, 1)];
    for (let off = gap; off <= reach * gap && found.length < count; off += gap) found.push(...take(here - off, gap), ...take(here + off, gap));
    // A few far stops are not worth a batch of their own.
    return Math.abs(found[0] - here) <= (Drag.moving ? reach / 2 : reach) * gap ? found : [];
  },

  get slow() {
    return Drag.receivedAt > 0 && Drag.cost > Drag.SLOW_MS;
  },

  get onTheirWay() {
    return Drag.channels.reduce((sum, { waiting }) => sum + (waiting?.stops.length ?? 0), 0);
  },

  nextRequest() {
    const inUse = Drag.track?.isConnected && (Drag.pressed || Drag.track.matches(":hover, :focus-visible, .slider-row:hover *"));
    if (!inUse || !Drag.valid || (!Drag.moving && Page.unsettled().length)) return null;
    const all = Drag.stops();
    const stops = Drag.wanted(all).map((index) => all[index]);
    const [{ link, stage }, { key, generation }, first] = [Page.picture, Drag, !Drag.asked.size];
    stops.forEach((stop) => Drag.asked.add(stop));
    return stops.length ? { link, stage, key, stops: stops.map(String), generation, first, at: performance.now() } : null;
  },

  receive({ frames = {}, shared, failure }, { generation, stops, at, first }) {
    const now = performance.now();
    const took = now - Math.max(at, Drag.receivedAt); // without its wait behind our other batch
    const cost = took / (Object.keys(frames).length || stops.length);
    // The first one's time includes a round trip, which later ones share.
    Drag.cost = first ? 0.75 * cost : (Drag.cost + cost) / 2;
    Object.assign(Drag, { latency: Math.min(now - at, 1000), quickest: first ? 0 : Math.min(Drag.quickest || took, took), receivedAt: now });
    if (generation !== Drag.generation) return;
    for (const stop of stops) {
      if (failure) frames[stop] = { problems: { [Drag.key]: failure } };
      else if (!(stop in frames)) Drag.asked.delete(Number(stop)); // the server is busy, or the model large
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
