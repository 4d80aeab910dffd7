"""Sliders for a model whose author gave none.

A slider spans a few times its value, within what the parameter's place in the equations allows.
It goes further to reach a change of stability, and stops short where a map would run out of bounds.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.algebra.expression import ONE, make, names_in, symbol, walk
from models.analysis.attractors.judging import judged
from models.analysis.bifurcation.stability_map import Regime, regimes, subject_at
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import round_up, split_name
from models.catalogue.meanings import commented
from models.reports.framing import usual_ranges, usual_search
from models.scenario.model import Model, Range, Slider
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

_FEWEST_STEPS = 100  # of a slider
_ROUNDING = 1e-9  # relative slack, so that an exact multiple of a step counts as one
_REACH, _MAP_REACH = 3, 2  # times a parameter's value
_MAP_FLOOR = 4  # a map's reach is no less, since its routes to chaos end near there
_ZERO_REACH, _ZERO_DELAY_REACH = 1.0, 5.0  # a value of 0 gives no scale
_LEAST_REACH = 1e-200  # keeps a slider's step from underflowing
_SIGNED = ("r", "mu", "lambda", "I")  # what books unfold a bifurcation with
_WITHIN, _BEYOND = (0.1, 0.4, 1, 2, 3), (4, 6, 10)  # times the value
_PAST_A_CHANGE = 1.5
_MAP_TRIALS = (1.05, 1.15, 1.3, 1.5, 2, 3, 4)  # times the value, rounded
_MAP_STEPS, _ESCAPED = 200, 1e6
_MOST_EXPLORED = 16  # parameters


def spanning(slider: Slider, low: float, high: float) -> Slider:
    """Over another range, in 100 to 250 round steps."""
    longest = (high - low) / _FEWEST_STEPS
    exponent = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    step = next(step for step in steps if step <= longest * (1 + _ROUNDING))
    on_a_step = math.floor(low / step + _ROUNDING) * step
    return replace(slider, low=float(f"{on_a_step:.12g}"), high=high, step=step)


@quiet
def with_sliders(model: Model) -> Model:
    """With one for every parameter that no slider sets yet."""
    system = model.system
    lags = names_in([node.args[1] for node in system.delays])
    nodes = set(walk(system.formulas))
    divisors = {node.args[1].name for node in nodes if node.op == "div"}
    covered = {name for slider in model.sliders for name in slider.sets}
    ranges = {
        name: _usual_range(model, name, value, name in lags, name in divisors)
        for name, value in zip(system.parameters, system.defaults, strict=True)
        if name not in covered
    }
    fractions = [
        name
        for name, value in zip(system.parameters, system.defaults, strict=True)
        if name in ranges and 0 < value < 1 and make("sub", ONE, symbol(name)) in nodes
    ]
    free = {name: ends for name, ends in ranges.items() if name not in fractions}
    if model.framed and 0 < len(free) <= _MOST_EXPLORED:
        with suppress(InputError):
            ranges |= (
                _short_of_escape(model, free) if system.discrete else _to_a_change(model, free)
            )
    added, meanings = [], dict.fromkeys(lags, "delay") | commented(model.text, system)
    for name, ends in (ranges | dict.fromkeys(fractions, (0.0, 1.0))).items():
        slider = spanning(Slider(name, (name,), meanings.get(name, ""), 0, 1, 1), *ends)
        added.append(
            replace(slider, low=slider.step) if name in divisors and not slider.low else slider
        )
    return replace(model, sliders=(*model.sliders, *added))


def _usual_range(model: Model, name: str, value: float, is_delay: bool, divides: bool) -> Range:
    populations = model.populations or any(low == 0 for low, _ in model.window.values())
    if value == 0:
        if is_delay:
            return 0.0, _ZERO_DELAY_REACH
        return 0.0 if populations else -_ZERO_REACH, _ZERO_REACH
    reach = round_up(max(_REACH * abs(value), _LEAST_REACH))
    if model.system.discrete:
        reach = min(reach, round_up(max(_MAP_REACH * abs(value), _MAP_FLOOR)))
    signed = split_name(name)[0] in _SIGNED or name in model.guessed
    signed = signed and model.framed and not (populations or is_delay or divides)
    return (-reach if value < 0 or signed else 0.0), reach


def _varied(batch: Batch, rows: list[int], values: Array) -> Batch:
    """A lane for each of the values (rows, samples), which moves only its own parameter."""
    lanes = batch.take(np.zeros(values.size, int))
    lanes.parameters[np.repeat(rows, values.shape[1]), np.arange(values.size)] = values.ravel()
    return lanes


def _positive_ones(model: Model, ranges: dict[str, Range]) -> tuple[list[str], list[int], Array]:
    system = model.system
    rows = [
        row
        for row, name in enumerate(system.parameters)
        if name in ranges and system.defaults[row] > 0
    ]
    return [system.parameters[row] for row in rows], rows, np.array(system.defaults)[rows, None]


def _to_a_change(model: Model, ranges: dict[str, Range]) -> dict[str, Range]:
    """Those whose usual range leaves the equilibrium as it is, but a wider one would not."""
    scenario = Scenario.default(model)
    batch, search = batch_of([scenario]), replace(usual_search(scenario), thorough=False)
    (found,) = find_equilibria(batch, search)
    point = judged(found, search.sizes, tuple(usual_ranges(model).middle))
    names, rows, values = _positive_ones(model, ranges)
    if not (point and point.isolated and rows):
        return {}
    search = replace(search, hints=(tuple(point.state),))
    lanes = _varied(batch, rows, values * [*_WITHIN, *_BEYOND])
    found_there = regimes(lanes, search, subject_at(batch, point)).reshape(len(rows), -1)
    stable = np.isin(found_there, (Regime.STABLE, Regime.SWINGING))
    differs = (stable != stable[:, [_WITHIN.index(1)]]) & (found_there != Regime.UNKNOWN)
    wider = {}
    for name, value, own in zip(names, values[:, 0].tolist(), differs, strict=True):
        if own.any() and not own[: len(_WITHIN)].any():
            factor = _BEYOND[own[len(_WITHIN) :].argmax()]
            wider[name] = ranges[name][0], round_up(_PAST_A_CHANGE * factor * value)
    return wider


def _short_of_escape(model: Model, ranges: dict[str, Range]) -> dict[str, Range]:
    names, rows, values = _positive_ones(model, ranges)
    if not rows:
        return {}
    trials = np.hstack([values, np.vectorize(round_up)(values * _MAP_TRIALS)])
    lanes = _varied(batch_of([Scenario.default(model)]), rows, trials)
    starts = np.array(model.system.start)[:, None].repeat(lanes.lanes, axis=1)
    far = _ESCAPED * np.abs(usual_ranges(model)).max()
    runs = simulate(lanes, starts, _MAP_STEPS, None, SolverOptions())
    escapes = [run.stop is not Stop.FINISHED or np.abs(run.states).max() > far for run in runs]
    shorter = {}
    for name, tried, own in zip(
        names, trials.tolist(), np.reshape(escapes, trials.shape), strict=True
    ):
        if own.any() and not own[0]:
            low, high = ranges[name]
            shorter[name] = low, min(high, tried[max(int(own.argmax()) - 1, 1)])
    return shorter
