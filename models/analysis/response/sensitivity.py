"""How a run depends on parameters and starting values, from the forward sensitivity equations.

The system is doubled: each variable gets its slope along one direction, and each direction is a
lane. The slopes are as accurate as the run, and the work grows with the number of directions, so
this suits a few parameters. Where the run jumps or its rates do, those equations miss the jump,
and central differences stand in for them, with fewer good digits. In a chaotic run the slopes grow
exponentially, and soon say nothing about a change of finite size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.derivatives import along
from models.algebra.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    make,
    names_in,
    substitute,
    symbol,
    walk,
)
from models.algebra.simplify import build, simplify
from models.analysis.equilibria.factors import switch_of
from models.base.arrays import Array, quiet
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.system import System
from models.system.tangents import with_linear_steps

_BEGUN = symbol("#begun")  # 0 in the history and 1 after it
_DIFFERENCE_STEP = 1e-4  # relative; the truncation error is of the order of its square
_DIFFERENCE_TOLERANCE = 1e-10  # the solver's error is divided by that step
_CONTINUOUS = 1e-12  # relative: the history meets the start to within rounding


class Sensitivity(NamedTuple):
    run: Run
    slopes: Array  # (directions, variables, times)
    by_differences: bool


@quiet
def sensitivity(
    batch: Batch, start: Array, directions: Array, until: float, times: Array, effort: SolverOptions
) -> Sensitivity:
    """For one setting, without noise. `directions` is (parameters + variables, count)."""
    batch = replace(batch, seed=None)
    values = np.abs(np.append(batch.parameters, start))[:, None]
    usual = np.append(np.ones(len(batch.parameters)), np.full(len(start), np.abs(start).max() or 1))
    # Moved in proportion to their size, so that a slope is about as large as its variable.
    sizes = np.where(values > 0, values, usual[:, None]) * (directions != 0)
    scales = sizes[: len(batch.parameters)].max(axis=0, initial=0)
    scales = np.where(scales > 0, scales, sizes.max(axis=0))
    lanes = batch.take(np.zeros(directions.shape[1], int))
    moves = directions * scales
    by_differences = _jumps(batch, start, directions)
    if not by_differences:
        run, slopes = _forward(lanes, start, moves, until, times, effort)
        by_differences = run.stop is Stop.UNDEFINED and not run.end  # no slope at the start
    if by_differences:
        run, slopes = _differences(lanes, start, moves, until, times, effort)
    return Sensitivity(run, slopes / scales[:, None, None], by_differences)


def carrying_starts(batch: Batch, tied: Array, directions: Array) -> Array:
    """Directions in which each parameter also moves the `tied` starts that are written in it."""
    if not tied.any():
        return directions
    count = len(batch.parameters)
    slopes = batch.system.written_starts(batch.parameters[:, 0])[1]
    carried = np.where(tied[:, None], slopes, 0.0) @ directions[:count]
    return np.vstack([directions[:count], directions[count:] + carried])


def _jumps(batch: Batch, start: Array, directions: Array) -> bool:
    """Whether a change along the directions can move a jump, in the rates or the history."""
    system = batch.system
    if batch.step[0] or system.events:
        return bool(system.events)
    moved = {name for name, row in zip(system.parameters, directions, strict=False) if row.any()}
    switches = [node.args[0] if node.op == "if" else switch_of(node) for node in walk(system.rates)]
    if names_in(filter(None, switches)) & {*moved, *system.variables}:
        return True
    end_of_history = batch.past(np.zeros(1), start[:, None])[:, 0]
    broken = not np.allclose(end_of_history, start, rtol=_CONTINUOUS, atol=0)
    return broken and bool(names_in([node.args[1] for node in system.delays]) & moved)


def _stacked(runs: list[Run]) -> tuple[Run, Array]:
    shortest = min(runs, key=lambda run: len(run.times))
    return shortest, np.array([run.states[:, : len(shortest.times)] for run in runs])


def _differences(
    lanes: Batch, start: Array, moves: Array, until: float, times: Array, effort: SolverOptions
) -> tuple[Run, Array]:
    count, parameters = lanes.lanes, len(lanes.parameters)
    shifts = _DIFFERENCE_STEP * np.hstack([moves, -moves, 0 * moves[:, :1]])
    all_lanes = lanes.take(np.zeros(2 * count + 1, int))
    all_lanes.parameters[:] += shifts[:parameters]
    effort = replace(effort, tolerance=min(effort.tolerance, _DIFFERENCE_TOLERANCE))
    run, states = _stacked(
        simulate(all_lanes, start[:, None] + shifts[parameters:], until, times, effort)
    )
    slopes = (states[:count] - states[count:-1]) / (2 * _DIFFERENCE_STEP)
    return run._replace(states=states[-1]), slopes


def _forward(
    lanes: Batch, start: Array, moves: Array, until: float, times: Array, effort: SolverOptions
) -> tuple[Run, Array]:
    size, parameters = len(start), len(lanes.parameters)
    lanes, pace = with_linear_steps(lanes)
    system, history = lanes.system, lanes.history
    flows = not lanes.step[0]
    if history == system.history:
        doubled = system.derived((_doubled, flows), lambda: _doubled(system, history, flows))
    else:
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
    # A slope that stays near 0 is all rounding, so its error is judged by its variable's size.
    effort = replace(effort, sizes=(*np.tile(np.abs(start), 2).tolist(), 0.0))
    run, states = _stacked(simulate(batch, starts, until / pace, times, effort))
    return Run(run.times * pace, states[0, :size], run.stop, run.end * pace), states[:, size:-1]


def _doubled(system: System, history: tuple[Node | None, ...], flows: bool) -> System:
    """The variables, their slopes and `_BEGUN`; the direction is a second set of parameters."""
    slopes = {
        node: symbol(f"#{node.name}") for node in (*system.state_symbols, *system.parameter_symbols)
    }
    direction = dict(slopes)
    for node in system.delays:
        variable, lag = node.args
        direction[node] = make("delay", slopes[variable], lag)
        if flows:  # a map's lag is a whole number of steps, which a small change leaves alone
            shift = build("mul", _speed_then(system, history, node), along([lag], slopes)[0])
            direction[node] = build("sub", direction[node], shift)
    rate_slopes = along(system.rates, direction)
    past_slopes = [along([past], slopes)[0] if past else None for past in history]
    return System(
        variables=(*system.variables, *(slopes[x].name for x in system.state_symbols), _BEGUN.name),
        parameters=(*system.parameters, *(slopes[p].name for p in system.parameter_symbols)),
        defaults=(),
        rates=(*system.rates, *rate_slopes, ONE if system.discrete else ZERO),
        start=(),
        history=(*history, *past_slopes, ZERO),
        discrete=system.discrete,
    )


def _speed_then(system: System, history: tuple[Node | None, ...], delayed: Node) -> Node:
    """How fast a delayed variable was changing at the moment that it is read."""
    variable, lag = delayed.args
    row = system.variables.index(variable.name)
    then = {TIME: build("sub", TIME, lag)}
    earlier = {x: make("delay", x, lag) for x in system.state_symbols}
    earlier |= {
        node: make("delay", node.args[0], build("add", node.args[1], lag)) for node in system.delays
    }
    (in_history,) = simplify(along([history[row] or ZERO], {TIME: ONE}), then)
    (since,) = substitute([system.rates[row]], then | earlier)
    return build("if", make("delay", _BEGUN, lag), since, in_history)
