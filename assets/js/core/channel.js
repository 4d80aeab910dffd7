// Talks to one Dash callback, one request at a time, so that a moving hand never builds a queue.
// It posts to the callback itself: Dash's renderer would add about 55 ms to every round trip,
// and does not say when a request has failed.
class Channel {
  static PATIENCE_MS = 15000;
  static all = [];

  // `next` gives the request that is wanted now, or null. `deliver` takes its reply.
  // With `latest`, only what is wanted now matters, so a request that must wait gives way to it.
  constructor(name, next, deliver, { latest = false } = {}) {
    Object.assign(this, { name, next, deliver, latest, waiting: null });
    Channel.all.push(this);
  }

  poke() {
    const request = !this.waiting && this.next();
    if (request) this.send(request);
  }

  async send(request) {
    this.waiting = request;
    const reply = await this.insist(request);
    this.waiting = null;
    this.deliver(reply, request);
    this.poke();
  }

  // A lost reply is asked for again. One that the server refuses arrives as {failure}.
  async insist(request) {
    const slow = setTimeout(() => this.say(this.trouble || "Working…"), 2000);
    for (let attempt = 1; ; attempt++) {
      try {
        const reply = await this.ask(request);
        clearTimeout(slow);
        this.say("");
        return reply;
      } catch ({ cause }) {
        this.say(cause === 429 ? "The server is busy. Waiting for a turn…" : "No answer from the server. Reconnecting…");
        await new Promise((resume) => setTimeout(resume, Math.min(250 * attempt, 1500) * (1 + Math.random())));
        if (this.latest) Object.assign(request, this.next());
      }
    }
  }

  say(trouble) {
    this.trouble = trouble;
    const all = Channel.all.map((channel) => channel.trouble).filter(Boolean);
    Words.status(all.sort((a, b) => b.length - a.length)[0] ?? "");
  }

  async ask(request) {
    Channel.prefix ??= JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
    const [input, output] = [`${this.name}-request`, `${this.name}-reply`];
    const response = await fetch(`${Channel.prefix}_dash-update-component`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      signal: AbortSignal.timeout(Channel.PATIENCE_MS),
      body: JSON.stringify({
        output: `${output}.data`,
        outputs: { id: output, property: "data" },
        inputs: [{ id: input, property: "data", value: request }],
        changedPropIds: [`${input}.data`],
      }),
    });
    if (response.status > 500 || response.status === 429) throw new Error("Ask again.", { cause: response.status });
    if (response.ok) return JSON.parse((await response.json()).response[output].data);
    const explained = response.headers.get("Content-Type")?.startsWith("text/plain");
    return { failure: explained ? await response.text() : `The server could not do that (error ${response.status}).` };
  }
}
