"""The second test of a cycle: that it closes, and not at a fraction of its period.

A flow with no delay or forcing is closed by single shooting: Newton's method on a point and the
period, with differences for slopes, so that switches and events need nothing special. The same
slopes give the Floquet multipliers. This suits cycles that attract; one that repels strongly must
be given with time reversed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, eigenvalues
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.totals import levels, moves_on_level

_TOLERANCE, _STEPS = 1e-10, 200_000
# Lengths are shares of each variable's swing, or of a rare population's own size.
_NUDGE = 1e-5
_CLOSED = 2e-7
_FURTHEST = 0.2  # that Newton's method may move the point
_DISTINCT = 1e-4  # a lap that comes back closer than this at a fraction has that period
_NEUTRAL = 1e-4  # a multiplier this close to 1 cannot be told from it
_MOST_ITERATIONS = 7
_AS_FORESEEN = 0.5  # all later corrections over the first, at most
_AHEAD = 1e-6  # of the period: the time over which the velocity is measured
_DYING = 1e-4  # of its size so far: a population below this all round is on its way out
_PLACES = np.linspace(0.03, 0.97, 24)  # shares of the lap at which shooting may begin
_PLACE_WIDTH = 0.01
_BEND_WEIGHT = 10  # a jump or a corner near the place matters more than an unusual speed


class Cycle(NamedTuple):
    """A periodic orbit, of a flow or a map."""

    period: float
    stability: str  # "stable", "unstable" or "marginal"
    times: Array  # from 0
    states: Array  # (variables, points), once round
    exact: bool = True  # False for the mean period of a motion that never quite repeats

    def repeated(self, laps: int) -> Run:
        states = np.hstack([np.tile(self.states[:, :-1], laps), self.states[:, -1:]])
        length = self.times[-1]
        times = np.append(np.add.outer(length * np.arange(laps), self.times[:-1]), length * laps)
        return Run(times, states, Stop.FINISHED, float(times[-1]))


def closed_by_shooting(
    batch: Batch, lap: Run, returns: int, sizes: Array, periods: Array, effort: SolverOptions
) -> Cycle | None:
    """The cycle that a run is on or closing in on, from its last `lap` of that many returns."""
    effort = replace(effort, tolerance=_TOLERANCE, steps=_STEPS, traced_from=0.0)
    period = float(lap.times[-1] - lap.times[0])
    point, scales = _base(batch, lap, sizes)
    point = wrapped(point, periods)
    ((_, level),) = levels(batch)
    free = level.system.free_rows
    moves = moves_on_level(level)[0] * scales[free]
    moves = moves[:, kept := ~(batch.system.kolmogorov & (point == 0))[free]]
    free, corrections = free[kept], list[float]()
    for _ in range(_MOST_ITERATIONS):
        if (shot := _shot(batch, point, period, moves, effort)) is None:
            return None
        end, velocity, slopes = shot
        miss = (wrapped(end - point, periods) / scales)[free]
        velocity, slopes = (velocity / scales)[free], (slopes / scales[:, None])[free]
        across = np.eye(len(free)) - np.outer(velocity, velocity) / (velocity @ velocity)
        multiplier = np.abs(eigenvalues(across @ slopes)).max()
        if not multiplier < 1 + _NEUTRAL and np.abs(miss).max() > _CLOSED:
            return None
        if multiplier < 1 - _NEUTRAL:
            matrix = np.block([[slopes - np.eye(len(free)), velocity[:, None]], [velocity, 0]])
            step = np.linalg.lstsq(matrix, np.append(-miss, 0))[0]
        else:  # among neutral orbits, another would be as good, so only the period is corrected
            step = np.append(0 * miss, -miss @ velocity / (velocity @ velocity))
        corrections.append(float(np.abs(step).max()))
        point, period = point + moves @ step[:-1], period * (1 + step[-1])
        foreseen = sum(corrections[1:]) <= _AS_FORESEEN * corrections[0] + _DISTINCT
        if not (foreseen and corrections[0] < _FURTHEST):
            return None
        if np.abs(across @ miss).max() < _CLOSED and np.abs(miss).max() < _NUDGE:
            gone = batch.system.kolmogorov & (np.abs(point) < _CLOSED * scales)
            point = np.where(gone, 0.0, point)
            cycle = _traced(batch, point, period, multiplier, effort)
            # The focus that a run spirals into closes too, at the period of its swings.
            if not cycle or (np.ptp(cycle.states, axis=1) / scales).max() < _DISTINCT:
                return None
            return cycle if _is_least(batch, cycle, returns, scales, periods, effort) else None
        if not step[:-1].any() and len(corrections) > 1:
            return None
    return None


def comes_round(batch: Batch, cycle: Cycle, effort: SolverOptions) -> bool:
    """Whether a fresh run for one period, by the usual solvers, ends where it began."""
    effort = replace(effort, tolerance=_TOLERANCE, steps=_STEPS)
    start, end = cycle.states[:, :1], cycle.period
    (run,) = simulate(batch, start, end, np.array([0, end]), effort)
    miss = np.abs(run.states[:, -1] - start[:, 0]) / np.ptp(cycle.states, axis=1)
    return run.stop is Stop.FINISHED and bool(miss.max() < _DISTINCT)


def _base(batch: Batch, lap: Run, sizes: Array) -> tuple[Array, Array]:
    """A point where the lap is smooth and moving, and each variable's unit there."""
    swings, highest = np.ptp(lap.states, axis=1), np.abs(lap.states).max(axis=1)
    scales = np.maximum(swings, _NUDGE**0.5 * np.maximum(highest, _DYING * sizes))
    period = lap.times[-1] - lap.times[0]
    moments = lap.times[0] + period * (_PLACES + _PLACE_WIDTH * np.array([[-1], [0], [1]]))
    before, here, after = (
        np.array([np.interp(row, lap.times, values) for values in lap.states]) / scales[:, None]
        for row in moments
    )
    bends, speeds = (
        np.abs(after - 2 * here + before).max(axis=0),
        np.abs(after - before).max(axis=0),
    )
    typical = np.abs(np.log(speeds / np.median(speeds[speeds > 0])))
    best = np.nan_to_num(_BEND_WEIGHT * bends / speeds + typical, nan=np.inf).argmin()
    point = lap.states[:, np.abs(lap.times - moments[1, best]).argmin()]
    rare = batch.system.kolmogorov & (point != 0) & (highest > _DYING * sizes)
    return point, np.where(rare, np.minimum(np.abs(point), scales), scales)


def _shot(
    batch: Batch, point: Array, period: float, moves: Array, effort: SolverOptions
) -> tuple[Array, Array, Array] | None:
    """After one period: the state, its change over a period at that pace, and its slopes."""
    starts = point[:, None] + _NUDGE * np.hstack([0 * moves[:, :1], moves, -moves])
    times = period * np.array([0, 1, 1 + _AHEAD])
    runs = simulate(batch.take(np.zeros(starts.shape[1], int)), starts, times[-1], times, effort)
    if any(run.stop is not Stop.FINISHED for run in runs):
        return None
    _, end, later = runs[0].states.T
    ahead, behind = np.split(np.array([run.states[:, 1] for run in runs[1:]]).T, 2, axis=1)
    return end, (later - end) / _AHEAD, (ahead - behind) / (2 * _NUDGE)


def _traced(
    batch: Batch, point: Array, period: float, multiplier: float, effort: SolverOptions
) -> Cycle | None:
    (run,) = simulate(batch, point[:, None], period, None, effort)
    stability = "stable" if multiplier < 1 else "unstable"
    if abs(multiplier - 1) <= _NEUTRAL:
        stability = "marginal"
    return (
        Cycle(float(period), stability, run.times, run.states)
        if run.stop is Stop.FINISHED
        else None
    )


def _is_least(
    batch: Batch, cycle: Cycle, returns: int, scales: Array, periods: Array, effort: SolverOptions
) -> bool:
    parts = np.array([count for count in range(returns, 1, -1) if returns % count == 0])
    if not parts.size:
        return True
    point, times = cycle.states[:, :1], np.append(0, cycle.period / parts)
    (run,) = simulate(batch, point, times[-1], times, effort)
    gaps = np.abs(wrapped(run.states[:, 1:] - point, periods) / scales[:, None]).max(axis=0)
    return run.stop is Stop.FINISHED and bool(gaps.min() > _DISTINCT)
