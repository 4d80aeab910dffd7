"""A finished fit: its estimates, and the reasons to doubt each."""

import math
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.data.matching import Matching
from models.fitting.curves import Curves, fitted_curves
from models.fitting.job import Progress
from models.fitting.polish import exact
from models.fitting.problem import Problem
from models.fitting.profile import End
from models.fitting.search import about_as_good, rss
from models.fitting.task import Task
from models.fitting.uncertainty import Uncertainty, uncertainty
from models.fitting.unknowns import Unknown
from models.solvers.run import SolverOptions

_AT_BOUND = 1e-6  # of a value's standard error
_RUNAWAY = 1e5  # times its typical size
_APART = 5.0  # standard errors, for another minimum to count as a different answer


class Estimate(NamedTuple):
    unknown: Unknown
    value: float
    error: float | None  # None if it is not determined
    idle: bool  # it has no effect on the fit
    tangled: bool  # others can make up for it
    bound: float | None  # the one that it is at
    runaway: bool  # the larger it is, the better the fit
    interval: tuple[float | None, float | None] | None  # if it was profiled
    ends: tuple[End, ...]


class Fit(NamedTuple):
    problem: Problem
    matching: Matching
    estimates: list[Estimate]
    residuals: Array  # observed minus fitted, on the fit's scale
    curves: list[Curves]
    converged: bool
    hurried: bool
    on_event: Array  # which observations fall on a jump
    rival: tuple[Unknown, float] | None  # where another minimum, about as good, differs most
    other_orders: list[tuple[Matching, float, bool]]  # with its RSS, and if that is about as good

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return float(self.residuals @ self.residuals)

    @property
    def aic(self) -> float | None:
        """For normal errors, with their variance counted as a value. A perfect fit has none."""
        count, fitted = len(self.residuals), len(self.estimates) + 1
        if not self.rss:
            return None
        return count * (math.log(2 * math.pi * self.rss / count) + 1) + 2 * fitted

    @property
    def fitted(self) -> Array:
        """The model's value at each observation."""
        observed = self.problem.data.values
        if self.problem.logarithmic:
            return observed * np.exp(-self.residuals)
        return observed - self.residuals


@quiet
def result(task: Task, progress: Progress, effort: SolverOptions) -> Fit:
    problem, best = task.problems[progress.order], progress.polished.best
    found = uncertainty(problem, np.array(best.values), effort)
    costs = np.array([one.best.cost for one in progress.searches])
    kept = costs[progress.order]
    close = about_as_good(problem, costs, kept) & about_as_good(problem, kept, costs)
    return Fit(
        problem,
        task.orders[progress.order],
        [_estimate(problem, found, progress, at) for at in range(len(found.values))],
        -found.misses,
        fitted_curves(problem, found, effort),
        best.converged,
        progress.hurried,
        problem.on_events(found.values, exact(effort)),
        _rival(problem, found, progress),
        [
            (order, rss(problem, progress.searches[at]), bool(close[at]))
            for at, order in enumerate(task.orders)
            if at != progress.order
        ],
    )


def _estimate(problem: Problem, found: Uncertainty, progress: Progress, at: int) -> Estimate:
    value, error = float(found.values[at]), float(found.errors[at])
    margin = _AT_BOUND * np.nan_to_num(error)
    bounds = [end for end in (problem.low[at], problem.high[at]) if abs(value - end) <= margin]
    moved = abs(value) > max(_RUNAWAY * found.typical[at], 2 * abs(problem.today[at]))
    runaway = bool(moved and not error < abs(value) and not bounds)
    sides = progress.profile.sides[2 * at : 2 * at + 2]
    return Estimate(
        problem.unknowns[at],
        value,
        error if math.isfinite(error) and not runaway else None,
        idle=bool(found.idle[at]) and not runaway,
        tangled=bool(found.tangled[at]),
        bound=float(bounds[0]) if bounds and not found.idle[at] else None,
        runaway=runaway,
        interval=progress.profile.interval(at) if sides else None,
        ends=tuple(side.end for side in sides),
    )


def _rival(
    problem: Problem, found: Uncertainty, progress: Progress
) -> tuple[Unknown, float] | None:
    search = progress.searches[progress.order]
    for attempt in search.attempts:
        if attempt.converged and about_as_good(problem, attempt.cost, search.best.cost):
            values = np.array(attempt.values)
            # The search's own values are rough, which matters if the data are nearly exact.
            reach = np.maximum(_APART * found.errors, 0.1 * np.abs(found.values))
            gaps = np.nan_to_num(np.abs(values - found.values) / reach)
            if gaps.max() > 1:
                return problem.unknowns[gaps.argmax()], float(values[gaps.argmax()])
    return None
