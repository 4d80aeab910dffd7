"""The stability chart in two parameters."""

from dataclasses import replace

import numpy as np

from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Plot, Style
from components.tabs.sheet import Sheet, chart, message
from components.tabs.sweeps import sweepable, swept
from components.widgets import html
from components.widgets.controls import edit_key
from models.analysis.bifurcation.stability_map import Regime
from models.analysis.plane import adaptive_grid
from models.base.arrays import Array
from models.reports.tables import csv_text
from models.scenario.sweep import Sweep
from models.system.batch import Batch

REGIMES = {
    Regime.STABLE: ("stable", "#3aa981"),
    Regime.SWINGING: ("stable, with fading swings", "#9fdcc2"),
    Regime.MARGINAL: ("marginal", "#f0e442"),
    Regime.RUNAWAY: ("unstable: runs away", "#d55e00"),
    Regime.OSCILLATING: ("unstable: swings grow", "#cc79a7"),
    Regime.FLIPPING: ("unstable: flips each step", "#f0b350"),
    Regime.ABSENT: ("absent", "#e3e7ec"),
    Regime.UNKNOWN: ("not known", "#8a94a1"),
}
_SLIDERS = Style("markers", palette.INK, 2, size=14, inside=palette.HIGHLIGHT)
_ROUGH, _NODES = 21, 101


def stability_chart(analysis: ViewAnalysis) -> Sheet:
    view, model = analysis.view, analysis.view.scenario.model
    names = [*model.sweeps, *sweepable(view)]
    if len(set(names)) < 2:
        return Sheet([message("A chart needs two parameters, and this model has fewer.")])
    across = swept(view, "vary", "Across", names[0])
    apart = [
        name for name in names if not _overlap(across.sweep, Sweep.unchecked(model, name, 0, 1))
    ]
    up = swept(view, "against", "Up", (apart or names)[0])
    keys = [edit_key(one.sweep.name) for one in (across, up)]
    sheet = Sheet([], across.controls + up.controls, across.values | up.values, follows=keys)
    if _overlap(across.sweep, up.sweep):
        return replace(sheet, body=[message("Choose two different parameters.")])
    survey = Survey(analysis)
    grid = chart_grid(analysis, survey, across.sweep, up.sweep)
    plot = _plot(analysis, grid, across.sweep, up.sweep)
    title = f"Stability of {survey.subject}"
    numbers = "" if analysis.rough else _csv(grid, across.sweep, up.sweep)
    if analysis.rough:
        progress = html.Label(
            ["Coarse so far; refining… ", html.Progress()], className="field", key="progress"
        )
        sheet = replace(sheet, controls=[*sheet.controls, progress], rough=True)
    return replace(sheet, body=[chart("stability-chart", title, plot, numbers, wide=True)])


def _overlap(one: Sweep, other: Sweep) -> bool:
    return one.rows == other.rows or bool(set(one.rows) & set(other.rows))


def chart_grid(analysis: ViewAnalysis, survey: Survey, across: Sweep, up: Sweep) -> Array:
    """100 × 100 cells, and four times finer along the boundaries, if time allows."""

    def lanes(shares: Array) -> Batch:
        x, y = across.inside(shares[0] * (1 + 3e-7)), up.inside(shares[1])  # off exact boundaries
        return up.applied(across.applied(analysis.batch, x), y)

    def label(shares: Array) -> Array:
        found = np.full(shares.shape[1], int(Regime.UNKNOWN))
        for at in range(0, len(found), 1500):
            if not analysis.effort.overdue:
                found[at : at + 1500] = survey.more(lanes(shares[:, at : at + 1500]))
        return found

    grid = adaptive_grid.labelled_grid(lambda shares: survey.first(lanes(shares)), _ROUGH)
    if analysis.rough:
        return grid
    # Delayed roots are dear, so there every other cell is filled in where its neighbours agree.
    delayed = lanes(np.array([[0.5], [0.5]])).lags.any()
    for level in range(3 + delayed):
        finer = (
            adaptive_grid.refined(label, grid)
            if level
            else adaptive_grid.labelled_grid(label, _NODES // 2 + 1 if delayed else _NODES)
        )
        if analysis.effort.overdue:
            break
        grid = finer
    return grid


def _plot(analysis: ViewAnalysis, grid: Array, across: Sweep, up: Sweep) -> Plot:
    window, scenario = (across.low, across.high, up.low, up.high), analysis.view.scenario
    shown = [
        (regime, name, Style("fill", colour))
        for regime, (name, colour) in REGIMES.items()
        if regime in grid
    ]
    layers = [
        Layer(style, paths.from_shares(adaptive_grid.outline(grid == regime), window))
        for regime, _, style in shown
    ]
    edge = adaptive_grid.outline(np.isin(grid, (Regime.STABLE, Regime.SWINGING)))
    layers.append(Layer(Style("line", palette.INK, 1.5), paths.from_shares(edge, window)))
    sliders = paths.through((across.today(scenario), up.today(scenario)))
    layers.append(Layer(_SLIDERS, sliders, follows=True))
    legend = (*((name, style) for _, name, style in shown), ("the sliders' values", _SLIDERS))
    backdrop = Backdrop(window, across.label, up.label, legend)
    late = ""
    if analysis.effort.overdue and not analysis.rough:
        late = " It is coarse: the time for it ran out."
    click = Click((edit_key(across.name), edit_key(up.name)), (("x",), ("y",)))
    return Plot(backdrop, layers, f"Click to set both sliders.{late}", click=click)


def _csv(grid: Array, across: Sweep, up: Sweep) -> str:
    every = max(1, (len(grid) - 1) // (_NODES - 1))
    cells = grid[::every, ::every]
    y, x = np.indices(cells.shape).reshape(2, -1) / (len(cells) - 1)
    names = np.array([REGIMES[regime][0] for regime in Regime])[cells.ravel()]
    return csv_text([across.name, up.name, "regime"], [across.values(x), up.values(y), names])
