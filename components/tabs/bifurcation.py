"""The bifurcation diagram."""

from dataclasses import replace

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Plot, Style
from components.state.options import shown_variable
from components.tabs.sheet import Sheet, chart, message, table, text_card, variable_choice
from components.tabs.sweeps import sweepable, swept
from components.widgets import html
from components.widgets.controls import edit_key
from components.widgets.native import edit_button
from models.analysis.bifurcation.attractors import Attractors, attractors
from models.analysis.bifurcation.bifurcations import Diagram, diagram
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.base.budget import OutOfTimeError
from models.base.errors import InputError
from models.base.formats import number_text
from models.reports import framing
from models.reports.diagram import about_diagram
from models.reports.tables import csv_text
from models.reports.wording import point_text
from models.scenario.sweep import Sweep

_STYLES = {
    "stable": Style("line", palette.STABLE, 3.5),
    "unstable": Style("line", palette.UNSTABLE, 1.8, dash=(7, 5)),
    "not known": Style("line", palette.FAINT, 1.8, dash=(2, 4)),
}
_POINT = Style("markers", palette.INK, 2, size=10, inside=palette.PAPER)
_SLIDER = Style("line", palette.HIGHLIGHT, 3)
_RANGE = Style("markers", palette.THRESHOLD, 0, size=5)
_ITERATES = Style("specks", palette.THRESHOLD, 1.8)
_MOST_POINTS = 40
_FLAT = 1e-3  # of the usual range: a diagram with less height gets that range
_HALF_LETTER = 0.008  # of the plot's width, roughly
_TITLES = {"hopf": "Hopf", "neimark-sacker": "Neimark–Sacker"}
_MEANINGS = {
    "fold": "At a fold, two equilibria meet and vanish: a tipping point.",
    "transcritical": "At a transcritical point, two equilibria cross, as when a species invades.",
    "pitchfork": "At a pitchfork, one equilibrium splits into three.",
    "hopf": "At a Hopf point, swings change from fading to growing, and a cycle may begin.",
    "flip": "At a flip, the steps begin to alternate between high and low.",
    "neimark-sacker": "At a Neimark–Sacker point, the steps begin to circle the equilibrium.",
}


def bifurcation(analysis: ViewAnalysis) -> Sheet:
    view, model = analysis.view, analysis.view.scenario.model
    if not (names := sweepable(view)):
        return Sheet([message("This model has no parameter to vary.")])
    sweep, controls, values = swept(
        view, "vary", "Vary", model.sweeps[0] if model.sweeps else names[0]
    )
    control, more = variable_choice(analysis)
    sheet = Sheet([], [*controls, control], values | more, follows=[edit_key(sweep.name)])
    search = replace(framing.usual_search(model), effort=analysis.effort)
    try:
        found = diagram(analysis.batch, Sweep.of(model, sweep.name, sweep.low, sweep.high), search)
    except OutOfTimeError:
        raise
    except InputError as fault:
        return replace(sheet, body=[message(str(fault))])
    swings = attractors(analysis.batch, sweep, analysis.start, analysis.until, search)
    rows = [
        (
            _TITLES.get(point.kind, point.kind),
            edit_button(
                number_text(point.value, 7), edit_key(sweep.name), f"{point.value:.10g}", "Go there"
            ),
            point_text(point.state, 5, most=6),
            "yes" if point.decisive else "no, it is unstable on both sides",
        )
        for point in found.points[:_MOST_POINTS]
    ]
    kinds = dict.fromkeys(point.kind for point in found.points)
    notes = [_MEANINGS[kind] for kind in kinds if kind in _MEANINGS] + about_diagram(found)
    if len(found.points) > _MOST_POINTS:
        notes.append(f"The first {_MOST_POINTS} are listed; the CSV has them all.")
    if swings.unsettled:
        notes.append(
            "Oscillations are left out where they had not settled, as just past a bifurcation."
        )
    listing = table(["Kind", sweep.label, "Equilibrium", "Stability changes"], rows)
    plot, numbers = _plot(analysis, sweep, found, swings), _csv(analysis, sweep, found, swings)
    body = [
        chart(
            "bifurcation-diagram", f"Bifurcation diagram in {sweep.label}", plot, numbers, wide=True
        ),
        text_card(
            "Bifurcations",
            listing if rows else html.P("None was found in this range."),
            *map(html.P, notes),
            wide=True,
        ),
    ]
    return replace(sheet, body=body)


def _stability(growing: Array) -> Array:
    return np.select([growing == 0, growing > 0], ["stable", "unstable"], "not known")


def _window(
    analysis: ViewAnalysis, sweep: Sweep, found: Diagram, swings: Attractors, row: int
) -> Window:
    """A branch that runs off to infinity must not flatten the rest."""
    usual = framing.usual_ranges(analysis.view.scenario.model)
    heights = np.hstack(
        [
            *(branch.states[row] for branch in found.branches),
            swings.states[row].ravel(),
            usual.middle[row],
        ]
    )
    named = np.array([point.state[row] for point in found.points if point.decisive])
    reach = max(
        10 * usual.radius[row],
        1.5 * np.abs(named - usual.middle[row]).max(initial=0),
        3 * analysis.search.sizes[row],
    )
    heights = heights.clip(usual.middle[row] - reach, usual.middle[row] + reach)
    if np.nanmax(heights) - np.nanmin(heights) < _FLAT * usual.radius[row]:
        heights = np.array([usual.low[row], usual.high[row]])
    return sweep.low, sweep.high, *paths.window_round(np.array([heights, heights]))[2:]


def _plot(analysis: ViewAnalysis, sweep: Sweep, found: Diagram, swings: Attractors) -> Plot:
    row, scenario = shown_variable(analysis.view), analysis.view.scenario
    window, pieces = _window(analysis, sweep, found, swings, row), dict[str, list[Array]]()
    for branch in found.branches:
        kinds, points = _stability(branch.growing), np.array([branch.values, branch.states[row]])
        for kind in set(kinds.tolist()):
            pieces.setdefault(kind, []).append(np.where(kinds == kind, points, np.nan))
    layers = [
        Layer(_STYLES[kind], paths.stitched(pieces[kind]), name=kind)
        for kind in reversed(_STYLES)
        if kind in pieces
    ]
    legend = [(kind, style) for kind, style in _STYLES.items() if kind in pieces]
    dots = np.array([swings.values.repeat(swings.states.shape[2]), swings.states[row].ravel()])
    if (dots := paths.dots(dots[:, np.isfinite(dots[1])], window, 0.002)).size:
        style, name = (
            (_ITERATES, "long-run values")
            if swings.iterates
            else (_RANGE, "highs and lows of the swings")
        )
        layers.insert(0, Layer(style, dots, name=name))
        legend.append((name, style))
    slider = np.array([[sweep.today(scenario)] * 2, window[2:]])
    layers.append(Layer(_SLIDER, slider, follows=True))
    legend.append((f"{sweep.label} on the slider", _SLIDER))
    for point in found.points[:_MOST_POINTS]:
        place = paths.through((point.value, point.state[row]))
        title = _TITLES.get(point.kind, point.kind)
        choose = ((edit_key(sweep.name), f"{point.value:.10g}"),)
        layers.append(
            Layer(_POINT._replace(size=10 if point.decisive else 6), place, None, title, choose)
        )
        if point.decisive:
            above = _beside(place, window, title)
            layers.append(Layer(Style("text", palette.INK, size=13), above, texts=(title,)))
    backdrop = Backdrop(window, sweep.label, scenario.model.label(row), tuple(legend))
    click = Click((edit_key(sweep.name),), (("x",),))
    return Plot(
        backdrop, layers, f"Each curve is an equilibrium. Click to set {sweep.label}.", click=click
    )


def _beside(place: Array, window: Window, title: str) -> Array:
    """Up and to the left, since branches mostly rise to the right; wholly inside the plot."""
    half = _HALF_LETTER * (len(title) + 1)
    shares = paths.to_shares(place, window) + np.array([[-half], [0.06]])
    return paths.from_shares(shares.clip([[half], [0.05]], [[1 - half], [0.95]]), window)


def _csv(analysis: ViewAnalysis, sweep: Sweep, found: Diagram, swings: Attractors) -> str:
    kinds = [
        np.array([point.kind for point in found.points], str),
        *(_stability(one.growing) for one in found.branches),
    ]
    special = np.reshape(
        [(point.value, *point.state) for point in found.points], (-1, len(swings.states) + 1)
    ).T
    swinging = np.unique(
        np.vstack(
            [
                swings.values.repeat(swings.states.shape[2]),
                swings.states.reshape(len(swings.states), -1),
            ]
        ).round(6),
        axis=1,
    )
    parts = [special, *(np.vstack([one.values, one.states]) for one in found.branches), swinging]
    kinds.append(np.full(swinging.shape[1], "iterate" if swings.iterates else "extreme"))
    pieces = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    numbers = np.hstack(parts)
    kept = np.isfinite(numbers[1])
    titles = ["kind", "piece", sweep.name, *analysis.batch.system.variables]
    return csv_text(titles, [np.hstack(kinds)[kept], pieces[kept], *numbers[:, kept]])
