"""The stability chart in two parameters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from components.compute.chart_search import GRID, StabilityChart, charted
from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.drawing import paths
from components.drawing.graphic import Graphic
from components.drawing.layers import Backdrop, Click, Layer, Plot, Style
from components.panels import negative_states
from components.panels.captions import settings_caption, varied_names
from components.tabs.chart_curves import ChartCurves, negative_curves, shown_points
from components.tabs.sheet import Sheet, chart, message, text_card
from components.tabs.sweeps import SLIDERS, chart_axes, sweepable, under_way
from components.tabs.tables import Cell, csv_button, origin_of, table, with_origin
from components.widgets import html
from components.widgets.controls import edit_key
from components.widgets.html import Element
from components.widgets.native import edits_button
from models.analysis.bifurcation.codimension_two.bifurcation_set import BifurcationSet
from models.analysis.bifurcation.stability_map import Behaviour
from models.base.arrays import Array
from models.reports.bifurcation_set import (
    MEANINGS,
    TITLES,
    about_bifurcation_set,
    about_negative_set,
    curve_columns,
    curve_meanings,
)
from models.reports.tables import csv_line
from models.reports.wording import point_text
from models.scenario.model import Model
from models.scenario.sweep import Sweep
from models.system.totals import amounts

REGIMES = {
    Behaviour.STABLE: ("stable", "#3aa981"),
    Behaviour.SWINGING: ("stable, with fading swings", "#9fdcc2"),
    Behaviour.MARGINAL: ("marginal", "#f0e442"),
    Behaviour.RUNAWAY: ("unstable: runs away", "#d9661a"),
    Behaviour.OSCILLATING: ("unstable: swings grow", "#cf82ad"),
    Behaviour.FLIPPING: ("unstable: flips each step", "#f0b350"),
    Behaviour.ABSENT: ("absent", "#e3e7ec"),
    Behaviour.UNKNOWN: ("not known", "#8a94a1"),
}
_FEW_SHOWN = "There may be more curves with a negative population."


def stability_chart(analysis: ViewAnalysis) -> Sheet:
    view, model = analysis.view, analysis.view.scenario.model
    names = [*model.sweeps, *sweepable(view)]
    if len(set(names)) < 2:
        return Sheet([message("A chart needs two parameters, and this model has fewer.")])
    sheet, sweeps = chart_axes(view, names)
    if not sweeps:
        return sheet
    state, finished, seen = charted(analysis, *sweeps)
    found, below = state.found, state.below
    shown = below if view.negative else None
    hidden = about_negative_set(model, state.survey.search, None if view.negative else below)
    notes = about_bifurcation_set(found) if found else []
    notes += [f"No curves are drawn. {state.fault}"] if state.fault and not found else []
    plot = _plot(analysis, state, shown)
    captions = [plot.caption, *[_FEW_SHOWN] * bool(shown and shown.crowded)]
    if finished and len(state.grid) < GRID.whole[0]:
        captions.append("It is coarse, since the model is costly.")
    plot = replace(plot, caption=" ".join(captions).strip(), hint=" ".join([plot.hint, *hidden]))
    numbers = _csv(state.grid, state.sweeps, found, shown) if finished else ""
    if not finished:
        sheet = under_way(sheet, len(state.grid) < GRID.whole[0])
    varied = varied_names(view.scenario, sweeps)
    start = analysis.start.tolist() if amounts(analysis.batch) else []
    graphic = Graphic(
        f"Stability of {state.survey.name}",
        plot,
        settings_caption(view.scenario, start, varied),
        (negative_states.LEFT_OUT,) if hidden else (),
        tuple(notes),
        aspect=1.15,
    )
    tools = negative_states.tool_button(view, bool(hidden))
    origin = origin_of(view.scenario, start, varied, notes)
    card = chart(
        "stability-chart", graphic, numbers and with_origin(numbers, origin), wide=True, tools=tools
    )
    listing = _listing(found, notes, model, origin)
    return replace(sheet, body=[card, *listing], seen=seen)


def _plot(analysis: ViewAnalysis, state: StabilityChart, below: BifurcationSet | None) -> Plot:
    survey, grid, found, across, up = state.survey, state.grid, state.found, *state.sweeps
    window, scenario = (across.low, across.high, up.low, up.high), analysis.view.scenario
    sliders = paths.through((across.today(scenario), up.today(scenario)))
    stable = np.isin(grid, (Behaviour.STABLE, Behaviour.SWINGING))
    drawn = ChartCurves(found, stable, window, sliders)
    shown = [
        (regime, name, Style("fill", colour))
        for regime, (name, colour) in REGIMES.items()
        if regime in grid
    ]
    layers = drawn.filled([(grid == regime, style) for regime, _, style in shown])
    grey, grey_legend = negative_curves(below) if below else ([], [])
    layers += [*grey, *drawn.layers, Layer(SLIDERS, sliders)]
    legend = [(name, style) for _, name, style in shown]
    legend += [*drawn.legend, *grey_legend, ("the sliders' values", SLIDERS)]
    backdrop = Backdrop(window, across.label, up.label, tuple(legend))
    hint = " ".join(["Click to set both sliders.", *_about_subject(analysis, survey)])
    click = Click((edit_key(across.name), edit_key(up.name)), (("x",), ("y",)))
    if (focus := analysis.view.focus) and (sign := survey.subject.orientation):
        # Elsewhere a saddle may be nearer to the pick than the node that was meant, or the reverse.
        click = Click((*click.keys, "about"), (*click.parts, (sign, *focus)))
    caption = " ".join(drawn.captions)
    return Plot(backdrop, layers, caption, zoom="chart-window", click=click, hint=hint)


def _about_subject(analysis: ViewAnalysis, survey: Survey) -> list[str]:
    """Returns a sentence if the first screen is about some other equilibrium."""
    chosen, populations = analysis.chosen, survey.search.populations
    if chosen is None or ((chosen.state != 0) == survey.subject.present)[populations].all():
        return []
    place = point_text(chosen.state, most=4)
    return [f"At their values the verdict is about another equilibrium, {place}."]


def _listing(
    found: BifurcationSet | None, notes: list[str], model: Model, origin: dict[str, Cell]
) -> list[Element]:
    parts: list[Element] = []
    if found and found.points:
        titles = ["Point", f"({found.across.label}, {found.up.label})", "What happens there"]
        rows = [
            (TITLES[one.kind], _going_to(found, one.values), MEANINGS[one.kind])
            for one in shown_points(found)
        ]
        columns = ["type", found.across.name, found.up.name, *model.system.variables]
        numbers = [(one.kind, *one.values.tolist(), *one.state.tolist()) for one in found.points]
        parts.append(table(titles, rows, csv_button("chart-points", columns, numbers, origin)))
        if len(found.points) > len(rows):
            notes = [f"{len(rows)} of the points are shown; the CSV has them all.", *notes]
    parts += map(html.P, [*(curve_meanings(found) if found else ()), *notes])
    return [text_card("The curves", *parts, wide=True)] if parts else []


def _going_to(found: BifurcationSet, values: Array) -> Element:
    across, up = (f"{value:.10g}" for value in values)
    edits = edit_key(found.across.name), across, edit_key(found.up.name), up
    return edits_button(point_text(values, 6), edits, "Go there")


def _csv(
    grid: Array,
    sweeps: Sequence[Sweep],
    found: BifurcationSet | None,
    below: BifurcationSet | None,
) -> str:
    """Returns the grid's table, with that of the curves beside it."""
    across, up = sweeps
    every = max(1, (len(grid) - 1) // (GRID.whole[0] - 1))
    cells = grid[::every, ::every]
    shares = np.linspace(0, 1, len(cells))
    # Each text is written once, since a cell at a time would take longer than the chart.
    xs, ys = ([csv_line([value]) for value in one.values(shares).tolist()] for one in (across, up))
    names = [csv_line([REGIMES[regime][0]]) for regime in Behaviour]
    rows = [
        f"{x},{y},{names[cell]}"
        for y, row in zip(ys, cells.tolist(), strict=True)
        for x, cell in zip(xs, row, strict=True)
    ]
    titles, columns = curve_columns(found, below) if found else ([], [])
    curves = [f",{csv_line(row)}" for row in zip(*columns, strict=True)]
    rows += [",,"] * (len(curves) - len(rows))
    curves += ["," * len(titles)] * (len(rows) - len(curves))
    header = csv_line([across.name, up.name, "regime", *titles])
    return "\n".join([header, *map(str.__add__, rows, curves), ""])
