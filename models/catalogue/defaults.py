"""Sliders, a window and an end time for a model whose author gave none."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.algebra.expression import names_in
from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array, quiet
from models.base.budget import time_limit
from models.base.errors import InputError
from models.base.formats import round_up
from models.scenario.model import Model, Range, Slider
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Effort, Stop
from models.solvers.simulate import simulate

_NEAREST = 5  # equilibria that the window must hold
_SECONDS = 1.0


def spanning(slider: Slider, low: float, high: float) -> Slider:
    """Over another range, in 100 to 250 round steps."""
    exponent = math.floor(math.log10((high - low) / 100))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    step = next(step for step in steps if step <= (high - low) / 100 * (1 + 1e-9))
    return replace(
        slider, low=float(f"{math.floor(low / step + 1e-9) * step:.12g}"), high=high, step=step
    )


def with_sliders(model: Model) -> Model:
    system, added = model.system, []
    lags = names_in([node.args[1] for node in system.delays])
    covered = {name for slider in model.sliders for name in slider.sets}
    for name, value in zip(system.parameters, system.defaults, strict=True):
        reach = round_up(max(3 * abs(value), 1e-200)) if value else 5.0 if name in lags else 1.0
        if system.discrete and value:  # a map soon runs out of bounds
            reach = min(reach, round_up(max(1.3 * abs(value), 4)))
        low = 0.0 if value > 0 or (name in lags and value == 0) else -reach
        if name not in covered:
            added.append(
                spanning(Slider(name, (name,), "delay" * (name in lags), 0, 1, 1), low, reach)
            )
    return replace(model, sliders=(*model.sliders, *added))


@quiet
def with_window(model: Model, choose_until: bool = False) -> Model:
    """One that holds the nearest equilibria with room round them, and the start's own orbit."""
    system = model.system
    if len(model.window) == system.size and not choose_until:
        return model
    batch, start, until = batch_of([Scenario.default(model)]), np.array(system.start), model.until
    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0).clip(1e-100, 1e100)
    rests, orbit = np.empty((system.size, 0)), start[:, None]
    # A model too large to explore quickly gets a plain window.
    with suppress(InputError), time_limit(_SECONDS * system.is_small):
        search = Search(Interval(-5 * sizes, 5 * sizes), model.nonnegative, system.size <= 3)
        (found,) = find_equilibria(batch, search)
        nearest = sorted(
            found.isolated, key=lambda point: np.abs((point.state - start) / sizes).max()
        )[:_NEAREST]
        rests = np.reshape([point.state for point in nearest], (-1, system.size)).T
        if choose_until and not system.discrete and (chosen := found.chosen(None, sizes)):
            until = _until(chosen.spectrum.roots[: system.size], until)
    with suppress(InputError), time_limit(_SECONDS * system.is_small):
        effort = Effort(1e-4, steps=600, cells=2_000_000, finish_alone=False)
        (run,) = simulate(batch, orbit, until, None, effort)
        reach = 10 * np.abs(np.hstack([rests, sizes[:, None]])).max(axis=1, keepdims=True)
        magnitudes = np.abs(run.states / reach).max(axis=0)
        escapes = (
            run.stop in (Stop.BLOW_UP, Stop.OVERFLOW) or magnitudes[-1] >= magnitudes.max() > 100
        )
        orbit = run.states[:, magnitudes <= 0.4] if escapes else run.states
    ranges = map(_range, rests, orbit, system.keeps_sign | model.nonnegative, sizes)
    return replace(
        model, until=until, window=dict(zip(system.variables, ranges, strict=True)) | model.window
    )


def _until(roots: Array, usual: float) -> float:
    slowest = np.abs(roots[roots != 0]).min(initial=np.inf)
    return usual if 0.2 <= slowest <= 5 or not 1e-90 < slowest < 1e90 else round_up(10 / slowest)


def _range(rests: Array, orbit: Array, keeps_sign: bool, size: float) -> Range:
    points = np.append(rests, orbit).clip(-1e100, 1e100)
    low, high = points.min(), points.max()
    if high - low <= 1e-6 * abs(high):
        low, high = low - 2 * (abs(low) or size), high + 2 * (abs(high) or size)
    if keeps_sign and points.min() >= 0:
        return 0.0, round_up(max(1.15 * high, 2 * rests.max(initial=0).clip(max=1e100)))
    span = high - low
    low = min(low - 0.15 * span, rests.min(initial=high).clip(-1e100) - 0.6 * span)
    high = max(high + 0.15 * span, rests.max(initial=low).clip(max=1e100) + 0.6 * span)
    unit = round_up(span / 10)
    return float(np.floor(low / unit) * unit), float(np.ceil(high / unit) * unit)
