"""A finished fit: estimates, standard errors, and how far each can be trusted.

The errors are the asymptotic ones, from the covariance s²(JᵀJ)⁻¹. The singular value decomposition
of J, with its columns scaled to length 1, also shows which values the data cannot tell apart. They
assume independent errors of one size and a model nearly linear across them, so they mislead with
few or correlated observations, and for a value at its floor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.fitting.problem import Problem
from models.fitting.search import FINAL_TOLERANCE, Progress
from models.scenario.scenario import Scenario
from models.solvers.run import Effort

# The optimiser stays strictly inside its bounds, so a value this near its floor is on it.
_FLOOR_ERRORS = 1e-6  # of its standard error
_FLOOR_SHARE = 1e-12  # of its size before the fit, for when it has no error
# A start agrees with the best if its cost is this close. It was not polished, so it is never equal.
_AGREEING_RATIO = 1.005
_AGREEING_SLACK = 1e-9  # of the data's squares, for a perfect fit, where ratios mean nothing
_NO_VARIATION = 1e-12  # of the data's squares: with less, the data are taken as constant

_NO_EFFECT = 1e-9  # of the data's size: a value is idle if doubling it would move the fit less
_FLAT = 1e-6  # a smaller singular value marks a direction that the data do not determine
_TANGLED_SHARE = 1e-3  # a value with more than this in such directions gets no standard error


class Fit(NamedTuple):
    """The best values found, and the reasons to doubt them. `scenario` has them set."""

    scenario: Scenario
    estimates: dict[str, tuple[float, float | None]]  # no standard error if it is not determined
    residuals: Array  # observed minus fitted, on the fit's scale
    converged: bool
    idle: list[str]  # the values that have no effect on the fit
    tangled: list[str]  # those that others can make up for
    at_floor: list[str]
    vague: list[str]  # those with an error larger than themselves
    unexplained: float  # the share of the data's variation that is left
    starts: int
    agreeing: int  # how many of the starts reached this fit

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return float(self.residuals @ self.residuals)


@quiet
def result(problem: Problem, progress: Progress, effort: Effort) -> Fit:
    """Judges a search that is over: one whose `best` is set."""
    assert progress.best
    values, converged = np.array(progress.best.values), progress.best.converged
    misses, slopes = problem.linearised(values, replace(effort, tolerance=FINAL_TOLERANCE))
    if not np.isfinite(misses @ misses):
        raise InputError(
            "The fit did not converge: the model cannot be run accurately at the best values found."
        )
    errors, idle, tangled = _standard_errors(problem, values, misses, slopes)
    margin = _FLOOR_ERRORS * np.nan_to_num(errors) + _FLOOR_SHARE * np.abs(problem.today)
    at_floor = np.abs(values - problem.floors) <= margin
    agreeing_cost = _AGREEING_RATIO * progress.best.cost + _AGREEING_SLACK * _total(problem)
    agreeing = sum(one.cost <= agreeing_cost for one in progress.tried)
    estimates = {
        name: (value, error if np.isfinite(error) else None)
        for name, value, error in zip(problem.names, values.tolist(), errors.tolist(), strict=True)
    }
    scenario = problem.scenario.with_values({name: value for name, (value, _) in estimates.items()})
    names = np.array(problem.names)
    return Fit(
        scenario,
        estimates,
        -misses,
        converged,
        idle=names[idle].tolist(),
        tangled=names[tangled].tolist(),
        at_floor=names[at_floor].tolist(),
        vague=names[(errors > np.abs(values)) & ~at_floor].tolist(),
        unexplained=_unexplained(problem, misses),
        starts=len(progress.tried),
        agreeing=agreeing,
    )


def _unexplained(problem: Problem, misses: Array) -> float:
    """The residuals' squares, as a share of those about each variable's own mean."""
    data = problem.data
    values = np.log(data.values) if problem.logarithmic else data.values
    means = np.bincount(data.rows, values) / np.bincount(data.rows)
    variation = np.sum((values - means[data.rows]) ** 2)
    return (
        float(misses @ misses / variation) if variation > _NO_VARIATION * _total(problem) else 0.0
    )


def _total(problem: Problem) -> float:
    """The scale of a cost: the data's squares, or 1 for each on the logarithmic scale."""
    values = problem.data.values
    return float(len(values) if problem.logarithmic else values @ values)


def _standard_errors(
    problem: Problem, values: Array, misses: Array, slopes: Array
) -> tuple[Array, Array, Array]:
    """From the slopes' singular values. Also the values with no effect, and those confounded."""
    lengths = np.linalg.norm(slopes, axis=0)
    reach = np.maximum(np.abs(values), np.where(problem.today != 0, np.abs(problem.today), 1.0))
    idle = lengths * reach <= _NO_EFFECT * np.sqrt(_total(problem))
    _, strengths, directions = np.linalg.svd(
        np.where(idle, 0.0, slopes / lengths), full_matrices=False
    )
    flat = strengths <= _FLAT
    tangled = (np.linalg.norm(directions[flat], axis=0) > _TANGLED_SHARE) & ~idle
    variance = misses @ misses / (len(misses) - np.sum(~flat))
    errors = (
        np.sqrt(variance)
        * np.linalg.norm(directions[~flat] / strengths[~flat, None], axis=0)
        / lengths
    )
    return np.where(idle | tangled, np.nan, errors), idle, tangled
