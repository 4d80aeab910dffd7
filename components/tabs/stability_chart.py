"""The stability chart in two parameters."""

from dataclasses import replace
from functools import partial

import numpy as np

from components.base.parsing import read_window
from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Plot, Style
from components.panels import negative_states
from components.tabs.chart_curves import ChartCurves, negative_curves, shown_points
from components.tabs.sheet import Sheet, chart, message, table, text_card
from components.tabs.sweeps import sweepable, swept
from components.widgets import html
from components.widgets.controls import edit_key
from components.widgets.html import Element
from components.widgets.native import edits_button
from models.analysis.bifurcation.codimension_two.bifurcation_set import (
    BifurcationSet,
    bifurcation_set,
)
from models.analysis.bifurcation.equilibria.tally import tally_for
from models.analysis.bifurcation.stability_map import Regime
from models.analysis.plane import adaptive_grid
from models.base.arrays import Array
from models.base.budget import OutOfTimeError, now, time_limit
from models.base.errors import InputError
from models.reports.bifurcation_set import (
    MEANINGS,
    NO_TIME,
    TITLES,
    about_bifurcation_set,
    about_negative_set,
    curve_columns,
    curve_meanings,
    negative_set,
)
from models.reports.remarks import NOT_COUNTED
from models.reports.tables import csv_text
from models.reports.wording import point_text
from models.scenario.sweep import Sweep
from models.system.batch import Batch

REGIMES = {
    Regime.STABLE: ("stable", "#3aa981"),
    Regime.SWINGING: ("stable, with fading swings", "#9fdcc2"),
    Regime.MARGINAL: ("marginal", "#f0e442"),
    Regime.RUNAWAY: ("unstable: runs away", "#d9661a"),
    Regime.OSCILLATING: ("unstable: swings grow", "#cf82ad"),
    Regime.FLIPPING: ("unstable: flips each step", "#f0b350"),
    Regime.ABSENT: ("absent", "#e3e7ec"),
    Regime.UNKNOWN: ("not known", "#8a94a1"),
}
_SLIDERS = Style("markers", palette.INK, 2, size=14, inside=palette.HIGHLIGHT)
_FEW_SHOWN = "The time ran out, so curves with a negative population may be missing."
_ROUGH, _NODES, _FINEST = 21, 101, 401
_FIRST_SHARE = 0.6  # of the time that is left, for the grid that is computed in full
_CURVES_SHARE = 0.45  # of the time that is left, for following curves
_NEGATIVE_SHARE = 0.4  # of what the grid leaves
_TO_FINISH = 1.5  # times that, by when those that were found must be named too


def stability_chart(analysis: ViewAnalysis) -> Sheet:
    view, model = analysis.view, analysis.view.scenario.model
    names = [*model.sweeps, *sweepable(view)]
    if len(set(names)) < 2:
        return Sheet([message("A chart needs two parameters, and this model has fewer.")])
    across = swept(view, "vary", "Across", names[0])
    apart = [
        name for name in names if not across.sweep.overlaps(Sweep.unchecked(model, name, 0, 1))
    ]
    up = swept(view, "against", "Up", (apart or names)[0])
    keys = [edit_key(one.sweep.name) for one in (across, up)]
    sheet = Sheet([], across.controls + up.controls, across.values | up.values, follows=keys)
    if across.sweep.overlaps(up.sweep):
        return replace(sheet, body=[message("Choose two different parameters.")])
    sweeps = across.sweep, up.sweep
    survey = Survey.for_chart(analysis, *sweeps)
    whole = _lanes(analysis.batch, *sweeps, np.indices((_ROUGH,) * 2).reshape(2, -1) / (_ROUGH - 1))
    survey.settle(whole)
    if zoom := read_window(view.option("chart-window")):
        sweeps = _zoomed(sweeps[0], *zoom[:2]), _zoomed(sweeps[1], *zoom[2:])
    found, notes = (None, []) if analysis.rough else _bifurcations(analysis, survey, *sweeps)
    grid = chart_grid(analysis, survey, *sweeps)
    shown, hidden = _negative(analysis, survey, found) if found else (None, [])
    plot = _plot(analysis, survey, grid, sweeps, found, shown)
    plot = replace(plot, caption=" ".join([plot.caption, *hidden]))
    title = f"Stability of {survey.name}"
    numbers = "" if analysis.rough else _csv(grid, *sweeps, found, shown)
    if analysis.rough:
        progress = html.Label(
            ["Coarse so far; refining… ", html.Progress()], className="field", key="progress"
        )
        sheet = replace(sheet, controls=[*sheet.controls, progress], rough=True)
    tools = negative_states.tool_button(view, bool(hidden))
    card = chart("stability-chart", title, plot, numbers, wide=True, tools=tools)
    return replace(sheet, body=[card, *_listing(found, notes)])


def _zoomed(sweep: Sweep, low: float, high: float) -> Sweep:
    """The part of the range that a zoom holds, which is then worked out as finely as the whole."""
    low, high = max(low, sweep.low), min(high, sweep.high)
    return replace(sweep, low=low, high=high) if low < high else sweep


def _lanes(batch: Batch, across: Sweep, up: Sweep, shares: Array) -> Batch:
    x, y = across.inside(shares[0] * (1 + 3e-7)), up.inside(shares[1])  # off exact boundaries
    return up.applied(across.applied(batch, x), y)


def chart_grid(analysis: ViewAnalysis, survey: Survey, across: Sweep, up: Sweep) -> Array:
    """100 × 100 cells, and four times finer along the boundaries, if time allows."""
    lanes = partial(_lanes, analysis.batch, across, up)

    def label(shares: Array) -> Array:
        found = np.full(shares.shape[1], int(Regime.UNKNOWN))
        for at in range(0, len(found), 1500):
            if not analysis.effort.overdue:
                found[at : at + 1500] = survey.more(lanes(shares[:, at : at + 1500]))
        return found

    began = now()
    grid = adaptive_grid.labelled_grid(lambda shares: survey.more(lanes(shares)), _ROUGH)
    if analysis.rough:
        return grid
    # Delayed roots are dear, so there every other cell is filled in where its neighbours agree.
    nodes = _NODES // 2 + 1 if lanes(np.array([[0.5], [0.5]])).lags.any() else _NODES
    affordable = _ROUGH**2 * (analysis.effort.deadline - now()) / (now() - began + 1e-9)
    while nodes**2 > _FIRST_SHARE * affordable and nodes // 2 > _ROUGH:
        nodes = nodes // 2 + 1
    finer = adaptive_grid.labelled_grid(label, nodes)
    while not analysis.effort.overdue:
        if len(grid := finer) >= _FINEST:
            break
        finer = adaptive_grid.refined(label, grid)
    return grid


def _bifurcations(
    analysis: ViewAnalysis, survey: Survey, across: Sweep, up: Sweep
) -> tuple[BifurcationSet | None, list[str]]:
    """With notes. It leaves time for the grid, and today's equilibria stand in for a search."""
    seconds = _CURVES_SHARE * (analysis.effort.deadline - now())
    search = replace(survey.search, thorough=False, effort=analysis.effort)
    try:
        with time_limit(_TO_FINISH * seconds):
            found = bifurcation_set(analysis.batch, across, up, search)
    except OutOfTimeError:
        return None, [NO_TIME]
    except InputError as fault:
        return None, [f"No curves are drawn. {fault}"]
    return found, about_bifurcation_set(found)


def _negative(
    analysis: ViewAnalysis, survey: Survey, found: BifurcationSet
) -> tuple[BifurcationSet | None, list[str]]:
    """The negative curves to draw, and a note on those left out. They get the time that is left."""
    wanted, model = analysis.view.negative, analysis.view.scenario.model
    seconds = _NEGATIVE_SHARE * (analysis.effort.deadline - now())
    search = replace(survey.search, effort=analysis.effort)
    try:
        with time_limit(_TO_FINISH * seconds):
            below = negative_set(analysis.batch, found, search, tally_for(model, wanted))
        late = bool(below and below.late)
    except InputError:
        below, late = None, True
    if wanted:
        return below, [_FEW_SHOWN] if late else []
    return None, [NOT_COUNTED] if late else about_negative_set(model, search, below)


def _plot(
    analysis: ViewAnalysis,
    survey: Survey,
    grid: Array,
    sweeps: tuple[Sweep, Sweep],
    found: BifurcationSet | None,
    below: BifurcationSet | None,
) -> Plot:
    across, up = sweeps
    window, scenario = (across.low, across.high, up.low, up.high), analysis.view.scenario
    sliders = paths.through((across.today(scenario), up.today(scenario)))
    drawn = ChartCurves(found, np.isin(grid, (Regime.STABLE, Regime.SWINGING)), window, sliders)
    shown = [
        (regime, name, Style("fill", colour))
        for regime, (name, colour) in REGIMES.items()
        if regime in grid
    ]
    # The largest region lies under all the others, so that no paper shows through their seams.
    largest, *others = sorted(shown, key=lambda one: -np.count_nonzero(grid == one[0]))
    layers = [Layer(largest[2], drawn.outline(np.ones(grid.shape, bool)))]
    layers += [Layer(style, drawn.outline(grid == regime)) for regime, _, style in others]
    grey, grey_legend = negative_curves(below) if below else ([], [])
    layers += [*grey, *drawn.layers, Layer(_SLIDERS, sliders, follows=True)]
    legend = [(name, style) for _, name, style in shown]
    legend += [*drawn.legend, *grey_legend, ("the sliders' values", _SLIDERS)]
    backdrop = Backdrop(window, across.label, up.label, tuple(legend))
    caption = ["Click to set both sliders.", *_about_subject(analysis, survey), *drawn.captions]
    if analysis.effort.overdue and not analysis.rough:
        caption.append("It is coarse: the time for it ran out.")
    click = Click((edit_key(across.name), edit_key(up.name)), (("x",), ("y",)))
    if (focus := analysis.view.focus) and (sign := survey.subject.orientation):
        # Elsewhere a saddle may be nearer to the pick than the node that was meant, or the reverse.
        click = Click((*click.keys, "about"), (*click.parts, (sign, *focus)))
    return Plot(backdrop, layers, " ".join(caption), zoom="chart-window", click=click)


def _about_subject(analysis: ViewAnalysis, survey: Survey) -> list[str]:
    """Whether the first screen is about some other equilibrium."""
    chosen, populations = analysis.chosen, survey.search.populations
    if chosen is None or ((chosen.state != 0) == survey.subject.present)[populations].all():
        return []
    place = point_text(chosen.state, most=4)
    return [f"At their values the verdict is about another equilibrium, {place}."]


def _listing(found: BifurcationSet | None, notes: list[str]) -> list[Element]:
    parts: list[Element] = []
    if found and found.points:
        titles = ["Point", f"({found.across.label}, {found.up.label})", "What happens there"]
        rows = [
            (TITLES[one.kind], _going_to(found, one.values), MEANINGS[one.kind])
            for one in shown_points(found)
        ]
        parts.append(table(titles, rows))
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
    across: Sweep,
    up: Sweep,
    found: BifurcationSet | None,
    below: BifurcationSet | None,
) -> str:
    """The curves are a second table, beside the grid's, whose columns stay as they were."""
    every = max(1, (len(grid) - 1) // (_NODES - 1))
    cells = grid[::every, ::every]
    y, x = np.indices(cells.shape).reshape(2, -1) / (len(cells) - 1)
    names = np.array([REGIMES[regime][0] for regime in Regime])[cells.ravel()]
    titles, more = curve_columns(found, below) if found else ([], [])
    columns = [across.values(x), up.values(y), names, *more]
    length = max(map(len, columns))
    padded = [np.array([*one, *[""] * (length - len(one))], object) for one in columns]
    return csv_text([across.name, up.name, "regime", *titles], padded)
