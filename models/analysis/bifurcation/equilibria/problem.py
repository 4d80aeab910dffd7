"""Equilibria along a sweep, as a problem of continuation.

A point is (asinh(x/size), share of the range), so that a branch which runs off to infinity soon
ends. Its label says which factor of each rate vanishes there, as `Branches` numbers them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.search import Search
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import EPSILON, Array
from models.numerics.continuation import ContinuationOptions, ContinuationProblem, CurvePoints
from models.numerics.newton import NewtonOptions
from models.numerics.richardson import filled_in
from models.scenario.sweep import Sweep, within_limits
from models.system.batch import Batch

MOST_GROWING = 100  # roots that are counted: a delay can bring them across without end
UNKNOWN = -1  # in place of a number of growing roots


class EquilibriumProblem(ContinuationProblem):
    """Poses the branches of one setting, on its level of any totals. An arc ends on a slice."""

    # Slow convergence means that another branch is near, and might have been reached instead.
    options = ContinuationOptions(
        NewtonOptions(iterations=5, tolerance=1e-10, contraction=0.1),
        first_step=0.01,
        longest_step=0.1,
        longest_in_parameters=0.01,
        shortest_step=1e-10,
        steps=600,
        most_turn=0.2,
        most_correction=0.1,
        across_branch_point=2e-5,
        rounding=1e-12,
        landing=NewtonOptions(60, 1e-9, longest_step=0.3, patience=60, divergence=1e-9),
    )
    slices = np.concatenate([[1e-8], (np.arange(16) + 0.4771) / 16, [1 - 1e-8]])
    factored = True

    def __init__(self, batch: Batch, sweep: Sweep, search: Search) -> None:
        self.batch, self.sweep, self.search = batch, sweep, search
        self.sizes, self.branches = search.sizes[:, None], branches_of(batch.system, self.factored)

    def states(self, points: Array) -> Array:
        return self.sizes * np.sinh(points[:-1])

    def points(self, states: Array, shares: Array) -> Array:
        return np.vstack([np.arcsinh(states / self.sizes), shares])

    def settings(self, points: Array) -> Batch:
        return self.sweep.applied(self.batch, points[-1])

    def roots(self, points: Array) -> Array:
        return roots_at(self.settings(points), self.states(points))

    def labels(self, points: Array) -> Array:
        """Returns the label of the branch on which each equilibrium lies."""
        inputs = self.states(points), self.settings(points).parameters, self.sizes
        return self.branches.through(*inputs)

    def absent(self, labels: Array) -> Array:
        """Returns which variables (variables, lanes) are exactly zero on these branches."""
        return self.branches.pinned[:, labels]

    def terms(self, labels: Array, states: Array, shares: Array) -> Array:
        """Returns (lanes, equations, variables + 2): the whole Jacobian, and the residual."""
        inputs = labels, states, self.sweep.applied(self.batch, shares).parameters
        jacobian, residual = self.branches.linearised(*inputs)
        by_value = self.branches.sensitivity(*inputs, self.sweep.rows)
        return np.dstack([jacobian, by_value.T * (self.sweep.high - self.sweep.low), residual.T])

    def equations(self, at: CurvePoints) -> tuple[Array, Array]:
        inputs = at.labels, self.states(at.points), at.points[-1]
        terms = (
            with_limits(self.terms, *inputs) if self.batch.system.divides else self.terms(*inputs)
        )
        terms[:, :, :-2] *= (self.sizes * np.cosh(at.points[:-1])).T[:, None]
        terms /= np.abs(terms[:, :, :-1]).max(axis=2, keepdims=True)
        # Where several roots cross, a step on rounding alone would leave the branch.
        residual = terms[:, :, -1].T
        rounded = (np.abs(residual) < 4 * EPSILON * (1 + np.abs(at.points).max(axis=0))).all(axis=0)
        return np.where(rounded, 0.0, residual), terms[:, :, :-1]

    def bounds(self, at: CurvePoints) -> tuple[Array, Array]:
        (low, high), shares = self.domain(at), at.points[-1]
        below, above = (np.searchsorted(self.slices, shares, side) for side in ("left", "right"))
        cell = np.where(at.tangents[-1] > 0, above, below)
        low[-1], high[-1] = self.slices.take([cell - 1, cell], mode="clip")
        return low, high

    def projected(self, points: Array, labels: Array) -> Array:
        points[:-1][self.absent(labels)] = 0.0
        return points

    def is_over(self, at: CurvePoints) -> Array:
        # A negative branch is left sooner once it runs off, since it is only counted or grey.
        runs_off = self.search.negative & (np.abs(at.tangents[-1]) < TOLERANCES.on_curve)
        near = np.abs(at.points[:-1]).max(axis=0) <= TOLERANCES.farthest / (1 + runs_off)
        return np.asarray(~(near & self.search.seeks(self.states(at.points), roughly=True)))


class UndrawnProblem(EquilibriumProblem):
    """Poses branches that are only counted. One that runs off to infinity takes long steps."""

    options = replace(EquilibriumProblem.options, longest_step=0.5)


def with_limits(
    evaluate: Callable[[Array, Array, Array], Array], labels: Array, states: Array, given: Array
) -> Array:
    """Returns what `evaluate` gives (lanes, ...), with its limit wherever that is 0/0.

    An equilibrium may sit on a removable singularity, such as x/(1 − exp(−x)) at 0. The limit stays
    NaN at a pole or a jump. Just beside the singularity, cancellation spoils the number unseen.
    """
    found = evaluate(labels, states, given)
    undefined = np.isnan(found).any(axis=tuple(range(1, found.ndim)))
    lanes = np.flatnonzero(undefined & np.isfinite(states).all(axis=0))
    if not lanes.size:
        return found

    def rows(at: Array) -> Array:
        return evaluate(labels[..., lanes], at, given[..., lanes]).reshape(len(lanes), -1).T

    found[lanes] = filled_in(rows, states[:, lanes]).T.reshape(found[lanes].shape)
    return found


def roots_at(lanes: Batch, states: Array, crowded: int = 10, spare: int = 14) -> Array:
    """Returns the roots (lanes, roots), padded with −∞, and NaN where they are not known.

    A map's are the logarithms of its multipliers. Where `crowded` roots of a delay grow, the usual
    seeds do not reach them all, so `spare` more than are counted are sought.
    """
    allowed = np.flatnonzero(within_limits(lanes))
    tables = [(allowed, exponent_table(lanes.take(allowed), states[:, allowed]))]
    if lanes.system.delays:
        rows = allowed[(tables[0][1].real > 0).sum(axis=1) >= crowded]
        tables.append(
            (rows, exponent_table(lanes.take(rows), states[:, rows], MOST_GROWING + spare))
        )
    whole = np.full((lanes.lanes, max(table.shape[1] for _, table in tables)), np.nan, complex)
    for rows, table in tables:
        whole[rows] = -np.inf
        whole[rows, : table.shape[1]] = table
    return whole
