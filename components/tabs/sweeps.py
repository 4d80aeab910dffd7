"""The controls that choose a parameter and its range, which two tabs share."""

import math
from dataclasses import replace
from typing import NamedTuple

from components.base.parsing import range_text, read_range
from components.state.view import View
from components.widgets import html, native
from components.widgets.controls import slider_groups
from components.widgets.html import Element
from models.base.formats import symbol_text
from models.scenario.scenario import STEP
from models.scenario.sweep import Sweep


class Swept(NamedTuple):
    sweep: Sweep
    controls: list[Element]
    values: dict[str, str]


def sweepable(view: View) -> list[str]:
    """Lists the names that can be swept, those with a track first."""
    groups = slider_groups(view)
    others = [
        name for slider, _ in groups if len(slider.sets) > 1 for name in (slider.name, *slider.sets)
    ]
    return list(dict.fromkeys([*(name for _, names in groups for name in names), *others]))


def swept(view: View, key: str, title: str, default: str) -> Swept:
    model = view.scenario.model
    if math.isnan(Sweep.unchecked(model, default, 0, 1).today(view.scenario)):
        default = model.pairs[default][0]
    name = view.option(key, default)
    slider = next(
        one
        for one, _ in slider_groups(view)
        if name in (*one.sets, one.name if len(one.sets) > 1 else "")
    )
    ends = view.option(f"{key}-range", range_text(slider.low, slider.high))
    step = f"{view.scenario.model.step_symbol}, the step"
    options = [(one, step if one == STEP else symbol_text(one)) for one in sweepable(view)]
    controls = [
        native.labelled(title, native.choice(key, title, {"": options}), key),
        native.labelled("Range", native.box(f"{key}-range", f"{title}: from, to"), f"{key}-range"),
    ]
    sweep = Sweep.unchecked(model, name, *read_range(ends))
    least = 0.0 if name == STEP else slider.least
    if least is not None and sweep.low < least < sweep.high:
        sweep = replace(sweep, low=least)
    if math.isnan(sweep.today(view.scenario)):
        text = (
            f"{sweep.label} sets both alike, so the sliders' unequal values are not on this plot."
        )
        controls.append(html.Div(text, className="field notice", key=f"{key}-unequal"))
    return Swept(sweep, controls, {key: name, f"{key}-range": range_text(*read_range(ends))})
