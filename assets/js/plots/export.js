// Pictures of the plots, made in the browser, with their legend and the parameter values.
const Export = {
  LINE: 18,
  scale: () => Math.max(3, 2 * devicePixelRatio),
  escaped: (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/\$/g, "&#36;"),

  save(blob, name) {
    const href = URL.createObjectURL(blob);
    const download = `${Page.picture.caption.file}-${name}`;
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  },

  // The parts in lines no wider than `width`.
  wrapped(parts, joint, width, font) {
    const ruler = new OffscreenCanvas(1, 1).getContext("2d");
    ruler.font = font;
    const lines = [];
    for (const part of parts) {
      const longer = lines.length && lines.at(-1) + joint + part;
      if (longer && ruler.measureText(longer).width <= width) lines[lines.length - 1] = longer;
      else lines.push(part);
    }
    return lines;
  },

  // The plot as it is on screen, under a heading and some lines of smaller text.
  async picture(name, format, heading, parts) {
    const graph = Graph.named(name);
    const { figure, holder, plotly } = graph;
    const { data, layout } = structuredClone({ ...figure, data: graph.withOverlay(figure.data) });
    const width = Math.max(holder.clientWidth, 520);
    const wrap = (pieces, joint) => Export.wrapped(pieces, joint, width - 24, `13px ${layout.font.family}`);
    const lines = [...wrap(parts, ",  "), ...wrap(figure.caption.split(" ").filter(Boolean), " ")];
    const headroom = (lines.length ? 42 : 28) + Export.LINE * lines.length;
    const height = Math.max(holder.clientHeight, 300) + headroom;
    layout.margin.t = plotly._fullLayout._size.t + headroom;
    layout.title = {
      text: `<b>${Export.escaped(heading)}</b>`,
      font: { size: 15 },
      subtitle: { text: lines.map(Export.escaped).join("<br>"), font: { size: 13 } },
      ...{ x: 12 / width, xanchor: "left", y: 1 - 20 / height },
    };
    const scale = format === "png" ? Export.scale() : 1;
    return Plotly.toImage({ data, layout }, { format, width, height, scale, imageDataOnly: true });
  },

  png: (base64) => new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], { type: "image/png" }),
  title: (name) => document.getElementById(`${name}-title`).textContent,

  async one(name, format) {
    if (format === "csv") return Export.save(new Blob([Graph.named(name).figure.csv], { type: "text/csv" }), `${name}.csv`);
    await Page.current(".stale-overlays, .stale-sheet");
    const { title, parts } = Page.picture.caption;
    const image = await Export.picture(name, format, `${title}. ${Export.title(name)}`, parts);
    Export.save(format === "png" ? Export.png(image) : new Blob([image], { type: "image/svg+xml" }), `${name}.${format}`);
  },

  async all() {
    await Page.current(".stale-overlays, .stale-sheet");
    const { caption, words, plots } = Page.picture;
    const bitmap = async (name) => createImageBitmap(Export.png(await Export.picture(name, "png", Export.title(name), [])));
    const [phase, series, roots] = await Promise.all(Object.keys(plots).map(bitmap));
    const scale = Export.scale();
    const width = phase.width + series.width;
    const family = plots["phase-plane"].layout.font.family;
    const font = `${14 * scale}px ${family}`;
    const sentence = [words.subject && `${words.subject}.`, words.verdict, ...words.notes, ...words.conditions].join(" ").trim();
    const lines = [[caption.parts, ",  "], [sentence.split(" "), " "]].flatMap(([parts, joint]) =>
      Export.wrapped(parts, joint, width - 24 * scale, font),
    );
    const top = (40 + 20 * lines.length) * scale;
    const height = Math.max(phase.height, series.height + roots.height);
    const canvas = new OffscreenCanvas(width, top + height);
    const pen = canvas.getContext("2d");
    pen.fillStyle = "white";
    pen.fillRect(0, 0, width, top + height);
    pen.fillStyle = "#1b2430";
    pen.font = `bold ${19 * scale}px ${family}`;
    pen.fillText(caption.title, 12 * scale, 26 * scale);
    pen.font = font;
    lines.forEach((line, index) => pen.fillText(line, 12 * scale, (48 + 20 * index) * scale));
    pen.drawImage(phase, 0, top);
    pen.drawImage(series, phase.width, top);
    pen.drawImage(roots, phase.width, top + series.height);
    Export.save(await canvas.convertToBlob(), "dashboard.png");
  },
};
