"""The settings that leave the three plots alone. They are kept as text, and unset by default."""

from collections.abc import Callable
from dataclasses import replace

from components.base.parsing import (
    read_choice,
    read_point,
    read_range,
    read_switch,
    read_window,
    read_within,
)
from components.state.linked_lessons import read_place
from components.state.view import View
from models.base.errors import InputError
from models.base.formats import read_number
from models.reports.outcomes.measures import checked_tries, read_measure
from models.scenario.model import Model
from models.scenario.scenario import STEP

TABS = {
    "about": "About",
    "working": "Show the working",
    "near": "Near equilibrium",
    "chaos": "Chaos",
    "schemes": "Schemes",
    "bifurcation": "Bifurcations",
    "outcomes": "Outcomes",
    "chart": "Stability chart",
    "sensitivity": "Sensitivity",
    "fit": "Fit data",
    "editor": "Edit equations",
}
NO_SWEEP = "-"  # in place of a second parameter, for outcomes along one


def _sweepable(model: Model, text: str) -> str:
    names = [*model.pairs, *model.system.parameters]
    if not model.system.discrete:
        names.append(STEP)
    return read_choice(text, names, "parameter")


def read_cycle(text: str) -> tuple[float, float]:
    """Returns a cycle's period, and the greatest value on it of the first variable."""
    period, comma, highest = text.partition(",")
    if not comma:
        raise InputError("A cycle is named by two numbers: its period, and its greatest value.")
    return read_within(period, 1e-300, 1e300, "The period"), read_number(highest, "Its height")


def read_about(model: Model, text: str) -> tuple[float, tuple[float, ...]]:
    """Returns the sign of a chosen equilibrium's Jacobian determinant, and its state."""
    sign, _, state = text.partition(",")
    return read_within(sign, -1, 1, "The sign of a determinant"), read_point(model, state)


# Each raises InputError for a text that it cannot read.
OPTIONS: dict[str, Callable[[Model, str], object]] = {
    "tab": lambda _model, text: read_choice(text, TABS, "tab"),
    "lesson": lambda _model, text: read_place(text),
    "embed": lambda _model, text: read_switch(text),
    "displacement": read_point,
    "variable": lambda model, text: read_choice(text, model.system.variables, "variable"),
    "vary": _sweepable,
    "vary-range": lambda _model, text: read_range(text),
    "period": lambda _model, text: read_switch(text),
    "cycle": lambda _model, text: read_cycle(text),
    "ramp": lambda _model, text: read_switch(text),
    "ramp-from": lambda _model, text: read_number(text, "The ramp's first value"),
    "ramp-to": lambda _model, text: read_number(text, "The value at which the ramp turns"),
    "ramp-duration": lambda _model, text: read_within(text, 1e-100, 1e100, "The duration"),
    "ramp-pause": lambda _model, text: read_within(text, 0, 1e100, "The pause"),
    "against": lambda model, text: text == NO_SWEEP or _sweepable(model, text),
    "against-range": lambda _model, text: read_range(text),
    "about": read_about,
    "diagram-window": lambda _model, text: read_window(text),
    "chart-window": lambda _model, text: read_window(text),
    "outcomes-window": lambda _model, text: read_window(text),
    "quantity": read_measure,
    "tries": lambda _model, text: checked_tries(read_number(text, "The number of starts")),
    "uncertainty": lambda _model, text: read_within(
        text.removesuffix("%"), 0, 100, "The uncertainty"
    ),
}
# The options that say what is on the axes of each zoom, and on that of a ramp's ends.
_ZOOMS = {
    **dict.fromkeys(("ramp-from", "ramp-to"), ("vary", "vary-range")),
    "diagram-window": ("vary", "vary-range", "variable", "period"),
    "chart-window": ("vary", "vary-range", "against", "against-range"),
    "outcomes-window": ("vary", "vary-range", "against", "against-range", "quantity"),
}


def with_option(view: View, key: str, text: str) -> View:
    options = dict(view.options) | {key: text.strip()}
    if options[key] and (key, options[key]) != ("embed", "0"):
        OPTIONS[key](view.scenario.model, options[key])
    else:
        del options[key]
    if (options.get("tab"), options.get("against")) == ("chart", NO_SWEEP):
        del options["against"]  # that chart has two parameters
    options.pop(f"{key}-range", None)  # it was the range of another parameter
    options = {own: value for own, value in options.items() if key not in _ZOOMS.get(own, ())}
    return replace(view, options=tuple(sorted(options.items())))


def shown_variable(view: View) -> int:
    """Returns the row of the variable that is shown by a tab that plots one at a time."""
    variables = view.scenario.model.system.variables
    return variables.index(view.option("variable", variables[view.axes[0]]))
