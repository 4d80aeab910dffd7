"""Limit cycles of a planar flow, stable or not, as fixed points of the Poincaré map on a ray.

A cycle winds round an equilibrium that is no saddle. Orbits are sent once round each of those from
many points on a ray, forwards or else backwards. Where their drift changes sign a cycle lies
between; it is bracketed, and shooting closes it. Where the drift nearly vanishes, two may hide
between neighbouring points, so more are tried; likewise beside the last orbit that comes round,
since a cycle may hug a saddle's loop. A semi-stable cycle changes no sign and can be missed, as can
one round an equilibrium that was not found, or one too stiff for the limit on steps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import symbol
from models.algebra.linear import dot
from models.algebra.simplify import build
from models.analysis.attractors.criteria import divergence_keeps_its_sign
from models.analysis.attractors.poincare import crossings, lap_between
from models.analysis.attractors.shooting import Cycle, shoot
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array, quiet
from models.numerics.bracketing import find_root
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.retiming import time_reversed, time_scaled
from models.system.switches import switches_of
from models.system.system import System


class _Rays(NamedTuple):
    """Distances are from the equilibrium, in window widths."""

    tolerances: tuple[float, float] = (1e-5, 1e-8)  # the second only where the first leaves doubt
    solver: SolverOptions = SolverOptions(steps=640, work=5000, cells=SURVEY_CELLS)
    plain_drift: float = 0.3  # of its distance: so large a drift is no error
    most_centres: int = 6  # those nearest to the middle of the window
    distances: Array = np.concatenate(
        [np.geomspace(3e-4, 0.03, 12), np.linspace(0.04, 1, 49), np.geomspace(1.1, 6, 6)]
    )
    close_in: float = 0.035  # within this, a weak focus drifts too little to tell from a centre
    noise: float = 200  # tolerances: a relative drift that may be the solver's error in a lap
    family: int = 5  # points without drift that show a family of closed orbits
    bracketed: float = 1e-3  # of its distance: how well a cycle is placed before shooting
    nearly: float = 0.02  # of its distance: with more drift there, the sign changed by a jump
    dip_rounds: int = 3  # of adding points
    most_dips: int = 4  # in one round
    points_in_dip: int = 24
    dip_depth: float = 3  # the neighbours' drifts add up to this many times the dip's; 2 is flat
    fading_gaps: float = 2  # a drift within this many gaps of the last point may vanish in the next
    longest_lap: float = 200  # in units of the equilibrium's slowest time scale
    turns: float = 1.03  # after which a run is stopped
    escaped: float = 200
    fallen_in: float = 1e-7  # relative: a distance at which the angle is mostly error


_RAYS = _Rays()


class RayCycles(NamedTuple):
    found: list[Cycle]
    complete: bool  # whether every orbit tried was followed to its end
    closed_family: bool  # whether closed orbits fill a region, as round a true centre


@quiet
def limit_cycles(
    batch: Batch,
    equilibria: Equilibria,
    search: Search,
    rough: bool = False,
    known: Cycle | None = None,
    passed: Cycle | None = None,
) -> RayCycles:
    """Returns the cycles of one setting of a flow in two variables, with no delay or forcing.

    With `rough`, each is a lap that nearly closes, and the caller has to confirm it. A cycle
    that is `known` is not closed again, and a stable one that is `passed` is not sought at all.
    """
    inner = inner_points(batch, equilibria, search)
    found: list[Cycle] = []
    smooth = not switches_of(batch.system).on_state  # a run that slides has no one past
    complete = smooth and equilibria.exhaustive and len(inner) <= _RAYS.most_centres
    family = False
    if inner and smooth and divergence_keeps_its_sign(batch, search):
        return RayCycles([], complete=True, closed_family=False)
    for point in inner[: _RAYS.most_centres]:
        ray = _Ray(batch, point, search.sizes)
        drift, unfinished = ray.scan(_RAYS.distances)
        complete &= not unfinished
        # Close in, a lack of drift counts only if there is none further out either.
        telling = (_RAYS.distances > _RAYS.close_in) | ~np.any(np.abs(drift) > 0)
        family |= np.sum((drift == 0) & telling) >= _RAYS.family
        distances, drift = ray.refined(_RAYS.distances, drift)
        for lap, attracts in ray.closed_laps(distances, drift, passed):
            cycle: Cycle | None = Cycle(lap.end, "stable", lap.times, lap.states)
            if known and cycle and attracts and known.is_among([cycle]):
                cycle = known
            elif not rough:
                attracting = batch if attracts else time_reversed(batch)
                cycle = shoot(attracting, lap, search.sizes, 0 * search.sizes)
            complete &= cycle is not None
            if cycle and not (cycle := _forwards(cycle, attracts)).is_among(found):
                found.append(cycle)
    return RayCycles(found, bool(complete), bool(family))


def inner_points(batch: Batch, equilibria: Equilibria, search: Search) -> list[Equilibrium]:
    """Returns those that a cycle can wind round, nearest to the middle of the window first."""
    inner = [
        point
        for point in equilibria.isolated
        if point.flow.kind != "saddle" and not (batch.system.kolmogorov & (point.state == 0)).any()
    ]
    return sorted(
        inner, key=lambda one: np.abs((one.state - search.window.middle) / search.sizes).max()
    )


def _forwards(cycle: Cycle, attracts: bool) -> Cycle:
    if attracts:
        return cycle._replace(stability="stable")
    return Cycle(cycle.period, "unstable", cycle.period - cycle.times[::-1], cycle.states[:, ::-1])


def _with_polar_coordinates(system: System) -> System:
    """Returns the flow with the angle round a centre, and the logarithm of the distance from it."""
    names = ("#centre0", "#centre1", "#size0", "#size1")
    centre, sizes = map(symbol, names[:2]), list(map(symbol, names[2:]))
    offsets = [build("sub", *pair) for pair in zip(system.state_symbols, centre, strict=True)]
    place = [build("div", *pair) for pair in zip(offsets, sizes, strict=True)]
    move = [build("div", *pair) for pair in zip(system.rates, sizes, strict=True)]
    turning = build("sub", build("mul", place[0], move[1]), build("mul", place[1], move[0]))
    polar = [build("div", one, dot(place, place)) for one in (turning, dot(place, move))]
    variables, parameters = (*system.variables, "#angle", "#radius"), (*system.parameters, *names)
    return System(variables, parameters, (), (*system.rates, *polar), (), (), discrete=False)


class _Ray:
    """It runs from an equilibrium towards larger values of the first variable."""

    def __init__(self, batch: Batch, point: Equilibrium, sizes: Array) -> None:
        self._batch, self._centre, self._sizes = batch, point.state, sizes
        self._speed = min(filter(None, np.abs(point.flow.roots).tolist()), default=1.0)
        self._offset = np.abs(point.state / sizes).max()

    def scan(self, distances: Array) -> tuple[Array, bool]:
        """Returns the outward drift in a turn, 0 within noise; and whether steps ran out."""
        (rough, fine), scales = _RAYS.tolerances, _RAYS.noise * (distances + self._offset)
        drift, directions = np.full(len(distances), np.nan), np.ones(len(distances))
        unfinished = distances <= 1

        def send(chosen: Array, tolerance: float) -> None:
            if chosen.any():
                runs = self._runs(distances[chosen], directions[chosen], tolerance)
                drift[chosen] = directions[chosen] * (self._returns(runs)[1] - distances[chosen])
                unfinished[chosen] &= [run.stop is Stop.STEP_LIMIT for run in runs]

        send(np.isnan(drift), rough)
        directions[np.isnan(drift)] = -1
        send(np.isnan(drift), rough)
        send(np.abs(drift) < np.minimum(rough * scales, _RAYS.plain_drift * distances), fine)
        drift[np.abs(drift) < fine * scales] = 0.0
        return drift, bool((unfinished & np.isnan(drift)).any())

    def refined(self, distances: Array, drift: Array) -> tuple[Array, Array]:
        """Returns the scan with more points where the drift dips towards zero, or fades out."""
        for _ in range(_RAYS.dip_rounds):
            before, after = drift[:-2] / drift[1:-1], drift[2:] / drift[1:-1]
            dips = (before >= 1) & (after >= 1) & (before + after > _RAYS.dip_depth)
            dips = np.where(drift[1:-1] == 0, drift[:-2] * drift[2:] > 0, dips)
            dips &= np.abs(drift[1:-1]) < distances[2:] - distances[:-2]
            fades = np.isnan(drift[1:]) & (drift[:-1] != 0) & (distances[1:] <= 1)
            fades &= np.abs(drift[:-1]) < _RAYS.fading_gaps * np.diff(distances)
            at, edges = (np.flatnonzero(one)[: _RAYS.most_dips] for one in (dips, fades))
            if not (at.size or edges.size):
                break
            begins, ends = distances[np.append(at, edges)], distances[np.append(at + 2, edges + 1)]
            more = np.linspace(begins, ends, _RAYS.points_in_dip + 2)[1:-1].ravel()
            distances, drift = np.append(distances, more), np.append(drift, self.scan(more)[0])
            distances, drift = np.sort(distances), drift[np.argsort(distances)]
        return distances, drift

    def closed_laps(
        self, distances: Array, drift: Array, passed: Cycle | None
    ) -> list[tuple[Run, bool]]:
        """Returns a lap at each change of sign, run the way it attracts, and if that is ahead."""
        known = np.flatnonzero(np.abs(drift) > 0)
        changes = np.flatnonzero(np.diff(np.sign(drift[known])))
        inner, outer = known[changes], known[changes + 1]
        for place in self._places_of(passed) if passed else ():
            own = (distances[inner] < place) & (place < distances[outer]) & (drift[inner] > 0)
            inner, outer = inner[~own], outer[~own]
        if not inner.size:
            return []
        directions, (rough, fine) = np.sign(drift[inner]), _RAYS.tolerances
        least = np.abs(drift[inner] - drift[outer]) / (distances[inner] + self._offset)
        tolerance = rough if least.min() > _RAYS.noise * rough else fine
        places = find_root(
            lambda at: self._returns(self._runs(at, directions, tolerance))[1] - at,
            distances[inner],
            distances[outer],
            directions * drift[inner],
            directions * drift[outer],
            _RAYS.bracketed * distances[inner],
        ).root
        runs = self._runs(places, directions, tolerance)
        times, ends = self._returns(runs)
        return [
            (lap_between(run._replace(states=run.states[:2]), 0.0, times[at]), directions[at] > 0)
            for at, run in enumerate(runs)
            if abs(ends[at] - places[at]) < _RAYS.nearly * places[at]
        ]

    def _places_of(self, cycle: Cycle) -> Array:
        """Returns the distance at which a cycle crosses it, if that is only once."""
        across, up = (cycle.states - self._centre[:, None]) / self._sizes[:, None]
        at = np.flatnonzero(np.diff(up > 0))
        places = across[at] + (across[at + 1] - across[at]) * up[at] / (up[at] - up[at + 1])
        return places[(places > 0) & (np.count_nonzero(places > 0) == 1)]

    def _runs(self, distances: Array, directions: Array, tolerance: float) -> list[Run]:
        """Returns runs that stop soon after a turn, or on falling in or escaping."""
        lanes = time_scaled(self._batch.take(np.zeros(len(distances), int)), directions)
        system = lanes.system.derived(_Ray, lambda: _with_polar_coordinates(lanes.system))
        frame = np.append(self._centre, self._sizes)[:, None].repeat(lanes.lanes, axis=1)
        parameters = np.vstack([lanes.parameters, frame])
        polar = replace(lanes, system=system, parameters=parameters, history=(None,) * system.size)
        near, far = np.log([_RAYS.fallen_in * (1 + self._offset), _RAYS.escaped])
        starts = np.zeros((system.size, lanes.lanes))
        starts[:2] = self._centre[:, None] + np.outer([self._sizes[0], 0], distances)
        starts[3] = np.log(distances) - (near + far) / 2  # bounds are on either side of 0
        bounds = (np.inf, np.inf, 2 * np.pi * _RAYS.turns, (far - near) / 2)
        options = replace(_RAYS.solver, tolerance=tolerance, bounds=bounds)
        return simulate(polar, starts, _RAYS.longest_lap / self._speed, None, options)

    def _returns(self, runs: list[Run]) -> Array:
        """Returns the time and the distance at which each run first comes round, or NaN."""
        lanes = np.repeat(np.arange(len(runs)), [len(run.times) for run in runs])
        across, _, angles, _ = np.hstack([run.states for run in runs])
        points = np.array([np.abs(angles), (across - self._centre[0]) / self._sizes[0], lanes])
        moments, found = crossings(np.hstack([run.times for run in runs]), points, 0, 2 * np.pi)
        lanes, first = np.unique(np.rint(found[2]).astype(int), return_index=True)
        returns = np.full((2, len(runs)), np.nan)
        returns[:, lanes] = moments[first], found[1, first]
        return returns
