"""Roots and states as a reader sees them. Plain numbers and names are in `base.formats`."""

from collections.abc import Iterable

from models.base.formats import cut_short, number_text


def complex_text(value: complex, digits: int = 3) -> str:
    """A real number, or a conjugate pair as a ± bi."""
    if value.imag == 0:
        return number_text(value.real, digits)
    return f"{number_text(value.real, digits)} ± {number_text(abs(value.imag), digits)}i"


def point_text(state: Iterable[float], digits: int = 3, most: int = 30) -> str:
    texts = [number_text(value, digits) for value in state]
    return "(" + ", ".join(cut_short(texts, most)) + ")"
