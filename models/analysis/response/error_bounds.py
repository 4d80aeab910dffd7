"""Local sensitivity analysis of a scenario: derivatives, elasticities and worst cases.

Errors in the parameters are propagated to first order, which suits small ones. The worst case is an
estimate and no strict bound: it fails where the run is far from linear in them, as beside a
bifurcation or a basin's boundary, or late in a chaotic run.
"""

import math
from typing import NamedTuple

import numpy as np

from models.analysis.response.sensitivity import carrying_starts, sensitivity
from models.base import limits
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import check_until, output_times
from models.solvers.run import SAME_TIME, Run, SolverOptions


class Sensitivities(NamedTuple):
    """This is a run, and its derivatives by each parameter and then by each starting value."""

    scenario: Scenario
    run: Run
    derivatives: Array  # (parameters + variables, variables, times)
    by_differences: bool  # whether central differences stood in for the exact ones

    @property
    def names(self) -> list[str]:
        system = self.scenario.model.system
        return [*system.parameters, *(f"{name}(0)" for name in system.variables)]

    @property
    def values(self) -> Array:
        """Returns the parameters and starts, in the order of `names`."""
        return np.append(self.scenario.values, self.run.states[:, 0])

    def worst_case(self, uncertainty: float) -> Array:
        """Returns Σ |∂x/∂p| |Δp| over the parameters, as (variables, times)."""
        terms = np.abs(self.derivatives * self.values[:, None, None])[: len(self.scenario.values)]
        return uncertainty * terms.sum(axis=0)

    @quiet
    def elasticities(self, row: int) -> Array:
        """Returns (p/x) ∂x/∂p. For a variable that touches zero, x is its largest size."""
        size = self.run.states[row]
        if not (size.min() > 0 or size.max() < 0):
            size = np.abs(size).max() or 1.0
        return self.derivatives[:, row] * self.values[:, None] / size

    def columns(self) -> tuple[list[str], Array]:
        """Returns titles, and a table (titles, times) of time, the variables and derivatives."""
        variables = self.scenario.model.system.variables
        titles = ["t", *variables, *(f"d{x}/d{name}" for x in variables for name in self.names)]
        rows = self.derivatives.swapaxes(0, 1).reshape(-1, len(self.run.times))
        return titles, np.vstack([self.run.times, self.run.states, rows])


def sensitivities(
    scenario: Scenario, start: Array, until: float, every: float | None, options: SolverOptions
) -> Sensitivities:
    """Returns them at intervals of `every`. A start written in a parameter moves with it."""
    check_until(scenario, until)
    times, batch = output_times(until, every), batch_of([scenario])
    count, steps = len(scenario.values) + len(start), 0
    if step := batch.step[0]:
        steps = math.floor(until / step * (1 + SAME_TIME))
        wanted = np.arange(steps + 1) if every is None else np.rint(times / step).clip(max=steps)
        times = step * np.unique(wanted)
    # A map keeps every step of the three runs that one central difference needs.
    numbers = len(start) * max((count + 1) * len(times), 3 * steps)
    if numbers > limits.SENSITIVITY_NUMBERS:
        raise InputError(
            f"These sensitivities need {numbers:,} numbers, over the limit of "
            f"{limits.SENSITIVITY_NUMBERS:,}. Ask for fewer rows, or for an earlier end time."
        )
    tied = scenario.tied & np.array_equal(start, scenario.start)
    directions = carrying_starts(batch, tied, np.eye(count))
    return Sensitivities(scenario, *sensitivity(batch, start, directions, times, options))
