"""A finished fit: estimates, standard errors, and what a reader must be told about them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import listed, symbol_text
from models.fitting.problem import Problem
from models.fitting.search import Progress
from models.scenario.scenario import Scenario
from models.solvers.run import Effort


class Fit(NamedTuple):
    scenario: Scenario
    estimates: dict[str, tuple[float, float | None]]  # no standard error if it is not determined
    residuals: Array  # observed minus fitted, on the fit's scale
    converged: bool
    warnings: list[str]
    notes: list[str]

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
    labels = np.array(
        [
            symbol_text(name) + "(0)" * start
            for name, start in zip(problem.names, problem.is_start.tolist(), strict=True)
        ]
    )
    errors, idle, tangled = _standard_errors(problem, values, misses, slopes)
    at_floor = np.abs(values - problem.floors) <= 1e-6 * np.nan_to_num(errors) + 1e-12 * np.abs(
        problem.today
    )
    warnings = ["The fit did not converge: these are only the best values found."] * (not converged)
    for which, text in (
        (idle, "The data say nothing about {}: other values fit as well."),
        (tangled, "{} cannot be told apart by these data: other combinations fit as well."),
        (at_floor, "At the lowest value allowed, where a standard error is only rough: {}."),
        (
            (errors > np.abs(values)) & ~at_floor,
            "Poorly determined, with an error larger than the value: {}.",
        ),
    ):
        warnings += [text.format(listed(labels[which].tolist()))] * bool(which.any())
    if (share := _unexplained(problem, misses)) > 0.5:
        verdict = "none" if share >= 1 else f"only {1 - share:.0%}"
        warnings.append(
            f"A poor fit: it explains {verdict} of the data's variation. Check which column is "
            "which variable, free more values, or try another model."
        )
    agreeing = sum(
        one.cost <= 1.005 * progress.best.cost + 1e-9 * _total(problem) for one in progress.tried
    )
    notes = [
        f"{agreeing} of {len(progress.tried)} starts reached this fit; a better one may exist."
    ]
    notes += ["The noise is left out of the model."] * problem.scenario.noisy
    estimates = {
        name: (value, error if np.isfinite(error) else None)
        for name, value, error in zip(problem.names, values.tolist(), errors.tolist(), strict=True)
    }
    scenario = problem.scenario.with_values({name: value for name, (value, _) in estimates.items()})
    return Fit(scenario, estimates, -misses, converged, warnings, notes)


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
