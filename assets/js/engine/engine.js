// Decides who answers a request: a worker in this tab, the server, or a reply made ahead.
// Without a set-up in the page, the server answers everything and none of this runs.
const Engine = {
  // A worker cannot be interrupted, so these have one of their own and never hold up a drag.
  SLOW: ["overlays", "marks", "sheet", "fit", "download", "figure", "lesson"],
  PATIENCE: { withServer: 4, alone: 20 }, // seconds of silence, after which a worker counts as dead
  LATEST_START_MS: 3000,
  setup: null,
  links: [],
  fetched: 0, // as a share of the download
  cause: null, // of a failure before any worker was started
  listeners: [],

  start() {
    Engine.setup = JSON.parse(document.getElementById("engine-setup")?.textContent ?? "null");
    if (!Engine.setup) return;
    setTimeout(Engine.load, Engine.LATEST_START_MS);
    Engine.changed();
  },

  // Not before the first picture, unless that needs it: the two would share the network.
  async load() {
    if (!Engine.setup || Engine.begun) return;
    Engine.begun = true;
    const { worker, parts, server } = Engine.setup;
    try {
      if (!window.WebAssembly || !window.DecompressionStream) throw new Error("this browser lacks WebAssembly or is too old");
      if (location.protocol === "file:") throw new Error("it was opened as a file");
      if (origin === "null") throw new Error("its frame has a sandbox without `allow-same-origin`");
      const files = await EngineFiles.fetchAll(parts, (share) => {
        Engine.fetched = share;
        Engine.changed();
      });
      // A static host may call a script text/plain, which a worker refuses.
      const address = server ? worker : URL.createObjectURL(new Blob([await EngineFiles.insist(worker, () => {})], { type: "text/javascript" }));
      const patience = Engine.PATIENCE[server ? "withServer" : "alone"];
      Engine.links = [true, false].map((warm) => new WorkerLink({ address, parts: files, warm, patience }, Engine.changed));
    } catch (fault) {
      console.warn(`The engine did not load: ${fault.message}`);
      Engine.cause = fault.message;
    }
    Engine.changed();
  },

  // On a large machine Chromium lets over 100 MB of drawing's garbage pile up beside the workers.
  // Asking for a large buffer makes it collect now. The buffer is never touched, and is given back.
  promptCollection() {
    try {
      if (document.body.dataset.engine) new ArrayBuffer(128e6).transfer?.(0);
    } catch {
      // A browser that is short of memory has just collected.
    }
  },

  // The worker that is, or will be, there for a channel. One stands in for the other if that is lost.
  linkFor(channel) {
    const [quick, slow] = Engine.links;
    return (Engine.SLOW.includes(channel) ? [slow, quick] : [quick, slow]).find((link) => link && !link.cause);
  },

  get failure() {
    const cause = Engine.cause ?? (Engine.links.every((link) => link.cause) && Engine.links[0]?.cause);
    const advice =
      location.protocol === "file:"
        ? "Upload its folder, or run `python -m http.server` there and open http://127.0.0.1:8000/."
        : "Reload it, or try another browser: the link keeps your settings.";
    return cause ? `This page cannot compute: ${Engine.lastLine(cause)}. ${advice}` : null;
  },

  lastLine: (text) => text.trim().split("\n").at(-1).slice(0, 200).replace(/\.$/, ""),

  changed() {
    const living = Engine.links.filter((link) => !link.cause);
    const ready = living.length > 0 && living.every((link) => link.ready);
    if (ready) document.body.dataset.engine = "browser";
    else delete document.body.dataset.engine;
    const started = Math.min(...(living.length ? living.map((link) => link.stage) : [0]));
    if (!Engine.setup.server) EngineNote.show(ready ? null : (Engine.fetched + started) / 2, Engine.failure);
    Engine.listeners.splice(0).forEach((resume) => resume());
  },

  ask: (channel, request, askServer) => (Engine.setup.server ? Engine.besideServer(channel, request, askServer) : Engine.alone(channel, request)),

  async besideServer(channel, request, askServer) {
    const here = async (alone) => {
      const link = Engine.linkFor(channel);
      const { text } = link?.ready ? await link.ask(channel, request, alone) : {};
      return text && JSON.parse(text);
    };
    const reply = await here(false);
    if (reply) return reply;
    try {
      return await askServer();
    } catch (fault) {
      // A busy or absent server's long runs can be done here too, only more slowly.
      const own = fault instanceof NoAnswer && (await here(true));
      if (!own || own.failure) throw fault;
      return own;
    }
  },

  async alone(channel, request) {
    const prepared = !Engine.linkFor(channel)?.ready && (await Prepared.reply(channel, request));
    if (prepared) return prepared;
    Engine.load();
    while (!Engine.failure) {
      const link = Engine.linkFor(channel);
      if (!link?.ready) {
        await new Promise((resume) => Engine.listeners.push(resume));
        continue;
      }
      const { text, fault } = await link.ask(channel, request, true);
      if (text) return JSON.parse(text);
      if (fault) return { failure: `This browser could not compute that (${Engine.lastLine(fault)}).` };
    }
    return { failure: Engine.failure };
  },
};
