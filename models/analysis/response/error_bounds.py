"""Every sensitivity of a scenario, and what follows from them: elasticities and worst cases.

This is local sensitivity analysis, with first-order propagation of errors. It suits small errors
in the parameters. The worst case is an estimate and no strict bound: it fails where the run is far
from linear in them, as beside a bifurcation or a basin's boundary, or late in a chaotic run.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.response.sensitivity import carrying_starts, sensitivity
from models.base.arrays import Array, quiet
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import check_until, output_times, rows_of_a_map
from models.solvers.run import Run, SolverOptions


class Sensitivities(NamedTuple):
    """A run, and its slopes by each parameter and then by each starting value."""

    scenario: Scenario
    run: Run
    slopes: Array  # (parameters + variables, variables, times)
    by_differences: bool  # whether central differences stood in for the exact slopes

    @property
    def names(self) -> list[str]:
        system = self.scenario.model.system
        return [*system.parameters, *(f"{name}(0)" for name in system.variables)]

    @property
    def values(self) -> Array:
        """Of the parameters and starts, in the order of `names`."""
        return np.append(self.scenario.values, self.run.states[:, 0])

    def worst_case(self, uncertainty: float) -> Array:
        """(variables, times): Σ |∂x/∂p| |Δp| over the parameters, to first order."""
        terms = np.abs(self.slopes * self.values[:, None, None])[: len(self.scenario.values)]
        return uncertainty * terms.sum(axis=0)

    @quiet
    def elasticities(self, row: int) -> Array:
        """(p/x) ∂x/∂p. A variable that touches zero is measured against its largest size."""
        size = self.run.states[row]
        if not (size.min() > 0 or size.max() < 0):
            size = np.abs(size).max() or 1.0
        return self.slopes[:, row] * self.values[:, None] / size

    def columns(self) -> tuple[list[str], Array]:
        """Titles, and a table (titles, times): time, the variables, and each one's slopes."""
        variables = self.scenario.model.system.variables
        titles = ["t", *variables, *(f"d{x}/d{name}" for x in variables for name in self.names)]
        slopes = self.slopes.swapaxes(0, 1).reshape(-1, len(self.run.times))
        return titles, np.vstack([self.run.times, self.run.states, slopes])


def sensitivities(
    scenario: Scenario, start: Array, until: float, every: float | None, effort: SolverOptions
) -> Sensitivities:
    """At intervals of `every`, if given. A start written in a parameter moves with it."""
    check_until(scenario, until)
    times = output_times(until, every)
    batch = batch_of([scenario])
    tied = scenario.tied & np.array_equal(start, scenario.start)
    directions = carrying_starts(batch, tied, np.eye(len(scenario.values) + len(start)))
    run, slopes, by_differences = sensitivity(batch, start, directions, until, times, effort)
    if scenario.discrete and every is not None:
        kept = rows_of_a_map(scenario, run, times)
        run = run._replace(times=run.times[kept], states=run.states[:, kept])
        slopes = slopes[:, :, kept]
    return Sensitivities(scenario, run, slopes, by_differences)
