"""Newton's method on the equations of a cycle, and the lengths by which its moves are judged."""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.periodic_orbits.collocation import Linearised
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.orbit import (
    DEGREE,
    STIFFNESS,
    Orbit,
    node_phases,
)
from models.base.arrays import Array

_MOST_ITERATIONS = 8
_WILD = 2.0  # a move of Newton's method, in the units of `Metric`, from which it is given up

_ROUND_A_KINK = np.array([-1e-3, -1e-5, -1e-7, 1e-7, 1e-5, 1e-3])  # phases put into the mesh
_KINK_PARTS, _KINK_ROUNDS = 32, 5
_KINK_PLACINGS = 3  # they move a little with each solution
_MOST_KINKS = 24

_LEAST_SCALE = 0.25  # windows, or e-folds of a logarithm: added to a coordinate's swing
_PERIOD_WEIGHT = 0.5


class Metric:
    """Lengths near one orbit, in which every piece counts alike.

    They are relative, so a cycle can grow by a factor at each step.
    """

    def __init__(self, flow: Flow, orbit: Orbit) -> None:
        scales = _LEAST_SCALE + np.ptp(orbit.nodes, axis=0)
        scales += np.where(flow.logs, np.abs(orbit.nodes.max(axis=0)) / 2, 0)
        even = orbit.weights / np.diff(orbit.mesh).repeat(DEGREE) / orbit.pieces
        self._of_nodes, self._warps = even[:, None] / scales**2, not flow.has_kinks
        self._weights = np.append(self._of_nodes, (_PERIOD_WEIGHT**2, 1.0))

    def product(self, one: Orbit, other: Orbit) -> float:
        stretches = STIFFNESS * np.mean(one.stretch * other.stretch)
        return float(self._weights @ (one.vector * other.vector) + stretches)

    def length(self, direction: Orbit) -> float:
        return self.product(direction, direction) ** 0.5

    def unit(self, direction: Orbit) -> Orbit:
        return direction.scaled(1 / self.length(direction))

    def move(self, orbit: Orbit, vector: Array) -> Orbit:
        """From a change of the unknowns. A mesh that closes in on kinks stays where it is."""
        move = orbit.direction(vector)
        return orbit.as_warp(move, self._of_nodes) if self._warps else move

    def closing_rows(self, orbit: Orbit, normal: Orbit) -> Array:
        """The first holds the phase of `orbit`, and the second measures a move along `normal`."""
        rows = self._weights * np.array([np.append(orbit.slopes, (0, 0)), normal.vector])
        return rows / np.abs(rows).max(axis=1, keepdims=True)


class Solution(NamedTuple):
    orbit: Orbit
    tangent: Orbit  # of length 1, on the side of the normal
    equations: Linearised  # round it, on a mesh that closes in on any kinks
    iterations: int


def corrected(
    flow: Flow, guess: Orbit, normal: Orbit, metric: Metric, last_move: float
) -> Solution | None:
    """The cycle that lies from `guess` at right angles to `normal`, if Newton's method finds it."""
    if not flow.has_kinks:
        return _by_newton(flow, guess, normal, metric, last_move)
    orbit, iterations = guess, 1
    for _ in range(_KINK_PLACINGS):
        kinks = _kinks(flow, orbit)[:_MOST_KINKS]
        mesh = np.union1d(guess.mesh, (kinks[:, None] + _ROUND_A_KINK) % 1)
        start = orbit.on(mesh)
        trial = _by_newton(flow, start, normal.on(mesh), Metric(flow, start), last_move)
        if trial is None:
            return None
        found = trial
        orbit, iterations = found.orbit, max(iterations, found.iterations)
    return Solution(orbit.on(guess.mesh), found.tangent.on(guess.mesh), found.equations, iterations)


def _kinks(flow: Flow, orbit: Orbit) -> Array:
    """Their phases, by cutting each gap in which a guard changes sign."""
    phases = node_phases(orbit.mesh)
    rows, before = np.nonzero(np.diff(flow.guards(orbit, phases) > 0))
    low, width, own = phases[before], np.diff(phases)[before], np.arange(len(rows))
    for _ in range(_KINK_ROUNDS if rows.size else 0):
        width = width / _KINK_PARTS
        cuts = low[:, None] + width[:, None] * np.arange(_KINK_PARTS)
        sides = flow.guards(orbit, cuts.ravel()).reshape(-1, *cuts.shape)[rows, own] > 0
        low = cuts[own, np.cumprod(sides == sides[:, :1], axis=1).sum(axis=1) - 1]
    return np.unique(low.round(9))


def _by_newton(
    flow: Flow, orbit: Orbit, normal: Orbit, metric: Metric, last_move: float
) -> Solution | None:
    before = _WILD
    for iteration in range(1, _MOST_ITERATIONS + 1):
        try:
            vectors = Linearised(flow, orbit).solve(metric.closing_rows(orbit, normal))
            move = metric.move(orbit, vectors[:, 0])
            length = metric.length(move)
            if not length < (_WILD if iteration < 3 else before):
                return None
            last, orbit, before = orbit, orbit.moved(move, 1.0), length
            if length < last_move:
                tangent = metric.unit(metric.move(last, vectors[:, 1]))._replace(mesh=orbit.mesh)
                return Solution(orbit, tangent, Linearised(flow, orbit), iteration)
        except np.linalg.LinAlgError:
            return None
    return None


def along_the_range(orbit: Orbit, way: float = 1.0) -> Orbit:
    """As a normal, this holds the swept value fixed."""
    return Orbit(orbit.mesh, 0 * orbit.nodes, 0.0, way)
