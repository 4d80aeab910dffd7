// The fitting tab. The table and the choices about it live here, and go with every request.
const Fit = {
  MOST_BYTES: 5000000,
  // Choices that were made for one layout of the table mean nothing in another.
  OUTDATES: [
    [/^fit\.sheet$/, /^fit\.(time|species|value|source|where|alone|replicates)/],
    [/^fit\.(time|species)$/, /^fit\.(source|value)/],
    [/^fit\.(where|species)/, /^fit\.alone\./],
  ],
  KEEPS_THE_DATA: /^fit\.(free|low|high|profile|scale)/,
  data: null,
  choices: new Map(),
  pinned: new Set(), // the keys of choices that a fit made, and not the user
  values: {},
  records: [], // of earlier fits, to compare
  fitted: false, // whether a result is on show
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
    Object.assign(Fit, { data, choices: new Map(), pinned: new Set() });
    Fit.showResult([]);
    Fit.ask(null);
  },

  choose(key, text) {
    for (const [cause, outdated] of Fit.OUTDATES) if (cause.test(key)) Fit.forget(outdated);
    if (key === "fit.species") Fit.choices.delete(`fit.where.${text}`);
    if (key.startsWith("fit.source.")) Fit.keepSources(key, text);
    if (!Fit.KEEPS_THE_DATA.test(key)) Fit.showResult([]);
    if (/^fit\.(sheet|time|species|value)/.test(key)) Fit.unpin();
    Controls.typed.delete(key);
    Fit.pinned.delete(key);
    Fit.choices.set(key, text);
    Fit.values[key] = text;
    Fit.ask(null);
  },

  forget(keys) {
    for (const key of Fit.choices.keys()) if (keys.test(key)) Fit.choices.delete(key);
  },

  unpin() {
    for (const key of Fit.pinned) Fit.choices.delete(key);
    Fit.pinned.clear();
  },

  // The other variables keep their columns, and the one that had this column takes the old one.
  keepSources(changed, column) {
    Fit.unpin();
    Fit.forget(/^fit\.source\./);
    for (const [key, own] of Object.entries(Fit.values)) {
      if (key.startsWith("fit.source.")) Fit.choices.set(key, own === column && own !== "-" ? Fit.values[changed] : own);
    }
  },

  showResult(result) {
    Fit.fitted = result.length > 0;
    Page.showParts({ "fit-result": result, ...(Fit.fitted && { "fit-preview": [] }) });
  },

  ask(progress) {
    Fit.job = { progress };
    Fit.showWork(progress && "Searching…");
    Fit.channel.poke();
  },

  showWork(working) {
    document.body.classList.toggle("fitting", Boolean(working));
    Page.showParts({ "fit-progress": working || [] });
  },

  pictureShown() {
    const { source, link } = Page.picture;
    if (Fit.data !== null && source !== Fit.source) {
      Fit.unpin();
      Fit.showResult([]);
      Fit.ask(null);
    } else if (Fit.data !== null && !Fit.job && link !== Fit.link && Tabs.open === "fit") Fit.ask(null);
    Fit.source = source;
    Fit.channel.poke();
  },

  // A fit goes on as it was set up, whatever its own results change meanwhile.
  nextRequest() {
    const { job, data, records, fitted } = Fit;
    if (!job || job.sent || !Page.settled) return null;
    job.sent = true;
    job.setup ??= { link: Page.picture.link, choices: [...Fit.choices], records };
    return { ...job.setup, data, fitted, progress: job.progress, id: (job.id = Math.random()) };
  },

  receive(reply, { id, link }) {
    if (Fit.job?.id !== id) return;
    const { progress, working, result, failure } = reply;
    const { setup, edits } = Fit.job;
    Object.assign(Fit, { link, job: progress ? { progress, setup, edits: reply.edits ?? edits } : null });
    Fit.showWork(working);
    if (result) Fit.takeResult(reply, JSON.stringify(edits) !== JSON.stringify(reply.edits));
    else if (!progress) Fit.preview(failure ? { status: failure, refused: true } : reply);
    if (progress) return;
    if (result) Fit.ask(null);
    else if (Page.settled && !reply.refused) Fit.pictureShown();
  },

  preview({ form, values = Fit.values, status, preview, overlays, refused }) {
    Fit.values = values;
    Page.showParts({ "fit-status": status, ...(form && { "fit-form": form }), ...(preview && { "fit-preview": preview }) });
    if (form) Overlays.set("data", overlays);
    if (form && !overlays) Page.showParts({ "fit-preview": [] });
    Controls.showAll();
    if (refused) Page.painted().then(() => document.getElementById("fit-status").scrollIntoView({ block: "nearest" }));
  },

  takeResult({ result, records, chosen, edits }, isNew) {
    Fit.records = records;
    Fit.showResult(result);
    for (const [key, text] of Object.entries(chosen)) {
      if (!Fit.choices.has(key)) Fit.pinned.add(key);
      Fit.choices.set(key, text);
    }
    if (!isNew) return; // only the intervals have been added
    document.getElementById("fit-actions").previousElementSibling.scrollIntoView({ block: "nearest" });
    edits.forEach((edit) => Page.edit(...edit));
  },
};
