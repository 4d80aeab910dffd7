"""Three variables in a box, seen from one side.

It is projected here and not by WebGL, so that it drags like the other plots and exports as lines.
"""

from itertools import product

import numpy as np

from components.compute.drag_axes import DragAxes
from components.compute.portrait import Portrait
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.panels import orbits
from components.panels.orbits import Projection
from components.panels.phase_plane import nullcline_legend, nullcline_style, slice_text
from components.state.view import View
from models.base.arrays import Array
from models.base.formats import number_text, symbol_text

_WINDOW = (-0.82, 0.82, -0.82, 0.82)
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3))).T


def _camera(view: View) -> Array:
    """Rows: rightwards, upwards and away. Columns: the axes across, up and depth."""
    turn, tilt = np.radians([view.turn, view.tilt])
    right, level = np.array([[np.cos(turn), 0, np.sin(turn)], [-np.sin(turn), 0, np.cos(turn)]])
    upright = np.array([0, 1, 0])
    return np.array(
        [
            right,
            np.cos(tilt) * upright + np.sin(tilt) * level,
            np.cos(tilt) * level - np.sin(tilt) * upright,
        ]
    )


def projection(view: View, drag_axes: DragAxes) -> Projection:
    axes, camera, bounds = list(view.axes), _camera(view)[:2], drag_axes.bounds
    middle, sizes = bounds.middle[axes, None], 2 * bounds.radius[axes, None]
    return Projection(_WINDOW, lambda states: camera @ ((states[axes] - middle) / sizes))


def space(portrait: Portrait) -> Plot:
    view, seen = portrait.view, projection(portrait.view, portrait.drag_axes)
    layers = _box(view, portrait.drag_axes)
    for axis, curve in zip(
        view.axes, portrait.curves if view.shows("nullclines") else (), strict=False
    ):
        states = np.repeat(portrait.through[:, None], curve.shape[1], axis=1)
        states[list(view.axes[:2])] = curve
        layers.append(Layer(nullcline_style(axis), seen.place(states)))
    layers += orbits.manifolds(portrait, seen, stable=True)
    layers += orbits.trajectories(portrait, seen) + orbits.manifolds(portrait, seen, stable=False)
    layers += orbits.equilibria(portrait, seen)
    legend = (*nullcline_legend(view), *orbits.legend(portrait))
    sliced = [f"Nullclines: {slice_text(portrait)}."] if view.shows("nullclines") else []
    caption = " ".join(sliced + orbits.about_iterates(portrait))
    return Plot(Backdrop(_WINDOW, "", "", legend, True, "none"), layers, caption, zoom=None)


def _box(view: View, drag_axes: DragAxes) -> list[Layer]:
    """Its edges; and for each axis the outermost one, with the variable's name and range."""
    camera, names = _camera(view), view.scenario.model.system.variables
    layers = []
    for place, axis in enumerate(view.axes):
        begins = camera[:2] @ _CORNERS[:, _CORNERS[place] < 0]
        along = camera[:2, [place]]
        edges = paths.joined([begin[:, None] + along * [0, 1] for begin in begins.T])
        middles = begins + along / 2
        middle = middles[:, [np.argmin(middles[0 if place == 1 else 1])]]
        normal = along[::-1] * [[1], [-1]] / (np.hypot(*along) + 1e-9)
        outward = normal * np.sign(np.vdot(normal, middle))
        ends = tuple(number_text(end[axis]) for end in drag_axes.ranges)
        title = (symbol_text(names[axis]),)
        layers += [
            Layer(Style("line", palette.FAINT, 1), edges),
            Layer(
                Style("text", palette.MUTED, size=12),
                middle + along * [-0.46, 0.46] + 0.05 * outward,
                texts=ends,
            ),
            Layer(Style("text", palette.INK, size=16), middle + 0.08 * outward, texts=title),
        ]
    return layers
