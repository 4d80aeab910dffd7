"""Short ways to set up a scenario and ask the model layer about it."""

from dataclasses import replace

import numpy as np

from models.analysis.attractors.selection import selected
from models.analysis.stability.stability import find_equilibria
from models.catalogue.lookup import load
from models.language.resolve import read_system
from models.reports import framing
from models.scenario.model import Model
from models.scenario.scenario import STEP, Scenario, batch_of
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate

UNEQUAL = {"r1": 3, "r2": 4, "b": 1, "d": 1, "alpha": 1}


def setting(model="wolin-lawlor", step=0, scheme=None, **values):
    """`model` is a catalogue id, or equations."""
    found = Model("typed", "Typed", model, read_system(model)) if "=" in model else load(model)
    scenario = Scenario.default(found).with_values(values | {STEP: step})
    return scenario.with_scheme(scheme) if scheme else scenario


def equilibria(scenario):
    return find_equilibria(batch_of([scenario]), framing.usual_search(scenario))[0]


def rest_states(scenario):
    return np.array([point.state for point in equilibria(scenario).isolated])


def chosen(scenario):
    return selected(equilibria(scenario), framing.usual_search(scenario).sizes)


def run_of(scenario, until, times=None, tolerance=1e-9):
    start = np.array(scenario.start)[:, None]
    times = None if times is None else np.array([0, *times], float)
    return simulate(batch_of([scenario]), start, until, times, SolverOptions(tolerance))[0]


def states_at(scenario, *times):
    """(times, variables), for a flow."""
    return run_of(scenario, times[-1], times).states.T[1:]


def assert_close(found, expected, tolerance=1e-6):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def with_conjugates(*roots):
    return [z for root in roots for z in ((root, root.conjugate()) if root.imag else (root,))]


def search_of(scenario):
    """In the window that the page would show."""
    window = framing.home_ranges(scenario, equilibria(scenario))
    return replace(framing.usual_search(scenario), window=window)
