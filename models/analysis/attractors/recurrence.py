"""Names a lasting motion: a cycle with its least period, or a torus.

Where shooting applies, near returns suggest the cycle and `closing` decides. With a delay, forcing
or a map, the returns must repeat by themselves, and a second run from a slightly different start
must repeat them. If it keeps a little apart instead, the cycle is marginal.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors import returns
from models.analysis.attractors.closing import Cycle, closed_by_shooting
from models.analysis.attractors.returns import Returns, Section
from models.base.arrays import Array
from models.numerics.richardson import skew
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.totals import levels, moves_on_level

# Differences are shares of each variable's swing.
_WORTH_A_SHOT = 0.02
_MUCH_NEARER = 3  # than any shorter pattern's return, for a longer one to be tried
_MOST_SHOTS = 3
_FLOW_REPEATS, _MAP_REPEATS = 2e-5, 1e-7
_DISPLACED = 3e-3  # of the start
_SAME, _NEARBY = 5, 0.1  # between two runs: the first in units of what counts as repeating
_OTHER_TOLERANCE = 0.3  # times the first run's, so that the steps differ too
_LAP_POINTS = 2000

_SAME_RANGE = 5e-3  # of a torus, from one stage or run to the next
_DISPLACED_FROM_TORUS = 0.05
_SHORTEST_TURN = 3  # steps: anything quicker is closer to alternating than to circling
_TURNS_DRAWN = 6


class Stage(NamedTuple):
    """One stretch of a run, and how to run it again."""

    start: Array
    horizon: float
    late: Run  # its last part
    sizes: Array  # each variable's scale
    effort: SolverOptions


class Recurrence:
    """Give it each stage of one run. `beat` is the period of any forcing."""

    def __init__(self, batch: Batch, periods: Array, timed: bool, beat: float) -> None:
        self._batch, self._periods, self._beat = batch, periods, beat
        self._discrete, self._lag = bool(batch.step[0]), float(batch.lags.max(initial=0))
        self._memoryless = not (timed or self._lag)
        self._ranges = np.zeros(1)
        self._torus_stages = 0  # in a row

    def cycle(self, stage: Stage) -> Cycle | None:
        section, late = self._section(stage), stage.late
        found = returns.returns_of(late, section, self._discrete)
        if self._memoryless and not self._discrete:
            return self._shot(found, stage)
        tolerance = _MAP_REPEATS if self._discrete else _FLOW_REPEATS
        if not (count := returns.least_repeat(found, tolerance)):
            return None

        def gap(displacement: float) -> float:
            other = self._again(stage, displacement)
            again = other and returns.returns_of(other, section, self._discrete)
            if not again or len(again.times) < count:
                return np.inf
            ours, theirs = found.points[:, -count:], again.points[:, -1:]
            return float(np.abs(ours - theirs).max(axis=0).min())

        apart, stability = gap(_DISPLACED), "stable"
        if _SAME * tolerance < apart < _NEARBY:
            stability = "marginal"
        elif apart >= _NEARBY and self._memoryless:
            stability = "unstable"
        elif (
            apart >= _NEARBY and gap(0.0) > _SAME * tolerance
        ):  # or the start is near another basin
            return None
        return self._lap(found, count, late, stability)

    def is_torus(self, stage: Stage, last: bool) -> bool:
        """It must have been one in earlier stages too, with the same range, and not locked."""
        section, late = self._section(stage), stage.late
        fills = returns.fills_a_torus(returns.returns_of(late, section, self._discrete))
        steady = np.abs(section.swings / self._ranges - 1).max() < _SAME_RANGE
        self._ranges = section.swings
        self._torus_stages = (self._torus_stages + 1 if steady else 1) if fills else 0
        return self._torus_stages >= (2 if last else 3)

    def is_irregular(self, stage: Stage) -> bool:
        """A scheme's successive steps are always close, so it is also read as the flow would be."""
        readings = {self._discrete, self._batch.system.discrete}
        section = self._section(stage)
        return any(
            returns.neighbours_part(returns.returns_of(stage.late, section, discrete))
            for discrete in readings
        )

    def curve(self, stage: Stage) -> Cycle | None:
        """A map that circles on a closed curve has no exact period, but it has a mean one."""
        if not self._discrete:
            return None
        section, late, step = self._section(stage), stage.late, float(self._batch.step[0])
        values = late.states[section.row] - section.level
        (before,) = np.nonzero((values[:-1] < 0) & (values[1:] >= 0))
        moments = late.times[before] + step * values[before] / (values[before] - values[before + 1])
        gaps = np.diff(moments)
        if len(gaps) < _TURNS_DRAWN or np.ptp(gaps) > step or gaps.mean() < _SHORTEST_TURN * step:
            return None
        if (other := self._again(stage, _DISPLACED_FROM_TORUS)) is None:
            return None
        same = abs(np.ptp(other.states[section.row]) / np.ptp(values) - 1) < _SAME_RANGE
        drawn = slice(before[-_TURNS_DRAWN], None)
        times = late.times[drawn] - late.times[drawn][0]
        stability = "stable" if same else "marginal"
        return Cycle(float(gaps.mean()), stability, times, late.states[:, drawn], exact=False)

    def _section(self, stage: Stage) -> Section:
        return returns.section_of(stage.late, stage.sizes, self._periods, self._lag, self._beat)

    def _shot(self, found: Returns, stage: Stage) -> Cycle | None:
        _, _, late, sizes, effort = stage
        misses = returns.misses(found)
        shorter = np.minimum.accumulate(np.append(np.inf, misses))[:-1]
        worth = (misses < _WORTH_A_SHOT) & (misses * _MUCH_NEARER < shorter)
        for count in (1 + np.flatnonzero(worth))[:_MOST_SHOTS].tolist():
            lap = self._lap(found, count, late, "")
            run = Run(lap.times, lap.states, Stop.FINISHED, lap.period)
            if cycle := closed_by_shooting(self._batch, run, count, sizes, self._periods, effort):
                return cycle
        return None

    def _again(self, stage: Stage, displacement: float) -> Run | None:
        """The same part of a run that began a little way off, on the same level."""
        start, horizon, late, _, effort = stage
        if self._memoryless:
            start = late.states[:, -1]
        ((_, level),) = levels(self._batch)
        free, swings = level.system.free_rows, np.ptp(late.states, axis=1)
        sizes = np.where(self._batch.system.kolmogorov, np.minimum(np.abs(start), swings), swings)
        moves = moves_on_level(level)[0] @ (displacement * sizes[free] * skew(len(free))[:, 0])
        effort = replace(effort, tolerance=_OTHER_TOLERANCE * effort.tolerance)
        (run,) = simulate(self._batch, (start + moves)[:, None], horizon, None, effort)
        kept = run.times >= late.times[0]
        if run.stop is not Stop.FINISHED or kept.sum() < 2:
            return None
        return run._replace(times=run.times[kept], states=run.states[:, kept])

    def _lap(self, found: Returns, count: int, late: Run, stability: str) -> Cycle:
        begin, end = found.times[-1 - count], found.times[-1]
        inside = (late.times >= begin) & (late.times <= end)
        times, states = late.times[inside], late.states[:, inside]
        if not self._discrete:  # with enough points to find its extremes
            more = np.linspace(begin, end, _LAP_POINTS)
            order = np.argsort(np.append(times, more), kind="stable")
            times = np.append(times, more)[order]
            states = np.hstack([states, returns.between(late.times, late.states, more)])[:, order]
        laps = (len(found.times) - 1) // count if stability else 1
        period = (end - found.times[-1 - laps * count]) / laps
        turns = states[:, :1] - wrapped(states[:, :1], self._periods)
        return Cycle(float(period), stability, times - begin, states - turns)
