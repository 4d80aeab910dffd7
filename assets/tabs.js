// The open tab below the first screen. It is asked for after each picture, and dimmed until then.
const Tabs = {
  link: null, // that the sheet on screen belongs to
  values: {},

  start() {
    Tabs.channel = new Channel("sheet", Tabs.nextRequest, Tabs.receive);
  },

  get computed() {
    return Page.picture.computed;
  },

  nextRequest() {
    const { link } = Page.picture;
    return Page.settled && Tabs.computed && link !== Tabs.link ? { link } : null;
  },

  stale: (isStale) => document.body.classList.toggle("stale-sheet", isStale),

  show({ link, options: { tab = "about" } }) {
    if (tab !== Tabs.open) {
      if (Tabs.open) document.getElementById("tabs").scrollIntoView({ behavior: "smooth" });
      Object.assign(Tabs, { open: tab, link: null });
      for (const button of document.querySelectorAll("#tabs button")) button.ariaPressed = button.dataset.text === tab;
      for (const sheet of document.querySelectorAll("[data-tab]")) sheet.hidden = sheet.dataset.tab !== tab;
      Page.showParts({ "sheet-controls": [], sheet: [] });
    }
    Controls.showProblems();
    Tabs.stale(Tabs.computed && link !== Tabs.link);
    Tabs.channel.poke();
  },

  receive({ body, controls = [], values = {}, failure }, { link }) {
    if (link !== Page.picture.link) return;
    Object.assign(Tabs, { link, values });
    Page.showParts({ "sheet-controls": controls, sheet: failure ?? body });
    Controls.showAll();
    Tabs.stale(!Page.settled);
  },
};
