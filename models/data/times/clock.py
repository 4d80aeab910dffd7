"""A table's times as numbers, whether it has numbers, hours on a clock or dates."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError, quoted
from models.base.formats import read_number
from models.data import cells
from models.data.files.grid import Row
from models.data.questions import ask
from models.data.table import Table, plain_name
from models.data.times import dates

ORDERS = ("day-first", "month-first", "year-first")
_SAMPLE = 300
_YEARS = 1500, 2200
_OTHER_UNIT = re.compile(r"day|week|hour|min|sec|gen|step|\b[dhs]\b", re.IGNORECASE)


class First(NamedTuple):
    """This is a table's first time."""

    text: str
    value: float | None  # None on a calendar, whose time 0 means nothing


class Clock(NamedTuple):
    times: Array  # of each row, from the origin if one is given, and else from the first
    unit: str  # "" if the table has plain numbers
    dated: bool
    texts: list[str]
    columns: tuple[int, ...]  # that it was read from
    first: First
    notes: tuple[str, ...] = ()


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
        (values, notes), unit = _hours(table, column, rows), "hours"
        first = cells.hours(origin)
    else:
        values, notes, unit = table.numbers(column, rows, mark), (), ""
        first = cells.season(origin)
    if first is None:
        first = read_number(origin, "The origin") if origin else values.min()
    yearly = _YEARS[0] <= values.min() and values.max() <= _YEARS[1]
    yearly = yearly and not (unit or _OTHER_UNIT.search(table.names[column]))
    earliest = First(texts[values.argmin()], None if yearly else float(values.min()))
    return Clock(values - first, unit, False, texts, (column,), earliest, notes)


def _hours(table: Table, column: int, rows: Sequence[Row]) -> tuple[Array, tuple[str, ...]]:
    values = np.array(list(map(cells.hours, table.texts(column, rows))), float)
    if np.isnan(values).any():
        raise table.fault(rows[np.isnan(values).argmax()], column, "is not a time such as 8:30.")
    steps = np.diff(values)
    # Going back to the first time of all begins another series.
    back = (steps < -12) & (values[1:] != values[0])
    if not back.any() or values.max() >= 24:
        return values, ()
    onward, row = values[0] + np.append(0, np.cumsum(steps % 24)), rows[int(back.argmax()) + 1]
    others = (set(table.texts(n, rows)) - {""} for n in range(len(table.names)) if n != column)
    # A column of labels may begin another series on any day.
    one_run = np.ptp(onward) < 24 or not any(1 < len(own) <= len(rows) / 3 for own in others)
    if not one_run or (steps % 24 > 12).any():
        cause = "could be on the next day. Add the dates, or count on past 24:00."
        raise table.fault(row, column, cause)
    return onward, (f"The clock passes midnight before line {row.line}, and is counted on.",)


def _calendar(table: Table, column: int, rows: Sequence[Row], order: str, origin: str) -> Clock:
    texts, columns = table.texts(column, rows), [column]
    for beside, name in enumerate(table.names):
        if plain_name(name) in ("time", "hour", "clock", "timeofday") and ":" not in texts[0]:
            hours = table.texts(beside, rows)
            if all(cells.hours(text) is not None for text in hours):
                texts = [f"{day} {hour}" for day, hour in zip(texts, hours, strict=True)]
                columns.append(beside)
    # The origin is read with the table's own, so that both have one order and one time zone.
    found = _dates(table, column, rows, texts, origin, order)
    own, since = found[: len(texts)], found[-1] if origin else found.min()
    earliest = First(texts[own.argmin()], None)
    note = f"{quoted(texts[-1])} is read as {own[-1].astype('datetime64[D]')}, and others likewise."
    notes = (note,) if dates.has_short_year(texts[-1]) else ()
    return Clock(*dates.elapsed(own, since), True, texts, tuple(columns), earliest, notes)


def _dates(
    table: Table, column: int, rows: Sequence[Row], texts: list[str], origin: str, order: str
) -> Array:
    """Returns each row's date, and then that of the origin, if there is one."""
    every = [*texts, origin] if origin else texts
    readings = _readings(every, order)
    best = max(readings, key=len)
    if len(best) < len(texts):
        how = f" with its {order.replace('-', ' ')}" if order else ""
        raise table.fault(rows[len(best)], column, f"is not a date such as 2024-12-31{how}.")
    if len(best) < len(every):
        raise InputError(
            f"The origin must be a date such as {quoted(texts[0])}, since the table has dates, "
            f"and {quoted(origin)} is not one."
        )
    for other in readings:
        if len(other) == len(best) and (differ := best != other).any():
            at, cause = differ.argmax(), "could have its day or its month first."
            if dates.has_short_year(every[at]):
                cause = "could have its day, its month or its year first."
            if at < len(rows):
                ask(str(table.fault(rows[at], column, cause)), dates="Choose the order")
            else:
                ask(f"The origin {quoted(origin)} {cause}", dates="Choose the order")
    return best


def _readings(texts: list[str], order: str) -> list[Array]:
    """Reads the dates in each sensible order. A reading ends before its first impossible date."""
    short = any(map(dates.has_short_year, texts))
    whole = dates.with_whole_years(texts, order == "year-first") if short else texts
    open_order = not order and any(map(dates.in_either_order, whole))
    orders = [True, False] if open_order else [order != "month-first"]
    readings = [dates.moments(whole, day_first) for day_first in orders]
    if short and not order:
        # Most put the year last, so it is first only if that makes a closer or a tidier series.
        rival = dates.moments(dates.with_whole_years(texts, True), True)
        usual = [one for one in readings if len(one) == len(texts)]
        if len(rival) == len(texts) and all(_is_likelier(rival, one) for one in usual):
            readings.append(rival)
    return readings


def _is_likelier(rival: Array, usual: Array) -> bool:
    setbacks = [np.sum(one[1:] < one[:-1]) for one in (rival, usual)]
    return bool(
        setbacks[0] < setbacks[1] or (setbacks[0] == setbacks[1] and np.ptp(rival) < np.ptp(usual))
    )
