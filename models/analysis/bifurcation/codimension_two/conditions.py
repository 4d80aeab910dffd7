"""The defining systems of curves of bifurcations: the equations that hold along each kind.

They are those of an equilibrium and one or two tests. The tests are determinants, of the
characteristic matrix where need be, so they serve flows, maps and delays alike and have no poles. A
root of multiplicity m, as two like species have, is a simple zero of the determinant's derivative
of order m − 1. Every value is exact to rounding. Only the Jacobian is by finite differences, which
affects how fast Newton's method converges, and not where.

Variables that are absent, or equal by symmetry, are tied so. Within that subspace a branch is
regular even where others split off from it.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.space import SHARES, SQUARE, Space, time_steps
from models.analysis.bifurcation.equilibria.problem import with_limits
from models.analysis.stability.characteristic import matrices
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, apply, determinant
from models.numerics.continuation import CurvePoints
from models.system.batch import Batch

ABSENT = -1  # in place of the variable that one is tied to
# The rows of a label: its branch, the one that it meets, its root's multiplicity, and its ties.
BRANCH, OTHER, MULTIPLICITY, TIES = 0, 1, 2, slice(3, None)


class ConditionOptions(NamedTuple):
    difference: float = 1e-7  # for the Jacobian
    least_frequency: float = 1e-6  # of the usual one. It stands for 0, with an error of its square
    circle: float = 0.01  # the radius of Cauchy's formula, in usual rates
    spare_nodes: int = 5  # on that circle
    skew: tuple[float, float] = (0.83, 0.56)  # a heading that no curve is likely to cross squarely


_OPTIONS = ConditionOptions()


class Singularity(Enum):
    """Names the condition that holds along a curve."""

    MEETING = "a second factor of a rate vanishes"
    STALL = "a root is zero, but the branch goes on within a subspace, or the root is a scheme's"
    FORK = "two branches cross, and neither factors nor a subspace tell them apart"
    FOLD = "the branch's own Jacobian is singular"
    FLIP = "a multiplier is −1"
    PAIR = "a complex pair is on the boundary"


def on_branches(points: Array, branch: Array) -> CurvePoints:
    """Returns starts with a simple root, and with each variable tied only to itself."""
    labels = np.vstack([branch, branch, np.ones_like(branch), np.indices(points[:-3].shape)[0]])
    return unheaded(CurvePoints(points, points, labels))


def unheaded(at: CurvePoints) -> CurvePoints:
    """Returns the points as starts, for a curve whose direction is not known."""
    tangents = np.zeros(at.points.shape)
    tangents[SHARES] = np.array(_OPTIONS.skew)[:, None]
    return at._replace(tangents=tangents)


def equations(space: Space, condition: Singularity, at: CurvePoints) -> tuple[Array, Array]:
    """Returns the residual (variables + 2, lanes) and the Jacobian, in rows of size 1."""
    size, count = at.points.shape
    space.count(count * (size + 1))
    steps = np.full((size, count), _OPTIONS.difference)
    lags = space.whole_lags(shares := at.points[SHARES])
    for axis, moved in enumerate(np.eye(2)[:, :, None] * _OPTIONS.difference):
        steps[SHARES][axis, (space.whole_lags(shares + moved) != lags).any(axis=0)] *= -1
    offsets = np.eye(size, size + 1, k=1)[:, :, None] * steps[:, None]
    points = (at.points[:, None] + offsets).reshape(size, -1)
    around = CurvePoints(points, points, np.tile(at.labels, size + 1))
    if condition is Singularity.FORK:
        heading = at.tangents[SHARES] / np.linalg.norm(at.tangents[SHARES], axis=0)
        table, unfolding = _fork(space, around, count, heading)
    else:
        table = _values(space, condition, around).reshape(size - 1, size + 1, count)
    jacobian = ((table[:, 1:] - table[:, :1]) / steps).transpose(2, 0, 1)
    if condition is Singularity.FORK:
        jacobian[:, :-2, SQUARE] = unfolding
    weights = 1 / np.abs(jacobian).max(axis=2)
    return table[:, 0] * weights.T, jacobian * weights[:, :, None]


def _rest(space: Space, branch: Array, states: Array, batch: Batch) -> Array:
    def values(*inputs: Array) -> Array:
        return space.branches.values(*inputs).T

    return with_limits(values, branch, states, batch.parameters).T


def _jacobian(space: Space, branch: Array, states: Array, batch: Batch) -> Array:
    return with_limits(space.branches.jacobian, branch, states, batch.parameters) * space.sizes.T


def _values(space: Space, condition: Singularity, at: CurvePoints) -> Array:
    branch, states, batch = at.labels[BRANCH], space.states(at.points), space.lanes(at.points)
    rest = _rest(space, branch, states, batch)
    # A scheme may treat an absent species differently from a rare one.
    states = np.where(space.branches.pinned[:, branch], 0.0, states)
    if condition is Singularity.PAIR:
        return np.vstack([rest, *pair_tests(space, at, states, batch)])
    if condition is Singularity.MEETING:
        differs = space.branches.factors[:, at.labels[OTHER]] != space.branches.factors[:, branch]
        test = np.where(differs, _rest(space, at.labels[OTHER], states, batch), 0).sum(axis=0)
    elif condition is Singularity.FLIP:
        test = _characteristic(space, at, states, batch, np.full(batch.lanes, 1j * np.pi)).real
    else:
        free, ties = tie_equations(at.labels[TIES])
        rest = np.where(free.T, rest, apply(ties, space.states(at.points)))
        states = states - apply(ties, states)
        jacobian = _jacobian(space, branch, states, batch)
        test = determinant(np.where(free[:, :, None], jacobian, ties * space.sizes.T))
        if condition is Singularity.STALL:  # the zeros of folds and meetings are divided out
            whole = _characteristic(space, at, states, batch, np.zeros(batch.lanes, complex))
            test = (
                whole.real / test / space.branches.other_factors(branch, states, batch.parameters)
            )
    return np.vstack([rest, test, at.points[SQUARE]])


def tie_equations(ties: Array) -> tuple[Array, Array]:
    """Returns which variables are free (lanes, variables), and the rows that hold the others."""
    rows = np.arange(len(ties))
    return rows == ties.T, np.eye(len(ties)) - (ties.T[:, :, None] == rows)


def turning(space: Space, points: Array, batch: Batch) -> Array:
    """Returns a pair's frequency; for a map, in radians a step."""
    frequencies = space.frequencies(points).clip(_OPTIONS.least_frequency * space.frequency)
    return 2 * np.arctan(batch.step * frequencies / 2) if space.discrete else frequencies


def pair_tests(space: Space, at: CurvePoints, states: Array, batch: Batch) -> tuple[Array, Array]:
    """Returns two that are smooth in the frequency's square, also where the pair turns real."""
    angle = turning(space, at.points, batch)
    value = _characteristic(space, at, states, batch, 1j * angle)
    return value.real, value.imag / (np.sin(angle) / batch.step if space.discrete else angle)


def _characteristic(space: Space, at: CurvePoints, states: Array, batch: Batch, s: Array) -> Array:
    linear = linearise(batch, states, jacobian_at(batch, states), space.discrete)
    # Near s = 0 a map's matrix shrinks with its step, which must not pass for a root.
    units = np.where(s.imag == np.pi, 1.0, time_steps(batch))

    def value(lane: Array, s: Array) -> Array:
        return determinant(matrices(linear, lane, s)[0] / units[lane, None, None])

    values, orders = value(np.arange(batch.lanes), s), at.labels[MULTIPLICITY] - 1
    for order in np.unique(orders[orders > 0]).tolist():
        (lane,) = np.nonzero(orders == order)
        nodes = np.exp(2j * np.pi * np.linspace(0, 1, order + _OPTIONS.spare_nodes, endpoint=False))
        circle = (
            s[lane, None] + _OPTIONS.circle * space.rate * time_steps(batch)[lane, None] * nodes
        )
        round_it = value(lane.repeat(len(nodes)), circle.ravel()).reshape(circle.shape)
        values[lane] = round_it @ nodes**-order * (units / time_steps(batch))[lane] ** order
    return values


def _fork(space: Space, around: CurvePoints, count: int, heading: Array) -> tuple[Array, Array]:
    """Returns Moore's system, and the column by which it unfolds the equations of the equilibrium.

    The Jacobian is singular, and a move across the curve stays within its range. The unfolding
    takes the frequency's place, and Newton's method converges only if it is not needed.
    """
    branch, states, batch = (
        around.labels[BRANCH],
        space.states(around.points),
        space.lanes(around.points),
    )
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
    bends = np.abs(jacobian - jacobian[0]).max(axis=(0, 3)) / _OPTIONS.difference
    rows = np.abs(jacobian[0]).max(axis=2) + bends
    left, _, right = np.linalg.svd(np.nan_to_num(jacobian[0] / rows[:, :, None], posinf=0))
    pushed = jacobian + pushes[..., None] * right[:, None, -1]
    tests = np.linalg.det(np.array([jacobian, pushed]))
    rest = _rest(space, branch, states, batch).reshape(size, -1, count)
    return np.vstack([rest, tests]), left[:, :, -1] * rows
