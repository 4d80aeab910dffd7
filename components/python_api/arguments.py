"""Checks what a caller passed, so that a slip gives an InputError and not a traceback from deep."""

import math
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from components.base.parsing import read_choice
from models.analysis.plane.plane import Window, checked_window
from models.base import limits
from models.base.errors import InputError, quoted
from models.base.files import read_bytes
from models.data.reading import CENSUS, check_no_sheet, read_table
from models.data.table import Table
from models.scenario.model import Model, Range
from models.scenario.ramp import Ramp
from models.scenario.sweep import Sweep


def number(value: object, what: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real | Decimal):
        raise InputError(f"{what} must be a number, not {quoted(repr(value))}.")
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"{what} must be a finite number.")


def tolerance(value: object) -> float:
    if not 1e-13 <= (found := number(value, "The tolerance")) <= 0.01:
        raise InputError(f"The tolerance must be from 1e-13 to 0.01, not {found:g}.")
    return found


def optional_number(value: object, what: str) -> float | None:
    return None if value is None else number(value, what)


def by_name(table: Any, what: str) -> dict[str, Any]:
    """Returns a dict or a Series as a dict whose keys are names."""
    if table is None:
        return {}
    if not hasattr(table, "items"):
        raise InputError(f"`{what}` must be a dict, not a {type(table).__name__}.")
    return {str(name): value for name, value in table.items()}


def words_by_name(table: object, what: str) -> dict[str, tuple[str, ...]]:
    return {name: words(given) for name, given in by_name(table, what).items()}


def words(given: object) -> tuple[str, ...]:
    """Returns one word, or a list of them, as a tuple."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def bounds(table: object) -> list[tuple[str, Range]]:
    found = []
    for name, given in by_name(table, "bound").items():
        ends = list(given) if isinstance(given, tuple | list | np.ndarray) else []
        if len(ends) != 2:
            raise InputError(f"Give the bounds of {quoted(name)} as (low, high).")
        low, high = (
            endless if end is None or end == endless else number(end, f"A bound of {quoted(name)}")
            for end, endless in zip(ends, (-math.inf, math.inf), strict=True)
        )
        found.append((name, (low, high)))
    return found


def word(value: object) -> str:
    """Returns a name as text, since a DataFrame's column may be called by a number."""
    return "" if value is None else str(value)


def choice(value: object, known: Collection[str], what: str) -> str:
    return read_choice(str(value), known, what) if value else ""


def names(given: object, what: str) -> list[str]:
    if isinstance(given, str):
        return [given]
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise InputError(f"`{what}` must be a list of names, not {quoted(repr(given))}.")
    return list(map(str, given))


def window(edges: Any, variables: int) -> Window | None:
    """Reads four numbers, or a pair of pairs. With one variable, its range does for both axes."""
    if edges is None:
        return None
    flat = np.array(edges, dtype=object).ravel()
    if variables == 1 and len(flat) == 2:
        flat = np.tile(flat, 2)
    return checked_window([number(edge, "A window's edge") for edge in flat])


def named_range(given: object, what: str) -> tuple[str, float, float]:
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError(f"Give {what} as (name, from, to).")
    first, last = (number(end, "An end of the range") for end in given[1:])
    return str(given[0]), first, last


def sweep(model: Model, given: object) -> Sweep:
    name, *ends = named_range(given, "a parameter to vary")
    return Sweep.of(model, name, *sorted(ends))


def ramp(model: Model, given: object, duration: float) -> Ramp:
    return Ramp.of(model, *named_range(given, "a ramp"), duration)


def table(data: object, time: str, sheet: str, variables: Sequence[str]) -> Table:
    if isinstance(data, str | os.PathLike):
        path = Path(os.path.expanduser(data))
        if data == CENSUS.stem and not path.exists():
            path = CENSUS
        return read_table(read_bytes(path, limits.DATA_BYTES), sheet, variables, path.name)

    import pandas as pd  # slow to import, and a file needs none of it

    from models.data.data_frames import frame_table

    if not isinstance(data, pd.DataFrame | pd.Series):
        raise InputError(f"The data must be a path or a DataFrame, not a {type(data).__name__}.")
    check_no_sheet(sheet)
    return frame_table(pd.DataFrame(data), time)
