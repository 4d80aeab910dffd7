"""What to show: the ranges and the starting points that suit a scenario.

These are heuristics. Ranges only ever widen from the model's own, and to round numbers, so that a
small change of setting leaves the axes alone. They suit features of about one size: one far
equilibrium squeezes the rest into a corner. Starts follow a fixed pattern and can miss a basin.
"""

from collections.abc import Sequence

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.base.formats import round_up
from models.scenario.model import Model
from models.scenario.scenario import Scenario
from models.solvers.run import Run, Stop

# Shares of the window, round its edge and in no symmetry, so that the paths stay apart.
_SPREAD = np.array(
    [
        [0.04, 0.06],
        [0.30, 0.03],
        [0.90, 0.07],
        [0.95, 0.50],
        [0.88, 0.94],
        [0.45, 0.95],
        [0.03, 0.22],
    ]
).T
_SPREAD_ON_A_LINE = (0.2, 0.45, 0.75, 0.95)
_START_DIGITS = 3  # significant ones; more in a window that is narrow for its distance from zero

_PLAIN_RANGE = (-5.0, 5.0)  # for a variable that was given none
_CROWDING = 1.12  # an equilibrium within this factor of an end is too near to it
# Factors by which an end is moved beyond what it must hold. An equilibrium needs the most, for
# the paths round it.
_EQUILIBRIUM_ROOM, _POINT_ROOM, _RUN_ROOM = 1.25, 1.05, 1.02
_WIDTH_OVER_OVERSHOOT = 1.1  # so that an overshoot and its room take about one width at most
_ESCAPE_REACH = 6  # times the home range's larger end: how far an escaping run is followed


def usual_ranges(model: Model) -> Interval:
    """Each variable's range in the model's default view."""
    ranges = [model.window.get(name, _PLAIN_RANGE) for name in model.system.variables]
    return Interval(*np.array(ranges).T)


def usual_search(model: Model) -> Search:
    """A search for equilibria on the scale of the default view."""
    return Search(usual_ranges(model), model.nonnegative)


def widened(ranges: Interval, points: Array, room: float) -> Interval:
    """Ranges that also hold the points (variables, points), each end moved to a round number."""
    low, high = ranges.low.copy(), ranges.high.copy()
    for row, values in enumerate(points):
        least, most = values.min(initial=np.inf), values.max(initial=-np.inf)
        if most > high[row]:
            high[row] = round_up(most * room)
        if least < low[row]:
            low[row] = -round_up(-least * room)
    return Interval(low, high)


def home_ranges(scenario: Scenario, equilibria: Equilibria, everything: bool = False) -> Interval:
    """The usual ranges, widened to give every equilibrium some room and to hold the start.

    A window that a user wrote is kept, unless `everything` must be seen.
    """
    model, usual = scenario.model, usual_ranges(scenario.model)
    states = np.array([point.state for point in equilibria.isolated]).reshape(-1, len(usual.low)).T
    ranges = widened(usual, _CROWDING * states, _EQUILIBRIUM_ROOM)
    ranges = widened(ranges, np.array(scenario.start)[:, None], _POINT_ROOM)
    kept = [name in model.fixed and not everything for name in model.system.variables]
    return Interval(*np.where(kept, usual, ranges))


def showing_overshoot(home: Interval, run: Run) -> Interval:
    """With room for the first step at which a scheme takes a population below zero."""
    negative = np.flatnonzero((run.states < 0).any(axis=0))[:1]
    floor = (home.low - home.high)[:, None] / _WIDTH_OVER_OVERSHOOT
    return widened(home, run.states[:, negative].clip(floor, 0), _POINT_ROOM)


def fitted_ranges(home: Interval, runs: Sequence[Run]) -> Interval:
    """Wide enough for every run. One that escapes is followed only for a while."""
    reach = _ESCAPE_REACH * np.maximum(np.abs(home.low), np.abs(home.high))[:, None]
    points = [home.middle[:, None]]
    for run in runs:
        sizes = np.abs(run.states / reach).max(axis=0)
        escapes = run.stop in (Stop.BLOW_UP, Stop.OVERFLOW) or sizes[-1] >= sizes.max() > 1
        kept = np.append(True, sizes[1:] <= 1) if escapes else slice(None)
        points.append(run.states[:, kept])
    return widened(home, np.hstack(points), _RUN_ROOM)


def usual_count(model: Model) -> int:
    """How many trajectories a view begins with."""
    if model.starts:
        return 1 + len(model.starts)
    if model.system.size == 1:
        return 1 + len(_SPREAD_ON_A_LINE)
    return 1 + _SPREAD.shape[1]


def spread_starts(scenario: Scenario, ranges: Interval) -> list[tuple[float, ...]]:
    """The scenario's own start, then the model's others or some round the edge of the plot."""
    model, size = scenario.model, scenario.model.system.size
    if model.starts:
        return [scenario.start, *model.starts]
    if size == 1:
        shares = np.array([_SPREAD_ON_A_LINE])
    else:
        shares = _scattered(size, _SPREAD.shape[1])
        shares[list(model.axes)] = _SPREAD
    points = ranges.low + shares.T * (ranges.high - ranges.low)
    remoteness = np.abs(ranges.low) / (ranges.high - ranges.low)
    digits = _START_DIGITS + np.log10(1 + remoteness).astype(int)
    rounded = [
        tuple(float(f"{x:.{n}g}") for x, n in zip(point, digits, strict=True)) for point in points
    ]
    return [scenario.start, *rounded]


def _scattered(size: int, count: int) -> Array:
    """(size, count) shares between 0.1 and 0.9, from a Kronecker sequence.

    Each variable has its own irrational stride, so that no two move together.
    """
    multiples = np.outer(np.sqrt(np.arange(size) + 0.6), 2.3 * np.arange(1, count + 1))
    return 0.1 + 0.8 * (multiples % 1)
