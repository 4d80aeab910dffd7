"""Forward sensitivity analysis: how a run depends on its parameters and its start.

The system is doubled: each variable gets its derivative along one direction, and each direction is
a lane. The derivatives are as accurate as the run, and the work grows with the number of
directions. Where the run jumps or its rates do, those equations miss the jump, and central
differences stand in for them, with fewer good digits. In a chaotic run the derivatives grow
exponentially, and soon say nothing about a change of finite size.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra import expression
from models.algebra.derivatives import along
from models.algebra.expression import ONE, TIME, ZERO, Node, make, names_in, symbol, walk
from models.algebra.simplify import build, simplify
from models.analysis.equilibria.factors import switch_of
from models.base.arrays import Array, quiet
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.system import System
from models.system.tangents import with_linear_steps


class SensitivityOptions(NamedTuple):
    step: float = 1e-5  # of a central difference, relative to the value
    tolerance: float = 1e-11  # of its runs, whose error is divided by that step
    lopsided: float = 3.0  # a one-sided difference this many times the other spans a jump
    continuous: float = 1e-12  # relative: a history this near to the start meets it
    cells: int = 4_000_000  # numbers that one batch of runs may hold


SENSITIVITY = SensitivityOptions()
_BEGUN = symbol("#begun")  # 0 in the history and 1 after it
_Method = Callable[[Batch, Array, Array, Array, SolverOptions], tuple[Run, Array]]


@quiet
def sensitivity(
    batch: Batch, start: Array, directions: Array, times: Array, options: SolverOptions
) -> tuple[Run, Array, bool]:
    """Returns one setting's run without noise, its derivatives, and whether they are differences.

    `directions` is (parameters + variables, count), and the derivatives are (count, variables,
    times). A map is read at the steps nearest to the times.
    """
    batch = replace(batch, seed=None)
    values = np.abs(np.append(batch.parameters, start))[:, None]
    usual = np.append(np.ones(len(batch.parameters)), np.full(len(start), np.abs(start).max() or 1))
    # Moved in proportion to their size, so that a derivative is about as large as its variable.
    sizes = np.where(values > 0, values, usual[:, None]) * (directions != 0)
    scales = sizes[: len(batch.parameters)].max(axis=0, initial=0)
    scales = np.where(scales > 0, scales, sizes.max(axis=0))
    given = batch, start, directions * scales, times, options
    if not (by_differences := _jumps(batch, start, directions)):
        run, found = _in_parts(_forward, *given)
        by_differences = run.stop is Stop.UNDEFINED and not run.end  # none exists at the start
    if by_differences:
        run, found = _in_parts(_differences, *given)
    found /= scales[:, None, None]
    return run, found, by_differences


def central_difference(here: Array, up: Array, down: Array) -> Array:
    """Returns the mean of two one-sided changes, or one alone if the other is NaN or a jump's."""
    ahead, behind = up - here, here - down
    only_ahead = np.isnan(behind) | (np.abs(behind) > SENSITIVITY.lopsided * np.abs(ahead))
    only_behind = np.isnan(ahead) | (np.abs(ahead) > SENSITIVITY.lopsided * np.abs(behind))
    return np.where(only_ahead, ahead, np.where(only_behind, behind, (ahead + behind) / 2))


def carrying_starts(batch: Batch, tied: Array, directions: Array) -> Array:
    """Returns directions in which each parameter also moves the `tied` starts written in it."""
    if not tied.any():
        return directions
    count = len(batch.parameters)
    jacobian = batch.system.written_starts(batch.parameters[:, 0])[1]
    carried = np.where(tied[:, None], jacobian, 0.0) @ directions[:count]
    return np.vstack([directions[:count], directions[count:] + carried])


def _jumps(batch: Batch, start: Array, directions: Array) -> bool:
    """Returns whether a change along the directions can move a jump in the rates or history."""
    system = batch.system
    if batch.step[0] or system.events:
        return bool(system.events)
    moved = {name for name, row in zip(system.parameters, directions, strict=False) if row.any()}
    switches = [node.args[0] if node.op == "if" else switch_of(node) for node in walk(system.rates)]
    if names_in(filter(None, switches)) & {*moved, *system.variables}:
        return True
    end_of_history = batch.past(np.zeros(1), start[:, None])[:, 0]
    broken = not np.allclose(end_of_history, start, rtol=SENSITIVITY.continuous, atol=0)
    return broken and bool(names_in([node.args[1] for node in system.delays]) & moved)


def _in_parts(
    method: _Method, batch: Batch, start: Array, moves: Array, times: Array, options: SolverOptions
) -> tuple[Run, Array]:
    """Applies the method to a few directions at a time, and keeps only the rows asked for."""
    step, count = batch.step[0], moves.shape[1]
    rows = np.rint(times / step).astype(int) if step else np.arange(len(times))
    width = max(1, SENSITIVITY.cells // (2 * len(start) * int(rows[-1] + 1)))
    # This is the order of a table's columns, so making one needs no further copy.
    found, runs = np.empty((len(start), count, len(times))).swapaxes(0, 1), list[Run]()
    for first in range(0, count, width):
        own = moves[:, first : first + width]
        run, part = method(batch.take(np.zeros(own.shape[1], int)), start, own, times, options)
        rows = rows[rows < len(run.times)]
        found[first : first + width, :, : len(rows)] = part[..., rows]
        runs.append(run._replace(times=run.times[rows], states=run.states[:, rows]))
        runs = [min(runs, key=lambda one: (len(one.times), one.end))]
    return runs[0], found[..., : len(rows)]


def _stacked(runs: list[Run]) -> tuple[Run, Array]:
    shortest = min(runs, key=lambda run: (len(run.times), run.end))
    return shortest, np.array([run.states[:, : len(shortest.times)] for run in runs])


def _differences(
    lanes: Batch, start: Array, moves: Array, times: Array, options: SolverOptions
) -> tuple[Run, Array]:
    count, parameters = lanes.lanes, len(lanes.parameters)
    shifts = SENSITIVITY.step * np.hstack([moves, -moves, 0 * moves[:, :1]])
    lanes = lanes.take(np.zeros(2 * count + 1, int))
    lanes.parameters[:] += shifts[:parameters]
    options = replace(options, tolerance=min(options.tolerance, SENSITIVITY.tolerance))
    starts = start[:, None] + shifts[parameters:]
    run, states = _stacked(simulate(lanes, starts, float(times[-1]), times, options))
    changes = central_difference(states[-1], states[:count], states[count:-1])
    return run._replace(states=states[-1]), changes / SENSITIVITY.step


def _forward(
    lanes: Batch, start: Array, moves: Array, times: Array, options: SolverOptions
) -> tuple[Run, Array]:
    size, parameters = len(start), len(lanes.parameters)
    lanes, pace = with_linear_steps(lanes)
    system, history = lanes.system, lanes.history
    flows = not lanes.step[0]
    if history == system.history:
        doubled = system.derived((_doubled, flows), lambda: _doubled(system, history, flows))
    else:  # a visitor's own history must not pile up in a shared system
        doubled = _doubled(system, history, flows)
    batch = replace(
        lanes,
        system=doubled,
        parameters=np.vstack([lanes.parameters, moves[:parameters]]),
        history=doubled.history,
    )
    starts = np.vstack(
        [start[:, None].repeat(lanes.lanes, axis=1), moves[parameters:], np.ones(lanes.lanes)]
    )
    run, states = _stacked(simulate(batch, starts, float(times[-1]) / pace, times, options))
    return Run(run.times * pace, states[0, :size], run.stop, run.end * pace), states[:, size:-1]


def _doubled(system: System, history: tuple[Node | None, ...], flows: bool) -> System:
    """Returns the variables, their tangents and `_BEGUN`. The direction is more parameters."""
    moved = {
        node: symbol(f"#{node.name}") for node in (*system.state_symbols, *system.parameter_symbols)
    }
    direction = dict(moved)
    for node in system.delays:
        variable, lag = node.args
        direction[node] = make("delay", moved[variable], lag)
        if flows:  # a map's lag is a whole number of steps, which a small change leaves alone
            shift = build("mul", _speed_then(system, history, node), along([lag], moved)[0])
            direction[node] = build("sub", direction[node], shift)
    pasts = [along([past], moved)[0] if past else None for past in history]
    return System(
        variables=(*system.variables, *(moved[x].name for x in system.state_symbols), _BEGUN.name),
        parameters=(*system.parameters, *(moved[p].name for p in system.parameter_symbols)),
        defaults=(),
        rates=(*system.rates, *along(system.rates, direction), ONE if system.discrete else ZERO),
        start=(),
        history=(*history, *pasts, ZERO),
        discrete=system.discrete,
    )


def _speed_then(system: System, history: tuple[Node | None, ...], delayed: Node) -> Node:
    """Returns how fast a delayed variable was changing at the moment that it is read."""
    variable, lag = delayed.args
    row = system.variables.index(variable.name)
    then = {TIME: build("sub", TIME, lag)}
    earlier = {x: make("delay", x, lag) for x in system.state_symbols}
    earlier |= {
        node: make("delay", node.args[0], build("add", node.args[1], lag)) for node in system.delays
    }
    (in_history,) = simplify(along([history[row] or ZERO], {TIME: ONE}), then)
    (since,) = expression.substitute([system.rates[row]], then | earlier)
    return build("if", make("delay", _BEGUN, lag), since, in_history)
