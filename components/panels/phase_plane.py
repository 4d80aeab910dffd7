"""The phase plane: one function a layer."""

from collections.abc import Sequence

import numpy as np

from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.link import numbers_text
from components.portrait import Portrait
from models.analysis.verdict import describe
from models.arrays import Array
from models.solvers.run import Run
from models.wording import symbol_text

_FIELD = Style("field", palette.FAINT, 1.0)
_FLOW = Style("line", palette.FAINT, 2.5, opacity=0.55)
_CONTINUUM = Style("line", palette.INK, 6, opacity=0.45)
_HALO = Style("markers", palette.HIGHLIGHT, 0, opacity=0.55, size=28)


def phase_plane(portrait: Portrait) -> Plot:
    view = portrait.view
    painters = {
        "field": _field,
        "nullclines": _nullclines,
        "trajectories": _trajectories,
        "equilibria": _equilibria,
    }
    layers = [
        layer
        for name, painter in painters.items()
        if name not in view.hidden
        for layer in painter(portrait)
    ]
    across, up = _names(portrait)
    backdrop = Backdrop(portrait.stage.phase, across, up, _legend(portrait))
    return Plot(backdrop, layers, _caption(portrait))


def _names(portrait: Portrait) -> list[str]:
    variables = portrait.view.scenario.model.system.variables
    return [symbol_text(variables[axis]) for axis in portrait.view.axes]


def _nullcline_style(variable: int) -> Style:
    return Style("line", palette.species(variable), 3)


def _legend(portrait: Portrait) -> tuple[tuple[str, Style], ...]:
    view, entries = portrait.view, []
    if "nullclines" not in view.hidden:
        for name, axis in zip(_names(portrait), view.axes, strict=True):
            entries.append((f"{name} nullcline", _nullcline_style(axis)))
    if "equilibria" not in view.hidden:
        present = {palette.marker_name(point.spectrum) for point in portrait.equilibria.isolated}
        # The common kinds are always listed, so that the legend holds still during a drag.
        entries += [
            item
            for item in palette.EQUILIBRIA.items()
            if item[0] in present or item[0] != "marginal"
        ]
        if portrait.equilibria.continuum:
            entries.append(("equilibria", _CONTINUUM))
    return tuple(entries)


def _caption(portrait: Portrait) -> str:
    scenario, parts = portrait.view.scenario, []
    if scenario.discrete:
        parts.append("Dots: iterates." + (" Faint: continuous solution." if scenario.step else ""))
    if scenario.lags.any():
        parts.append("The field is that of τ = 0.")
    return " ".join(parts)


def _field(portrait: Portrait) -> list[Layer]:
    return [Layer(_FIELD, *portrait.field)]


def _nullclines(portrait: Portrait) -> list[Layer]:
    curves = zip(portrait.view.axes, portrait.nullclines, strict=True)
    return [Layer(_nullcline_style(axis), curve) for axis, curve in curves]


def _joined(portrait: Portrait, runs: Sequence[Run]) -> Array:
    axes = list(portrait.view.axes)
    whole = paths.joined([run.states[axes] for run in runs])
    return paths.thinned(whole, portrait.stage.phase, 0.002 if portrait.exact else 0.008)


def _trajectories(portrait: Portrait) -> list[Layer]:
    runs, index = portrait.runs, portrait.view.trajectory
    return [
        Layer(_FLOW, _joined(portrait, portrait.flows)),
        *_orbits(portrait, runs[:index] + runs[index + 1 :], palette.MUTED, 1.5),
        *_orbits(portrait, runs[index : index + 1], palette.INK, 2.6, "Chosen trajectory"),
    ]


def _orbits(
    portrait: Portrait, runs: Sequence[Run], colour: str, width: float, name: str = ""
) -> list[Layer]:
    window, path = portrait.stage.phase, _joined(portrait, runs)
    starts = np.array([run.states[list(portrait.view.axes), 0] for run in runs]).reshape(-1, 2).T
    heads = Layer(Style("arrowheads", colour, size=8 + 2 * width), paths.arrowheads(path, window))
    first = Layer(Style("markers", colour, 0, symbol="square", size=3 + 1.6 * width), starts)
    if not portrait.view.scenario.discrete:
        return [Layer(Style("line", colour, width), path, name=name), heads, first]
    iterates = paths.dots(path, window, 0.008)
    return [
        Layer(Style("line", colour, width / 2.2, opacity=0.3 if width < 2 else 0.7), path),
        Layer(Style("markers", colour, 0, size=2 + 1.7 * width), iterates, name=name),
        heads,
        first,
    ]


def _equilibria(portrait: Portrait) -> list[Layer]:
    axes, layers = list(portrait.view.axes), []
    if continuum := portrait.equilibria.continuum:
        straight = continuum.shape == "line"
        style = _CONTINUUM if straight else _CONTINUUM._replace(kind="markers", width=0, size=7)
        layers.append(Layer(style, continuum.points[axes]))
    if portrait.chosen:
        layers.append(Layer(_HALO, portrait.chosen.state[axes, None]))
    for point in portrait.equilibria.isolated:
        style = palette.EQUILIBRIA[palette.marker_name(point.spectrum)]
        choose = (("focus", focus_text(point.state)),) if portrait.exact else ()
        layers.append(Layer(style, point.state[axes, None], None, describe(point.spectrum), choose))
    return layers


def focus_text(state: Array) -> str:
    return numbers_text(float(f"{value:.8g}") for value in state)
