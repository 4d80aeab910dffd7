// A plot's legend on screen. Plotly's own takes twice the room, and is left to the exports.
const Legend = {
  // The height that it needs, above the plot that is drawn on `surface`.
  show(surface, traces) {
    const legend = (surface.legend ??= Object.assign(document.createElement("div"), { className: "plot-legend" }));
    if (!legend.isConnected) surface.append(legend);
    const entries = traces.filter(({ legendgroup }) => legendgroup);
    const text = JSON.stringify(entries);
    if (legend.shown !== text) legend.replaceChildren(...entries.map(Legend.entry));
    legend.shown = text;
    return legend.offsetHeight;
  },

  entry({ legendgroup: name, opacity, line, marker }) {
    const swatch = document.createElement("i");
    const { color, width, dash = "solid" } = marker?.line ?? line;
    swatch.className = `swatch ${marker ? marker.symbol : "line"} ${dash === "solid" ? "" : dash.startsWith("2px") ? "dotted" : "dashed"}`;
    const look = { colour: color, inside: marker?.color, width: `${width}px`, size: `${marker?.size}px` };
    for (const [key, value] of Object.entries(look)) swatch.style.setProperty(`--${key}`, value);
    if (marker?.pattern) Legend.hatch(swatch, marker.pattern);
    swatch.style.opacity = opacity;
    const entry = document.createElement("span");
    entry.append(swatch, Words.span(Words.nodes(name)));
    return entry;
  },

  hatch(swatch, { shape, bgcolor, fgcolor }) {
    swatch.className = "swatch hatched";
    swatch.style.background = `repeating-linear-gradient(${shape === "/" ? 135 : 45}deg, ${bgcolor} 0 3px, ${fgcolor} 3px 6px)`;
  },
};
