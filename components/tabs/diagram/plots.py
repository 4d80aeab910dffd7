"""The bifurcation diagram of one variable, and that of the cycles' periods."""

import numpy as np

from components.base.parsing import read_window
from components.compute.log_scales import on_scales
from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.labels import Labels, ink
from components.drawing.layers import Backdrop, Click, Layer, Legend, Plot, Style
from components.panels import negative_states
from components.state.options import shown_variable
from components.tabs.diagram.cycle_layers import Height, cycle_curves, cycle_markers, cycle_names
from components.tabs.diagram.ramp_layers import ramp_heights, ramp_layers
from components.widgets.controls import edit_key
from models.analysis.bifurcation.attractors import Attractors
from models.analysis.bifurcation.equilibria.bifurcations import Diagram
from models.analysis.bifurcation.periodic_orbits.points import BranchCycle
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.ramps.running import Trail
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.reports import framing
from models.reports.bifurcation_set import TITLES
from models.reports.branches import stability_names, whole_branches

MOST_POINTS = 40
_ZOOM = "diagram-window"
_STYLES = {
    "stable": Style("line", palette.STABLE, 3.5),
    "unstable": Style("line", palette.UNSTABLE, 1.8, dash=(7, 5)),
    "not known": Style("line", palette.FAINT, 1.8, dash=(2, 4)),
}
_POINT = Style("markers", palette.INK, 2, size=10, inside=palette.PAPER)
_CHOSEN = Style("markers", palette.INK, 2, size=13, inside=palette.CHOSEN, pointer=True)
_RANGE = Style("markers", palette.MUTED, 0, size=4)
_ITERATES = Style("specks", palette.THRESHOLD, 1.8)
_LABEL = Style("text", palette.INK, size=13)
_NAME = _LABEL._replace(colour=palette.CYCLE_BRANCH)
_FLAT = 1e-3  # of the usual range: a diagram with less height gets that range
_WIDE_PERIODS = 20  # the longest over the shortest, from which they get a log scale


def variable_plot(
    analysis: ViewAnalysis, search: CycleSearch, chosen: BranchCycle | None, ramp: Trail | None
) -> Plot:
    row, found = shown_variable(analysis.view), search.setting.diagram
    heights: list[Height] = [lambda point: point.high[row], lambda point: point.low[row]]
    window = read_window(analysis.view.option(_ZOOM)) or _window(analysis, search, row, ramp)
    under, over, ramps = ramp_layers(ramp, row, window) if ramp else ([], [], [])
    parts = [
        _equilibria(found, row),
        cycle_curves(search, heights),
        _dots(search.swings, row, window),
        cycle_markers(search, heights[0]),
        _negative(search, row, window) if analysis.view.negative else ([], []),
        (over, ramps),
    ]
    layers = under + [layer for index in (4, 2, 0, 1, 5) for layer in parts[index][0]]
    layers += [*parts[3][0], *_points(found, row, window, layers)]
    layers += _names(cycle_names(search, analysis.view.scenario.model, heights[0]), window, layers)
    cycles = ", or the highs or lows of a cycle" if search.branches else ""
    caption = f"Each curve is an equilibrium{cycles}."
    if search.setting.seasons:
        caption = "The highs and the lows of each cycle that repeats with the seasons."
    elif found.driven:
        caption = ""
    if search.swings and search.swings.iterates:
        lines = caption if found.driven else "Each line is an equilibrium."
        caption = f"{lines} The dots are the values that a long run visits.".lstrip()
    if ramps:
        shaded = ", shaded where it swings" * any(one.style.kind == "fill" for one in under)
        others = caption.replace("Each", "Each other")
        caption = f"The arrowheads follow the ramp's run{shaded}. {others}".rstrip()
    legend = tuple(entry for _, own in parts for entry in own)
    legend += (("bifurcation", _POINT._replace(size=8)),) if found.points else ()
    backdrop = Backdrop(window, found.sweep.label, analysis.view.scenario.model.label(row), legend)
    return _finished(analysis, search, Plot(backdrop, layers, caption), chosen, heights)


def period_plot(analysis: ViewAnalysis, search: CycleSearch, chosen: BranchCycle | None) -> Plot:
    sweep = search.flow.sweep
    periods = [point.orbit.period for branch in search.branches for point in branch.points] or [1]
    log = max(periods) > _WIDE_PERIODS * min(periods)

    def height(point: BranchCycle) -> float:
        return float(np.log10(point.orbit.period)) if log else point.orbit.period

    ends = np.log10([min(periods), max(periods)]) if log else np.array([0, max(periods)])
    window = sweep.low, sweep.high, *paths.window_round(np.array([ends, ends]))[2:]
    if zoom := read_window(analysis.view.option(_ZOOM)):
        window = on_scales(zoom, (False, log), (0, 0, min(periods), max(periods)), True)
    (curves, lines), (markers, marks) = (
        cycle_curves(search, [height]),
        cycle_markers(search, height),
    )
    backdrop = Backdrop(window, sweep.label, "period", (*lines, *marks), logs=(False, log))
    caption = "The period of each cycle."
    if not search.branches:
        caption = f"No cycle has been found along {sweep.label}."
    return _finished(analysis, search, Plot(backdrop, curves + markers, caption), chosen, [height])


def _finished(
    analysis: ViewAnalysis,
    search: CycleSearch,
    plot: Plot,
    chosen: BranchCycle | None,
    heights: list[Height],
) -> Plot:
    """Returns it with the slider's line, the chosen cycle, and what a click does."""
    sweep, cycles = search.flow.sweep, ", or on a cycle to see it" if search.branches else ""
    backdrop, today = plot.backdrop, sweep.today(analysis.view.scenario)
    slider = Layer(palette.SLIDER, np.array([[today] * 2, backdrop.window[2:]]))
    layers, legend = [slider, *plot.layers], [(f"{sweep.label} on the slider", palette.SLIDER)]
    if chosen:
        places = paths.through(*((today, height(chosen)) for height in heights))
        layers.append(Layer(_CHOSEN, places))
        legend.append(("chosen cycle", _CHOSEN))
    return Plot(
        backdrop._replace(legend=(*backdrop.legend, *legend)),
        layers,
        plot.caption,
        zoom=_ZOOM,
        click=Click((edit_key(sweep.name),), (("x",),)),
        hint=f"Click to set {sweep.label}{cycles}.",
    )


def _window(analysis: ViewAnalysis, search: CycleSearch, row: int, ramp: Trail | None) -> Window:
    """Returns one in which a branch that runs off to infinity does not flatten the rest."""
    usual, found = framing.usual_ranges(analysis.view.scenario.model), search.setting.diagram
    # A cycle that lacks a species and never attracts may lie far from all that matters.
    shown = [
        branch
        for branch in search.branches
        if not (branch.flow.held_at_zero.any() and all(one.growing for one in branch.points))
    ]
    cycles = [point for branch in shown or search.branches for point in branch.points]
    below = found.negative.branches if found.negative and analysis.view.negative else []
    heights = np.hstack(
        [
            *(branch.states[row] for branch in (*found.branches, *below)),
            *((point.low[row], point.high[row]) for point in cycles),
            search.swings.states[row].ravel() if search.swings else [],
            ramp_heights(ramp, row) if ramp else [],
            [] if found.driven and cycles else usual.middle[row],
        ]
    )
    named = np.array([point.state[row] for point in found.points if point.decisive])
    lasting = [(one.low[row], one.high[row]) for one in cycles if found.driven and not one.growing]
    dots = search.swings.states[row] if search.swings and found.driven else np.zeros(0)
    named = np.hstack([named, np.ravel(lasting), dots[np.isfinite(dots)]])
    reach = max(
        10 * usual.radius[row],
        1.5 * np.abs(named - usual.middle[row]).max(initial=0),
        3 * analysis.search.sizes[row],
    )
    heights = heights.clip(usual.middle[row] - reach, usual.middle[row] + reach)
    if np.nanmax(heights) - np.nanmin(heights) < _FLAT * usual.radius[row]:
        heights = np.array([usual.low[row], usual.high[row]])
    ends = found.sweep.low, found.sweep.high
    ends = framing.padded(*ends) if ramp else ends  # its run goes up and down where it stops
    return *ends, *paths.window_round(np.array([heights, heights]))[2:]


def _equilibria(found: Diagram, row: int) -> tuple[list[Layer], Legend]:
    pieces: dict[str, list[Array]] = {}
    for branch in whole_branches(found):  # so that dashes run on
        kinds, points = stability_names(branch[-1]), branch[[0, 1 + row]]
        for kind in set(kinds.tolist()):
            pieces.setdefault(kind, []).append(np.where(kinds == kind, points, np.nan))
    legend = [(kind, style) for kind, style in _STYLES.items() if kind in pieces]
    layers = [Layer(style, paths.joined(pieces[kind]), name=kind) for kind, style in legend]
    return layers[::-1], legend


def _negative(search: CycleSearch, row: int, window: Window) -> tuple[list[Layer], Legend]:
    """Returns the branches, points and swings with a negative population, in grey."""
    below, swings, layers = search.setting.diagram.negative, search.swings, []
    if swings and swings.negative is not None:
        layers += _dots(swings._replace(states=swings.negative), row, window)[0]
    if below:
        layers += _equilibria(below, row)[0]
        for point in below.points[:MOST_POINTS]:
            place = paths.through((point.value, point.state[row]))
            layers.append(Layer(_POINT._replace(size=7), place, name=TITLES[point.kind]))
    name, grey = negative_states.NAME, negative_states.grey
    layers = [one._replace(style=grey(one.style), name=f"{one.name}, {name}") for one in layers]
    return layers, [(name, grey(_STYLES["stable"]))] if layers else []


def _dots(swings: Attractors | None, row: int, window: Window) -> tuple[list[Layer], Legend]:
    if swings is None:
        return [], []
    dots = np.array([swings.values.repeat(swings.states.shape[2]), swings.states[row].ravel()])
    if not (dots := paths.dots(dots[:, np.isfinite(dots[1])], window, 0.002)).size:
        return [], []
    style, name = _RANGE, "highs and lows of other swings"
    if swings.iterates:
        style, name = _ITERATES, "long-run values"
    return [Layer(style, dots, name=name)], [(name, style)]


def _names(names: list[tuple[str, Array]], window: Window, under: list[Layer]) -> list[Layer]:
    """Returns the names of those branches that have room for one."""
    labels, layers = Labels(ink(under, window), paths.NOTHING) if names else None, []
    for name, places in names:
        shares = paths.to_shares(places, window)
        shares = shares[:, (np.abs(shares - 0.5) <= 0.5).all(axis=0)]
        if labels and shares.size and (middle := labels.place(name, shares, False)) is not None:
            layers.append(Layer(_NAME, paths.from_shares(middle, window), texts=(name,)))
    return layers


def _points(found: Diagram, row: int, window: Window, under: list[Layer]) -> list[Layer]:
    points, layers = found.points[:MOST_POINTS], []
    places = paths.through(*((point.value, point.state[row]) for point in points))
    shares = paths.to_shares(places, window)
    labels = Labels(ink(under, window), shares)
    for at, point in enumerate(points):
        title, choose = TITLES[point.kind], ((edit_key(found.sweep.name), f"{point.value:.10g}"),)
        size = _POINT.size if point.decisive else 6
        layers.append(Layer(_POINT._replace(size=size), places[:, [at]], None, title, choose))
        in_view = point.decisive and (np.abs(shares[:, at] - 0.5) <= 0.5).all()
        if in_view and (middle := labels.place(title, shares[:, [at]])) is not None:
            layers.append(Layer(_LABEL, paths.from_shares(middle, window), texts=(title,)))
    return layers
