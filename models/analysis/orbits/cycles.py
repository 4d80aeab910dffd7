"""Limit cycles of a planar flow, stable or not.

A cycle winds round an equilibrium that is no saddle. Orbits are sent once round each of those,
forwards and backwards, from many points on a ray; where they change from drifting outwards to
drifting inwards, a cycle lies between. Where the drift nearly vanishes, two may hide between
neighbouring points, so more are tried.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array, quiet
from models.solvers.dormand_prince import Stepper
from models.solvers.ordinary import finished_runs, rates_of, stepping
from models.solvers.record import Record, horner
from models.solvers.run import Stop
from models.system.batch import Batch

_MOST_CENTRES = 6
# Distances along the ray, in window widths.
_RAY = np.concatenate(
    [np.geomspace(3e-4, 0.03, 12), np.linspace(0.04, 1, 49), np.geomspace(1.1, 20, 10)]
)
_NOISE = 2e-6


class Cycle(NamedTuple):
    period: float
    stability: str
    states: Array  # (variables, points), once round
    exact: bool = True  # False for the mean period of a motion that never quite repeats


class Cycles(NamedTuple):
    found: list[Cycle]
    complete: bool  # whether every orbit tried was followed to its end
    closed_family: bool  # whether closed orbits fill a region, as round a true centre


class _Laps(NamedTuple):
    distance: Array  # along the ray after one turn; NaN if there was none
    time: Array
    unfinished: Array
    paths: list[Array]


@quiet
def limit_cycles(batch: Batch, equilibria: Equilibria, search: Search) -> Cycles:
    inner = [
        point
        for point in equilibria.isolated
        if point.flow.kind != "saddle" and not (batch.system.keeps_sign & (point.state == 0)).any()
    ]
    inner.sort(key=lambda point: np.abs((point.state - search.window.middle) / search.sizes).max())
    found: list[Cycle] = []
    complete, family = equilibria.exhaustive and len(inner) <= _MOST_CENTRES, False
    for point in inner[:_MOST_CENTRES]:
        speed = min(filter(None, np.abs(point.flow.roots).tolist()), default=1.0)
        ray = _Ray(batch, point.state, speed, search)
        drift, unfinished = ray.scan(_RAY)
        complete &= not unfinished
        # Close in, a weak focus drifts too little to tell; but it does drift further out.
        family |= np.sum((drift == 0) & ((_RAY > 0.03) | ~np.any(np.abs(drift) > 0))) >= 5
        for cycle in ray.cycles(*ray.refined(_RAY, drift)):
            if not any(_same(cycle, other, search.sizes) for other in found):
                found.append(cycle)
    return Cycles(found, bool(complete), bool(family))


def _same(one: Cycle, other: Cycle, sizes: Array) -> bool:
    ends = [
        np.array([cycle.states.min(axis=1), cycle.states.max(axis=1)]) for cycle in (one, other)
    ]
    close = np.abs((ends[0] - ends[1]) / sizes).max() < 2e-3
    return bool(close and one.stability == other.stability)


class _Ray:
    """From an equilibrium, towards larger values of the first variable."""

    def __init__(self, batch: Batch, centre: Array, speed: float, search: Search) -> None:
        self.batch, self.centre, self.speed, self.search = batch, centre[:, None], speed, search
        self.sizes = search.sizes[:, None]
        self.offset = abs(centre[0]) / search.sizes[0]

    def scan(self, distances: Array) -> tuple[Array, bool]:
        """The outward drift in one turn from each point: 0 within noise, NaN if unknown."""
        both = np.repeat([1.0, -1.0], len(distances))
        laps = self._laps(np.tile(distances, 2), both, 1e-8, 1200, paired=True)
        forwards, backwards = laps.distance.reshape(2, -1) - distances
        drift = np.where(np.isnan(forwards), -backwards, forwards)
        unfinished = np.isnan(drift) & laps.unfinished.reshape(2, -1).all(axis=0) & (distances <= 1)
        quiet_drift = np.abs(drift) < _NOISE * (distances + self.offset)
        return np.where(quiet_drift, 0.0, drift), bool(unfinished.any())

    def refined(self, distances: Array, drift: Array) -> tuple[Array, Array]:
        """With more points wherever the drift dips towards zero and turns back."""
        for _ in range(3):
            before, after = drift[:-2] / drift[1:-1], drift[2:] / drift[1:-1]
            dips = (before >= 1) & (after >= 1) & (before + after > 3)
            dips = np.where(drift[1:-1] == 0, drift[:-2] * drift[2:] > 0, dips)
            (at,) = np.nonzero(dips & (np.abs(drift[1:-1]) < distances[2:] - distances[:-2]))
            if not at.size or self.search.effort.overdue:
                break
            more = np.linspace(distances[at[:4]], distances[at[:4] + 2], 26)[1:-1].ravel()
            distances, drift = np.append(distances, more), np.append(drift, self.scan(more)[0])
            distances, drift = np.sort(distances), drift[np.argsort(distances)]
        return distances, drift

    def cycles(self, distances: Array, drift: Array) -> list[Cycle]:
        """By the secant method, with time running the way in which each cycle attracts."""
        known = np.flatnonzero(np.abs(drift) > 0)
        changes = np.flatnonzero(np.diff(np.sign(drift[known])))
        if not changes.size:
            return []
        low, high = distances[known[changes]], distances[known[changes + 1]]
        direction = np.sign(drift[known[changes]])
        here, before, missed_before = (low + high) / 2, low * np.nan, low * np.nan
        for _ in range(14):
            laps = self._laps(here, direction, 1e-10, 5000)
            missed = laps.distance - here
            closed = np.abs(missed) < 3e-9 * (here + self.offset)
            if closed.all() or self.search.effort.overdue:
                break
            low, high = np.where(missed > 0, here, low), np.where(missed < 0, here, high)
            secant = here - missed * (here - before) / (missed - missed_before)
            ahead = np.where(np.isfinite(secant), secant, laps.distance)
            ahead = np.where((low < ahead) & (ahead < high), ahead, (low + high) / 2)
            before, missed_before, here = here, missed, np.where(closed, here, ahead)
        return [
            Cycle(
                float(laps.time[i]), "stable" if sign > 0 else "unstable", laps.paths[i][:, ::sign]
            )
            for i, sign in enumerate(direction.astype(int).tolist())
            if closed[i]
        ]

    def _place(self, states: Array) -> Array:
        across, up = (states - self.centre) / self.sizes
        return across + 1j * up

    def _laps(
        self, distances: Array, direction: Array, tolerance: float, steps: int, paired: bool = False
    ) -> _Laps:
        """With `paired`, lanes half the batch apart share a start, and one turn serves both."""
        starts = self.centre + self.sizes * np.array([distances, 0 * distances])
        lanes, until = self.batch.take(np.zeros(len(distances), int)), 1000.0
        stepper = Stepper(starts, lanes.system.keeps_sign, until, tolerance)
        record = Record(2, len(distances), until)
        effort = replace(self.search.effort, tolerance=tolerance, steps=steps, cells=8_000_000)
        place, angle = self._place(starts), np.zeros(len(distances))
        for _ in stepping(stepper, record, rates_of(lanes, direction / self.speed), effort):
            before, place = place, self._place(stepper.state)
            angle += np.angle(place / before)
            done = np.abs(angle) >= 2 * np.pi
            done = done | np.roll(done, len(done) // 2) if paired else done
            lost = (np.abs(place) > 200) | (np.abs(place) < 1e-9 * (distances + self.offset))
            stepper.halt(done | lost, Stop.FINISHED)
        unfinished = stepper.running | (stepper.stop == Stop.TIME_LIMIT)
        slots = record.scratch - (record.count > 0)
        theta, state = self._crossing(record.coefficients[:, :, slots])
        time = record.begins[slots] + theta * record.lengths[slots]
        paths = [
            np.hstack([run.states[:, run.times < time[lane]], state[:, [lane]]])
            for lane, run in enumerate(
                []
                if paired
                else finished_runs(stepper, record, None, replace(effort, tolerance=1e-4))
            )
        ]
        distance = np.where(np.abs(angle) >= 2 * np.pi, self._place(state).real, np.nan)
        return _Laps(distance, time / self.speed, unfinished, paths)

    def _crossing(self, polynomials: Array) -> tuple[Array, Array]:
        """Where in its last step each lane met the ray."""
        side, theta = polynomials[0, 1] > self.centre[1], np.zeros(polynomials.shape[2])
        for width in 0.5 ** np.arange(1, 45):
            short = (horner(polynomials[:, 1], theta + width) > self.centre[1]) == side
            theta = theta + width * short
        return theta, horner(polynomials, theta)
