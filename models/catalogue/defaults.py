"""Sliders, a window and an end time for a model whose author gave none.

These are heuristics. A slider spans a few times its value. The window comes from a short search for
equilibria and one rough run, and the end time from the slowest root of one equilibrium. They suit
a model whose start and defaults are typical of it. They look at no other setting, so a slider may
reach no bifurcation, and an attractor far from the start may lie outside the window.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.algebra.expression import names_in
from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.orbits.judging import judged
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array, quiet
from models.base.budget import time_limit
from models.base.errors import InputError
from models.base.formats import round_up
from models.scenario.model import Model, Range, Slider
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Effort, Run, Stop
from models.solvers.simulate import simulate

_FEWEST_STEPS = 100  # of a slider
_ROUNDING = 1e-9  # relative slack, so that an exact multiple of a step counts as one
_REACH = 3  # times a parameter's value
_MAP_REACH = 1.3  # less, since a map soon runs out of bounds
_MAP_FLOOR = 4  # no reach is cut below this, which spans the logistic map
_ZERO_REACH, _ZERO_DELAY_REACH = 1.0, 5.0  # a value of 0 gives no scale
_LEAST_REACH = 1e-200  # keeps a slider's step from underflowing

_SECONDS = 1.0  # for the search, and again for the run
_SEARCH_REACH = 5  # times the start's size
_MOST_FOR_THOROUGH = 3  # variables: the exhaustive search grows dear with more
_NEAREST = 5  # equilibria that the window must hold
_ROUGH_RUN = Effort(1e-4, steps=600, cells=2_000_000, finish_alone=False)  # only its extent counts
_RUN_REACH = 10  # times the size of the start or the equilibria
# In such reaches: a run that ends at its largest and this far out escapes, and this much is shown.
_ESCAPED, _SHOWN_OF_ESCAPE = 100, 0.4
_SMALLEST, _LARGEST = 1e-100, 1e100  # sizes whose products stay in range

_USUAL_RATES = (0.2, 5)  # slowest rates for which the usual end time is kept
_CREDIBLE_RATES = (1e-90, 1e90)
_TIME_SCALES = 10  # of the slowest root, to the end time

_FLAT = 1e-6  # relative: a narrower range is one point
_FLAT_ROOM = 2  # times its size, on either side of such a point
_ORBIT_ROOM, _REST_ROOM = 0.15, 0.6  # of the span: an equilibrium needs room for the paths round it
_ORBIT_HEADROOM, _REST_HEADROOM = 1.15, 2  # likewise, as factors, for a range that begins at 0
_DIVISIONS = 10  # the ends are multiples of about this part of the span


def spanning(slider: Slider, low: float, high: float) -> Slider:
    """Over another range, in 100 to 250 round steps."""
    longest = (high - low) / _FEWEST_STEPS
    exponent = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    step = next(step for step in steps if step <= longest * (1 + _ROUNDING))
    on_a_step = math.floor(low / step + _ROUNDING) * step
    return replace(slider, low=float(f"{on_a_step:.12g}"), high=high, step=step)


def with_sliders(model: Model) -> Model:
    """With one for every parameter that no slider sets yet."""
    system = model.system
    lags = names_in([node.args[1] for node in system.delays])
    covered = {name for slider in model.sliders for name in slider.sets}
    added = []
    for name, value in zip(system.parameters, system.defaults, strict=True):
        if name in covered:
            continue
        is_delay = name in lags
        slider = Slider(name, (name,), "delay" if is_delay else "", 0, 1, 1)
        added.append(spanning(slider, *_slider_range(value, is_delay, system.discrete)))
    return replace(model, sliders=(*model.sliders, *added))


def _slider_range(value: float, is_delay: bool, discrete: bool) -> Range:
    if value == 0:
        return (0.0, _ZERO_DELAY_REACH) if is_delay else (-_ZERO_REACH, _ZERO_REACH)
    reach = round_up(max(_REACH * abs(value), _LEAST_REACH))
    if discrete:
        reach = min(reach, round_up(max(_MAP_REACH * abs(value), _MAP_FLOOR)))
    return (0.0, reach) if value > 0 else (-reach, reach)


@quiet
def with_window(model: Model, choose_until: bool = False) -> Model:
    """One that holds the nearest equilibria with room round them, and the start's own orbit."""
    system = model.system
    if len(model.window) == system.size and not choose_until:
        return model
    batch = batch_of([Scenario.default(model)])
    start = np.array(system.start)
    until = model.until
    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0)
    sizes = sizes.clip(_SMALLEST, _LARGEST)
    rests = np.empty((system.size, 0))
    orbit = start[:, None]
    # A model too large to explore quickly gets a plain window.
    seconds = _SECONDS if system.is_small else 0.0
    with suppress(InputError), time_limit(seconds):
        window = Interval(-_SEARCH_REACH * sizes, _SEARCH_REACH * sizes)
        search = Search(window, model.nonnegative, thorough=system.size <= _MOST_FOR_THOROUGH)
        (found,) = find_equilibria(batch, search)
        nearest = sorted(
            found.isolated, key=lambda point: np.abs((point.state - start) / sizes).max()
        )[:_NEAREST]
        rests = np.reshape([point.state for point in nearest], (-1, system.size)).T
        if choose_until and not system.discrete and (chosen := judged(found, sizes)):
            until = _until(chosen.spectrum.roots[: system.size], until)
    with suppress(InputError), time_limit(seconds):
        (run,) = simulate(batch, orbit, until, None, _ROUGH_RUN)
        orbit = _worth_showing(run, rests, sizes)
    ranges = map(_range, rests, orbit, system.keeps_sign | model.nonnegative, sizes)
    return replace(
        model, until=until, window=dict(zip(system.variables, ranges, strict=True)) | model.window
    )


def _worth_showing(run: Run, rests: Array, sizes: Array) -> Array:
    """The run's states; of one that escapes, only those on the scale of the start and the rests."""
    reach = _RUN_REACH * np.abs(np.hstack([rests, sizes[:, None]])).max(axis=1, keepdims=True)
    magnitudes = np.abs(run.states / reach).max(axis=0)
    if run.stop in (Stop.BLOW_UP, Stop.OVERFLOW) or magnitudes[-1] >= magnitudes.max() > _ESCAPED:
        return run.states[:, magnitudes <= _SHOWN_OF_ESCAPE]
    return run.states


def _until(roots: Array, usual: float) -> float:
    slowest = np.abs(roots[roots != 0]).min(initial=np.inf)
    if _USUAL_RATES[0] <= slowest <= _USUAL_RATES[1]:
        return usual
    if _CREDIBLE_RATES[0] < slowest < _CREDIBLE_RATES[1]:
        return round_up(_TIME_SCALES / slowest)
    return usual


def _range(rests: Array, orbit: Array, keeps_sign: bool, size: float) -> Range:
    """For one variable, from its values at the equilibria and along the orbit."""
    points = np.append(rests, orbit).clip(-_LARGEST, _LARGEST)
    low, high = points.min(), points.max()
    if high - low <= _FLAT * abs(high):
        low = low - _FLAT_ROOM * (abs(low) or size)
        high = high + _FLAT_ROOM * (abs(high) or size)
    if keeps_sign and points.min() >= 0:
        highest_rest = rests.max(initial=0).clip(max=_LARGEST)
        return 0.0, round_up(max(_ORBIT_HEADROOM * high, _REST_HEADROOM * highest_rest))
    span = high - low
    lowest_rest = rests.min(initial=high).clip(-_LARGEST)
    low = min(low - _ORBIT_ROOM * span, lowest_rest - _REST_ROOM * span)
    highest_rest = rests.max(initial=low).clip(max=_LARGEST)
    high = max(high + _ORBIT_ROOM * span, highest_rest + _REST_ROOM * span)
    unit = round_up(span / _DIVISIONS)
    return float(np.floor(low / unit) * unit), float(np.ceil(high / unit) * unit)
