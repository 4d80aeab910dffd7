// One plot: a Plotly figure at rest, and a canvas over its axes during a drag.
class Graph {
  static all = new Map();
  static ZOOM_EDITS = { "phase-plane": "window", "time-series": "series-window", eigenvalues: "roots-window" };
  static CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false };

  static named(name) {
    const holder = document.getElementById(name);
    if (Graph.all.get(name)?.holder !== holder) Graph.all.set(name, new Graph(name, holder));
    return Graph.all.get(name);
  }

  constructor(name, holder) {
    Object.assign(this, { name, holder, paints: 0 });
    this.plotly = holder.appendChild(document.createElement("div"));
    this.spare = holder.appendChild(Object.assign(document.createElement("div"), { className: "spare" }));
    this.canvas = holder.appendChild(document.createElement("canvas"));
    new ResizeObserver(() => this.resize()).observe(holder);
  }

  draw({ data, layout }, surface = this.plotly) {
    const size = { width: this.holder.clientWidth, height: this.holder.clientHeight };
    const extras = { ...size, clickanywhere: this.name === "phase-plane" };
    // Plotly writes into what it is given, and the figure is needed again for export.
    const copy = structuredClone({ data, layout: { ...layout, ...extras } });
    return Plotly.react(surface, copy.data, copy.layout, Graph.CONFIG);
  }

  async show(figure) {
    const [first, paints] = [!this.figure, this.paints];
    this.figure = figure;
    this.backdrop = figure.backdrop;
    this.caption(figure);
    await this.draw(figure);
    if (first) this.listen();
    if (paints === this.paints) this.holder.classList.remove("painting", "on-spare");
  }

  // Draws the spare axes ahead of need: during the drag it would cost several frames.
  prepareSpare() {
    const spare = this.figure?.spare;
    if (spare && spare.name !== this.spareName) this.draw(spare, this.spare);
    this.spareName = spare?.name;
  }

  paint(frame, shared) {
    if (!this.figure) return;
    const backdrop = shared[frame.backdrop];
    const onSpare = frame.backdrop === this.spareName && frame.backdrop !== this.backdrop;
    if (!onSpare && frame.backdrop !== this.backdrop) {
      this.draw(backdrop.figure);
      this.backdrop = frame.backdrop;
    }
    this.holder.classList.toggle("on-spare", onSpare);
    this.paints += 1;
    this.caption(frame);
    this.holder.classList.add("painting");
    Painter.paint(this.canvas, (onSpare ? this.spare : this.plotly)._fullLayout, frame, backdrop, shared);
  }

  caption({ caption }) {
    Words.set(document.getElementById(`${this.name}-caption`), caption);
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.holder;
    const layout = this.plotly.layout;
    if (!layout || !width || (layout.width === width && layout.height === height)) return;
    this.spareName = null;
    if (!this.holder.classList.contains("painting")) this.draw(this.figure);
  }

  listen() {
    const key = Graph.ZOOM_EDITS[this.name];
    if (!key) return;
    this.plotly.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((name) => name.includes("axis.range"))) return;
      const { xaxis, yaxis } = this.plotly._fullLayout;
      Page.edit(key, [xaxis, yaxis].flatMap((axis) => axis.range.map((end) => Graph.rounded(end, axis))).join());
    });
    if (this.name === "phase-plane") this.plotly.on("plotly_click", (click) => this.clicked(click));
    else this.plotly.on("plotly_doubleclick", () => Page.edit(key, ""));
  }

  // No more digits than a pointer can mean.
  static rounded(value, axis) {
    const unit = Math.floor(Math.log10(Math.abs(axis.range[1] - axis.range[0]))) - 3;
    return Number(`${Math.round(value / 10 ** unit)}e${unit}`);
  }

  clicked({ points, event }) {
    const edit = points?.find((point) => point.customdata)?.customdata;
    if (edit) return Page.edit(...edit);
    const { xaxis, yaxis } = this.plotly._fullLayout;
    const corner = this.plotly.getBoundingClientRect();
    const across = xaxis.p2l(event.clientX - corner.left - xaxis._offset);
    const up = yaxis.p2l(event.clientY - corner.top - yaxis._offset);
    const { axes, through, nonnegative } = Page.picture.clicks;
    const state = [...through];
    [Graph.rounded(across, xaxis), Graph.rounded(up, yaxis)].forEach((value, index) => {
      if (index < axes.length) state[axes[index]] = nonnegative ? Math.max(value, 0) : value;
    });
    Actions.add(state.join());
  }
}
