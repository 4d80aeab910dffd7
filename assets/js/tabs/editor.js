// The editor's text, and opening a file. What has been typed is only ever replaced on request.
const Editor = {
  MOST_BYTES: 1000000,
  PAUSE_MS: 200, // in the typing, after which the text is read
  source: "", // of the model on screen
  read: null, // the text that the reading beside it belongs to
  wanted: null, // a text to apply as soon as it is understood

  get box() {
    return document.getElementById("equations-text");
  },

  start() {
    Editor.channel = new Channel("reading", Editor.nextRequest, Editor.receive, { latest: true });
    Editor.box.addEventListener("input", () => {
      Controls.forget("equations");
      clearTimeout(Editor.pause);
      Editor.pause = setTimeout(() => Editor.channel.poke(), Editor.PAUSE_MS);
    });
    Editor.box.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
      if (key === "Enter" && (ctrlKey || metaKey)) Editor.apply();
    });
    addEventListener("pagehide", () => {
      const kept = JSON.stringify({ source: Editor.source, text: Editor.box.value });
      Look.remembered(() => sessionStorage.setItem("symbioscope-draft", kept));
    });
    document.getElementById("open-file")?.addEventListener("change", async ({ target }) => {
      target.closest("details").open = false;
      const [file] = target.files;
      if (/\.(csv|tsv|xlsx?)$/i.test(file?.name)) {
        Page.edit("tab", "fit");
        await Fit.take(file);
      } else if (file) {
        // One byte over is enough for the server to name its limit.
        Page.edit("file", await Editor.base64(file.slice(0, Editor.MOST_BYTES + 2)));
      }
      target.value = "";
    });
  },

  base64: (blob) =>
    new Promise((resolve) => {
      const reader = new FileReader();
      reader.onloadend = () => resolve(reader.result?.split("base64,")[1] ?? "");
      reader.readAsDataURL(blob);
    }),

  apply: () => Page.edit("equations", Editor.box.value),

  revert() {
    Editor.box.value = Editor.source;
    Controls.forget("equations");
    Editor.channel.poke();
  },

  nextRequest: () => (Tabs.open === "editor" && Editor.box.value !== Editor.read ? { text: Editor.box.value } : null),

  receive({ understood, parts, failure }, { text }) {
    Editor.read = text;
    Page.showParts(parts ?? { doubt: failure });
    document.getElementById("reading").classList.toggle("stale", !understood);
    if (understood && text === Editor.wanted && text === Editor.box.value) Editor.apply();
    if (text === Editor.wanted) Editor.wanted = null;
  },

  // Each change is [from, to, text], counted in characters of the text that was read.
  rewrite(changes) {
    if (Editor.box.value !== Editor.read) return;
    const letters = [...Editor.read];
    for (const [from, to, text] of changes.sort((a, b) => b[0] - a[0] || b[1] - a[1])) letters.splice(from, to - from, text);
    Editor.wanted = letters.join("");
    // As if typed, where the browser can do that, so that Ctrl+Z takes it back.
    Editor.box.focus({ preventScroll: true });
    Editor.box.select();
    if (!document.execCommand("insertText", false, Editor.wanted)) Editor.box.value = Editor.wanted;
    Controls.forget("equations");
    Editor.channel.poke();
  },

  show({ source, draft }, edits, problems) {
    const opened = edits.some(([key]) => key === "file") && !problems.file;
    if (opened || [Editor.source, ""].includes(Editor.box.value)) Editor.box.value = draft ?? source;
    // A draft outlives a reload.
    const kept = !Editor.source && Look.remembered(() => JSON.parse(sessionStorage.getItem("symbioscope-draft")));
    if (kept?.source === source) Editor.box.value = kept.text;
    Editor.source = source;
    const [, line, column] = problems.equations?.match(/^Line (\d+), column (\d+)/) ?? [];
    if (!line) return;
    const lines = Editor.box.value.split("\n", line);
    const at = [...lines.slice(0, -1), [...lines.at(-1)].slice(0, column - 1).join("")].join("\n").length;
    Editor.box.focus({ preventScroll: true });
    Editor.box.setSelectionRange(at, at + Editor.box.value.slice(at).match(/^(\w+|.?)/)[0].length);
  },
};
