// A browser moves a slider's thumb as soon as a finger lands on it, even if that is to scroll.
// So a track holds still until the finger has gone sideways, or has lifted where it landed.
const TouchGuard = {
  SIDEWAYS: 12, // pixels
  held: null,

  start() {
    const first = (type, handle) => addEventListener(type, handle, true);
    first("pointerdown", ({ target, pointerType, clientX, clientY }) => {
      const guarded = pointerType === "touch" && target.type === "range";
      TouchGuard.held = guarded ? { track: target, value: target.value, clientX, clientY, wanted: null } : null;
    });
    first("keydown", () => (TouchGuard.held = null));
    for (const type of ["input", "change"]) first(type, TouchGuard.withhold);
    first("pointermove", ({ clientX, clientY }) => {
      const { held } = TouchGuard;
      const across = held && Math.abs(clientX - held.clientX);
      if (across > TouchGuard.SIDEWAYS && across > Math.abs(clientY - held.clientY) && !held.scrolled) TouchGuard.allow();
    });
    first("pointerup", ({ clientY }) => {
      const { held } = TouchGuard;
      if (held && !held.scrolled && Math.abs(clientY - held.clientY) <= TouchGuard.SIDEWAYS) TouchGuard.allow();
    });
    first("pointercancel", () => TouchGuard.held && (TouchGuard.held.scrolled = true));
  },

  withhold(event) {
    const { held } = TouchGuard;
    if (event.target !== held?.track) return;
    if (event.type === "input") held.wanted = held.track.value;
    held.track.value = held.value;
    event.stopImmediatePropagation();
  },

  allow() {
    const { track, wanted } = TouchGuard.held;
    TouchGuard.held = null;
    if (wanted === null) return;
    track.value = wanted;
    Controls.slid(track);
  },
};
