"""The three plots of the first screen, with the ghost of a pinned portrait behind them."""

from dataclasses import replace

from components.compute.drag_axes import DragAxes
from components.compute.portrait import Portrait, quick_portraits
from components.drawing.layers import Layer, Plot
from components.panels import one_variable, phase_plane, space
from components.panels.eigenvalues import eigenvalues
from components.panels.orbits import HALO, Projection
from components.panels.time_series import time_series
from components.state.view import View
from models.solvers.run import Effort

_PANELS = {
    1: (one_variable.projection, one_variable.one_variable),
    2: (phase_plane.projection, phase_plane.phase_plane),
    3: (space.projection, space.space),
}


def projection(view: View, drag_axes: DragAxes) -> Projection:
    return _PANELS[len(view.axes)][0](view, drag_axes)


def plots(portrait: Portrait) -> dict[str, Plot]:
    return {
        "phase-plane": _PANELS[len(portrait.view.axes)][1](portrait),
        "time-series": time_series(portrait),
        "eigenvalues": eigenvalues(portrait),
    }


def pinned_portrait(
    view: View, drag_axes: DragAxes, effort: Effort | None = None
) -> Portrait | None:
    """It runs from today's starts, so that the paths can be compared one for one."""
    if view.pinned is None:
        return None
    return quick_portraits([replace(view, scenario=view.pinned)], drag_axes, effort)[0]


def with_ghost(portrait: Portrait, pinned: Portrait | None) -> dict[str, Plot]:
    own = plots(portrait)
    if pinned is None:
        return own
    turned = replace(pinned.view, turn=portrait.view.turn, tilt=portrait.view.tilt)
    for name, ghost in plots(replace(pinned, view=turned)).items():
        if ghost.backdrop[:3] == own[name].backdrop[:3]:  # the same window and axes
            faint = [_faded(layer) for layer in ghost.layers if _lingers(layer)]
            own[name] = replace(own[name], layers=faint + own[name].layers)
    return own


def _lingers(layer: Layer) -> bool:
    return layer.style.kind in ("line", "markers") and layer.style != HALO


def _faded(layer: Layer) -> Layer:
    return Layer(layer.style._replace(opacity=0.25 * layer.style.opacity), layer.points)
