"""A finished fit: its estimates, and the reasons to doubt each."""

import math
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.data.matching import Matching
from models.fitting.curves import FittedCurves, with_bands
from models.fitting.experiment import DRAWING
from models.fitting.job import FitState
from models.fitting.problem import FitProblem
from models.fitting.profile import IntervalEnd, Profile
from models.fitting.search import SearchState, about_as_good, rss
from models.fitting.task import Task
from models.fitting.uncertainty import INFERENCE, Uncertainty, uncertainty
from models.fitting.unknowns import Unknown
from models.solvers.run import SolverOptions


class Estimate(NamedTuple):
    unknown: Unknown
    value: float
    error: float | None  # None if it is not determined
    insensitive: bool  # it has no effect on the fit
    unidentifiable: bool  # others can make up for it
    bound: float | None  # the one that it is at
    runaway: bool  # the larger it is, the better the fit
    interval: tuple[float | None, float | None] | None  # if it was profiled
    ends: tuple[IntervalEnd, ...]


class Fit(NamedTuple):
    problem: FitProblem
    matching: Matching
    estimates: list[Estimate]
    fitted: Array  # the model's value at each observation
    residuals: Array  # observed minus fitted, on the fit's scale
    curves: list[FittedCurves]
    converged: bool
    multistart: bool  # whether starts other than today's values were tried
    on_event: Array  # which observations fall on a jump
    rival: tuple[Unknown, float] | None  # where another minimum, about as good, differs most
    other_orders: list[tuple[Matching, float, bool]]  # with its RSS, and if that is about as good

    @property
    def rss(self) -> float:
        """Returns the residual sum of squares."""
        return float(self.residuals @ self.residuals)

    @property
    def aic(self) -> float | None:
        """Returns it for normal errors, whose variance counts too. A perfect fit has none."""
        count, fitted = len(self.residuals), len(self.estimates) + 1
        if not self.rss:
            return None
        return count * (math.log(2 * math.pi * self.rss / count) + 1) + 2 * fitted


@quiet
def result(task: Task, state: FitState) -> Fit:
    problem, values = task.problems[state.order], np.array(state.polished.values)
    found, costs = uncertainty(problem, values), np.array([one.best.cost for one in state.searches])
    kept = costs[state.order]
    close = about_as_good(problem, costs, kept) & about_as_good(problem, kept, costs)
    return Fit(
        problem,
        task.orders[state.order],
        [_estimate(problem, found, state.profile, at) for at in range(len(values))],
        found.model.fitted,
        -found.model.residuals,
        with_bands(problem, found.model, found.quantile * found.scatter * found.root),
        state.polished.converged,
        bool(state.reach),
        problem.on_events(values, found.model.fitted, SolverOptions(DRAWING.accurate)),
        _rival(problem, found, state.searches[state.order]),
        [
            (order, rss(problem, state.searches[at]), bool(close[at]))
            for at, order in enumerate(task.orders)
            if at != state.order
        ],
    )


def _estimate(problem: FitProblem, found: Uncertainty, profile: Profile, at: int) -> Estimate:
    value, error = float(found.model.values[at]), float(found.errors[at])
    margin = INFERENCE.at_bound * np.nan_to_num(error)
    bounds = [end for end in (problem.low[at], problem.high[at]) if abs(value - end) <= margin]
    far = max(INFERENCE.runaway * problem.starts.typical[at], 2 * abs(problem.today[at]))
    runaway = bool(abs(value) > far and not error < abs(value) and not bounds)
    sides = profile.sides[2 * at : 2 * at + 2]
    return Estimate(
        problem.unknowns[at],
        value,
        error if math.isfinite(error) and not runaway else None,
        insensitive=bool(found.insensitive[at]) and not runaway,
        unidentifiable=bool(found.unidentifiable[at]),
        bound=float(bounds[0]) if bounds and not found.insensitive[at] else None,
        runaway=runaway,
        interval=(sides[0].reached(at), sides[1].reached(at)) if sides else None,
        ends=tuple(side.end for side in sides),
    )


def _rival(
    problem: FitProblem, found: Uncertainty, search: SearchState
) -> tuple[Unknown, float] | None:
    best = found.model.values
    reach = np.maximum(INFERENCE.apart * found.errors, INFERENCE.apart_share * np.abs(best))
    for other in search.minima:
        gaps = np.nan_to_num(np.abs(other.values - best) / reach)
        if (
            other.converged
            and gaps.max() > 1
            and about_as_good(problem, other.cost, search.best.cost)
        ):
            return problem.unknowns[gaps.argmax()], other.values[gaps.argmax()]
    return None
