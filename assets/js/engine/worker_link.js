// One Web Worker that runs the engine. A worker that breaks or falls silent is started anew.
class WorkerLink {
  static MOST_STARTS = 4;
  static SILENT_WHILE_STARTING = 90; // seconds

  // `changed` is called whenever `stage`, `ready` or `cause` has.
  constructor({ address, parts, warm, patience }, changed) {
    Object.assign(this, { address, parts, warm, patience, changed, asked: new Map(), count: 0, starts: 0, cause: null });
    // Ticks are counted, since a clock would also count the time for which a laptop slept.
    this.watch = setInterval(() => this.tick(), 1000);
    this.start();
  }

  start() {
    Object.assign(this, { ready: false, stage: 0, silence: 0, begun: null, starts: this.starts + 1 });
    this.worker = new Worker(this.address, { type: "module" });
    this.worker.onmessage = ({ data }) => this.receive(data);
    this.worker.onerror = (event) => {
      event.preventDefault();
      this.end(event.message ?? "its script could not be run");
    };
    this.worker.postMessage({ parts: this.parts, warm: this.warm });
  }

  // Gives {text}, with null for what the server should do; {fault}; or {} if it was never begun.
  ask(channel, request, alone) {
    const id = ++this.count;
    this.worker.postMessage({ id, channel, content: JSON.stringify(request), alone });
    return new Promise((resolve) => this.asked.set(id, resolve));
  }

  receive({ id, text, fault, begun, stage, ready, broken }) {
    this.silence = 0;
    if (broken) return this.end(broken);
    if (begun) this.begun = begun;
    this.asked.get(id)?.({ text, fault });
    this.asked.delete(id);
    if (!stage && !ready) return;
    Object.assign(this, { stage: stage ?? 1, ready: Boolean(ready) });
    this.changed();
  }

  tick() {
    if (this.ready && !this.asked.size) return;
    if (++this.silence > (this.ready ? this.patience : WorkerLink.SILENT_WHILE_STARTING)) this.end("it stopped answering");
  }

  end(cause) {
    console.warn(`The engine stopped: ${cause}`);
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
    for (const [id, resolve] of this.asked) resolve(id === this.begun ? { fault: cause } : {});
    this.asked.clear();
    // One that never got ready would only fail in the same way.
    if (this.ready && this.starts < WorkerLink.MOST_STARTS) this.start();
    else {
      clearInterval(this.watch);
      Object.assign(this, { ready: false, cause });
    }
    this.changed();
  }
}
