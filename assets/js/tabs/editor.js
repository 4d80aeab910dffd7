// The editor's text, and opening a file. What has been typed is only ever replaced on request.
const Editor = {
  MOST_BYTES: 1000000,
  source: "", // of the model on screen

  get box() {
    return document.getElementById("equations-text");
  },

  start() {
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
    const at = Editor.box.value.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
    Editor.box.focus({ preventScroll: true });
    Editor.box.setSelectionRange(at, at + Editor.box.value.slice(at).match(/^(\w+|.?)/)[0].length);
  },
};
