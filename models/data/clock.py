"""A table's times as numbers, whether it has numbers, hours on a clock or dates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError, quoted
from models.base.formats import read_number
from models.data import cells
from models.data.grid import Row
from models.data.table import Table, plain_name

_SAMPLE = 300


class Clock(NamedTuple):
    times: Array  # of each row, from the origin if one is given, and else from the first
    unit: str  # "" if the table has plain numbers
    dated: bool
    texts: list[str]
    columns: tuple[int, ...]  # that it was read from


def read_clock(
    table: Table, column: int, rows: Sequence[Row], mark: str, order: str, origin: str
) -> Clock:
    texts = table.texts(column, rows)
    for row, text in zip(rows, texts, strict=True):
        if cells.is_missing(text):
            raise table.fault(row, column, "gives no time for the values in its row.")
    if any(map(cells.is_date, texts[:_SAMPLE])) or all(map(cells.is_packed_date, texts)):
        return _calendar(table, column, rows, order, origin)
    if cells.hours(texts[0]) is not None:
        values, unit = _hours(table, column, rows), "hours"
        first = cells.hours(origin)
    else:
        values, unit, first = table.numbers(column, rows, mark), "", None
    if first is None:
        first = read_number(origin, "The origin") if origin else values.min()
    return Clock(values - first, unit, False, texts, (column,))


def _hours(table: Table, column: int, rows: Sequence[Row]) -> Array:
    values = np.array(list(map(cells.hours, table.texts(column, rows))), float)
    if np.isnan(values).any():
        raise table.fault(rows[np.isnan(values).argmax()], column, "is not a time such as 8:30.")
    # Going back to the first time of all begins another series.
    back = (np.diff(values) < -12) & (values[1:] != values[0])
    if back.any() and values.max() < 24:
        cause = "could be on the next day. Add the dates, or count on past 24:00."
        raise table.fault(rows[int(back.argmax()) + 1], column, cause)
    return values


def _calendar(table: Table, column: int, rows: Sequence[Row], order: str, origin: str) -> Clock:
    texts, columns = table.texts(column, rows), [column]
    for beside, name in enumerate(table.names):
        if plain_name(name) in ("time", "hour", "clock", "timeofday") and ":" not in texts[0]:
            hours = table.texts(beside, rows)
            if all(cells.hours(text) is not None for text in hours):
                texts = [f"{day} {hour}" for day, hour in zip(texts, hours, strict=True)]
                columns.append(beside)
    dates, day_first = _dates(table, column, rows, texts, order)
    since = dates.min()
    if origin:
        # Beside the table's own, so that both are in one time zone.
        both = cells.moments([origin, *texts], day_first)
        since, dates = both[0], both[1:]
        if np.isnat(since):
            raise InputError(
                f"The origin must be a date such as {quoted(texts[0])}, since the table has "
                f"dates, and {quoted(origin)} is not one."
            )
    return Clock(*cells.elapsed(dates, since), True, texts, tuple(columns))


def _dates(
    table: Table, column: int, rows: Sequence[Row], texts: list[str], order: str
) -> tuple[Array, bool]:
    """And whether they have the day first."""
    dotted = all("/" not in text and "-" not in text for text in texts)
    day_first = [True] if dotted else [True, False]
    if order:
        day_first = [order == "day-first"]
    readings = sorted(
        ((cells.moments(texts, first), first) for first in day_first),
        key=lambda one: np.isnat(one[0]).sum(),
    )
    best, other = readings[0][0], readings[-1][0]
    if (bad := np.isnat(best)).any():
        cause = "is not a date such as 2024-12-31, with its whole year."
        raise table.fault(rows[int(bad.argmax())], column, cause)
    if not np.isnat(other).any() and (differ := best != other).any():
        cause = "could have its day or its month first."
        raise table.unclear(rows[differ.argmax()], column, cause, dates="Choose the order")
    return readings[0]
