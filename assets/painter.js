// Draws a frame of components/drawing/frame.py on a canvas, as Plotly would draw its layers.
const Painter = {
  paint(canvas, { xaxis, yaxis }, frame, backdrop, styles) {
    const area = { width: xaxis._length, height: yaxis._length };
    const pen = Painter.prepare(canvas, xaxis._offset, yaxis._offset, area);
    const numbers = Painter.numbers(frame);
    const [left, right, bottom, top] = backdrop.window;
    // Not l2p, which rounds: these must stay exact when they are multiplied up.
    const pixel = (axis, value) => axis._b + axis._m * value;
    const origin = [pixel(xaxis, left), pixel(yaxis, bottom)];
    const span = [pixel(xaxis, right) - origin[0], pixel(yaxis, top) - origin[1]];
    const share = (number) => (number === backdrop.gap ? NaN : number / backdrop.steps);
    let at = 0;
    let anglesAt = 2 * frame.layers.reduce((sum, [, count]) => sum + count, 0);
    for (const [name, count, ...texts] of frame.layers) {
      const style = styles[name];
      const points = [];
      for (const end = at + 2 * count; at < end; at += 2) {
        points.push([origin[0] + span[0] * share(numbers[at]), origin[1] + span[1] * share(numbers[at + 1])]);
      }
      const angles = style.kind === "field" && Array.from(numbers.subarray(anglesAt, (anglesAt += count)), share);
      pen.globalAlpha = style.opacity;
      pen.strokeStyle = style.colour;
      pen.fillStyle = style.inside || style.colour;
      pen.lineWidth = style.width;
      pen.setLineDash(style.dash);
      pen.beginPath();
      Painter[style.kind](pen, points, style, angles || texts, span);
    }
  },

  prepare(canvas, left, top, { width, height }) {
    const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const place = `left:${left}px;top:${top}px;width:${width}px;height:${height}px`;
    if (canvas.place !== place) canvas.style.cssText = canvas.place = place;
    const pen = canvas.getContext("2d");
    pen.setTransform(across / width, 0, 0, down / height, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.lineJoin = "bevel";
    return pen;
  },

  numbers(frame) {
    if (typeof frame.numbers === "string") {
      const text = atob(frame.numbers);
      const bytes = new Uint8Array(text.length);
      for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
      frame.numbers = new Int16Array(bytes.buffer);
    }
    return frame.numbers;
  },

  trace(pen, points) {
    let drawing = false;
    for (const [x, y] of points) {
      const present = !Number.isNaN(x + y);
      if (present) drawing ? pen.lineTo(x, y) : pen.moveTo(x, y);
      drawing = present;
    }
  },

  line(pen, points) {
    Painter.trace(pen, points);
    pen.stroke();
  },

  text(pen, points, { size }, texts) {
    Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    points.forEach(([x, y], index) => pen.fillText(texts[index], x, y));
  },

  fill(pen, points) {
    Painter.trace(pen, points);
    pen.fill();
  },

  field(pen, points, { arrow }, angles, [wide, high]) {
    points.forEach(([x, y], index) => {
      const [cos, sin] = [Math.cos(angles[index]), Math.sin(angles[index])];
      Painter.trace(pen, arrow.map(([a, b]) => [x + wide * (a * cos - b * sin), y + high * (a * sin + b * cos)]));
    });
    pen.stroke();
  },

  arrowheads(pen, points, { size }) {
    for (let index = 1; index < points.length; index += 2) {
      const [[fromX, fromY], [x, y]] = [points[index - 1], points[index]];
      const scale = size / Math.hypot(x - fromX, y - fromY);
      const [a, b] = [(fromX - x) * scale, (fromY - y) * scale];
      Painter.trace(pen, [[x, y], [x + a - b / 2, y + b + a / 2], [x + a + b / 2, y + b - a / 2]]);
    }
    pen.fill();
  },

  // Plotly's marker outlines, for a radius of 1.
  CORNERS: {
    square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
    diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
    "triangle-left": [[0.5, -1.15], [0.5, 1.15], [-1, 0]],
    "triangle-right": [[-0.5, -1.15], [-0.5, 1.15], [1, 0]],
  },

  markers(pen, points, { symbol, size, width }) {
    const radius = size / 2;
    for (const [x, y] of points) {
      // One path a marker: filling many overlapping ones at once is far slower.
      pen.beginPath();
      if (symbol === "circle") pen.arc(x, y, radius, 0, 2 * Math.PI);
      else Painter.trace(pen, Painter.CORNERS[symbol].map(([a, b]) => [x + a * radius, y + b * radius]));
      pen.closePath();
      pen.fill();
      if (width) pen.stroke();
    }
  },
};
