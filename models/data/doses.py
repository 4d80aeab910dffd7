"""Columns that set a parameter for each run."""

import re
from collections.abc import Sequence

import numpy as np

from models.base.errors import quoted
from models.data import cells
from models.data.columns import Columns
from models.data.files.grid import Row
from models.data.table import plain_name, without_unit
from models.language.scope import spelled

_SHORT_NAME = 2  # letters; in such a name the case matters, as in k and K
_WITH_UNIT = re.compile(r"(.*\d) ?((?:[^\W\d]|[%‰°])\D*)")


def parameter_of(title: str, parameters: Sequence[str]) -> str:
    name = spelled(without_unit(title))
    if name in parameters:
        return name
    alike = [one for one in parameters if plain_name(one) == plain_name(name)]
    return alike[0] if len(alike) == 1 and len(name) > _SHORT_NAME else ""


def doses_by_name(columns: Columns, parameters: Sequence[str], taken: set[str]) -> dict[str, str]:
    """Returns the columns that set parameters. One that changes within a series is measured."""
    rows, times = len(columns.table.rows), columns.count_of(columns.time)
    doses: dict[str, str] = {}
    for name in columns.table.names:
        parameter = parameter_of(name, parameters)
        if parameter and name not in {*taken, columns.time} and parameter not in doses.values():
            words = columns.distinct(name)
            numeric = name in columns.numbers or any(_split(word)[1] for word in words)
            if numeric and (2 * len(words) <= rows or times == 1):
                doses[name] = parameter
    # Something must be left to fit.
    return doses if set(columns.numbers) - set(doses) else {}


def amounts_in(columns: Columns, name: str, rows: list[Row], mark: str) -> list[float]:
    """Returns each row's amount. They may be written with a unit, if it is the same in all."""
    table, column = columns.table, columns.table.column(name)
    numbers, units = zip(*map(_split, columns.words(name, rows)), strict=True)
    first = next(filter(None, units), "")
    for row, unit in zip(rows, units, strict=True):
        if unit not in ("", first):
            raise table.fault(row, column, f"is not in {quoted(first)}. Use one unit for all.")
    plain = [Row(row.line, [""] * column + [text]) for row, text in zip(rows, numbers, strict=True)]
    shown = cells.marks_shown(numbers)
    found = table.numbers(column, plain, mark or (shown.pop() if len(shown) == 1 else ""))
    if (missing := np.isnan(found)).any():
        raise table.fault(rows[missing.argmax()], column, "gives no value for its parameter.")
    return found.tolist()


def _split(word: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(word)
    return (match[1], match[2]) if match and cells.is_number(match[1]) else (word, "")
