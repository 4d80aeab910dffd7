"""The built-in models: one TOML file each, named by its id."""

from functools import cache
from pathlib import Path

from models.catalogue.reader import read_entry
from models.errors import InputError, quoted, suggestion
from models.model import Model

MAIN_MODEL = "wolin-lawlor"
_FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def model_ids() -> list[str]:
    """In the order of the picker."""
    return sorted(_FILES, key=lambda name: load(name).rank)


@cache
def load(model_id: str) -> Model:
    """The id is only looked up among the known ones; it never becomes part of a path."""
    if model_id not in _FILES:
        raise InputError(f"There is no model {quoted(model_id)}{suggestion(model_id, _FILES)}")
    return read_entry(model_id, _FILES[model_id].read_text(encoding="utf-8"))
