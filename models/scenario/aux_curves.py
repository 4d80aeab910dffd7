"""Evaluates a model's `aux` curves along a run."""

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TIME, Node, walk
from models.base.arrays import Array, quiet
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Run
from models.system.batch import whole_steps
from models.system.system import System


def compiled_formulas(
    system: System, formulas: list[Node]
) -> tuple[list[Node], Compiled, Compiled]:
    """Returns their delayed values, the function for those lags, and the function for them."""
    delays = [node for node in walk(formulas) if node.op == "delay"]
    lags = Compiled([node.args[1] for node in delays], system.parameter_symbols)
    curves = Compiled(formulas, [TIME], system.state_symbols, delays, system.parameter_symbols)
    return delays, lags, curves


def _compiled(system: System) -> tuple[list[Node], Compiled, Compiled]:
    return compiled_formulas(system, [formula for _, formula in system.extras])


def aux_lags(scenario: Scenario) -> Array:
    """Returns the lag of each delayed value that the curves need."""
    system = scenario.model.system
    return system.derived(_compiled, lambda: _compiled(system))[1]((), np.array(scenario.values))


def earlier(scenario: Scenario, run: Run, row: int, lag: float) -> Array:
    """Returns a variable's values one lag before each of the run's times."""
    step = scenario.step or 1.0
    times = run.times - (whole_steps(np.array(lag), step) * step if scenario.discrete else lag)
    values = np.interp(times, run.times, run.states[row])
    if not (any(scenario.history) or any(scenario.model.system.history)):
        return values
    past = batch_of([scenario]).past(times.clip(max=0)[:, None], run.states[:, :1])
    return np.where(times < -1e-9 * run.end, past[row, :, 0], values)


@quiet
def extra_curves(scenario: Scenario, run: Run) -> Array:
    """Returns (curves, times). A delayed value is interpolated linearly along the run."""
    system, values = scenario.model.system, np.array(scenario.values)
    delays, _, curves = system.derived(_compiled, lambda: _compiled(system))
    rows = [system.variables.index(node.args[0].name) for node in delays]
    delayed = [earlier(scenario, run, *pair) for pair in zip(rows, aux_lags(scenario), strict=True)]
    return curves(run.times.shape, [run.times], run.states, delayed, values)
