// The dark theme and the presentation mode. They belong to the viewer, and are not in the link.
const Look = {
  // From the colours of components/drawing/palette.py.
  DARK: {
    "#1b2430": "#e8edf3", "#ffffff": "#1a212b", "#e9edf2": "#29323e", "#66717f": "#9aa6b5", "#aab3bf": "#5b6776",
    "#00795a": "#4cd0a5", "#b3261e": "#ff8a80", "#0072b2": "#4db2f0", "#d55e00": "#ff9442", "#7b3fa0": "#c79bf0",
    "#c2185b": "#ff6ba6", "#e3e7ec": "#2f3946", "#7a5195": "#b795d6", "#2b4fc2": "#8fa8ff",
    // The chart's regions, on which white labels and curves must show.
    "#3aa981": "#17694b", "#9fdcc2": "#2c5249", "#f0e442": "#6b6414", "#d9661a": "#8f3f0c", "#cf82ad": "#7d3a60",
    "#f0b350": "#7a5515", "#8a94a1": "#4a5563",
    // Those of the map of outcomes, and then its shades for a quantity.
    "#8fd6b9": "#1d6b50", "#eab3d2": "#7d3a60", "#d9c6f0": "#5d4d78", "#b7a0e0": "#52368c", "#f5e98f": "#6b6414",
    "#ee9582": "#8c3322", "#9fcbea": "#1f567c", "#f6c596": "#86501c", "#a9e0e4": "#1f6469", "#d3e39a": "#4f5f1c",
    "#d8bfa5": "#604a34", "#f7d6d0": "#6e4a45",
    "#fdf8d2": "#2b2350", "#f0efa6": "#2d3569", "#cfe596": "#274b78", "#a0d7a0": "#1d5f78", "#74c5b2": "#196f6a",
    "#5bafc6": "#2f7b50", "#6a92cc": "#5a8032", "#8a78c0": "#857d18",
  },
  dark: matchMedia("(prefers-color-scheme: dark)").matches,
  large: false,

  // An embedded page may be denied storage.
  remembered(use) {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  },

  start() {
    for (const setting of ["dark", "large"]) {
      const kept = Look.remembered((storage) => storage.getItem(`symbioscope-${setting}`));
      Look[setting] = kept ? kept === "true" : Look[setting];
    }
    Look.show();
  },

  toggle(setting) {
    Look[setting] = !Look[setting];
    Look.remembered((storage) => storage.setItem(`symbioscope-${setting}`, Look[setting]));
    Look.show();
    Graph.all.forEach((graph) => graph.redraw());
  },

  show() {
    for (const button of document.querySelectorAll("[data-setting]")) {
      const { setting } = button.dataset;
      button.ariaPressed = document.documentElement.classList.toggle(setting, Look[setting]);
    }
  },

  get onPhone() {
    return matchMedia("(max-width: 680px)").matches;
  },

  get narrow() {
    return matchMedia("(max-width: 899px)").matches;
  },

  colour: (colour) => (Look.dark && Look.DARK[colour]) || colour,
  line: (width) => width * (Look.large ? 1.7 : 1),
  size: (size) => size * (Look.large ? 1.3 : 1),

  // A copy of part of a figure, as it should look on this screen.
  applied(part, key = "") {
    if (Array.isArray(part)) return part.map((item) => Look.applied(item, key));
    if (part && typeof part === "object") {
      return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, Look.applied(value, name)]));
    }
    if (key.endsWith("color")) return Look.colour(part);
    return key === "width" ? Look.line(part) : ["size", "l", "b", "t"].includes(key) ? Look.size(part) : part;
  },
};
