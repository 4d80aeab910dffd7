"""A finished fit: estimates, standard errors, and how far each can be trusted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.fitting.problem import Problem
from models.fitting.search import Progress
from models.scenario.scenario import Scenario
from models.solvers.run import Effort


class Fit(NamedTuple):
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
        return float(self.residuals @ self.residuals)


@quiet
def result(problem: Problem, progress: Progress, effort: Effort) -> Fit:
    assert progress.best
    values, converged = np.array(progress.best.values), progress.best.converged
    misses, slopes = problem.linearised(values, replace(effort, tolerance=1e-10))
    if not np.isfinite(misses @ misses):
        raise InputError(
            "The fit did not converge: the model cannot be run accurately at the best values found."
        )
    errors, idle, tangled = _standard_errors(problem, values, misses, slopes)
    at_floor = np.abs(values - problem.floors) <= 1e-6 * np.nan_to_num(errors) + 1e-12 * np.abs(
        problem.today
    )
    agreeing = sum(
        one.cost <= 1.005 * progress.best.cost + 1e-9 * _total(problem) for one in progress.tried
    )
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
    return float(misses @ misses / variation) if variation > 1e-12 * _total(problem) else 0.0


def _total(problem: Problem) -> float:
    values = problem.data.values
    return float(len(values) if problem.logarithmic else values @ values)


def _standard_errors(
    problem: Problem, values: Array, misses: Array, slopes: Array
) -> tuple[Array, Array, Array]:
    """From the slopes' singular values. Also the values with no effect, and those confounded."""
    lengths = np.linalg.norm(slopes, axis=0)
    reach = np.maximum(np.abs(values), np.where(problem.today != 0, np.abs(problem.today), 1.0))
    idle = lengths * reach <= 1e-9 * np.sqrt(_total(problem))
    _, strengths, directions = np.linalg.svd(
        np.where(idle, 0.0, slopes / lengths), full_matrices=False
    )
    flat = strengths <= 1e-6
    tangled = (np.linalg.norm(directions[flat], axis=0) > 1e-3) & ~idle
    variance = misses @ misses / (len(misses) - np.sum(~flat))
    errors = (
        np.sqrt(variance)
        * np.linalg.norm(directions[~flat] / strengths[~flat, None], axis=0)
        / lengths
    )
    return np.where(idle | tangled, np.nan, errors), idle, tangled
