// Runs the Python script that is named, in Pyodide, on the working folder. See bytecode.py.
import { readFileSync } from "node:fs";
import { loadPyodide } from "./pyodide.mjs";

const python = await loadPyodide({ env: { PYTHONNODEBUGRANGES: "1" } });
python.mountNodeFS("/folder", process.cwd());
python.FS.chdir("/folder");
python.runPython(readFileSync(process.argv[2], "utf8"));
