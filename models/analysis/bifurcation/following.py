"""Equilibria carried from one setting to another, many at once, as far as the first fold.

That tells a fold from a steep stretch, even where another equilibrium lies beyond.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.problem import EquilibriumProblem
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.numerics.continuation import CurvePoints, Ending, joined, locate, march, with_tangents
from models.numerics.newton import NewtonOptions
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import levels


class CarriedStates(NamedTuple):
    states: Array  # (variables, lanes), as far as each got
    shares: Array  # of the way
    folded: Array  # whether a fold ended it there


class _StraightAhead(EquilibriumProblem):
    """Each lane's parameters move straight to their goals. A label is a branch, then a lane."""

    options = replace(
        EquilibriumProblem.options,
        corrector=NewtonOptions(iterations=5, tolerance=1e-7, contraction=0.5),
        first_step=0.3,
        longest_step=0.3,
        longest_in_parameters=0.3,
        shortest_step=1e-5,
        steps=60,
        usual_turn=0.3,
        most_turn=0.5,
        most_correction=0.25,
        across_branch_point=np.inf,
        resolution=1e-4,
    )
    slices = np.array([0.0, 1.0])
    difference = 1e-7  # of the way, for the derivative along it

    def __init__(self, level: Batch, goals: Array, search: Search) -> None:
        self.batch, self.search, self.sizes = level, search, search.sizes[:, None]
        self.branches, self._ways = branches_of(level.system), goals - level.parameters

    def absent(self, labels: Array) -> Array:
        return self.branches.pinned[:, labels[0]]

    def terms(self, labels: Array, states: Array, shares: Array) -> Array:
        branch, lanes = labels
        ways = self._ways[:, lanes]
        values = self.batch.parameters[:, lanes] + shares * ways
        jacobian, residual = self.branches.linearised(branch, states, values)
        ahead = self.branches.values(branch, states, values + self.difference * ways)
        return np.dstack([jacobian, (ahead - residual).T / self.difference, residual.T])

    def is_over(self, at: CurvePoints) -> Array:
        return np.asarray(super().is_over(at) | (at.tangents[-1] < 0))


@quiet
def carried(level: Batch, states: Array, goals: Array, search: Search) -> CarriedStates:
    """Returns each lane's equilibrium, as its parameters move straight to their `goals`."""
    problem, lanes = _StraightAhead(level, goals, search), np.arange(level.lanes)
    branch = problem.branches.through(states, level.parameters, problem.sizes)
    starts = with_tangents(problem, problem.points(states, 0 * lanes), np.array([branch, lanes]))
    starts.tangents[:] *= np.copysign(1, starts.tangents[-1])
    arcs = march(problem, starts)
    ends = joined(starts.take([]), *(arc.along.take([-1]) for arc in arcs))
    folded = (ends.tangents[-1] < 0) & [arc.ends[1] is Ending.OVER for arc in arcs]
    if folded.any():
        before = joined(*(arcs[lane].along.take([-2]) for lane in lanes[folded]))
        steps = before, ends.take(folded)
        ends.points[:, folded] = locate(problem, *steps, lambda at: at.tangents[-1]).at.points
        # The tine of a pitchfork turns back too, but there an equilibrium goes on.
        signs = [np.linalg.det(problem.equations(one)[1][:, :, :-1]) > 0 for one in steps]
        folded[folded] = signs[0] != signs[1]
    return CarriedStates(problem.states(ends.points), ends.points[-1], folded)


def folds_ahead(
    batch: Batch, state: Array, sweeps: Sequence[Sweep], todays: Array, search: Search
) -> Array:
    """Returns the shares (sweeps, 2) of the first folds below and above today's; NaN for none."""
    if switches_of(batch.system).on_state:
        return np.full((len(sweeps), 2), np.nan)
    ((_, level),) = levels(batch)
    ends = np.array([sweep.inside(np.array([0.0, 1.0])) for sweep in sweeps])
    goals = np.hstack(
        [one.applied(level, own).parameters for one, own in zip(sweeps, ends, strict=True)]
    )
    lanes = level.take(np.zeros(ends.size, int))
    _, shares, folded = carried(lanes, state[:, None].repeat(ends.size, axis=1), goals, search)
    shares = np.where(folded, shares, np.nan).reshape(ends.shape)
    return todays[:, None] + shares * (ends - todays[:, None])
