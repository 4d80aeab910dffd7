"""The files that a browser fetches to run the engine. Each is named by its content.

They are gzipped here and unpacked by the worker, so that they are small on a host that compresses
nothing, and do not depend on the types that it gives to .wasm and .mjs.
"""

import gzip
import hashlib
import io
import json
import re
import sys
import zlib
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile, ZipInfo

from components.base.config import OWN_INPUT_SETTING, own_input_allowed
from components.engine import bytecode, downloads
from components.engine.cache import keep, kept
from components.engine.notices import PURE_LIBRARIES, notices
from components.replies.in_browser import SETTINGS_FILE
from models.base.own_files import ROOT, own_files
from models.catalogue.lesson_reader import shelf
from models.catalogue.lookup import teachers_folder

WITHOUT_BYTECODE = (
    "The engine could not be compiled ahead, so it will be slower to load. "
    f"That needs Node.js 18 or later, or Python {downloads.PYTHON_VERSION}, and a temporary folder."
)
_WORKER = Path(__file__).with_name("worker.js")
_ABOVE_REPLIES = ("engine", "server", "python_api", "site", "commands")
_UNUSED = re.compile(
    r"(_pyrepl|multiprocessing|unittest|wsgiref|xmlrpc|sqlite3|pydoc_data)/"
    r"|(bdb|pdb|pydoc|doctest|pstats|pickletools|optparse|mailbox|plistlib)\.py"
    r"|xml/dom/|http/(server|cookiejar|cookies)\.py|contourpy/util/"
    r"|(imap|ftp|smtp|pop)lib\.py"
    r"|numpy/(f2py|fft|testing|_pyinstaller|_core/(include|lib)|random/(_examples|lib))/"
    r"|.*(/tests/|_tests\.|\.dist-info/|\.(pyi|pxd|h|a)$|/$)"
)


class Bundle(NamedTuple):
    files: dict[str, bytes]  # by file name
    notes: list[str]
    licences: bytes

    def setup(self, folder: str) -> dict[str, Any]:
        """Returns what assets/js/engine/ is told of files that lie at this address."""
        parts = {
            name.partition("-")[0]: {"address": folder + name, "bytes": len(data)}
            for name, data in self.files.items()
        }
        return {"worker": parts.pop("worker")["address"], "parts": parts}


def bundle() -> Bundle:
    """Raises DownloadError. What it has made once, it makes again with no network or compiler."""
    runtime = downloads.pyodide_files()
    sources = {
        "standard": _zipped(_needed([runtime["python_stdlib.zip"]])),
        "numerics": _zipped(_needed(downloads.wheels().values())),
        "program": _zipped(_program()),
    }
    archives = _with_bytecode(sources)
    parts = archives or {name: _gzipped(data) for name, data in sources.items()}
    for name, own in (("loader", "mjs"), ("glue", "asm.mjs"), ("machine", "asm.wasm")):
        parts[name] = _gzipped(runtime[f"pyodide.{own}"])
    parts["lock"] = gzip.compress(downloads.LOCK_FILE, mtime=0)
    parts["class"] = gzip.compress(_zipped(_teachers_files()), mtime=0)
    files = {f"{name}-{digest(data)}.bin": data for name, data in parts.items()}
    worker = _WORKER.read_bytes()
    files[f"worker-{digest(worker)}.js"] = worker
    return Bundle(files, [] if archives else [WITHOUT_BYTECODE], notices())


def bundle_for_a_server() -> Bundle | None:
    """Returns the bundle, or prints why there is none, since a server can do without."""
    try:
        engine = bundle()
    except downloads.DownloadError as fault:
        print(f"{fault} Until then, the server computes for everyone.", file=sys.stderr)
        return None
    for note in engine.notes:
        print(note, file=sys.stderr)
    return engine


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _needed(archives: Iterable[bytes]) -> dict[str, bytes]:
    files = {}
    for data in archives:
        with ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                if not _UNUSED.match(name):
                    files[name] = archive.read(name)
    return files


def _program() -> dict[str, bytes]:
    ours = [*own_files(ROOT / "components"), *own_files(ROOT / "models")]
    files = {
        path.relative_to(ROOT).as_posix(): path.read_bytes()
        for path in ours
        if not any(path.is_relative_to(ROOT / "components" / one) for one in _ABOVE_REPLIES)
    }
    for package in PURE_LIBRARIES:
        spec = find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in folder.rglob("*"):
            if path.suffix in (".py", ".lark"):
                files[path.relative_to(folder.parent).as_posix()] = path.read_bytes()
    return files


def _teachers_files() -> dict[str, bytes]:
    """Returns the settings, models and lessons. Nothing of an unreadable file is among them."""
    settings = {OWN_INPUT_SETTING: "on" if own_input_allowed() else "off"}
    files = teachers_folder().files | {SETTINGS_FILE: json.dumps(settings).encode()}
    for name, lesson in shelf().lessons.items():
        files[f"lessons/{name.encode(errors='replace').decode()}.toml"] = lesson.text.encode()
    return files


def _zipped(files: dict[str, bytes]) -> bytes:
    """Returns a zip, uncompressed so that gzip sees it whole, and undated so that it repeats."""
    with ZipFile(data := io.BytesIO(), "w") as archive:
        for name in sorted(files):
            archive.writestr(ZipInfo(name), files[name])
    return data.getvalue()


def _with_bytecode(sources: dict[str, bytes]) -> dict[str, bytes] | None:
    recipe = bytecode.SCRIPT.read_bytes() + downloads.PYTHON_VERSION.encode()
    keys = {name: f"{name}-{digest(recipe + data)}.gz" for name, data in sources.items()}
    found = {name: packed for name, key in keys.items() if (packed := _kept_whole(key))}
    if lacking := {name: data for name, data in sources.items() if name not in found}:
        if (made := bytecode.compiled(lacking)) is None:
            return None
        for name, data in made.items():
            found[name] = gzip.compress(data, mtime=0)
            keep(keys[name], found[name])
    return {name: found[name] for name in sources}


def _gzipped(data: bytes) -> bytes:
    if not (packed := _kept_whole(key := f"{digest(data)}.gz")):
        keep(key, packed := gzip.compress(data, mtime=0))
    return packed


def _kept_whole(key: str) -> bytes | None:
    try:
        return packed if (packed := kept(key)) and gzip.decompress(packed) else None
    except (OSError, EOFError, zlib.error):
        return None
