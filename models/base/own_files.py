"""Says which files are the program's own.

A teacher may leave anything in a clone or an install, so nothing is served, packed or installed for
lying in one of our folders. `own_files.txt` lists what is ours, and `scripts/list-files` writes it.
"""

from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def _listed() -> list[Path]:
    names = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
    return sorted({ROOT / name for name in names}, key=lambda path: (path.parent, path.name))


@cache  # each request for an asset asks
def own_files(folder: Path) -> tuple[Path, ...]:
    """Returns ours in this folder and below it, with a folder's files before its subfolders."""
    return tuple(path for path in _listed() if path.is_relative_to(folder))
