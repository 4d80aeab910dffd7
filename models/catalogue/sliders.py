"""Sliders for a model whose author gave none.

A slider spans a few times its value, within what the parameter's place in the equations allows.
It goes further to reach a change of stability, and stops short where a map would run out of bounds.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ONE, make, names_in, symbol, walk
from models.analysis.attractors.selection import selected
from models.analysis.bifurcation.stability_map import Behaviour, regimes, subject_at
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


class _Sliders(NamedTuple):
    """Reaches and trials are multiples of a parameter's value."""

    fewest_steps: int = 100
    rounding: float = 1e-9  # relative slack, so that an exact multiple of a step counts as one
    reach: float = 3
    map_reach: float = 2
    map_floor: float = 4  # a map's reach is no less, since its routes to chaos end near there
    zero_reach: float = 1.0  # absolute, since a value of 0 gives no scale
    zero_delay_reach: float = 5.0  # likewise
    least_reach: float = 1e-200  # keeps a slider's step from underflowing
    signed: tuple[str, ...] = ("r", "mu", "lambda", "I")  # what books unfold a bifurcation with
    within: tuple[float, ...] = (0.1, 0.4, 1, 2, 3)  # where stability is tried in the usual range
    beyond: tuple[float, ...] = (4, 6, 10)  # and past it
    past_a_change: float = 1.5
    map_trials: tuple[float, ...] = (1.05, 1.15, 1.3, 1.5, 2, 3, 4)  # where a map is run, rounded
    map_steps: int = 200  # of those runs
    escaped: float = 1e6  # times the window
    most_explored: int = 16  # parameters, which with the model's size bounds the work


_SLIDERS = _Sliders()


def spanning(slider: Slider, low: float, high: float) -> Slider:
    """Returns the slider over another range, in 100 to 250 round steps."""
    longest = (high - low) / _SLIDERS.fewest_steps
    exponent = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    step = next(step for step in steps if step <= longest * (1 + _SLIDERS.rounding))
    on_a_step = math.floor(low / step + _SLIDERS.rounding) * step
    return replace(slider, low=float(f"{on_a_step:.12g}"), high=high, step=step)


@quiet
def with_sliders(model: Model) -> Model:
    """Returns the model with a slider for every parameter that no slider sets yet."""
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
    if model.framed and system.is_small and 0 < len(free) <= _SLIDERS.most_explored:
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
            return 0.0, _SLIDERS.zero_delay_reach
        return 0.0 if populations else -_SLIDERS.zero_reach, _SLIDERS.zero_reach
    reach = round_up(max(_SLIDERS.reach * abs(value), _SLIDERS.least_reach))
    if model.system.discrete:
        reach = min(reach, round_up(max(_SLIDERS.map_reach * abs(value), _SLIDERS.map_floor)))
    signed = split_name(name)[0] in _SLIDERS.signed or name in model.guessed
    signed = signed and model.framed and not (populations or is_delay or divides)
    return (-reach if value < 0 or signed else 0.0), reach


def _varied(batch: Batch, rows: list[int], values: Array) -> Batch:
    """Returns a lane for each of the values (rows, samples), which moves only its parameter."""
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
    """Returns wider ranges, where only those would change the equilibrium's stability."""
    scenario = Scenario.default(model)
    batch, search = batch_of([scenario]), replace(usual_search(scenario), thorough=False)
    (found,) = find_equilibria(batch, search)
    point = selected(found, search.sizes, tuple(usual_ranges(model).middle))
    names, rows, values = _positive_ones(model, ranges)
    if not (point and point.isolated and rows):
        return {}
    search = replace(search, hints=(tuple(point.state),))
    lanes = _varied(batch, rows, values * [*_SLIDERS.within, *_SLIDERS.beyond])
    found_there = regimes(lanes, search, subject_at(batch, point)).reshape(len(rows), -1)
    stable = np.isin(found_there, (Behaviour.STABLE, Behaviour.SWINGING))
    differs = (stable != stable[:, [_SLIDERS.within.index(1)]]) & (found_there != Behaviour.UNKNOWN)
    wider = {}
    for name, value, own in zip(names, values[:, 0].tolist(), differs, strict=True):
        if own.any() and not own[: len(_SLIDERS.within)].any():
            factor = _SLIDERS.beyond[own[len(_SLIDERS.within) :].argmax()]
            wider[name] = ranges[name][0], round_up(_SLIDERS.past_a_change * factor * value)
    return wider


def _short_of_escape(model: Model, ranges: dict[str, Range]) -> dict[str, Range]:
    names, rows, values = _positive_ones(model, ranges)
    if not rows:
        return {}
    trials = np.hstack([values, np.vectorize(round_up)(values * _SLIDERS.map_trials)])
    lanes = _varied(batch_of([Scenario.default(model)]), rows, trials)
    starts = np.array(model.system.start)[:, None].repeat(lanes.lanes, axis=1)
    far = _SLIDERS.escaped * np.abs(usual_ranges(model)).max()
    runs = simulate(lanes, starts, _SLIDERS.map_steps, None, SolverOptions())
    escapes = [run.stop is not Stop.FINISHED or np.abs(run.states).max() > far for run in runs]
    shorter = {}
    for name, tried, own in zip(
        names, trials.tolist(), np.reshape(escapes, trials.shape), strict=True
    ):
        if own.any() and not own[0]:
            low, high = ranges[name]
            shorter[name] = low, min(high, tried[max(int(own.argmax()) - 1, 1)])
    return shorter
