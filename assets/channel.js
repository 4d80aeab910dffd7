// Talks to one Dash callback, one request at a time. Dash drops a reply once a newer request
// has left, so sending without waiting would freeze the plots for as long as a hand moves.
class Channel {
  static all = new Map();
  static tickets = 0;
  static PATIENCE_MS = 8000;

  // `next` gives the request that is wanted now, or null. `deliver` takes its reply.
  constructor(name, next, deliver) {
    Object.assign(this, { name, next, deliver, waiting: null });
    Channel.all.set(name, this);
  }

  poke() {
    if (this.waiting) return;
    const request = this.next();
    if (request) this.send(request);
  }

  send(request) {
    const ticket = String(++Channel.tickets);
    const timer = setTimeout(() => this.retry(), Channel.PATIENCE_MS);
    this.waiting = { request, ticket, timer };
    dash_clientside.set_props(`${this.name}-request`, { data: { ...request, ticket } });
  }

  retry() {
    Words.status("No answer from the server. Reconnecting…");
    clearTimeout(this.waiting.timer);
    this.send(this.waiting.request);
  }

  static receive({ channel: name, ticket, body }) {
    const channel = Channel.all.get(name);
    if (channel.waiting?.ticket !== ticket) return;
    const { request, timer } = channel.waiting;
    clearTimeout(timer);
    channel.waiting = null;
    Words.status("");
    channel.deliver(JSON.parse(body), request);
    channel.poke();
  }
}
