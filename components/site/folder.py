"""Writes a site's folder, and touches nothing that it did not write itself."""

import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from models.base.errors import InputError

RECORD = "symbioscope-site.json"  # lists the files that are ours
_LAST = ("index.html", RECORD)  # so that the page never names a file that is not there yet


def check_free(folder: Path) -> list[str]:
    """The files of an earlier site there. Raises InputError if it holds anything but a site."""
    try:
        if not os.path.lexists(folder) or not any(folder.iterdir()):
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
    """What `write_site` was last told that the site holds."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        return list(map(str, json.loads((folder / RECORD).read_bytes())["contents"]))
    return []


def write_site(folder: Path, files: dict[str, bytes], contents: Sequence[str] = ()) -> None:
    """Files that others have added to an earlier site, such as .git or CNAME, stay."""
    earlier = check_free(folder)
    record = {"contents": list(contents), "files": sorted(files)}
    files = files | {RECORD: json.dumps(record, indent=1).encode()}
    for name in files:
        if not _is_inside(folder, name) or (name not in earlier and os.path.lexists(folder / name)):
            raise InputError(f"The site needs {folder / name}, which it did not write. Move that.")
    made, draft = not folder.exists(), folder / f".draft-{uuid4().hex}"
    try:
        try:
            for name, data in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(data)
            for name in files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name in sorted(files, key=_LAST.__contains__):
                os.replace(draft / name, folder / name)
            made = False
        finally:
            shutil.rmtree(folder if made else draft, ignore_errors=True)
        for name in set(earlier) - set(files):
            (folder / name).unlink(missing_ok=True)
    except OSError as fault:
        raise _cannot_write(folder, fault) from None


def _is_inside(folder: Path, name: str) -> bool:
    return folder.resolve() in (folder / name).resolve().parents


def _cannot_write(folder: Path, fault: OSError) -> InputError:
    return InputError(f"Cannot write a site to {folder}: {fault.strerror or fault}.")
