// The fitting tab. The table and the choices about it live here, and go with every request.
const Fit = {
  MOST_BYTES: 5000000,
  data: null,
  choices: new Map(),
  values: {},
  job: null, // what to ask next: a preview, or more of a fit

  start() {
    Fit.channel = new Channel("fit", Fit.nextRequest, Fit.receive);
    document.getElementById("fit-file")?.addEventListener("change", async ({ target }) => {
      if (target.files[0]) await Fit.take(target.files[0]);
      target.value = "";
    });
    document.getElementById("fit-text")?.addEventListener("input", ({ target }) => {
      clearTimeout(Fit.typing);
      Fit.typing = setTimeout(() => target.value.trim() && Fit.take(new Blob([target.value])), 400);
    });
  },

  take: async (blob) => Fit.load(await Editor.base64(blob.slice(0, Fit.MOST_BYTES + 1))),

  load(data) {
    Object.assign(Fit, { data, choices: new Map() });
    Page.showParts({ "fit-result": [] });
    Fit.ask(null);
  },

  choose(key, text) {
    // Matches that were made for one layout of the table mean nothing in another.
    if (["fit.time", "fit.species"].includes(key)) {
      for (const other of Fit.choices.keys()) if (/^fit\.(source|value)/.test(other)) Fit.choices.delete(other);
    }
    Fit.choices.set(key, text);
    Fit.values[key] = text;
    Fit.ask(null);
  },

  ask(progress) {
    Fit.job = { progress };
    if (progress) Page.showParts({ "fit-result": [], "fit-status": "Looking for starting values…" });
    document.body.classList.toggle("fitting", Boolean(progress));
    Fit.channel.poke();
  },

  pictureShown() {
    const { subject, source, values } = Page.picture;
    const layout = JSON.stringify([subject, values.split]);
    if (Fit.data !== null && layout !== Fit.layout) {
      if (source !== Fit.source) Page.showParts({ "fit-result": [] });
      if (source !== Fit.source || !Fit.job) Fit.ask(null);
    }
    Object.assign(Fit, { layout, source });
    Fit.channel.poke();
  },

  nextRequest() {
    const { job, data, choices } = Fit;
    if (!job || job.sent || !Page.settled) return null;
    job.sent = true;
    job.link ??= Page.picture.link;
    return { link: job.link, data, choices: [...choices], progress: job.progress, id: (job.id = Math.random()) };
  },

  receive({ form, values = {}, status, overlays, progress, result, edits = [], failure }, { id, link }) {
    if (Fit.job?.id !== id) return;
    Object.assign(Fit, { values, job: progress ? { progress, link } : null });
    document.body.classList.toggle("fitting", Boolean(progress));
    Page.showParts({ ...(form && { "fit-form": form }), "fit-status": failure ?? status, ...(result && { "fit-result": result }) });
    if (result) document.getElementById("tool").scrollTop = 0;
    Overlays.set("data", overlays);
    Controls.showAll();
    edits.forEach((edit) => Page.edit(...edit));
  },
};
