// What the buttons do. A button names its function in data-action.
const Actions = {
  earlier: [], // the trajectories before each change, for undo
  wanted: [], // downloads not yet asked for

  start() {
    Actions.downloads = new Channel("download", () => Actions.wanted.shift(), Actions.downloaded);
    document.addEventListener("click", ({ target }) => {
      const button = target.closest("[data-action]");
      if (button && Page.picture) Actions[button.dataset.action](button.dataset);
      for (const menu of document.querySelectorAll("details[open]:has(.menu)")) {
        if (!menu.contains(target) || button?.closest(".list")) menu.open = false;
      }
    });
  },

  edit({ key, text }) {
    if (key === "reset") Actions.earlier = [];
    Page.edit(key, text);
  },

  add(point) {
    Actions.earlier.push(null);
    Page.edit("add", point);
  },

  clear() {
    const { values } = Page.picture;
    if (values.cleared === "1" && !values.starts) return;
    Actions.earlier.push(["cleared", "starts", "trajectory"].map((key) => [key, values[key]]));
    Page.edit("starts", "");
    Page.edit("cleared", "1");
  },

  undo() {
    const { values } = Page.picture;
    const restore = Actions.earlier.pop();
    const empty = values.cleared === "1" && !values.starts;
    for (const edit of restore && empty ? restore : [["undo", ""]]) Page.edit(...edit);
  },

  exportOne: ({ plot, format }) => Export.one(plot, format),
  exportAll: () => Export.all(),

  play: ({ key }) => Play.toggle(key),
  share: () => Share.open(),
  closeShare: () => document.getElementById("share").close(),
  look: ({ setting }) => Look.toggle(setting),

  keepInView({ plot }) {
    document.body.dataset.inView = plot;
    for (const button of document.querySelectorAll("#in-view button")) button.ariaPressed = button.dataset.plot === plot;
  },

  fit: () => Fit.ask("begin"),
  cancelFit: () => Fit.ask(null),

  census() {
    Page.edit("model", "logistic");
    Fit.load("us-census");
  },

  applyEquations: () => Editor.apply(),
  revertEquations: () => Editor.revert(),
  rewrite: ({ changes }) => Editor.rewrite(JSON.parse(changes)),

  download({ name }) {
    const { link, stage } = Page.picture;
    Actions.wanted.push({ link, stage, name });
    Actions.downloads.poke();
  },

  downloaded({ text, note, failure }, { name }) {
    if (text) Export.save(new Blob([text], { type: "application/octet-stream" }), name);
    Controls.showProblems({ ...Controls.problems, ...((note || failure) && { download: note || failure }) });
  },
};
