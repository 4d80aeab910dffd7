// Two fingers zoom and move a plot. The values under them stay under them.
class Pinch {
  constructor(graph) {
    this.graph = graph;
    for (const type of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
      graph.holder.addEventListener(type, (event) => this.touched(event), { capture: true, passive: false });
    }
  }

  touched(event) {
    const { graph } = this;
    const fingers = [...event.touches].filter(({ target }) => graph.holder.contains(target) || this.began);
    const pinching = fingers.length === 2 && Boolean(graph.figure) && graph.figure.zoom !== null;
    if (!pinching && !this.began) return;
    if (event.cancelable) event.preventDefault();
    event.stopPropagation();
    graph.press = null;
    if (!pinching) return this.end();
    const places = this.places(fingers);
    this.began ??= { places, ranges: graph.axes.map((axis) => [...axis.range]) };
    this.ranges = this.zoomed(places);
    this.preview();
  }

  // For each axis, where the two fingers are along it, in pixels from its low end.
  places(fingers) {
    const [x, y] = this.graph.axes;
    const corner = this.graph.holder.getBoundingClientRect();
    return [
      fingers.map(({ clientX }) => clientX - corner.left - x._offset),
      fingers.map(({ clientY }) => corner.top + y._offset + y._length - clientY),
    ];
  }

  zoomed(places) {
    const { places: before, ranges } = this.began;
    const apart = (all) => Math.max(Math.hypot(...all.map(([a, b]) => a - b)), 1);
    const shrink = apart(before) / apart(places);
    return this.graph.axes.map(({ _length: length }, at) => {
      const [low, high] = ranges[at];
      const [from, to] = [before[at], places[at]].map(([a, b]) => (a + b) / 2 / length);
      const start = low + (high - low) * (from - to * shrink);
      return [start, start + (high - low) * shrink];
    });
  }

  // Drawing anew would replace the element under the fingers, and the browser would lose them.
  preview() {
    const layers = this.graph.plotly;
    const [[x, y], [across, up]] = [this.graph.axes, this.ranges];
    const [[left, right], [bottom, top]] = this.began.ranges;
    const scale = (right - left) / (across[1] - across[0]);
    const dx = x._offset * (1 - scale) + (x._length * (left - across[0])) / (across[1] - across[0]);
    const dy = y._offset * (1 - scale) + (y._length * (up[1] - top)) / (up[1] - up[0]);
    const moved = left !== across[0] || bottom !== up[0];
    Object.assign(layers.style, { transformOrigin: "0 0", transform: moved ? `translate(${dx}px, ${dy}px) scale(${scale})` : "" });
  }

  end() {
    const { ranges, began, graph } = this;
    this.began = this.ranges = null;
    graph.plotly.style.transform = "";
    if (JSON.stringify(ranges) === JSON.stringify(began.ranges)) return;
    Plotly.relayout(graph.plotly, { "xaxis.range": ranges[0], "yaxis.range": ranges[1] });
  }
}
