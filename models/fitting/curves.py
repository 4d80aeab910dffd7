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
from models.solvers.run import Effort

_FEWEST_POINTS, _MOST_POINTS, _BETWEEN_SAMPLES = 200, 1000, 6
_DRAWN_TOLERANCE = 1e-7


class Curves(NamedTuple):
    """Of one group. NaN past the end of its run."""

    times: Array
    states: Array  # (variables, times)
    band: Array | None = None  # (2, variables, times): its lower and upper edge


@quiet
def curves_today(scenario: Scenario, data: Observations, effort: Effort) -> list[Curves]:
    experiment = Experiment(scenario, data.groups)
    times = _grid(data.times, experiment.step)
    effort = replace(effort, tolerance=_DRAWN_TOLERANCE)
    states = experiment.states(np.zeros((1, 0)), times, effort)[0][0]
    return [Curves(times, own) for own in states]


@quiet
def fitted_curves(problem: Problem, found: Uncertainty, effort: Effort) -> list[Curves]:
    data, experiment, model, curves = problem.data, problem.experiment, problem.scenario.model, []
    effort = replace(exact(effort), tolerance=_DRAWN_TOLERANCE)
    for group in range(len(data.groups)):
        own = data.times[data.members == group]
        times = _grid(own if own.any() else data.times, experiment.step)
        states, *slopes = experiment.slopes(found.values, group, times, effort)
        margins = np.multiply.outer([-1, 1], found.margin(np.array(slopes)))
        band = states + margins
        if problem.logarithmic:
            band = np.where(states > 0, states * np.exp(margins / states), band)
        positive = (model.nonnegative | model.system.keeps_sign) & ~(states < 0).any(axis=1)
        band[:, positive] = band[:, positive].clip(0)
        curves.append(Curves(times, states, band))
    return curves


def _grid(observed: Array, step: float) -> Array:
    until = float(observed.max()) or step or 1.0
    count = int(np.clip(_BETWEEN_SAMPLES * len(np.unique(observed)), _FEWEST_POINTS, _MOST_POINTS))
    times = np.linspace(0, until, count + 1)
    return step * np.unique(np.rint(times / step)) if step else times
