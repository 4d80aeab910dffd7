"""Robust heteroclinic cycles, as in May and Leonard's three competitors, by transition matrices.

Such a cycle joins saddles within invariant planes, or faces: where a population is absent, or a
frequency or the sum of all is 1. Beside a saddle, the logarithm of the distance to each of its
faces changes at a constant rate, and the run leaves by the first face that it comes up from. A run
along the other faces shows which saddle is next. That piecewise linear map is iterated from the
run's own state. The cycle attracts the run if its route repeats with ever longer stays.

A run that only passes near saddles has stays that shorten or level off, and with immigration there
is no face. Cycles that no such faces hold together, or that join periodic orbits, are not found.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.poincare import rises
from models.analysis.equilibria.factors import AT_REST
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import TINY, Array
from models.base.lazy import cached_property
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate, simulate_each
from models.system.batch import Batch
from models.system.totals import levels, moves_on_level


class _Heteroclinic(NamedTuple):
    """Distances are shares of the run's range, and depths their negative logarithms."""

    near: float = 0.02  # to a saddle or a face, for the linear map to hold
    points: int = 500  # of a run, that are compared with the saddles
    digits: int = 10  # to which a face is placed
    samples: int = 4  # on a plane, at which the flow must not cross it
    rounding: float = 1e-9  # a distance, or a share of the rates, that is none
    resolved: float = 1e-7  # the least distance to a face that is not a population's own zero
    nudge: float = 1e-7  # off a face, at which its rate is measured
    offset: float = 1e-4  # off a saddle, from which a connection is followed
    arrived: float = 1e-3  # at the next
    e_folds: float = 40  # of the slowest direction, within which it must
    solver: SolverOptions = SolverOptions(1e-8, steps=20_000, work=10_000)
    visits: int = 120  # that are foreseen
    deepest: float = 1e100
    attracts: float = 1.001  # times as long a stay after a lap
    # The depth that the way to each saddle may add or take. Unless a lap gains more than that,
    # the run itself must be seen to go deeper.
    unforeseen: float = 3


_HETEROCLINIC = _Heteroclinic()


class _Faces(NamedTuple):
    """The run is on the side where normals @ state − offsets, its distance, is positive."""

    normals: Array  # (faces, variables)
    offsets: Array
    exact: Array  # those at a population's zero, to which any distance keeps its digits
    holding: Array  # those that the run began on, and so never leaves

    def distances(self, states: Array) -> Array:
        return self.normals @ states - self.offsets[:, None]


class _Passage(NamedTuple):
    """Holds the faces through one saddle."""

    rates: Array  # at which the distance to each grows; 0 for the other faces
    exits: Array  # (variables, faces): a move off each, along the others
    through: Array


class Heteroclinics:
    """Looks for a heteroclinic cycle in each stage of one run."""

    def __init__(self, batch: Batch, start: Array, found: Equilibria) -> None:
        self._batch = replace(batch, history=(None,) * len(start))
        self._start, self._sizes, self._before = start, np.ones(len(start)), start[:, None]
        self._saddles = [one for one in found.isolated if one.spectrum.stability == "unstable"]
        self._states = np.reshape([one.state for one in self._saddles], (-1, len(start)))
        self._passages: dict[int, _Passage | None] = {}
        self._connections: dict[tuple[int, int], int | None] = {}

    def cycle(self, run: Run, sizes: Array) -> Array | None:
        """Returns the saddles (count, variables) of the cycle that draws the run in, in order."""
        self._sizes = sizes
        if len(self._saddles) < 2 or self._batch.system.events:
            return None
        goes_on = np.array_equal(self._before[:, -1], run.states[:, 0])
        states, self._before = np.hstack([self._before, run.states]), run.states
        states = states if goes_on else run.states  # a lap may outlast a stage
        places = np.unique(np.linspace(0, states.shape[1] - 1, _HETEROCLINIC.points).astype(int))
        visited = self._beside(states[:, places], _HETEROCLINIC.near)
        if (visited < 0).all() or not (faces := self._faces).offsets.size:
            return None
        distances = faces.distances(states)
        blurred = (distances[~(faces.exact | faces.holding)] < _HETEROCLINIC.resolved).any(axis=0)
        distances = distances[:, : blurred.argmax() if blurred.any() else None]
        if not (usable := np.flatnonzero((visited >= 0) & (places < distances.shape[1]))).size:
            return None
        depths = np.where(faces.holding[:, None], np.inf, -np.log(distances.clip(TINY)))
        now = depths[:, places[usable[-1]]]
        route, ratio = self._foreseen(int(visited[usable[-1]]), now)
        if not ratio > _HETEROCLINIC.attracts:
            return None
        saddles, exits = map(list, zip(*route, strict=True))
        gain = (ratio - 1) * now[exits].max()
        if gain < _HETEROCLINIC.unforeseen * len(route) and not all(map(_deepens, depths[exits])):
            return None
        first = max(range(len(route)), key=lambda at: self._states[saddles[at]].tolist())
        return self._states[np.roll(saddles, -first)]

    def would_leave(self, point: Equilibrium, sizes: Array) -> bool:
        """Returns whether the run is at this saddle only because it was rounded onto a face."""
        self._sizes = sizes
        places = [at for at, one in enumerate(self._saddles) if one is point]
        passage = self._passage(places[0]) if places and not self._batch.system.events else None
        return passage is not None and bool((passage.rates[~self._faces.holding] > 0).any())

    def _beside(self, states: Array, reach: float) -> Array:
        """Returns the saddle that each state is within `reach` of, or −1."""
        distances = np.array(
            [np.abs((states.T - one) / self._sizes).max(axis=1) for one in self._states]
        )
        return np.where(distances.min(axis=0) < reach, distances.argmin(axis=0), -1)

    @cached_property
    def _moves(self) -> Array:
        ((_, level),) = levels(self._batch)
        return moves_on_level(level)[0]

    @cached_property
    def _faces(self) -> _Faces:
        """Returns the planes through saddles, of one variable or the sum, that no run crosses."""
        system, size = self._batch.system, len(self._start)
        planes = [
            (normal, value)
            for normal in [*np.eye(size), np.ones(size)]
            for value in sorted(
                {float(f"{one:.{_HETEROCLINIC.digits}g}") for one in self._states @ normal}
            )
            if np.abs(normal @ self._moves).max() > _HETEROCLINIC.rounding
            and (value > 0 or normal.sum() == 1)
        ]
        normals, offsets = (np.array(part) for part in zip(*planes, strict=True))
        shares = np.random.default_rng(0).uniform(size=(_HETEROCLINIC.samples, 1, size))
        reach = np.maximum(np.abs(self._states).max(axis=0), np.abs(self._start))
        points = shares * np.where(reach > 0, reach, reach.max() or 1.0)  # also off an unused face
        parts = normals * points / (normals * points).sum(axis=2, keepdims=True)
        points = np.where(normals > 0, offsets[:, None] * parts, points).T
        flows = normals.T[:, :, None] * system.change(
            points.shape[1:], AT_REST, points, self._batch.parameters[:, 0]
        )
        crossing = np.abs(flows.sum(axis=0)) / np.abs(flows).sum(axis=0).clip(TINY)
        kept = (crossing < _HETEROCLINIC.rounding).all(axis=1)
        normals, offsets = normals[kept], offsets[kept]
        exact = (offsets == 0) & (normals.sum(axis=1) == 1) & (normals @ system.kolmogorov > 0)
        sides, scales = normals @ self._start - offsets, normals @ self._sizes
        holding = np.abs(sides) <= np.where(exact, 0, _HETEROCLINIC.rounding * scales)
        factors = np.where(sides < 0, -1, 1) / scales
        return _Faces(normals * factors[:, None], offsets * factors, exact, holding)

    def _passage(self, saddle: int) -> _Passage | None:
        """Returns None if the saddle can also be left along all of its faces."""
        faces, batch, state = self._faces, self._batch, self._states[saddle, :, None]
        through = np.abs(faces.distances(state)[:, 0]) < _HETEROCLINIC.rounding
        exits, rates = np.zeros(faces.normals.T.shape), np.zeros(len(through))
        if not through.any():
            return None
        moves = self._moves / np.abs(self._moves / self._sizes[:, None]).max(axis=0)
        exits[:, through] = moves @ np.linalg.pinv(faces.normals[through] @ moves)
        exits[np.abs(exits) < _HETEROCLINIC.rounding * self._sizes[:, None]] = 0.0
        starts = state + _HETEROCLINIC.nudge * exits[:, through]
        if step := batch.step[0]:
            (runs,) = simulate_each(batch, starts, step)
            changes = np.array([run.states[:, -1] for run in runs]).T - starts
        else:
            changes = batch.system.change(starts.shape[1:], AT_REST, starts, batch.parameters[:, 0])
        growth = (faces.normals[through] @ changes).diagonal() / _HETEROCLINIC.nudge
        rates[through] = np.log1p(growth) / step if step else growth
        growing = (self._saddles[saddle].spectrum.growth > 0).sum()
        explained = np.isfinite(rates).all() and (rates > 0).sum() >= growing
        return _Passage(rates, exits, through) if explained else None

    def _connection(self, saddle: int, exit_: Array) -> int | None:
        """Returns the saddle that a run from beside this one comes to."""
        growth = np.abs(np.hstack([one.spectrum.growth for one in self._saddles]))
        slowest = growth[growth > _HETEROCLINIC.rounding * growth[np.isfinite(growth)].max()].min()
        until = _HETEROCLINIC.e_folds / slowest * (self._batch.step[0] or 1)
        start = self._states[saddle] + _HETEROCLINIC.offset * exit_
        (run,) = simulate(self._batch, start[:, None], until, None, _HETEROCLINIC.solver)
        visited = self._beside(run.states, _HETEROCLINIC.arrived)
        others = visited[(visited >= 0) & (visited != saddle)]
        return int(others[0]) if others.size else None

    def _foreseen(self, saddle: int, depths: Array) -> tuple[list[tuple[int, int]], float]:
        """Returns the lap of saddles and exits that the map ends on, and the ratio of its stays."""
        route, stays, free = list[tuple[int, int]](), list[float](), ~self._faces.holding
        while len(route) < _HETEROCLINIC.visits and depths[free].sum() < _HETEROCLINIC.deepest:
            if saddle not in self._passages:
                self._passages[saddle] = self._passage(saddle)
            if not (passage := self._passages[saddle]) or not (passage.rates[free] > 0).any():
                return [], np.nan
            depths = np.where(passage.through, depths, 0.0)
            waits = np.where(passage.rates > 0, depths / passage.rates, np.inf)
            route.append(way := (saddle, int(waits.argmin())))
            stays.append(waits.min())
            depths = depths - passage.rates * stays[-1]
            if way not in self._connections:
                self._connections[way] = self._connection(saddle, passage.exits[:, way[1]])
            if (following := self._connections[way]) is None:
                return [], np.nan
            saddle = following
        route, stays = route[len(route) // 2 :], stays[len(stays) // 2 :]
        for count in range(2, len(route) // 2 + 1):
            if route[count:] == route[:-count]:
                laps = len(route) // count - 1
                ratio = np.divide(sum(stays[laps * count :][:count]), sum(stays[:count]))
                return route[:count], float(ratio ** (1 / laps))
        return [], np.nan


def _deepens(depths: Array) -> bool:
    """Returns whether the last trough towards a face is deeper than the one before."""
    if len(dives := rises(depths, -np.log(_HETEROCLINIC.near))) < 2:
        return False
    troughs = np.maximum.reduceat(depths, dives)
    if troughs[-1] == depths[-1] and len(troughs) > 2:  # it is still on its way down
        troughs = troughs[:-1]
    return bool(troughs[-1] > troughs[-2])
