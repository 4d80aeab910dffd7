"""The controls that choose a parameter and its range, which the diagram and the charts share."""

import math
from dataclasses import replace
from typing import NamedTuple

from components.base.parsing import range_text, read_range
from components.drawing import palette
from components.drawing.layers import Style
from components.state.options import NO_SWEEP
from components.state.view import View
from components.tabs.sheet import Sheet, message
from components.widgets import html, native
from components.widgets.controls import edit_key, slider_groups
from components.widgets.html import Element
from models.base.errors import InputError
from models.base.formats import symbol_text
from models.scenario.scenario import STEP
from models.scenario.sweep import Sweep

SLIDERS = Style("markers", palette.INK, 2, size=14, inside=palette.HIGHLIGHT, pointer=True)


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


def swept(view: View, key: str, title: str, default: str, optional: bool = False) -> Swept:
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
    try:
        low, high = read_range(ends)
    except InputError:  # a range in the link has been checked, so this is the slider's own
        words = f"The slider of {symbol_text(name)} spans over 1e100, too much for this tool."
        raise InputError(f"{words} Type a nearer value.") from None
    fields = [
        _parameter_choice(view, key, title, optional),
        native.labelled("Range", native.box(f"{key}-range", f"{title}: from, to"), f"{key}-range"),
    ]
    controls = [html.Div(fields, className="together", key=f"{key}-and-range")]
    sweep = Sweep.unchecked(model, name, low, high)
    least = 0.0 if name == STEP else slider.least
    if least is not None and sweep.low < least < sweep.high:
        sweep = replace(sweep, low=least)
    if math.isnan(sweep.today(view.scenario)):
        text = (
            f"{sweep.label} sets both alike, so the sliders' unequal values are not on this plot."
        )
        controls.append(html.Div(text, className="field notice", key=f"{key}-unequal"))
    return Swept(sweep, controls, {key: name, f"{key}-range": range_text(low, high)})


def _parameter_choice(view: View, key: str, title: str, optional: bool) -> Element:
    step = f"{view.scenario.model.step_symbol}, the step"
    options = [(one, step if one == STEP else symbol_text(one)) for one in sweepable(view)]
    options += [(NO_SWEEP, "none")] * optional
    return native.labelled(title, native.choice(key, title, {"": options}), key)


def chart_axes(view: View, names: list[str], optional: bool = False) -> tuple[Sheet, list[Sweep]]:
    """Returns a sheet with a chart's controls, and its sweeps; or none, and the sheet says why.

    They begin as the first of the `names` that differ. If the second is `optional`, it may be none.
    """
    model, across = view.scenario.model, swept(view, "vary", "Across", names[0])
    apart = [
        one
        for one in names[1:] + names[:1]
        if not across.sweep.overlaps(Sweep.unchecked(model, one, 0, 1))
    ]
    usual = NO_SWEEP if optional and set(apart) <= {STEP} else (apart or names)[0]
    if view.option("against", usual) == NO_SWEEP:
        controls = [*across.controls, _parameter_choice(view, "against", "Up", optional)]
        values = across.values | {"against": NO_SWEEP}
        return Sheet([], controls, values, follows=[edit_key(across.sweep.name)]), [across.sweep]
    up = swept(view, "against", "Up", (apart or names)[0], optional)
    keys = [edit_key(one.sweep.name) for one in (across, up)]
    sheet = Sheet([], across.controls + up.controls, across.values | up.values, follows=keys)
    if across.sweep.overlaps(up.sweep):
        return replace(sheet, body=[message("Choose two different parameters.")]), []
    return sheet, [across.sweep, up.sweep]


def under_way(sheet: Sheet, coarse: bool) -> Sheet:
    """Returns the sheet of a chart that the page must ask for again."""
    words = "Coarse so far; refining… " if coarse else "Following the edges… "
    progress = html.Label([words, html.Progress()], className="field", key="progress")
    return replace(sheet, controls=[*sheet.controls, progress], rough=True)
