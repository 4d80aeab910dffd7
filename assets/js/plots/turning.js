// Dragging a 3-D picture sideways works its "turn" slider.
const Turning = {
  start() {
    const plot = document.getElementById("phase-plane");
    plot.addEventListener("pointerdown", ({ clientX, pointerType }) => {
      const track = Controls.track("turn");
      if (!track || pointerType === "touch") return;
      Turning.from = { track, clientX, value: Number(track.value) };
      Object.assign(Drag, { pressed: true, aim: null });
      Drag.prepare(track);
    });
    document.addEventListener("pointermove", ({ clientX }) => {
      const { from } = Turning;
      if (!Drag.pressed) Turning.from = null;
      if (!Turning.from) return;
      const before = from.track.value;
      from.track.value = ((((from.value + (from.clientX - clientX) / 2 + 180) % 360) + 360) % 360) - 180;
      if (from.track.value !== before) Controls.slid(from.track);
    });
  },
};
