// Sweeps a slider as a slow hand would, from where it is to its far end.
const Play = {
  SECONDS: 8, // for a whole track
  button: null,

  toggle(key) {
    const track = Controls.track(key);
    if (Play.button) return Play.stop();
    if (Number(track.value) + Number(track.step) > Number(track.max)) track.value = track.min;
    Object.assign(Play, { button: document.querySelector(`.play[data-key="${CSS.escape(key)}"]`), key });
    Object.assign(Drag, { pressed: true, aim: null });
    Play.button.classList.add("playing");
    Controls.slid(track);
    const pace = (1000 * Play.SECONDS * track.step) / (track.max - track.min);
    Play.timer = setInterval(() => Play.advance(track), pace);
  },

  advance(track) {
    if (!Drag.moving || Drag.track !== track || !track.isConnected) return Play.stop();
    if (!Drag.frames.has(Number(track.value))) return Drag.poke();
    const before = track.value;
    track.stepUp();
    track.value === before ? Play.stop() : Controls.slid(track);
  },

  stop() {
    if (!Play.button) return;
    clearInterval(Play.timer);
    Play.button.classList.remove("playing");
    Play.button = null;
    if (Drag.key === Play.key) Drag.letGo();
  },
};
