"""Says who survives, in the model's own words: "both", "only the plant", "none"."""

import re
from collections.abc import Sequence

import numpy as np

from models.base.arrays import Array
from models.base.formats import listed, symbol_text
from models.scenario.model import Model
from models.system.siphons import in_some_siphon

_MOST_NAMED = 3
_LONGEST_NAME = 22  # characters: a longer meaning is a description
_NEEDS_NO_ARTICLE = re.compile(r"(the|an?|one) |[A-Z]|.*\d")


def survivors_text(
    model: Model, present: Sequence[bool] | Array, populations: Sequence[bool] | Array
) -> str:
    """Returns who is present among two or more populations.

    A resource that is always supplied is named only if nothing else is left.
    """
    populations = np.asarray(populations, bool)
    left, count = np.asarray(present, bool) & populations, int(populations.sum())
    if not left.any():
        return "neither" if count == 2 else "none"
    if not (lost := populations & ~left).any():
        return "both" if count == 2 else "all"
    if (species := left & in_some_siphon(model.system, populations)).any():
        left = species
    word, rows = ("all but", lost) if lost.sum() < left.sum() else ("only", left)
    if rows.sum() > _MOST_NAMED:
        return f"{left.sum()} of {(left | lost).sum()}"
    return f"{word} {listed([species_name(model, row) for row in _rows(rows)])}"


def species_name(model: Model, row: int) -> str:
    """Returns a variable as a sentence names it: "the prey", "partner 1" or "N₁"."""
    name = model.system.variables[row]
    meaning = model.meanings.get(name, "")
    if not 0 < len(meaning) <= _LONGEST_NAME or list(model.meanings.values()).count(meaning) > 1:
        return symbol_text(name)
    return meaning if _NEEDS_NO_ARTICLE.match(meaning) else f"the {meaning}"


def _rows(marked: Array) -> list[int]:
    return np.flatnonzero(marked).tolist()
