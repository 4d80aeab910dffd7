"""Each observed variable of each group beside the model's curve, as a plot needs them.

The band is the delta method's: it holds the true curve at any one time with the stated chance, if
the model is nearly linear across the errors of its values. It is not a range for new observations.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.data.observations import Observations
from models.fitting.experiment import Experiment
from models.fitting.polish import exact
from models.fitting.problem import Problem
from models.fitting.uncertainty import Uncertainty
from models.scenario.scenario import Scenario
from models.solvers.run import SolverOptions

_FEWEST_POINTS, _MOST_POINTS, _BETWEEN_SAMPLES = 200, 1000, 6
_DRAWN_TOLERANCE = 1e-7


class Curves(NamedTuple):
    """Of one group. NaN past the end of its run."""

    times: Array
    states: Array  # (quantities, times): the variables, and then the `aux` quantities
    band: Array | None = None  # (2, quantities, times): its lower and upper edge


@quiet
def curves_today(scenario: Scenario, data: Observations, effort: SolverOptions) -> list[Curves]:
    experiment = Experiment(scenario, data)
    times = _grid(data.times, experiment.step)
    effort = replace(effort, tolerance=_DRAWN_TOLERANCE)
    states = experiment.states(np.zeros((1, 0)), times, effort)[0][0]
    return [Curves(times, own) for own in states]


@quiet
def fitted_curves(problem: Problem, found: Uncertainty, effort: SolverOptions) -> list[Curves]:
    data, experiment, curves = problem.data, problem.experiment, []
    effort = replace(exact(effort), tolerance=_DRAWN_TOLERANCE)
    for group in range(len(data.groups)):
        own = data.times[data.members == group]
        times = _grid(own if own.any() else data.times, experiment.step)
        if problem.scenario.model.system.events and len(own) <= _MOST_POINTS:
            times = _through(times, own)  # so that the curve reaches a count at the tip of a jump
        states, *slopes = experiment.slopes(found.values, group, times, effort)
        margins = np.multiply.outer([-1, 1], found.margin(np.array(slopes)))
        band = states + margins
        if problem.logarithmic:
            band = np.where(states > 0, states * np.exp(margins / states), band)
        # An `aux` quantity has no sign of its own, so its fitted curve gives it one.
        populations = problem.scenario.populations
        positive = np.append(populations, np.ones(len(states) - len(populations), bool))
        positive &= ~(states < 0).any(axis=1)
        band[:, positive] = band[:, positive].clip(0)
        curves.append(Curves(times, states, band))
    return curves


def _through(times: Array, observed: Array) -> Array:
    apart = np.abs(times[:, None] - observed).min(axis=1) > 1e-9 * times[-1]
    return np.unique(np.hstack([0, times[apart], observed]))


def _grid(observed: Array, step: float) -> Array:
    until = float(observed.max()) or step or 1.0
    count = int(np.clip(_BETWEEN_SAMPLES * len(np.unique(observed)), _FEWEST_POINTS, _MOST_POINTS))
    times = np.linspace(0, until, count + 1)
    return step * np.unique(np.rint(times / step)) if step else times
