"""What the tests of the catalogue's entries ask of a model."""

from functools import cache

import numpy as np

from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.catalogue.lookup import load
from models.reports import framing, remarks
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep
from tests.support import chosen, equilibria

_equilibria = cache(equilibria)


def preset(model_id, title):
    model = load(model_id)
    (found,) = [one for one in model.presets if one.title.startswith(title)]
    return Scenario.from_preset(model, found)


def nearest(scenario, state):
    return min(_equilibria(scenario).points, key=lambda one: np.abs(one.state - state).max())


def turning_points(scenario, name, low, high):
    """The kinds and the values of the bifurcations at which a stable state is gained or lost."""
    model = scenario.model
    found = diagram(
        batch_of([scenario]), Sweep.of(model, name, low, high), framing.usual_search(scenario)
    )
    points = [point for point in found.points if point.decisive]
    return [point.kind for point in points], [point.value for point in points]


def conditions(scenario):
    """The model's own sentences, warnings first."""
    point = chosen(scenario)
    plain, warnings = remarks.about_model(scenario, point.state if point else None)
    return " ".join(warnings + plain)
