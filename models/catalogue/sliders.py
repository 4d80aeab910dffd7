"""Sliders for a model whose author gave none."""

import math
from dataclasses import replace

from models.algebra.expression import names_in
from models.base.formats import round_up
from models.scenario.model import Model, Range, Slider

_FEWEST_STEPS = 100  # of a slider
_ROUNDING = 1e-9  # relative slack, so that an exact multiple of a step counts as one
_REACH = 3  # times a parameter's value
_MAP_REACH = 1.3  # less, since a map soon runs out of bounds
_MAP_FLOOR = 4  # no reach is cut below this, which spans the logistic map
_ZERO_REACH, _ZERO_DELAY_REACH = 1.0, 5.0  # a value of 0 gives no scale
_LEAST_REACH = 1e-200  # keeps a slider's step from underflowing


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
