"""The chosen trajectory against time, with its history and the levels it may settle at."""

import numpy as np

from components.compute.drag_axes import chosen_run
from components.compute.portrait import Portrait
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.panels.orbits import JUMP, has_jumps
from components.panels.scale_notes import off_the_scale
from models.analysis.plane.log_axes import powers
from models.base.arrays import Array
from models.base.formats import number_text, symbol_text
from models.scenario.aux_curves import extra_curves
from models.solvers.run import Run
from models.system.periods import wrapped

LEVEL = Style("line", palette.MUTED, 1.2, dash=(6, 4))
BAND = Style("fill", palette.MUTED, opacity=0.14)
HISTORY = Style("line", palette.MUTED, 2.5, dash=(2, 3))
_FLOW = Style("line", "", 4, opacity=0.2)
_OTHER = Style("line", "", 1, opacity=0.45)
_NOW = Style("line", palette.HIGHLIGHT, 3)
_CLOSED_FORM = Style("line", palette.INK, 2, dash=(2, 5))
_MOST_LABELS = 3  # variables, past which the legend has room only for symbols


def time_series(portrait: Portrait) -> Plot:
    view = portrait.view
    model = view.scenario.model
    names = [
        (model.label(row) if model.system.size <= _MOST_LABELS else symbol_text(name))
        + (
            f" × {number_text(factor)}"
            if (factor := portrait.drag_axes.magnified[row]) != 1
            else ""
        )
        for row, name in enumerate(model.system.variables)
    ]
    true = chosen_run(view, portrait.runs)
    run, flow = (_placed(portrait, one) for one in (true, chosen_run(view, portrait.flows)))
    layers = _bands(portrait) + _levels(portrait)
    if flow:
        layers += _curves(portrait, flow, _FLOW)
    if history := _placed(portrait, portrait.history or chosen_run(view, portrait.pasts)):
        layers += _curves(portrait, history, HISTORY)
    # Several oscillations would hide each other.
    may_swing = model.framed and (view.kind != "rate" or bool(model.system.events))
    others = len(names) == 1 < len(portrait.runs) and view.shows("trajectories")
    if others := others and not (view.scenario.discrete or may_swing):
        for other in portrait.runs:
            layers += _curves(portrait, _scaled(portrait, other), _OTHER)
    if run and true:
        layers += (
            _solution(portrait, run, names) + _closed_form(portrait, true) + _extras(portrait, true)
        )
    if view.scenario.forced:
        layers.append(Layer(_NOW, np.array([[view.time] * 2, portrait.drag_axes.series[2:]])))
    legend = [(name, Style("line", palette.species(row), 2.5)) for row, name in enumerate(names)]
    legend += [
        (symbol_text(label), _extra_style(row))
        for row, (label, _) in enumerate(model.system.extras[:8], len(names))
    ]
    legend = legend[:14]  # more would crowd out the plot; hovering names the rest
    if not view.scenario.forced:
        legend.append(("equilibrium", LEVEL))
    if history:
        legend.append(("backwards" if portrait.pasts else "history", HISTORY))
    if flow:
        legend.append(("without steps", _FLOW._replace(colour=palette.MUTED)))
    if others:
        legend.append(("other starts", _OTHER._replace(colour=palette.species(0))))
    if view.scenario.forced:
        legend.append(("the field's time", _NOW))
    if has_jumps(portrait):
        legend.append(("jump", JUMP))
    if model.solution:
        legend.append(("closed form", _CLOSED_FORM))
    legend += {band.label: BAND for band in model.bands}.items()
    caption = "Click in the phase plane to start a trajectory."
    if true:
        caption = " ".join(off_the_scale([true.states], range(len(names)) if view.log else ()))
    quantity = model.quantity or ("population" if model.nonnegative else "value")
    backdrop = Backdrop(
        portrait.drag_axes.series, "time t", quantity, tuple(legend), logs=view.series_logs
    )
    return Plot(backdrop, layers, caption, zoom="series-window")


def _heights(portrait: Portrait, states: Array) -> Array:
    """Where the variables' values (variables, points) are drawn."""
    if portrait.view.log:
        return powers(states)
    factors = portrait.drag_axes.magnified
    return states if max(factors) == 1 else states * np.array(factors)[:, None]


def _scaled(portrait: Portrait, run: Run) -> Run:
    return run._replace(states=_heights(portrait, run.states))


def _placed(portrait: Portrait, run: Run | None) -> Run | None:
    return None if run is None else _scaled(portrait, run)


def _unmagnified(portrait: Portrait, values: Array) -> Array:
    return powers(values) if portrait.view.log else values


def _extra_style(row: int) -> Style:
    return Style("line", palette.species(row), 2, dash=(8, 2, 2, 2))


def _extras(portrait: Portrait, run: Run) -> list[Layer]:
    scenario, system = portrait.view.scenario, portrait.view.scenario.model.system
    if not system.extras:
        return []
    values = _unmagnified(portrait, extra_curves(scenario, run))
    curves = _curves(portrait, run._replace(states=values), LEVEL)
    return [
        Layer(_extra_style(row), curve.points, name=symbol_text(label))
        for row, (curve, (label, _)) in enumerate(
            zip(curves, system.extras, strict=True), system.size
        )
    ]


def _closed_form(portrait: Portrait, run: Run) -> list[Layer]:
    scenario = portrait.view.scenario
    if not scenario.model.solution:
        return []
    times = np.linspace(0, run.end, 120)
    states = scenario.model.solution(
        times.shape, [times], run.states[:, 0], np.array(scenario.values)
    )
    states = _heights(portrait, states)
    return [Layer(_CLOSED_FORM, np.array([times, row]), name="Closed form") for row in states]


def _across(portrait: Portrait, *levels: float) -> Array:
    """A level line, or for two levels the outline of the strip between them."""
    left, right = portrait.drag_axes.series[:2]
    corners = [(left, levels[0]), (right, levels[0]), (right, levels[-1]), (left, levels[-1])]
    return np.array(corners[: 2 * len(levels)]).T


def _bands(portrait: Portrait) -> list[Layer]:
    """Species with the same band share a grey one."""
    scenario, top = portrait.view.scenario, portrait.drag_axes.series[3]
    owners: dict[tuple[float, float], list[int]] = {}
    for band in scenario.model.bands:
        edges = band.edges((), np.array(scenario.values))
        low, high = _unmagnified(portrait, edges).tolist()
        if 0 < edges[0] <= edges[1] and low < top:
            row = scenario.model.system.variables.index(band.variable)
            owners.setdefault((low, min(high, top)), []).append(row)
    return [
        Layer(
            BAND if len(rows) > 1 else BAND._replace(colour=palette.species(rows[0])),
            _across(portrait, *edges),
        )
        for edges, rows in owners.items()
    ]


def _levels(portrait: Portrait) -> list[Layer]:
    if not portrait.chosen:
        return []
    levels, periods = portrait.chosen.state, portrait.equilibria.periods
    if periods.any() and (run := chosen_run(portrait.view, portrait.runs)):
        levels = run.states[:, -1] - wrapped(run.states[:, -1] - levels, periods)
    return [
        Layer(LEVEL._replace(colour=palette.species(row)), _across(portrait, level))
        for row, level in enumerate(_heights(portrait, levels[:, None])[:, 0].tolist())
    ]


def _curves(portrait: Portrait, run: Run, style: Style) -> list[Layer]:
    spacing = 0.002 if portrait.exact else 0.01
    window, curves = portrait.drag_axes.series, [np.array([run.times, row]) for row in run.states]
    if run.events:
        curves = [paths.parted_at_jumps(run.times, curve, window)[0] for curve in curves]
    return [
        Layer(style._replace(colour=palette.species(row)), paths.thinned(curve, window, spacing))
        for row, curve in enumerate(curves)
    ]


def _jumps(portrait: Portrait, run: Run) -> list[Layer]:
    window, curves = portrait.drag_axes.series, (np.array([run.times, row]) for row in run.states)
    return [
        Layer(
            JUMP._replace(colour=palette.species(row)),
            paths.parted_at_jumps(run.times, curve, window)[1],
        )
        for row, curve in enumerate(curves if has_jumps(portrait) else ())
    ]


def _solution(portrait: Portrait, run: Run, names: list[str]) -> list[Layer]:
    window = portrait.drag_axes.series
    visible_steps = len(run.times) * (window[1] - window[0]) / max(run.end, window[1] - window[0])
    dotted = portrait.view.scenario.discrete and visible_steps <= 120
    curves = _curves(
        portrait, run, Style("line", "", 1.3 if dotted or portrait.view.scenario.noisy else 2.5)
    )
    layers = [curve._replace(name=name) for curve, name in zip(curves, names, strict=True)]
    if not dotted:
        return layers + _jumps(portrait, run)
    for row, values in enumerate(run.states):
        iterates = paths.dots(np.array([run.times, values]), window, 0.004)
        layers.append(Layer(Style("markers", palette.species(row), 0, size=6), iterates))
    return layers
