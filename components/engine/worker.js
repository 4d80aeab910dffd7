// Runs components/replies/in_browser.py in a Web Worker, for assets/js/engine/worker_link.js.
// It is handed its files, and fetches nothing.
const FOLDER = "/class";
const waiting = [];
const turns = new MessageChannel();
let engine;

const unpacked = (blob, type = "application/octet-stream") =>
  new Response(blob.stream().pipeThrough(new DecompressionStream("gzip")), { headers: { "Content-Type": type } });

const script = async (blob) => import(URL.createObjectURL(await unpacked(blob, "text/javascript").blob()));

// Files here lie in memory, and a module's own is not read a second time.
function dropImportedFiles(python, folder) {
  const names = python.runPython("import sys; '\\n'.join({str(getattr(one, '__file__', '')) for one in [*sys.modules.values()]})");
  for (const name of names.split("\n")) if (name.startsWith(folder)) python.FS.unlink(name);
}

async function start({ parts, warm }) {
  // Pyodide asks for these two by address.
  self.fetch = async (address) => (String(address).endsWith(".wasm") ? unpacked(parts.machine, "application/wasm") : unpacked(parts.standard));
  const [{ loadPyodide }, glue] = await Promise.all([script(parts.loader), script(parts.glue)]);
  const archives = [parts.numerics, parts.program, parts.class].map((blob) => unpacked(blob).arrayBuffer());
  const python = await loadPyodide({
    indexURL: location.href,
    createPyodideModule: glue.default,
    lockFileContents: await unpacked(parts.lock).json(),
  });
  postMessage({ stage: 0.4 });
  // What is made now stays, so collecting would only waste time, now and in the middle of a drag.
  const collector = python.pyimport("gc");
  collector.disable();
  const [numerics, program, teachers] = await Promise.all(archives);
  const packages = python.runPython("import site; site.getsitepackages()[0]");
  for (const archive of [numerics, program]) python.unpackArchive(archive, "zip", { extractDir: packages });
  python.unpackArchive(teachers, "zip", { extractDir: FOLDER });
  postMessage({ stage: 0.5 });
  python.pyimport("numpy");
  postMessage({ stage: 0.65 });
  const { BrowserEngine } = python.pyimport("components.replies.in_browser");
  postMessage({ stage: 0.85 });
  engine = BrowserEngine(FOLDER, () => postMessage({}));
  if (warm) engine.warm_up();
  dropImportedFiles(python, packages);
  collector.freeze();
  collector.enable();
  postMessage({ ready: true });
}

// Requests that came during the last one are all seen before the next is chosen.
turns.port1.onmessage = () => {
  const [{ id, channel, content, alone }] = waiting.splice(Math.max(0, waiting.findIndex((one) => one.channel !== "frames")), 1);
  postMessage({ begun: id });
  try {
    postMessage({ id, text: engine.reply(channel, content, alone) ?? null });
  } catch (fault) {
    // After any other fault than Python's own, the machine is not to be trusted.
    postMessage(fault.name === "PythonError" && fault.type !== "MemoryError" ? { id, fault: fault.message } : { broken: String(fault) });
  }
};

self.onmessage = ({ data }) => {
  if (data.parts) return start(data).catch((fault) => postMessage({ broken: String(fault) }));
  waiting.push(data);
  turns.port2.postMessage(null);
};
