"""Dense output: the accepted steps' interpolants, read at given times or finely enough to draw.

Rows are written as the steps come, so a table's memory does not grow with the number of steps. A
trace keeps its steps to the end. In it, a switch is two points at one time.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.adaptive.equations import Logs
from models.solvers.adaptive.layout import TIME, Layout
from models.solvers.methods.method import Method, interpolate
from models.solvers.run import SAME_TIME, SolverOptions


class _Drawing(NamedTuple):
    # A looser tolerance takes longer steps, so each needs more points to look smooth.
    density: float = 35  # points a step, over the fifth root of the tolerance
    fewest: int = 2
    most: int = 8
    high_order: int = 4  # times as many, for the long steps of order 8
    sag: float = 0.008  # of a variable's range: a chord that strays further from the path is seen
    on_a_bend: int = 16  # points
    vanished: float = 1e-280  # a smaller value is within the error that underflow leaves
    held: int = 200_000  # numbers that wait to be read, or that are worked on at once


_DRAWING = _Drawing()


class _Steps(NamedTuple):
    lanes: Array
    points: Array  # with which each is drawn
    ends: Array  # a step that turns is kept only as far as its crossing
    turns: Array
    begins: Array
    lengths: Array
    bases: Array  # (variables, steps)
    interpolants: Array  # (coefficients, variables, steps)

    def take(self, steps: Array) -> "_Steps":
        return _Steps(*(part.take(steps, axis=-1) for part in self))


class DenseOutput:
    def __init__(
        self,
        starts: Array,
        logs: Logs,
        layout: Layout,
        times: Array | None,
        options: SolverOptions,
    ) -> None:
        self._starts, self._logs, self._layout, self._times = starts, logs, layout, times
        self._traced_from = options.traced_from if times is None else 0.0
        points = round(_DRAWING.density * options.tolerance**0.2)
        self._points = min(max(points, _DRAWING.fewest), _DRAWING.most)
        self._waiting: list[_Steps] = []
        self._held = 0
        self.traced = np.zeros(starts.shape[1], np.int64)  # the numbers kept for each lane's trace
        if times is not None:
            self._due = times * (1 + SAME_TIME)  # a row at an event shows the state after it
            self._rows = np.zeros((*starts.shape, len(times)))

    def wanted_after(self, time: float) -> float:
        """Returns the first time from this one on at which the run will be read."""
        if self._times is None:
            return self._traced_from
        row = bisect_left(self._due, time)
        return self._due.item(row) if row < len(self._due) else np.inf

    def add(self, lanes: Array, results: Array, method: Method) -> None:
        """Takes accepted steps as the columns of `results`, each lane's in their order."""
        rows = self._layout
        if self._traced_from:
            kept = results[TIME] >= self._traced_from
            lanes, results = lanes[kept], results[:, kept]
        points = self._points * (_DRAWING.high_order if method.order == 8 else 1)
        interpolants = results[rows.interpolant(method.degree)]
        facts = [results[row] for row in (TIME, rows.turns, rows.begin, rows.length, rows.bases)]
        shaped = interpolants.reshape(method.degree + 1, len(self._starts), -1)
        self._waiting.append(_Steps._make([lanes, np.full(len(lanes), points), *facts, shaped]))
        self._held += interpolants.size
        if self._times is None:
            self.traced += np.bincount(lanes, minlength=len(self.traced)) * len(interpolants)
        elif self._held > _DRAWING.held:
            self._write_rows()

    def read(self, ends: Array, states: Array, walls: Array) -> list[tuple[Array, Array]]:
        """Returns each lane's times and states, given where it ended."""
        if self._times is None:
            return self._traces(ends, states, walls)
        self._write_rows()
        written, reached = self._due.searchsorted(ends), self._times.searchsorted(ends, "right")
        for lane in np.flatnonzero(written < reached).tolist():
            self._rows[:, lane, written[lane] : reached[lane]] = states[:, lane, None]
        self._tidy(self._rows, walls[..., None])
        counts = enumerate(reached.tolist())
        return [(self._times[:count], self._rows[:, lane, :count]) for lane, count in counts]

    def _tidy(self, states: Array, walls: Array) -> None:
        """Removes the dips of an interpolant through a wall, and what is left of an underflow."""
        for row in np.flatnonzero(self._logs.linear):
            np.maximum(states[row], walls[row], out=states[row])
            states[row][np.abs(states[row]) < _DRAWING.vanished] = 0.0

    def _gathered(self) -> _Steps:
        waiting, self._waiting, self._held = self._waiting, [], 0
        count = max(len(one.interpolants) for one in waiting)
        for index, one in enumerate(waiting):
            if lacking := count - len(one.interpolants):
                padded = np.pad(one.interpolants, ((0, lacking), (0, 0), (0, 0)))
                waiting[index] = one._replace(interpolants=padded)
        return _Steps(*(np.concatenate(parts, axis=-1) for parts in zip(*waiting, strict=True)))

    def _states(self, steps: _Steps, which: Array, shares: Array) -> Array:
        """Returns the variables at these shares of these steps."""
        states = np.empty((len(self._starts), len(which)))
        count = max(_DRAWING.held // steps.interpolants[..., :1].size, 1) if len(which) else 1
        for first in range(0, len(which), count):
            some = slice(first, first + count)
            coordinates = interpolate(steps.interpolants.take(which[some], axis=2), shares[some])
            bases = steps.bases.take(which[some], axis=1)
            states[:, some] = self._logs.decoded(coordinates, bases)
        return states

    def _write_rows(self) -> None:
        if not self._waiting or self._times is None:
            return
        steps = self._gathered()
        firsts = self._due.searchsorted(steps.begins)
        which, places = _each_of(self._due.searchsorted(steps.ends) - firsts)
        places += firsts[which]
        shares = ((self._times[places] - steps.begins[which]) / steps.lengths[which]).clip(0, 1)
        self._rows[:, steps.lanes[which], places] = self._states(steps, which, shares)

    def _traces(self, ends: Array, states: Array, walls: Array) -> list[tuple[Array, Array]]:
        if self._traced_from:
            self._waiting.insert(0, self._still(0 * ends, self._starts, ends > 0))
        self._waiting.append(self._still(ends, states, np.ones(len(ends), bool)))
        steps = self._gathered()
        if len(ends) > 1:
            steps = steps.take(np.argsort(steps.lanes, kind="stable"))
        sizes = np.bincount(steps.lanes)
        firsts = np.cumsum(sizes) - sizes
        points = np.where(self._bent(steps, firsts), _DRAWING.on_a_bend, steps.points)
        counts = np.where(steps.ends > steps.begins, points, 0) + (steps.turns > 0)
        # Most lanes read every step at the same shares, which takes one product of matrices.
        odd = (counts != self._points) | (steps.turns > 0)
        odd[firsts + sizes - 1] = False
        odd = np.logical_or.reduceat(odd, firsts)
        found: dict[int, tuple[Array, Array]] = {}
        for lanes, read in ((~odd, self._evenly), (odd, self._unevenly)):
            if lanes.any():
                chosen = np.flatnonzero(lanes[steps.lanes])
                some = steps if lanes.all() else steps.take(chosen)
                times, states, each = read(some, counts[chosen])
                if not self._logs.every:
                    self._tidy(states, walls[:, some.lanes].repeat(each, axis=1))
                # Each lane ends with the first point of its last step, which stands still.
                places, lasts = np.cumsum(each) - each, np.cumsum(sizes[lanes]) - 1
                limits = places[lasts + 1 - sizes[lanes]].tolist(), (places[lasts] + 1).tolist()
                for lane, own in zip(
                    np.flatnonzero(lanes).tolist(), map(slice, *limits), strict=True
                ):
                    found[lane] = times[own], states[:, own]
        return [found[lane] for lane in range(len(ends))]

    def _evenly(self, steps: _Steps, counts: Array) -> tuple[Array, Array, Array]:
        """Returns the times and states along the steps, and how many each step has."""
        shares = np.arange(self._points) / self._points
        basis = interpolate(np.eye(len(steps.interpolants))[..., None], shares)
        coordinates = (steps.interpolants.reshape(len(basis), -1).T @ basis).reshape(
            len(self._starts), -1
        )
        times = np.outer(steps.ends - steps.begins, shares).ravel() + steps.begins.repeat(
            len(shares)
        )
        states = self._logs.decoded(coordinates, steps.bases.repeat(len(shares), axis=1))
        return times, states, np.full(len(counts), len(shares))

    def _unevenly(self, steps: _Steps, counts: Array) -> tuple[Array, Array, Array]:
        """Returns the same, for any number of points a step. One that turns has its end as well."""
        which, places = _each_of(counts)
        moves = ((steps.ends - steps.begins) / np.maximum(counts - steps.turns, 1))[which] * places
        times = np.minimum(steps.begins[which] + moves, steps.ends[which])
        times[np.cumsum(counts)[steps.turns > 0] - 1] = steps.ends[steps.turns > 0]
        return times, self._states(steps, which, moves / steps.lengths[which]), counts

    def _still(self, times: Array, states: Array, chosen: Array) -> _Steps:
        """Returns, for the chosen lanes, a step that is drawn as a single point."""
        lanes, ones = np.flatnonzero(chosen), np.ones(np.count_nonzero(chosen), int)
        interpolants = np.zeros((5, len(states), len(lanes)))
        interpolants[0] = np.where(self._logs.column, 0.0, states[:, lanes])
        return _Steps(
            lanes, ones, times[lanes], ones, times[lanes], ones, states[:, lanes], interpolants
        )

    def _bent(self, steps: _Steps, firsts: Array) -> Array:
        """Tells which steps need more points. A parabola has no error to keep its steps short."""
        values, _, bends = steps.interpolants[:3]
        high, low = (one.reduceat(values, firsts, axis=1) for one in (np.maximum, np.minimum))
        sizes = np.where(self._logs.column, 1.0, np.abs(high))
        seen = _DRAWING.sag * (high - low + _DRAWING.sag * sizes)
        return (np.abs(bends) > 4 * steps.points**2 * seen.take(steps.lanes, axis=1)).any(axis=0)


def _each_of(counts: Array) -> tuple[Array, Array]:
    """Returns, for so many items of each owner, every item's owner and its place among them."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
