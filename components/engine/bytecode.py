"""Compiles archives of Python ahead, so that no visitor's browser has to.

Bytecode belongs to one version of Python. So `compile_archive.py` is run by that version where it
is installed, and otherwise by Pyodide itself, under Node.js. Both leave out the columns that a
traceback would underline, which are a large part of it.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from components.engine.downloads import LOCK_FILE, PYTHON_VERSION, pyodide_files

SCRIPT = Path(__file__).with_name("compile_archive.py")
_UNDER_NODE = Path(__file__).with_name("under_node.js")
_PATIENCE_SECONDS = 600


def compiled(archives: dict[str, bytes]) -> dict[str, bytes] | None:
    """Returns the zip files with .pyc in place of .py, or None if nothing here can make them."""
    with suppress(OSError), tempfile.TemporaryDirectory() as name:  # a read-only system has none
        folder = Path(name)
        for command in _compilers(folder):
            for own, data in archives.items():
                (folder / f"{own}.source").write_bytes(data)
            with suppress(OSError, subprocess.SubprocessError):
                subprocess.run(
                    command, cwd=folder, capture_output=True, check=True, timeout=_PATIENCE_SECONDS
                )
                return {own: (folder / f"{own}.compiled").read_bytes() for own in archives}
    return None


def _compilers(folder: Path) -> Iterator[list[str]]:
    ours = sys.version.startswith(f"{PYTHON_VERSION}.")
    if python := sys.executable if ours else shutil.which(f"python{PYTHON_VERSION}"):
        yield [python, "-I", "-X", "no_debug_ranges", str(SCRIPT)]
    if node := shutil.which("node") or shutil.which("nodejs"):
        for name, data in (pyodide_files() | {"pyodide-lock.json": LOCK_FILE}).items():
            (folder / name).write_bytes(data)
        # Pyodide imports this package for sockets, which a compiler does not use.
        (sockets := folder / "node_modules" / "ws").mkdir(parents=True)
        (sockets / "index.js").touch()
        # Under this ending Node.js reads it as a module, wherever it lies.
        (folder / "run.mjs").write_bytes(_UNDER_NODE.read_bytes())
        yield [node, "run.mjs", str(SCRIPT)]
