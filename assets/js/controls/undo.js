// Undo and Redo. A link holds the whole state, so they only go back and forth among links.
const Undo = {
  MOST: 200,
  links: [],
  at: -1,
  turn: Promise.resolve(),

  start() {
    document.addEventListener("keydown", (event) => {
      const key = event.key?.toLowerCase();
      // A box with unfinished text in it has an undo of its own.
      const typing = event.target.matches("textarea") || Controls.typed.has(event.target.dataset.edit);
      if (!(event.ctrlKey || event.metaKey) || event.altKey || typing || !["z", "y"].includes(key)) return;
      event.preventDefault();
      Undo.step(key === "y" || event.shiftKey ? 1 : -1);
    });
    Undo.show();
  },

  record(link) {
    if (link === Undo.links[Undo.at]) return;
    Undo.links = [...Undo.links.slice(0, Undo.at + 1), link].slice(-Undo.MOST);
    Undo.at = Undo.links.length - 1;
    Undo.show();
  },

  // Each waits for the changes before it, so that it takes back the last one.
  step(by) {
    Undo.turn = Undo.turn.then(async () => {
      if (!Page.settled) await Page.until(() => Page.settled);
      if (!(Undo.at + by in Undo.links)) return;
      Undo.at += by;
      Undo.show();
      Page.edit("link", Undo.links[Undo.at]);
    });
  },

  show() {
    for (const [action, by] of [["undo", -1], ["redo", 1]]) {
      document.querySelector(`[data-action="${action}"]`).ariaDisabled = !(Undo.at + by in Undo.links);
    }
  },
};
