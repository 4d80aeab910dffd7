"""The page's largest plot as a Plotly figure that needs no page round it."""

import textwrap
from base64 import b64decode
from dataclasses import replace

import numpy as np
from plotly.graph_objects import Figure

from components.compute.drag_axes import fitted_rate_window
from components.compute.portrait import exact_portrait
from components.compute.view_analysis import analyse_view
from components.drawing.figure import Json, figure, plain_text
from components.panels.captions import pinned_caption, settings_caption
from components.panels.overlays import phase_overlay
from components.panels.plots import pinned_portrait, with_ghost
from components.panels.verdict import words
from components.state.view import View
from models.algebra.intervals import Interval
from models.analysis.plane.plane import Window
from models.base.arrays import quiet
from models.scenario.scenario import batch_of

_WIDTH, _PLOT_HEIGHT, _LINE, _TITLE, _LEGEND = 720, 520, 17, 44, 48  # pixels
_LETTERS_A_LINE = 100
_NO_BREAK = "\u00a0"


@quiet
def lone_figure(view: View, window: Window | None, with_height: bool) -> tuple[Figure, list[str]]:
    """Returns the figure, and the notes that the page would show beside it.

    Without `with_height`, a phase line takes only the window's width, and fits the rate in.
    """
    if window and view.kind != "rate":
        view = replace(view, window=window)
    elif window:
        span = Interval(np.array(window[:1]), np.array(window[1:2]))
        fitted = fitted_rate_window(view, batch_of([view.scenario]), span)
        view = replace(view, rate_window=window if with_height else (*window[:2], *fitted[2:]))
    analysis = analyse_view(view)
    portrait = exact_portrait(analysis)
    pinned = pinned_portrait(view, portrait.drag_axes, analysis.options)
    drawn = figure(with_ghost([portrait], pinned)["phase-plane"][0])
    # Analysed anew, so that the slow layers get their own time, as they do on the page.
    overlay, facts, headline = phase_overlay(analyse_view(view), portrait.drag_axes)
    said = words(portrait)
    notes = said["notes"]
    if said["subject"] and view.shows("equilibria"):
        facts = [f"{said['subject']}, ringed in yellow.", *facts]
    if headline.final and portrait.runs:
        facts = [f"{headline.text}.", *facts]
    settings = ", ".join(part.replace(" ", _NO_BREAK) for part in settings_caption(view.scenario))
    sentences = [*pinned_caption(view), drawn["caption"], *facts, *notes]
    heading = _heading(view.scenario.model.title, settings, *sentences)
    traces = map(_with_arrays, [*overlay["under"], *drawn["data"], *overlay["over"]])
    found = Figure(list(traces), drawn["layout"] | {"template": "none", "dragmode": "zoom"})
    return found.update_layout(heading), notes


def _heading(title: str, settings: str, *sentences: str) -> Json:
    paragraphs = [settings, " ".join(filter(None, sentences))]
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _LETTERS_A_LINE)]
    top = _TITLE + _LINE * len(lines) + _LEGEND
    height = _PLOT_HEIGHT + top
    return {
        "title": {
            "text": f"<b>{plain_text(title)}</b>",
            "font": {"size": 15},
            "subtitle": {"text": "<br>".join(map(plain_text, lines)), "font": {"size": 12}},
            "x": 12 / _WIDTH,
            "xanchor": "left",
            "y": 1 - 20 / height,
        },
        "margin": {"t": top},
        "width": _WIDTH,
        "height": height,
    }


def _with_arrays(trace: Json) -> Json:
    """Returns the trace with arrays that a caller can read, in place of the page's base64."""
    packed = [axis for axis in "xy" if isinstance(trace[axis], dict)]
    return trace | {axis: np.frombuffer(b64decode(trace[axis]["bdata"]), "<f8") for axis in packed}
