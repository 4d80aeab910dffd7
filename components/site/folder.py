"""Writes a site's folder, and touches nothing that it did not write itself."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from models.base.errors import InputError

RECORD = "symbioscope-site.json"  # lists the files that are ours
_DRAFT = re.compile(r"\.draft-[0-9a-f]{32}")  # one is left behind if the process is killed


def check_free(folder: Path) -> list[str]:
    """Returns the files of an earlier site there. Raises InputError if it is not one, nor empty."""
    try:
        if not os.path.lexists(folder) or all(map(_DRAFT.fullmatch, os.listdir(folder))):
            return []
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
            names = json.loads((folder / RECORD).read_bytes())["files"]
            if isinstance(names, list) and all(_is_inside(folder, name) for name in names):
                return [*names, RECORD]
    except OSError as fault:
        raise _cannot_write(folder, fault) from None
    raise InputError(
        f"The folder {folder} is not empty, and `symbioscope site` did not write it. "
        "Name a new or an empty folder."
    )


def earlier_contents(folder: Path) -> list[str]:
    """Returns what `write_site` was last told that the site holds."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        return list(map(str, json.loads((folder / RECORD).read_bytes())["contents"]))
    return []


def write_site(folder: Path, files: dict[str, bytes], contents: Sequence[str] = ()) -> None:
    """Writes the files, and keeps any that others have added, such as .git or CNAME.

    The record names each file for as long as it may be there. So however the process ends, the
    next one knows what is ours.
    """
    earlier = set(check_free(folder)) - {RECORD}
    for name in files:
        if not _is_inside(folder, name) or (name not in earlier and os.path.lexists(folder / name)):
            raise InputError(f"The site needs {folder / name}, which it did not write. Move that.")
    made, draft = not folder.exists(), folder / f".draft-{uuid4().hex}"

    def record(names: Iterable[str]) -> None:
        text = json.dumps({"contents": list(contents), "files": sorted(names)}, indent=1)
        (draft / RECORD).write_bytes(text.encode())
        os.replace(draft / RECORD, folder / RECORD)

    try:
        try:
            for name in filter(_DRAFT.fullmatch, [] if made else os.listdir(folder)):
                shutil.rmtree(folder / name, ignore_errors=True)
            for name, data in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(data)
            record(earlier | set(files))
            for name in files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            # The page comes last, so that it never names a file that is not there yet.
            for name in sorted(files, key="index.html".__eq__):
                os.replace(draft / name, folder / name)
            for name in earlier - set(files):
                (folder / name).unlink(missing_ok=True)
            record(files)
            made = False
        finally:
            shutil.rmtree(folder if made else draft, ignore_errors=True)
    except OSError as fault:
        raise _cannot_write(folder, fault) from None


def _is_inside(folder: Path, name: str) -> bool:
    return folder.resolve() in (folder / name).resolve().parents


def _cannot_write(folder: Path, fault: OSError) -> InputError:
    return InputError(f"Cannot write a site to {folder}: {fault.strerror or fault}.")
