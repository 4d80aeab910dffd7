"""Writes roots and states as a reader sees them. Plain numbers and names are in `base.formats`."""

from collections.abc import Iterable
from typing import NamedTuple

from models.base.formats import cut_short, number_text


class ListLengths(NamedTuple):
    """These say how many things of each kind a sentence names."""

    lags: int = 6  # that a map rounds
    stretches: int = 4  # of a line of equilibria, that attract
    negative: int = 3  # populations, in a note on what was left out
    species: int = 4  # or the stages of one
    renamed: int = 6  # names that a saved file changes
    estimates: int = 12  # and held values, of a fit


MOST_LISTED = ListLengths()


def complex_text(value: complex, digits: int = 3) -> str:
    """Returns a real number, or a conjugate pair as a ± bi."""
    if value.imag == 0:
        return number_text(value.real, digits)
    return f"{number_text(value.real, digits)} ± {number_text(abs(value.imag), digits)}i"


def point_text(state: Iterable[float], digits: int = 3, most: int = 30) -> str:
    texts = [number_text(value, digits) for value in state]
    return "(" + ", ".join(cut_short(texts, most)) + ")"
