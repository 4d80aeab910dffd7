"""Limit cycles of a planar flow, stable or not, as fixed points of a Poincaré return map.

A cycle winds round an equilibrium that is no saddle. Orbits are sent once round each of those,
forwards and backwards, from many points on a ray. Where their drift changes sign a cycle lies
between, and a safeguarded secant method closes it. Where the drift nearly vanishes, two may hide
between neighbouring points, so more are tried; likewise beside the last orbit that comes round,
since a cycle may hug a saddle's loop. A fresh run then has to confirm each. A semi-stable cycle
changes no sign and can be missed, as can one round an equilibrium that was not found, or one too
stiff for the limit on steps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.closing import Cycle, comes_round
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array, quiet
from models.solvers.dormand_prince import Stepper
from models.solvers.record import Record, horner
from models.solvers.run import SURVEY_CELLS, Stop
from models.solvers.stepping import finished_runs, rates_of, stepping
from models.system.batch import Batch
from models.system.reversal import time_reversed
from models.system.switches import switches_of

_MOST_CENTRES = 6  # those nearest to the middle of the window
# Distances along the ray, in window widths.
_CLOSE_IN = 0.03  # within this, a weak focus drifts too little to tell from a centre
_RAY = np.concatenate(
    [np.geomspace(3e-4, _CLOSE_IN, 12), np.linspace(0.04, 1, 49), np.geomspace(1.1, 20, 10)]
)
_FAMILY = 5  # points without drift that show a family of closed orbits
_SAME_EXTENT = 2e-3  # of the window: two rays have met the same cycle

# The scan needs only the sign of the drift. Closing a cycle needs its digits.
_SCAN_TOLERANCE, _SCAN_STEPS = 1e-8, 1200
_CLOSING_TOLERANCE, _CLOSING_STEPS = 1e-10, 5000
_NOISE = 2e-6  # a relative drift that may be the scan's own error, summed over a lap
_CLOSED = 3e-9  # likewise, at the closing tolerance
_SECANT_STEPS = 14
_ROUGH_TOLERANCE, _NEARLY = 1e-6, 0.02  # for a lap that is only a guess

_DIP_ROUNDS = 3
_MOST_DIPS = 4  # in one round
_POINTS_IN_DIP = 24
_DIP_DEPTH = 3  # the neighbours' drifts add up to this many times the dip's; 2 would be flat

_FADING_GAPS = 2  # a drift within this many gaps of the last point may vanish before the next

_LONGEST_LAP = 1000.0  # in units of the equilibrium's slowest time scale
_ESCAPED = 200  # window widths from the equilibrium
_FALLEN_IN = 1e-9  # a relative distance from it, at which the angle is mostly error
_DRAWING_TOLERANCE = 1e-4  # only sets how many points of each step are kept
_BISECTIONS = 44  # place a crossing to 6e-14 of its step


class RayCycles(NamedTuple):
    found: list[Cycle]
    complete: bool  # whether every orbit tried was followed to its end
    closed_family: bool  # whether closed orbits fill a region, as round a true centre


class _Laps(NamedTuple):
    distance: Array  # along the ray after one turn; NaN if there was none
    time: Array
    unfinished: Array
    paths: list[tuple[Array, Array]]  # times, and states


@quiet
def limit_cycles(
    batch: Batch, equilibria: Equilibria, search: Search, rough: bool = False
) -> RayCycles:
    """For one setting of a flow in two variables, with no delay or forcing.

    With `rough`, each is a lap that nearly closes, and the caller has to confirm it.
    """
    inner = inner_points(batch, equilibria, search)
    found: list[Cycle] = []
    smooth = not switches_of(batch.system).on_state  # the rays do not slide
    complete = smooth and equilibria.exhaustive and len(inner) <= _MOST_CENTRES
    family = False
    for point in inner[:_MOST_CENTRES]:
        speed = min(filter(None, np.abs(point.flow.roots).tolist()), default=1.0)
        ray = _Ray(batch, point.state, speed, search)
        drift, unfinished = ray.scan(_RAY)
        complete &= not unfinished
        # Close in, a lack of drift counts only if there is none further out either.
        telling = (_RAY > _CLOSE_IN) | ~np.any(np.abs(drift) > 0)
        family |= np.sum((drift == 0) & telling) >= _FAMILY
        for cycle in ray.cycles(*ray.refined(_RAY, drift), rough):
            if any(_same(cycle, other, search.sizes) for other in found):
                continue
            attracting = batch if cycle.stability == "stable" else time_reversed(batch)
            if rough or comes_round(attracting, cycle, search.effort):
                found.append(cycle)
            else:
                complete = False
    return RayCycles(found, bool(complete), bool(family))


def inner_points(batch: Batch, equilibria: Equilibria, search: Search) -> list[Equilibrium]:
    """Those that a cycle can wind round, nearest to the middle of the window first."""
    inner = [
        point
        for point in equilibria.isolated
        if point.flow.kind != "saddle" and not (batch.system.kolmogorov & (point.state == 0)).any()
    ]
    return sorted(
        inner, key=lambda one: np.abs((one.state - search.window.middle) / search.sizes).max()
    )


def _same(one: Cycle, other: Cycle, sizes: Array) -> bool:
    ends = [
        np.array([cycle.states.min(axis=1), cycle.states.max(axis=1)]) for cycle in (one, other)
    ]
    close = np.abs((ends[0] - ends[1]) / sizes).max() < _SAME_EXTENT
    return bool(close and one.stability == other.stability)


def _fading(drift: Array, distances: Array) -> Array:
    """The gaps after which no orbit comes round, though the last that does drifts no further."""
    beyond = np.diff(distances) * _FADING_GAPS
    return np.isnan(drift[1:]) & (np.abs(drift[:-1]) < beyond) & (drift[:-1] != 0)


class _Ray:
    """From an equilibrium, towards larger values of the first variable."""

    def __init__(self, batch: Batch, centre: Array, speed: float, search: Search) -> None:
        self.batch = batch
        self.centre = centre[:, None]
        self.speed = speed
        self.search = search
        self.sizes = search.sizes[:, None]
        self.offset = abs(centre[0]) / search.sizes[0]

    def scan(self, distances: Array) -> tuple[Array, bool]:
        """The outward drift in one turn from each point: 0 within noise, NaN if unknown."""
        both = np.repeat([1.0, -1.0], len(distances))
        laps = self._laps(np.tile(distances, 2), both, _SCAN_TOLERANCE, _SCAN_STEPS, paired=True)
        forwards, backwards = laps.distance.reshape(2, -1) - distances
        drift = np.where(np.isnan(forwards), -backwards, forwards)
        unfinished = np.isnan(drift) & laps.unfinished.reshape(2, -1).all(axis=0) & (distances <= 1)
        quiet_drift = np.abs(drift) < _NOISE * (distances + self.offset)
        return np.where(quiet_drift, 0.0, drift), bool(unfinished.any())

    def refined(self, distances: Array, drift: Array) -> tuple[Array, Array]:
        """With more points wherever the drift dips towards zero and turns back."""
        for _ in range(_DIP_ROUNDS):
            before, after = drift[:-2] / drift[1:-1], drift[2:] / drift[1:-1]
            dips = (before >= 1) & (after >= 1) & (before + after > _DIP_DEPTH)
            dips = np.where(drift[1:-1] == 0, drift[:-2] * drift[2:] > 0, dips)
            (at,) = np.nonzero(dips & (np.abs(drift[1:-1]) < distances[2:] - distances[:-2]))
            (edges,) = np.nonzero(_fading(drift, distances))
            if not (at.size or edges.size) or self.search.effort.overdue:
                break
            begins = np.append(at[:_MOST_DIPS], edges[:_MOST_DIPS])
            ends = np.append(at[:_MOST_DIPS] + 2, edges[:_MOST_DIPS] + 1)
            more = np.linspace(distances[begins], distances[ends], _POINTS_IN_DIP + 2)[1:-1].ravel()
            distances, drift = np.append(distances, more), np.append(drift, self.scan(more)[0])
            distances, drift = np.sort(distances), drift[np.argsort(distances)]
        return distances, drift

    def cycles(self, distances: Array, drift: Array, rough: bool) -> list[Cycle]:
        """By the secant method, with time running the way in which each cycle attracts."""
        known = np.flatnonzero(np.abs(drift) > 0)
        changes = np.flatnonzero(np.diff(np.sign(drift[known])))
        if not changes.size:
            return []
        low, high = distances[known[changes]], distances[known[changes + 1]]
        direction = np.sign(drift[known[changes]])
        here, tolerance = (low + high) / 2, _ROUGH_TOLERANCE if rough else _CLOSING_TOLERANCE
        before = missed_before = np.full_like(low, np.nan)
        for _ in range(_SECANT_STEPS):
            laps = self._laps(here, direction, tolerance, _CLOSING_STEPS)
            missed = laps.distance - here
            closed = np.abs(missed) < (_NEARLY * here if rough else _CLOSED * (here + self.offset))
            lost = np.isnan(missed) & (here == (low + high) / 2)  # it would only be tried again
            if (closed | lost).all() or self.search.effort.overdue:
                break
            low, high = np.where(missed > 0, here, low), np.where(missed < 0, here, high)
            secant = here - missed * (here - before) / (missed - missed_before)
            ahead = np.where(np.isfinite(secant), secant, laps.distance)
            ahead = np.where((low < ahead) & (ahead < high), ahead, (low + high) / 2)
            before, missed_before = here, missed
            here = np.where(closed, here, ahead)
        cycles = []
        for index in np.flatnonzero(closed).tolist():
            period, (times, states) = float(laps.time[index]), laps.paths[index]
            if direction[index] > 0:
                cycles.append(Cycle(period, "stable", times, states))
            else:
                cycles.append(Cycle(period, "unstable", period - times[::-1], states[:, ::-1]))
        return cycles

    def _place(self, states: Array) -> Array:
        across, up = (states - self.centre) / self.sizes
        return across + 1j * up

    def _laps(
        self, distances: Array, direction: Array, tolerance: float, steps: int, paired: bool = False
    ) -> _Laps:
        """With `paired`, lanes half the batch apart share a start, and one turn serves both."""
        starts = self.centre + self.sizes * np.array([distances, 0 * distances])
        lanes = self.batch.take(np.zeros(len(distances), int))
        stepper = Stepper(starts, lanes.system.kolmogorov, _LONGEST_LAP, tolerance)
        record = Record(2, len(distances), _LONGEST_LAP)
        effort = replace(self.search.effort, tolerance=tolerance, steps=steps, cells=SURVEY_CELLS)
        place = self._place(starts)
        angle = np.zeros(len(distances))
        for _ in stepping(stepper, record, rates_of(lanes, direction / self.speed), effort):
            before, place = place, self._place(stepper.state)
            angle += np.angle(place / before)
            done = np.abs(angle) >= 2 * np.pi
            if paired:
                done = done | np.roll(done, len(done) // 2)
            radius = np.abs(place)
            lost = (radius > _ESCAPED) | (radius < _FALLEN_IN * (distances + self.offset))
            stepper.halt(done | lost, Stop.FINISHED)
        unfinished = stepper.running | (stepper.stop == Stop.TIME_LIMIT)
        slots = record.scratch - (record.count > 0)
        theta, state = self._crossing(record.coefficients[:, :, slots])
        time = record.begins[slots] + theta * record.lengths[slots]
        paths = []
        if not paired:
            drawing = replace(effort, tolerance=_DRAWING_TOLERANCE)
            for lane, run in enumerate(finished_runs(stepper, record, None, drawing)):
                kept = run.times < time[lane]
                times = np.append(run.times[kept], time[lane]) / self.speed
                paths.append((times, np.hstack([run.states[:, kept], state[:, [lane]]])))
        distance = np.where(np.abs(angle) >= 2 * np.pi, self._place(state).real, np.nan)
        return _Laps(distance, time / self.speed, unfinished, paths)

    def _crossing(self, polynomials: Array) -> tuple[Array, Array]:
        """Where in its last step each lane met the ray."""
        side = polynomials[0, 1] > self.centre[1]
        theta = np.zeros(polynomials.shape[2])
        for width in 0.5 ** np.arange(1, _BISECTIONS + 1):
            short = (horner(polynomials[:, 1], theta + width) > self.centre[1]) == side
            theta = theta + width * short
        return theta, horner(polynomials, theta)
