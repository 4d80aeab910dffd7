// On a site with no server: how far the engine has loaded, or why it has not.
const EngineNote = {
  stalled: false,

  // `share` is null once the engine is ready.
  show(share, failure) {
    const note = document.getElementById("engine-note");
    const [words, bar] = note.children;
    note.hidden = share === null;
    note.classList.toggle("failed", Boolean(failure));
    document.body.classList.toggle("loading-engine", !note.hidden);
    const doing = EngineNote.stalled ? "The download has stopped. Trying again…" : "Getting ready to compute…";
    Words.set(words, failure ?? (Page.picture ? `${doing} Your changes are kept.` : doing));
    bar.value = share ?? 1;
  },
};
