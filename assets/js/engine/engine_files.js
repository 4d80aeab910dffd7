// Downloads the engine. The page keeps its files, so that a worker can start anew with no network.
const EngineFiles = {
  LONGEST_PAUSE_MS: 15000,

  // One at a time, which leaves the browser's other connections to the page.
  async fetchAll(parts, progress) {
    const total = Object.values(parts).reduce((sum, { bytes }) => sum + bytes, 0);
    const files = {};
    let done = 0;
    for (const [name, { address, bytes }] of Object.entries(parts)) {
      files[name] = await EngineFiles.insist(address, (count) => progress((done + count) / total));
      if (files[name].size !== bytes) throw new Error(`the file ${address} is not the one that the page was made with`);
      done += bytes;
    }
    return files;
  },

  // A busy host or a broken connection is tried again for as long as the page is open.
  async insist(address, progress) {
    for (let attempt = 1; ; attempt++) {
      const response = await fetch(address, { priority: "low" }).catch(() => null);
      if (response?.ok) {
        const file = await EngineFiles.read(response, progress).catch(() => null);
        if (file) return file;
      } else if (response && response.status < 500 && response.status !== 429) {
        throw new Error(`the file ${address} is missing (error ${response.status})`);
      }
      EngineNote.stalled = true;
      progress(0);
      await new Promise((resume) => setTimeout(resume, Math.min(500 * attempt, EngineFiles.LONGEST_PAUSE_MS) * (1 + Math.random())));
    }
  },

  async read(response, progress) {
    const [reader, chunks] = [response.body.getReader(), []];
    for (let count = 0; ; ) {
      const { value, done } = await reader.read();
      if (done) return new Blob(chunks);
      chunks.push(value);
      EngineNote.stalled = false;
      progress((count += value.length));
    }
  },
};
