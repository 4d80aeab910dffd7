"""The equations that hold along each kind of curve, and Newton's method on them.

They are those of an equilibrium and one or two tests. The tests are determinants, of the
characteristic matrix where need be, so they serve flows, maps and delays alike and have no poles. A
root of multiplicity m, as two like species have, is a simple zero of the determinant's derivative
of order m − 1. Every value is exact to rounding. Only the slopes are finite differences, which
affects how fast Newton's method converges, and not where.

Variables that are absent, or equal by symmetry, are tied so. Within that subspace a branch is
regular even where others split off from it.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.space import SHARES, SQUARE, Space, time_steps
from models.analysis.bifurcation.equilibria.singular_points import with_limits
from models.analysis.stability.characteristic import matrices
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, apply, determinant, inverse
from models.system.batch import Batch

ABSENT = -1  # in place of the variable that one is tied to

_DIFFERENCE = 1e-7
_NEWTON_STEPS = 6
_CONVERGED = 1e-8  # Newton's last move, after which the error is far smaller
_CONTRACTION = 0.2  # each move over the one before, at most
_LEAST_FREQUENCY = 1e-6  # of the usual one. It stands for 0, with an error of its square
_CIRCLE, _SPARE_NODES = 0.01, 5  # of Cauchy's formula: its radius in usual rates, and its nodes
_SKEW = np.array([[0.83], [0.56]])  # a heading that no curve is likely to be at right angles to


class Condition(Enum):
    MEETING = "a second factor of a rate vanishes"
    STALL = "a root is zero, but the branch goes on within a subspace, or the root is a scheme's"
    FORK = "two branches cross, and neither factors nor a subspace tell them apart"
    FOLD = "the branch's own Jacobian is singular"
    FLIP = "a multiplier is −1"
    PAIR = "a complex pair is on the boundary"


class Lanes(NamedTuple):
    """Points, with what each is a point of."""

    points: Array
    branch: Array
    other: Array  # the branch that it meets
    multiplicity: Array
    ties: Array  # (variables, lanes): the variable that each equals, itself, or ABSENT

    @classmethod
    def on(cls, points: Array, branch: Array) -> "Lanes":
        """With a simple root, and no ties."""
        ties = np.indices(points[:-3].shape)[0]
        return cls(points, branch, branch, np.ones_like(branch), ties)

    def take(self, lanes: Array | list[int]) -> "Lanes":
        return Lanes(*(part[..., lanes] for part in self))

    def at(self, points: Array) -> "Lanes":
        """From one lane, or as many as there are points."""
        return self.take(np.arange(points.shape[1]) % len(self.branch))._replace(points=points)


def joined(parts: list[Lanes]) -> Lanes:
    return Lanes(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def equations(
    space: Space, condition: Condition, lanes: Lanes, heading: Array = _SKEW
) -> tuple[Array, Array]:
    """Values (variables + 2, lanes) and slopes (lanes, variables + 2, variables + 3).

    `heading` is roughly the way in which the curve runs through the two parameters.
    """
    size, count = lanes.points.shape
    steps = np.full((size, count), _DIFFERENCE)
    lags = space.whole_lags(shares := lanes.points[SHARES])
    for axis, moved in enumerate(np.eye(2)[:, :, None] * _DIFFERENCE):
        steps[SHARES][axis, (space.whole_lags(shares + moved) != lags).any(axis=0)] *= -1
    offsets = np.eye(size, size + 1, k=1)[:, :, None] * steps[:, None]
    around = lanes.at((lanes.points[:, None] + offsets).reshape(size, -1))
    if condition is Condition.FORK:
        table, unfolding = _fork(space, around, count, heading)
    else:
        table = _values(space, condition, around).reshape(size - 1, size + 1, count)
    slopes = ((table[:, 1:] - table[:, :1]) / steps).transpose(2, 0, 1)
    if condition is Condition.FORK:
        slopes[:, :-2, SQUARE] = unfolding
    weights = 1 / np.abs(slopes).max(axis=2)
    return table[:, 0] * weights.T, slopes * weights[:, :, None]


def _rest(space: Space, branch: Array, states: Array, batch: Batch) -> Array:
    def values(*inputs: Array) -> Array:
        return space.branches.values(*inputs).T

    return with_limits(values, branch, states, batch.parameters).T


def _jacobian(space: Space, branch: Array, states: Array, batch: Batch) -> Array:
    return with_limits(space.branches.jacobian, branch, states, batch.parameters) * space.sizes.T


def _values(space: Space, condition: Condition, lanes: Lanes) -> Array:
    branch, states, batch = lanes.branch, space.states(lanes.points), space.lanes(lanes.points)
    rest = _rest(space, branch, states, batch)
    # A scheme may treat an absent species differently from a rare one.
    states = np.where(space.branches.pinned[:, branch], 0.0, states)
    if condition is Condition.PAIR:
        return np.vstack([rest, *pair_tests(space, lanes, states, batch)])
    if condition is Condition.MEETING:
        differs = space.branches.factors[:, lanes.other] != space.branches.factors[:, branch]
        test = np.where(differs, _rest(space, lanes.other, states, batch), 0).sum(axis=0)
    elif condition is Condition.FLIP:
        test = _characteristic(space, lanes, states, batch, np.full(batch.lanes, 1j * np.pi)).real
    else:
        free, ties = tie_equations(lanes.ties)
        rest = np.where(free.T, rest, apply(ties, space.states(lanes.points)))
        states = states - apply(ties, states)
        jacobian = _jacobian(space, branch, states, batch)
        test = determinant(np.where(free[:, :, None], jacobian, ties * space.sizes.T))
        if condition is Condition.STALL:  # the zeros of folds and meetings are divided out
            whole = _characteristic(space, lanes, states, batch, np.zeros(batch.lanes, complex))
            test = (
                whole.real / test / space.branches.other_factors(branch, states, batch.parameters)
            )
    return np.vstack([rest, test, lanes.points[SQUARE]])


def tie_equations(ties: Array) -> tuple[Array, Array]:
    """Which variables are free (lanes, variables), and the rows that hold each of the others."""
    rows = np.arange(len(ties))
    return rows == ties.T, np.eye(len(ties)) - (ties.T[:, :, None] == rows)


def turning(space: Space, points: Array, batch: Batch) -> Array:
    """A pair's frequency; for a map, in radians a step."""
    frequencies = space.frequencies(points).clip(_LEAST_FREQUENCY * space.frequency)
    return 2 * np.arctan(batch.step * frequencies / 2) if space.discrete else frequencies


def pair_tests(space: Space, lanes: Lanes, states: Array, batch: Batch) -> tuple[Array, Array]:
    """Both are smooth in the square of the frequency, also where the pair turns real."""
    angle = turning(space, lanes.points, batch)
    value = _characteristic(space, lanes, states, batch, 1j * angle)
    return value.real, value.imag / (np.sin(angle) / batch.step if space.discrete else angle)


def _characteristic(space: Space, lanes: Lanes, states: Array, batch: Batch, s: Array) -> Array:
    linear = linearise(batch, states, jacobian_at(batch, states), space.discrete)
    # Near s = 0 a map's matrix shrinks with its step, which must not pass for a root.
    units = np.where(s.imag == np.pi, 1.0, time_steps(batch))

    def at(lane: Array, s: Array) -> Array:
        return determinant(matrices(linear, lane, s)[0] / units[lane, None, None])

    values = at(np.arange(batch.lanes), s)
    for order in np.unique(lanes.multiplicity[lanes.multiplicity > 1] - 1).tolist():
        (lane,) = np.nonzero(lanes.multiplicity == order + 1)
        nodes = np.exp(2j * np.pi * np.arange(order + _SPARE_NODES) / (order + _SPARE_NODES))
        circle = s[lane, None] + _CIRCLE * space.rate * time_steps(batch)[lane, None] * nodes
        round_it = at(lane.repeat(len(nodes)), circle.ravel()).reshape(circle.shape)
        values[lane] = round_it @ nodes**-order * (units / time_steps(batch))[lane] ** order
    return values


def _fork(space: Space, around: Lanes, count: int, heading: Array) -> tuple[Array, Array]:
    """Moore's system, and the column by which it unfolds the equations of the equilibrium.

    The Jacobian is singular, and a move across the curve stays within its range. The unfolding
    takes the frequency's place, and Newton's method converges only if it is not needed.
    """
    branch, states, batch = around.branch, space.states(around.points), space.lanes(around.points)
    size = len(states)
    jacobian = _jacobian(space, branch, states, batch).reshape(-1, count, size, size)
    by_across, by_up = (
        space.branches.sensitivity(branch, states, batch.parameters, sweep.rows).T
        * (sweep.high - sweep.low)
        for sweep in (space.across, space.up)
    )
    pushes = by_up.reshape(-1, count, size) * heading[0, :, None]
    pushes -= by_across.reshape(-1, count, size) * heading[1, :, None]
    # A whole row may vanish here, so its size includes how fast it changes.
    bends = np.abs(jacobian - jacobian[0]).max(axis=(0, 3)) / _DIFFERENCE
    rows = np.abs(jacobian[0]).max(axis=2) + bends
    left, _, right = np.linalg.svd(np.nan_to_num(jacobian[0] / rows[:, :, None], posinf=0))
    pushed = jacobian + pushes[..., None] * right[:, None, -1]
    tests = np.linalg.det(np.array([jacobian, pushed]))
    rest = _rest(space, branch, states, batch).reshape(size, -1, count)
    return np.vstack([rest, tests]), left[:, :, -1] * rows


def moved(space: Space, condition: Condition, lanes: Lanes, step: Array) -> Lanes:
    points = lanes.points + step
    points[:-3][space.branches.pinned[:, lanes.branch]] = 0.0
    if condition is not Condition.PAIR:
        points[SQUARE] = 0.0
    return lanes._replace(points=points)


def corrected(
    space: Space, condition: Condition, lanes: Lanes, heading: Array, normal: Array | None = None
) -> tuple[Array, Array, Array]:
    """Points on the curve, their tangents, and which converged as fast as they should.

    They move at right angles to `normal`, or else to the heading.
    """
    border = (heading if normal is None else normal).T[:, None]
    way = heading[SHARES] / np.linalg.norm(heading[SHARES], axis=0)
    last, good = np.inf, np.ones(len(lanes.branch), bool)
    for _ in range(_NEWTON_STEPS):
        values, slopes = equations(space, condition, lanes, way)
        solve = inverse(np.concatenate([slopes, border], axis=1))
        step = apply(solve[:, :, :-1], values)
        lanes, move = moved(space, condition, lanes, -step), np.abs(step).max(axis=0)
        good &= move < _CONTRACTION * last + _CONVERGED
        if not (good & (move > _CONVERGED)).any():
            break
        last = move
    tangents = solve[:, :, -1].T / np.linalg.norm(solve[:, :, -1], axis=1)
    return lanes.points, tangents, good & (move <= _CONVERGED)
