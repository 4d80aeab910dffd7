"""A caller's arguments as an order for a figure, and the result as Plotly's own object."""

import re
from base64 import b64decode
from dataclasses import replace
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from components.base.parsing import numbers_text
from components.compute.drag_axes import fitted_rate_window
from components.drawing.figure import Json, plain_text
from components.drawing.graphic import Graphic
from components.figures.graphics import card_graphics
from components.figures.order import PLOTS, Order, Result, fulfilled
from components.figures.sweeps import FRAME_MS
from components.python_api import arguments, image_files
from components.python_api.fit_report import FitReport
from components.state.edits import apply_edits, in_link_order
from components.state.options import NO_SWEEP
from components.state.view import View
from components.tabs.fitting.plots import fitted_plots, previews
from models.algebra.intervals import Interval
from models.analysis.plane.plane import Window
from models.base.arrays import quiet
from models.base.errors import InputError, quoted
from models.base.formats import exact_text, listed
from models.fitting.curves import curves_today
from models.scenario.scenario import batch_of

_FIT_PLOT = re.compile(r"fit(?:-plane|(-before)?(?:-([0-9]{1,3}))?)")
_FIT_PLOTS = ("fit", "fit-plane", "fit-before")
_NOTHING = {"type": "scatter", "x": [], "y": [], "showlegend": False}


def with_settings(view: View, settings: object, vary: object, against: object, plot: str) -> View:
    """Returns the view with settings as a link would give them, and a diagram's ranges."""
    edits = [(key, _text(value)) for key, value in arguments.by_name(settings, "settings").items()]
    for key, given in (("vary", vary), ("against", against)):
        if given is not None:
            sweep = arguments.sweep(view.scenario.model, given)
            edits += [(key, sweep.name), (f"{key}-range", numbers_text((sweep.low, sweep.high)))]
    if plot == "outcomes" and vary is not None and "against" not in dict([*view.options, *edits]):
        edits.append(("against", NO_SWEEP))
    view, problems = apply_edits(view, in_link_order(view, edits))
    if problems:
        raise InputError(" ".join(problems.values()))
    return view


def _text(value: object) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ",".join(map(_text, value))
    return value if isinstance(value, str) else exact_text(arguments.number(value, "A setting"))


@quiet
def in_window(view: View, window: Window | None, with_height: bool) -> View:
    """Returns the view in a window. Without `with_height`, a phase line fits its rate in."""
    if not (window and view.kind == "rate"):
        return replace(view, window=window or view.window)
    span = Interval(np.array(window[:1]), np.array(window[1:2]))
    fitted = fitted_rate_window(view, batch_of([view.scenario]), span)
    return replace(view, rate_window=window if with_height else (*window[:2], *fitted[2:]))


def order_for(
    view: View,
    plot: str,
    panels: object,
    sweep: object,
    size: object,
    grey: bool,
    caption: object,
    fit: object,
) -> Order:
    if isinstance(caption, str):
        raise InputError("`caption` is True or False. For words of your own, leave ours out.")
    swept = None if sweep is None else arguments.named_range(sweep, "the sweep")
    graphic = _fit_graphic(view, plot, fit)
    if isinstance(fit, FitReport):
        view = View(fit.fit.problem.scenario)
    return Order(view, plot, _size(size), grey, bool(caption), _panels(panels), swept, graphic)


@quiet
def made(order: Order, out: object) -> tuple[Figure, tuple[str, ...]]:
    """Returns the figure and what is in doubt about it, after saving it if there is a file to."""
    path = None if out is None else image_files.checked_path(out, bool(order.sweep))
    if path is None or (ending := path.suffix.lower()) == ".html":
        result = fulfilled(order)
        found = _plotly_figure(result)
        if path:
            found.write_html(path, config={"displaylogo": False}, validate=False)
        return found, result.caption.notes
    with image_files.browser(ending) as image:
        result = fulfilled(replace(order, raster=ending in (".png", ".gif")))
        drawing = image(result)
        found = _plotly_figure(result)
        path.write_bytes(drawing.result())
    return found, result.caption.notes


def _size(given: object) -> str | tuple[str, str]:
    if isinstance(given, str):
        return given
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
        raise InputError('Give the size as (width, height), or by a name such as "slide".')
    return _text(given[0]), _text(given[1])


def _panels(given: Any) -> tuple[str, list[float]] | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2 or np.ndim(given[1]) != 1:
        raise InputError('Give the panels as a name and its values, such as ("K", [2, 3, 5]).')
    return str(given[0]), [arguments.number(one, "A panel's value") for one in given[1]]


@quiet
def _fit_graphic(view: View, plot: str, report: object) -> Graphic | None:
    """Returns a fit's plot, or None if the name is that of another."""
    if not (match := _FIT_PLOT.fullmatch(plot)):
        if plot not in PLOTS:
            known = listed([*PLOTS, *_FIT_PLOTS])
            raise InputError(f"There is no plot {quoted(plot)}. The plots are {known}.")
        if report is not None:
            raise InputError(f"The plot {quoted(plot)} shows no data. Choose the plot `fit`.")
        return None
    if not isinstance(report, FitReport):
        raise InputError(
            "A fit's plot needs a fit: `--data FILE --free NAME...`, or from Python `fit=` with "
            "what `fit` returned."
        )
    fit, group = report.fit, int(match[2] or 1)
    data = fit.problem.data
    if fit.problem.scenario.model.system.variables != view.scenario.model.system.variables:
        raise InputError("That fit is of another model.")
    view = replace(view, scenario=fit.problem.scenario)
    if match[1]:
        curves = curves_today(view.scenario, data)
        cards = previews(data, curves, view, fit.matching, fit.problem.logarithmic)
    else:
        cards = fitted_plots(fit, view)
    card = plot if plot == "fit-plane" else f"fit-{'today' if match[1] else 'series'}-{group}"
    if (found := card_graphics(cards).get(card)) is None:
        why = "it needs counts of both variables" if card == plot else "that group is not drawn"
        raise InputError(f"This fit has no plot {quoted(plot)}: {why}.")
    return found


def _plotly_figure(result: Result) -> Figure:
    """Returns the figure, with numbers that a caller can read. That of a sweep plays."""
    whole = result.composition
    layout: Json = whole.layout | {"template": {}}
    if result.animation is None:
        return Figure(list(map(_with_arrays, whole.data)), layout)
    frames: list[Json] = []
    for label, *plots in zip(result.animation.labels, *result.animation.plots, strict=True):
        parts = [area.drawn(plot) for area, plot in zip(whole.areas, plots, strict=True)]
        data = whole.data + [trace for traces, _ in parts for trace in traces]
        own = {
            "shapes": [shape for _, shapes in parts for shape in shapes],
            "annotations": [layout["annotations"][0] | {"text": plain_text(label)}],
        }
        frames.append({"name": str(len(frames)), "data": list(map(_whole, data)), "layout": own})
    most = max(len(one["data"]) for one in frames)
    for one in frames:
        one["data"] += [_NOTHING] * (most - len(one["data"]))
    layout |= frames[0]["layout"] | _playing(layout)
    return Figure(frames[0]["data"], layout, frames, _validate=False)


def _whole(trace: Json) -> Json:
    """Returns it with all that another frame's trace may have set, since Plotly merges them."""
    marker = {"symbol": "circle", "angleref": "up", "line": {"width": 0}}
    usual = {"fill": "none", "text": None, "xaxis": "x", "yaxis": "y"}
    if trace["type"] != "scatter":
        return trace
    return usual | _with_arrays(trace) | {"marker": marker | trace.get("marker", {})}


def _playing(layout: Json) -> Json:
    pace = {"frame": {"duration": FRAME_MS, "redraw": True}, "transition": {"duration": 0}}
    buttons = [
        {"label": "▶", "method": "animate", "args": [None, pace | {"fromcurrent": True}]},
        {"label": "■", "method": "animate", "args": [[None], pace | {"mode": "immediate"}]},
    ]
    place = {"x": layout["xaxis"]["domain"][1], "y": layout["yaxis"]["domain"][1]}
    look = {"type": "buttons", "direction": "right", "showactive": False, "yanchor": "top"}
    return {"updatemenus": [look | place | {"buttons": buttons}]}


def _with_arrays(trace: Json) -> Json:
    """Returns the trace with arrays in place of the page's base64."""
    packed = [axis for axis in "xy" if isinstance(trace[axis], dict)]
    return trace | {axis: np.frombuffer(b64decode(trace[axis]["bdata"]), "<f8") for axis in packed}
