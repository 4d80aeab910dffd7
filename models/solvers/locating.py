"""The first moment in a step at which a guard leaves its range.

The step is cut into cells. A cell is clear if its ends are in range and the guard cannot get out
and back between them, given bounds on its slope: from the samples' own curvature, and from interval
arithmetic where the guard bends within the cell. The first cell that is not clear is cut again,
until the guard is monotone in it, and the Illinois method finds the zero. So a window that a run
enters and leaves within one step is seen, unless it is shallower than the guard's own noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, enclose
from models.base.arrays import EPSILON, Array
from models.system.regime import Guards

_CELLS = 8
_GRID = np.linspace(0, 1, _CELLS + 1)[:, None]
_MOST_ROUNDS = 120  # after them the step is cut where the search has got to
_WIDENING = 4  # of the next part to search, after one that was clear
_BENDS = 0.1  # a gradient that varies by this share over a cell is not to be judged by samples
_MOST_ITERATIONS = 60
ROUNDING = 8 * EPSILON  # relative

# (steps, shares of them (samples, steps)) -> the guards' inputs (inputs, samples, steps)
Path = Callable[[Array, Array], Array]


class Watch(NamedTuple):
    """Guards and what they need. The last axis of each array is the steps, or the lanes."""

    guards: Guards
    constants: Array
    low: Array  # (guards, steps): the range in which each may move
    high: Array
    exact: Array  # (guards, 1): those for which only rounding counts as noise
    floor: Array  # (inputs, steps): sizes below which an input's error is absolute
    blur: Array  # (inputs, 1): the inputs' relative errors

    def take(self, steps: Array) -> "Watch":
        own = (self.constants, self.low, self.high, self.floor)
        constants, low, high, floor = (part[:, steps] for part in own)
        return self._replace(constants=constants, low=low, high=high, floor=floor)

    def values(self, inputs: Array) -> Array:
        return self.guards.values(inputs.shape[1:], inputs, self.constants)

    def noise(self, inputs: Array) -> Array:
        """(guards, samples, steps): an excursion no larger than this is no crossing."""

        def effect(errors: Array) -> Array:
            found = self.guards.gross_change(inputs.shape[1:], inputs, self.constants, errors)
            return np.where(found < np.inf, found, 0.0)

        sizes = np.abs(inputs)
        noise = effect(self.blur[:, None] * (sizes + self.floor[:, None]))
        if self.exact.any():
            return np.where(self.exact[:, None], effect(ROUNDING * sizes), noise)
        return noise


class Crossings(NamedTuple):
    share: Array  # (steps,): how much of each may be kept
    crossed: Array  # (guards, steps): ±1 for the one that leaves its range there, up or down


def first_crossings(watch: Watch, path: Path) -> Crossings:
    count = watch.low.shape[1]
    found = Crossings(np.ones(count), np.zeros(watch.low.shape))
    begin, width = np.zeros(count), np.ones(count)
    inside_at = np.zeros(watch.low.shape)  # the last share at which each guard was well in range
    pending = np.arange(count)
    for attempt in range(_MOST_ROUNDS):
        shares = begin[pending] + width[pending] * _GRID
        some = watch.take(pending) if attempt else watch
        values, room, outside, hidden = _cells(some, path(pending, shares))
        doubtful = (outside | hidden).any(axis=0)
        if not (attempt or doubtful.any()):
            return found
        own = np.arange(len(pending))
        clear = ~doubtful.any(axis=0)
        cell = np.where(clear, _CELLS, doubtful.argmax(axis=0))
        passed = (room > 0) & (np.arange(_CELLS + 1)[:, None] <= cell)
        inside_at[:, pending] = np.maximum(inside_at[:, pending], (passed * shares).max(axis=1))
        last = np.minimum(cell, _CELLS - 1)
        bracketed = ~clear & ~hidden[:, last, own].any(axis=0)
        rows, hits = np.nonzero(outside[:, last, own] & bracketed)
        if rows.size:
            steps = pending[hits]
            end = last[hits] + (room[rows, last[hits] + 1, hits] < 0)
            upwards = values[rows, end, hits] > some.high[rows, hits]
            ends = inside_at[rows, steps], shares[end, hits]
            _keep_earliest(
                found, rows, steps, upwards, _zeros(watch, path, rows, steps, upwards, *ends)
            )
        begin[pending] = shares[cell, own]
        done = bracketed | (clear & (shares[-1] >= 1 - ROUNDING))
        width[pending] *= np.where(clear, _WIDENING, 1 / _CELLS)
        width = np.minimum(width, 1 - begin)
        if not (pending := pending[~done]).size:
            return found
    found.share[pending] = begin[pending]
    return found


def _cells(watch: Watch, inputs: Array) -> tuple[Array, Array, Array, Array]:
    """The guards at the samples, and their distance from the ends of their range. Then, for each
    cell, whether a guard is out of range at an end, and whether it may cross unseen.
    """
    values, noise = watch.values(inputs), watch.noise(inputs)
    low, high = watch.low[:, None], watch.high[:, None]
    room = np.minimum(values - low, high - values)
    beyond = room < -noise
    outside = beyond[:, :-1] | beyond[:, 1:]
    rises = values[:, 1:] - values[:, :-1]
    spread = _bends(rises)
    if watch.guards.curved:
        spread = spread + _unresolved(watch, inputs)
    middle = values[:, :-1] + rises / 2
    may_leave = np.minimum(middle - low, high - middle) - spread / 2 < -noise[:, 1:]
    times = inputs[0]
    divisible = times[1:] - times[:-1] > ROUNDING * times[1:]
    hidden = (spread > np.abs(rises)) & (may_leave | outside) & divisible & ~beyond[:, :-1]
    return values, room, outside, hidden


def _bends(rises: Array) -> Array:
    """How much each cell's rise differs from a neighbour's, which bounds how its slope varies."""
    changes = np.abs(rises[:, 1:] - rises[:, :-1])
    padded = np.concatenate([changes[:, :1], changes, changes[:, -1:]], axis=1)
    return np.maximum(padded[:, 1:], padded[:, :-1])


def _unresolved(watch: Watch, inputs: Array) -> Array:
    """How far each guard's rise over a cell may vary, where its samples could miss that."""
    guards, first, last = watch.guards, inputs[:, :-1], inputs[:, 1:]
    moves, shape = last - first, first.shape[1:]
    sag = _bends(moves) / 4
    box = Interval(np.minimum(first, last) - sag, np.maximum(first, last) + sag)
    fixed = Interval(watch.constants, watch.constants)
    radius = enclose(guards.change, shape, box, fixed, Interval(moves, moves)).radius
    usual = guards.gross_change(shape, first, watch.constants, np.abs(moves))
    return np.where((radius > _BENDS * usual) & (radius < np.inf), 2 * radius, 0.0)


def _zeros(
    watch: Watch, path: Path, rows: Array, steps: Array, upwards: Array, early: Array, late: Array
) -> Array:
    """For each pair of a guard and a step, the share between `early` and `late` of its crossing."""
    some, own = watch.take(steps), np.arange(len(rows))
    level = np.where(upwards, some.high[rows, own], some.low[rows, own])
    sign = np.where(upwards, -1.0, 1.0)

    def room(shares: Array) -> tuple[Array, Array]:
        inputs = path(steps, shares)
        return sign * (some.values(inputs)[rows, :, own].T - level), inputs[0]

    (ahead, behind), times = room(np.array([early, late]))
    # What the guard moves in the least time that floats can tell.
    least = 2 * EPSILON * (ahead - behind) * times[1] / (times[1] - times[0])
    result, going = early.copy(), ahead > 0
    was_inside = np.zeros_like(going)
    for count in range(_MOST_ITERATIONS):
        if not going.any():
            break
        trial = early + (late - early) * (ahead / (ahead - behind))
        trial = np.where((early <= trial) & (trial <= late), trial, (early + late) / 2)
        (here,), _ = room(trial[None])
        result = np.where(going, trial, result)
        inside = here > 0
        stuck = np.where((inside == was_inside) & (count > 0), 0.5, 1.0)
        early, late = np.where(inside, trial, early), np.where(inside, late, trial)
        ahead, behind = (
            np.where(inside, here, stuck * ahead),
            np.where(inside, stuck * behind, here),
        )
        was_inside = inside
        going &= (np.abs(here) > least) & (late - early > EPSILON * late)
    return result


def _keep_earliest(found: Crossings, rows: Array, steps: Array, upwards: Array, at: Array) -> None:
    order = np.lexsort([at, steps])
    first = order[np.append(True, np.diff(steps[order]) != 0)]
    found.share[steps[first]] = at[first]
    found.crossed[rows[first], steps[first]] = np.where(upwards[first], 1.0, -1.0)
