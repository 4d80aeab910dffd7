"""Which column holds the times, when nobody has said."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from models.base.arrays import Array
from models.base.errors import quoted
from models.base.formats import listed
from models.base.time_units import TIME_UNITS
from models.data import cells
from models.data import columns as kinds
from models.data.doses import parameter_of
from models.data.questions import ask
from models.data.table import Table, plain_name

# These are other things' symbols too, so they count only where no column has a plainer title.
_UNIT = re.compile(
    "|".join([*(one.spellings("wy") for one in TIME_UNITS.values()), "gens?|[dh]pi|doy"])
)
_FEWEST_IN_A_SCHEDULE = 4  # different times
_SAMPLE = 200  # rows


def time_column(
    table: Table, claimed: Collection[str], parameters: Sequence[str], one_time: bool
) -> str:
    """Returns its title, not one of the `claimed`. With `one_time`, all times may be the same."""
    numbers = kinds.number_columns(table)
    free = [name for name in numbers if name not in claimed]
    varying = [name for name in free if not kinds.is_constant(table, name)]
    timely = list(filter(kinds.names_time, [*varying, *(free if one_time else ())]))
    dated = [name for name in varying if kinds.is_calendar(table, name)]
    if timely and timely[0] in dated:  # the date, even if the time of day stands before it
        dated.sort(key=lambda name: ":" in table.texts(table.column(name))[0])
        timely.insert(0, dated[0])
    if titled := timely + dated:
        others = [name for name in timely if not parameter_of(name, parameters)]
        return _asked(titled[0], [one for one in others if _tells_more(table, one, titled[0])])
    plain = [
        name
        for name in varying
        if not (
            kinds.names_label(name) or kinds.names_vessel(name) or parameter_of(name, parameters)
        )
    ]
    units = [name for name in plain if names_unit(name)]
    if units := [name for name in units if _could_be_times(_numbers(table, name))]:
        return _asked(units[0], units[1:])
    first = (plain + free + numbers)[0]
    if worded := [name for name in table.names if kinds.names_time(name) and name not in numbers]:
        (cell,) = table.texts(table.column(worded[0]), table.rows[-1:])
        cause = f"{quoted(worded[0])} has cells such as {quoted(cell)}, which is no number or date."
        ask(cause, time="Write its times as those, or name another column of times")
        return first
    return _asked(first, [name for name in varying if _rivals(table, name, first)])


def names_unit(title: str) -> bool:
    return bool(_UNIT.fullmatch(plain_name(title)))


def _asked(chosen: str, rivals: list[str]) -> str:
    if rivals:
        names = listed(list(map(quoted, dict.fromkeys([chosen, *rivals]))), most=6)
        ask(f"{names} could each hold the times.", time="Choose the column of times")
    return chosen


def _tells_more(table: Table, other: str, chosen: str) -> bool:
    """Returns whether a second column with a time's title would give other times."""
    if other == chosen or kinds.is_calendar(table, other):
        return False
    if kinds.is_calendar(table, chosen):
        own, others = (set(table.texts(table.column(name))) for name in (chosen, other))
        return len(others) > len(own) and not any(
            kinds.is_calendar(table, name) for name in table.names if name != chosen
        )
    gaps = _numbers(table, other) - _numbers(table, chosen)
    gaps = gaps[np.isfinite(gaps)]
    return not np.allclose(gaps, gaps[:1])


def _rivals(table: Table, other: str, first: str) -> bool:
    """Returns whether a column with no time's title looks as much like times as the first."""
    if other == first or not _could_be_times(values := _numbers(table, other)):
        return False
    own, steps = _numbers(table, first), np.diff(np.unique(values))
    even = len(steps) + 1 >= _FEWEST_IN_A_SCHEDULE and np.allclose(steps, steps[0])
    if even or not _could_be_times(own) or names_unit(other):
        return True
    only_counts = own[0] == 1 and set(np.diff(own).tolist()) <= {0, 1}
    return only_counts and len(kinds.number_columns(table)) > 2


def _could_be_times(values: Array) -> bool:
    """Returns whether they are in order, or go back only to begin another series."""
    steps = np.diff(values)
    if not len(steps) or np.isnan(steps).any():
        return False
    return bool((steps >= 0).all() or 2 * len(np.unique(values)) <= len(values))


def _numbers(table: Table, name: str) -> Array:
    """Returns them roughly read, since only their pattern matters here."""
    texts = table.texts(table.column(name), table.rows[:_SAMPLE])
    mark = "comma" if cells.marks_shown(texts) == {"comma"} else "point"
    return np.array([cells.number(text, mark) for text in texts], float)
