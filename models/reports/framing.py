"""Chooses the ranges and the starting points that suit a scenario.

These are heuristics. Ranges only ever widen from the model's own, and to round numbers, so that a
small change of setting leaves the axes alone. They suit features of about one size: one far
equilibrium squeezes the rest into a corner. Starts follow a fixed pattern and can miss a basin.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array, quiet
from models.base.formats import round_up
from models.scenario.model import Model
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep
from models.solvers.run import Run, Stop
from models.system.periods import angle_periods
from models.system.totals import onto_level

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
_LOOKS = np.array([0, 0.23, 0.47, 0.79, 1])  # shares of a sweep, at which floors are checked


class Framing(NamedTuple):
    """These are the proportions of a picture. A room is a factor on what an end must hold."""

    plain_range: tuple[float, float] = (-5.0, 5.0)  # for a variable that was given none
    starts_on_a_line: tuple[float, ...] = (0.2, 0.45, 0.75, 0.95)  # shares of the window
    start_digits: int = 3  # significant ones, in a window that is not far from zero
    crowding: float = 1.12  # an equilibrium within this factor of an end is too near to it
    equilibrium_room: float = 1.25  # the largest, for the paths round it
    point_room: float = 1.05  # for a start, or one step
    run_room: float = 1.02  # for a whole run
    near: float = 1.5  # half-widths from the middle, within which a saddle is kept in view
    series_floor: float = 0.5  # of a run's size: the least room that it gets in a time series
    dwarfed: float = 12  # the ratio of sizes from which a variable is magnified
    width_over_overshoot: float = 1.1  # so that an overshoot and its room take one width at most
    escape_reach: float = 6  # times the range's larger end: how far an escaping run is followed


_FRAMING = Framing()


def usual_ranges(model: Model) -> Interval:
    """Returns each variable's range in the model's default view."""
    ranges = [model.window.get(name, _FRAMING.plain_range) for name in model.system.variables]
    return Interval(*np.array(ranges).T)


def usual_search(scenario: Scenario, *sweeps: Sweep) -> Search:
    """Returns a search for equilibria on the scale of the default view, over any sweeps."""
    populations = scenario.populations
    if sweeps and scenario.model.provisional:
        lanes = batch_of([scenario])
        grid = np.meshgrid(*[_LOOKS] * len(sweeps))
        for sweep, shares in zip(sweeps, grid, strict=True):
            lanes = sweep.applied(lanes, sweep.inside(shares.ravel()))
        populations = scenario.populations_over(lanes)
    return Search(usual_ranges(scenario.model), populations)


def padded(low: float, high: float, share: float = 0.025) -> tuple[float, float]:
    """Returns the ends with a little room, so that a marker on the edge is seen whole."""
    room = (high - low) * share
    return float(low - room), float(high + room)


def widened(ranges: Interval, points: Array, room: float) -> Interval:
    """Returns ranges that also hold the points (variables, points), with round new ends."""
    low, high = ranges.low.copy(), ranges.high.copy()
    for row, values in enumerate(points):
        least, most = values.min(initial=np.inf), values.max(initial=-np.inf)
        if most > high[row]:
            high[row] = round_up(most * room)
        if least < low[row]:
            low[row] = -round_up(-least * room)
    return Interval(low, high)


def home_ranges(scenario: Scenario, equilibria: Equilibria, everything: bool = False) -> Interval:
    """Returns the usual ranges, widened to give every equilibrium room and to hold the start.

    A window that a user wrote is kept, unless `everything` must be seen.
    """
    model, usual = scenario.model, usual_ranges(scenario.model)
    states = np.array([point.state for point in equilibria.isolated]).reshape(-1, len(usual.low)).T
    if model.framed:
        ranges = _following(scenario, usual, equilibria, everything)
    else:
        ranges = widened(usual, _FRAMING.crowding * states, _FRAMING.equilibrium_room)
    ranges = widened(ranges, np.array(scenario.start)[:, None], _FRAMING.point_room)
    kept = [name in model.fixed and not everything for name in model.system.variables]
    return Interval(*np.where(kept, usual, ranges))


def _following(
    scenario: Scenario, usual: Interval, found: Equilibria, everything: bool
) -> Interval:
    """Returns ranges that hold the equilibria within the model's limits, but no far saddle."""
    model = scenario.model
    low, high = np.array([model.limits[name] for name in model.system.variables]).T
    low[(low == 0) & ~scenario.populations] = -np.inf
    held = [usual.middle]
    for point in found.isolated:
        meant = (low <= point.state) & (point.state <= high) | (found.periods > 0)
        near = (np.abs(point.state - usual.middle) <= _FRAMING.near * usual.radius).all()
        if meant.all() and (everything or near or point.spectrum.kind != "saddle"):
            held.append(point.state)
    ranges = widened(usual, np.array(held).T, _FRAMING.equilibrium_room)
    return Interval(
        np.fmin(ranges.low.clip(low), usual.low), np.fmax(ranges.high.clip(max=high), usual.high)
    )


def holding_the_run(scenario: Scenario, home: Interval, run: Run, swings: bool) -> Interval:
    """Returns the ranges with room for a run that stays bounded, once a slider has moved.

    An author's window gives way only to lasting swings, and a user's own to nothing.
    """
    model = scenario.model
    moved = scenario.values != Scenario.default(model).values
    if not (moved and (swings or model.framed)) or run.stop is not Stop.FINISHED or scenario.noisy:
        return home
    sizes = np.abs(run.states)
    rising = sizes[:, -1] >= sizes.max(axis=1)
    fixed = [name in model.fixed for name in model.system.variables]
    kept = rising | fixed | (angle_periods(batch_of([scenario])) > 0)
    return Interval(*np.where(kept, home, widened(home, run.states, _FRAMING.run_room)))


def showing_negative(home: Interval, found: Equilibria) -> Interval:
    """Returns the ranges with room for the negative equilibria, unless those are far off."""
    states = np.reshape([point.state for point in found.negative], (-1, len(home.low)))
    near = (np.abs(states - home.middle) <= _FRAMING.escape_reach * home.radius).all(axis=1)
    return widened(home, states[near].T, _FRAMING.equilibrium_room)


def showing_overshoot(home: Interval, run: Run, populations: Array) -> Interval:
    """Returns the ranges with room for a scheme's first step to a negative population."""
    negative = np.flatnonzero((run.states[populations] < 0).any(axis=0))[:1]
    floor = (home.low - home.high)[:, None] / _FRAMING.width_over_overshoot
    return widened(home, run.states[:, negative].clip(floor, 0), _FRAMING.point_room)


def fitted_ranges(home: Interval, runs: Sequence[Run], angles: Array | bool = False) -> Interval:
    """Returns ranges that hold every run, and the first part of any that escapes."""
    reach = _FRAMING.escape_reach * np.where(angles, np.inf, np.abs(home).max(axis=0))[:, None]
    points = [home.middle[:, None]]
    for run in runs:
        sizes = np.abs(run.states / reach).max(axis=0)
        escapes = run.stop in (Stop.BLOW_UP, Stop.OVERFLOW) or sizes[-1] >= sizes.max() > 1
        kept = np.append(True, sizes[1:] <= 1) if escapes else slice(None)
        points.append(run.states[:, kept])
    return widened(home, np.hstack(points), _FRAMING.run_room)


def round_the_run(ranges: Interval, run: Run, level: Array | None) -> Interval:
    """Returns a time series' ranges, at most a few times what the run and its level need."""
    points = run.states if level is None else np.column_stack([run.states, level])
    low, high = points.min(axis=1), points.max(axis=1)
    room = np.maximum(high - low, _FRAMING.series_floor * np.abs(points).max(axis=1))
    narrowed = Interval(
        np.fmax(ranges.low, np.minimum(low - room, 0)), np.fmin(ranges.high, high + room)
    )
    return Interval(*np.where(narrowed.low < narrowed.high, narrowed, ranges))


@quiet
def magnifications(ranges: Interval) -> Array:
    """Returns powers of ten for the variables that would lie flat beside the largest."""
    sizes = np.abs(ranges).max(axis=0)
    ratios = (sizes.max() / sizes).clip(max=1e100)
    return np.where(ratios > _FRAMING.dwarfed, 10 ** np.floor(np.log10(ratios)), 1.0)


def usual_count(model: Model) -> int:
    """Returns how many trajectories a view begins with."""
    if model.starts:
        return 1 + len(model.starts)
    if model.system.size == 1:
        return 1 + len(_FRAMING.starts_on_a_line)
    return 1 + _SPREAD.shape[1]


def spread_starts(scenario: Scenario, ranges: Interval) -> list[tuple[float, ...]]:
    """Returns the scenario's start, then the model's others or some round the plot's edge."""
    model, size = scenario.model, scenario.model.system.size
    if model.starts:
        return [scenario.start, *model.starts]
    if model.spread:  # they keep their places in a window that has widened
        usual = usual_ranges(model)
        points = np.array(model.spread).T
        shares = (points - usual.low[:, None]) / (usual.high - usual.low)[:, None]
    elif size == 1:
        shares = np.array([_FRAMING.starts_on_a_line])
    else:
        shares = scattered(size, _SPREAD.shape[1])
        shares[list(model.axes[:2])] = _SPREAD
    points = tidy_starts(ranges.low[:, None] + shares * (ranges.high - ranges.low)[:, None], ranges)
    if model.framed:
        points = onto_level(batch_of([scenario]), points)
    return [scenario.start, *map(tuple, points.T.tolist())]


def tidy_starts(points: Array, ranges: Interval, digits: int = _FRAMING.start_digits) -> Array:
    """Returns the points rounded, to more digits in a window that is narrow and far from zero."""
    remoteness = np.abs(ranges.low) / (ranges.high - ranges.low)
    needed = digits + np.log10(1 + remoteness).astype(int)
    rows = zip(points.tolist(), needed.tolist(), strict=True)
    return np.array([[float(f"{x:.{count}g}") for x in row] for row, count in rows])


def scattered(size: int, count: int) -> Array:
    """Returns (size, count) shares between 0.1 and 0.9, from a Kronecker sequence.

    Each variable has its own irrational stride, so that no two move together.
    """
    multiples = np.outer(np.sqrt(np.arange(size) + 0.6), 2.3 * np.arange(1, count + 1))
    return 0.1 + 0.8 * (multiples % 1)
