"""The equations of a cycle by Radau collocation, and Newton's method on them.

The orbit is solved for all round at once, so it does not matter whether it attracts. A delayed
value is read off the same orbit. Radau's points damp a stiff mode, which Gauss's would leave with
a multiplier near 1; in return the mesh must resolve every mode that grows or turns. The method
needs smooth rates within each piece, so the mesh closes in on every kink. It cannot see a jump.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.cycles.flow import Flow
from models.analysis.bifurcation.cycles.orbit import (
    DEGREE,
    DIFFERENCES,
    STIFFNESS,
    Lookup,
    Orbit,
    basis,
    basis_slopes,
    node_phases,
)
from models.base.arrays import Array, eigenvalues

_MOST_ITERATIONS = 8
_WILD = 2.0  # a move of Newton's method, in the units of `Metric`, from which it is given up

_ROUND_A_KINK = np.array([-1e-3, -1e-5, -1e-7, 1e-7, 1e-5, 1e-3])  # phases put into the mesh
_KINK_PARTS, _KINK_ROUNDS = 32, 5
_KINK_PLACINGS = 3  # they move a little with each solution
_MOST_KINKS = 24

_TOLERANCE = 1e-6  # of each coordinate's swing, between the points of the mesh
_FAINT = 1e-2  # of the liveliest coordinate's swing: the least by which another's is measured
_LEAST_SWING = 1e-4
_RESOLVED = 3.0  # the most that a mode may grow or turn within a piece, in e-folds or radians
_FEWEST_PIECES = 8
_MOST_PIECES = 300
# Dense systems of these sizes take about 30 and 50 ms.
_MOST_CONDENSED, _MOST_DELAYED = 1000, 1200
_GOOD_ENOUGH = 1.25  # pieces needed for each one that there is, or the reverse in all
_TOO_COARSE = 2.0  # pieces needed over pieces allowed, from which the orbit cannot be trusted

_LEAST_SCALE = 0.25  # windows, or e-folds of a logarithm: added to a coordinate's swing
_PERIOD_WEIGHT = 0.5


class Linearised:
    """The equations round one orbit: one for each coordinate at each node but the first."""

    def __init__(self, flow: Flow, orbit: Orbit) -> None:
        self.flow, self.orbit, period = flow, orbit, orbit.period
        lags, lag_slopes = flow.lags(orbit.share) if flow.delayed else (np.zeros(0), np.zeros(0))
        self.lookups = [orbit.lookup(node_phases(orbit.mesh)[1:] - lag / period) for lag in lags]
        past = [_read(orbit, lookup) for lookup in self.lookups]
        self.terms = flow.terms(np.array([orbit.nodes[1:], *(one[0] for one in past)]), orbit.share)
        self.spans = period * np.diff(orbit.mesh).repeat(DEGREE)[:, None]  # of each node's piece
        rates, by_state, by_share = self.terms
        by_period = rates
        for (_, slopes), matrices, lag, lag_slope in zip(
            past, by_state[1:], lags, lag_slopes, strict=True
        ):
            by_lag = -(matrices @ slopes[:, :, None])[:, :, 0] / period
            by_period, by_share = by_period - lag * by_lag, by_share + lag_slope * by_lag
        misses = self.spans * rates - (DIFFERENCES @ orbit.by_piece).reshape(rates.shape)
        # The right-hand sides: for a unit of log(period), for one of the share, and Newton's own.
        self._sides = np.stack([self.spans * by_period, self.spans * by_share, misses], axis=2)

    def solve(self, rows: Array, push: Array | None = None) -> Array:
        """(unknowns, 2): Newton's move, and the move along the branch by one unit of the last row.

        The two `rows` (2, unknowns) close the system: Newton's move is at right angles to both.
        A `push` (nodes, coordinates) takes the place of the equations' own misses.
        """
        sides = self._sides if push is None else np.dstack([self._sides[:, :, :2], push])
        closing = np.array([[0.0, 0.0], [0.0, 1.0]])
        return (self._whole if self.lookups else self._condensed)(sides, rows, closing)

    @property
    def transfers(self) -> Array:
        """(pieces, n, n): how a small gap changes across each piece, without a delay."""
        size = self._sides.shape[1]
        return self._within_pieces(self._sides[:, :, :0])[:, -size:]

    def _within_pieces(self, sides: Array) -> Array:
        """Each piece's nodes, as they depend on the piece's start and then on each side."""
        pieces, (_, size, count) = self.orbit.pieces, sides.shape
        own, inner = np.arange(DEGREE), DEGREE * size
        blocks = np.empty((pieces, DEGREE, size, DEGREE, size))
        blocks[:] = DIFFERENCES[:, None, 1:, None] * np.eye(size)[:, None]
        slopes = self.spans[:, :, None] * self.terms.by_state[0]
        blocks[:, own, :, own] -= slopes.reshape(pieces, DEGREE, size, size).swapaxes(0, 1)
        given = np.empty((pieces, DEGREE, size, size + count))
        given[..., :size] = -DIFFERENCES[:, :1, None] * np.eye(size)
        given[..., size:] = sides.reshape(pieces, DEGREE, size, count)
        return np.linalg.solve(blocks.reshape(-1, inner, inner), given.reshape(pieces, inner, -1))

    def _condensed(self, sides: Array, rows: Array, closing: Array) -> Array:
        """With each piece solved in terms of its start, only the mesh's points are left."""
        local, size = self._within_pieces(sides), sides.shape[1]
        pieces, inner, _ = local.shape
        bordered = rows[:, :-2].reshape(2, pieces, inner).swapaxes(0, 1) @ local
        count, starts = pieces * size, np.arange(pieces * size).reshape(pieces, size)
        matrix, wanted = np.zeros((count + 2, count + 2)), np.zeros((count + 2, 2))
        matrix[starts[:, :, None], starts[:, None]] = local[:, -size:, :size]
        matrix[starts.ravel(), (starts.ravel() + size) % count] = -1.0
        matrix[:-2, -2:] = local[:, -size:, size:-1].reshape(count, 2)
        matrix[-2:, :-2] = bordered[:, :, :size].swapaxes(0, 1).reshape(2, count)
        matrix[-2:, -2:] = rows[:, -2:] + bordered[:, :, size:-1].sum(axis=0)
        wanted[:-2, 0], wanted[-2:] = -local[:, -size:, -1].ravel(), closing
        wanted[-2:, 0] -= bordered[:, :, -1].sum(axis=0)
        found = np.linalg.solve(matrix, wanted)
        nodes = local[:, :, :size] @ found[:-2].reshape(pieces, size, 2)
        nodes += local[:, :, size:-1] @ found[-2:]
        nodes[:, :, 0] += local[:, :, -1]
        return np.concatenate([nodes.reshape(-1, 2), found[-2:]])

    def _whole(self, sides: Array, rows: Array, closing: Array) -> Array:
        count = sides[:, :, 0].size
        matrix, wanted = np.empty((count + 2, count + 2)), np.zeros((count + 2, 2))
        matrix[:-2, :-2], matrix[-2:] = self.variational(), rows
        matrix[:-2, -2:] = -sides[:, :, :2].reshape(count, 2)
        wanted[:-2, 0], wanted[-2:] = sides[:, :, 2].ravel(), closing
        return np.linalg.solve(matrix, wanted)

    def variational(self, history: int = 0) -> Array:
        """The equations' slopes by the nodes of one lap, after so many nodes of earlier laps.

        With no history, those are the lap's own.
        """
        count, size = self.terms.rates.shape
        width, own = count + history, np.arange(count)
        matrix = np.zeros((count, width, size, size))
        piece = (own - own % DEGREE)[:, None] + np.arange(DEGREE + 1)
        differences = DIFFERENCES[own % DEGREE][:, :, None, None] * np.eye(size)
        matrix[own[:, None], (piece - 1 + history) % width] = differences
        present, *delayed = self.spans[:, :, None] * self.terms.by_state
        matrix[own, own + history] -= present
        for (laps, nodes, places, _), slopes in zip(self.lookups, delayed, strict=True):
            columns = (nodes + count * laps[:, None] - 1 + history) % width
            matrix[own[:, None], columns] -= basis(places)[:, :, None, None] * slopes[:, None]
        return matrix.swapaxes(1, 2).reshape(count * size, -1)


def _read(orbit: Orbit, lookup: Lookup) -> tuple[Array, Array]:
    """The coordinates there, and their slopes by the phase."""
    laps, nodes, places, lengths = lookup
    both = np.stack([basis(places), basis_slopes(places) / lengths[:, None]], axis=1)
    values, slopes = (both @ orbit.nodes[nodes]).swapaxes(0, 1)
    return values + laps[:, None] * orbit.drift, slopes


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


def most_pieces(flow: Flow) -> int:
    unknowns = _MOST_DELAYED // DEGREE if flow.delayed else _MOST_CONDENSED
    return min(_MOST_PIECES, unknowns // len(flow.free))


def fitting_mesh(flow: Flow, solution: Solution) -> Array | None:
    """One that spreads the error evenly: its own if that will do, or None if none is allowed."""
    orbit, by_state = solution.orbit, solution.equations.terms.by_state
    swings = np.ptp(orbit.nodes, axis=0)
    swings = np.where(flow.logs, swings.clip(max=1), swings)
    needed = orbit.pieces_needed(_TOLERANCE * swings.clip(max(_FAINT * swings.max(), _LEAST_SWING)))
    lengths, most = np.diff(orbit.mesh), most_pieces(flow)
    if not needed.sum() < _TOO_COARSE * most:
        return None
    if not flow.is_planar:  # in a plane the multiplier is a plain integral
        phases = node_phases(solution.equations.orbit.mesh)[1:]
        middles = by_state[:, np.searchsorted(phases, orbit.mesh[1:] - lengths / 2)]
        roots = eigenvalues(middles[0])
        paces = np.where(roots.real > -np.abs(roots.imag), np.abs(roots), 0).max(axis=1)
        paces += np.abs(eigenvalues(middles[1:])).max(axis=2).sum(axis=0)
        needed = np.fmax(needed, np.minimum(paces * orbit.period / _RESOLVED, most) * lengths)
    needed = np.maximum(needed, _FEWEST_PIECES * lengths)
    if needed.max() < _GOOD_ENOUGH and orbit.pieces < _GOOD_ENOUGH * needed.sum():
        return orbit.mesh
    reached = np.append(0, needed.cumsum())
    pieces = min(int(np.ceil(reached[-1] - 1e-9)), most)
    return np.interp(np.linspace(0, reached[-1], pieces + 1), reached, orbit.mesh)
