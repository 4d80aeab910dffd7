"""Three variables in a box, seen from one side.

It is projected here and not by WebGL, so that it drags like the other plots and exports as lines.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from components.compute.drag_axes import DragAxes
from components.compute.portrait import Portrait
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.panels import negative_states, orbits
from components.panels.orbits import Projection
from components.panels.phase_plane import nullcline_legend, nullcline_style, slice_text
from components.state.view import View
from models.analysis.plane.log_axes import from_plot, to_plot
from models.base.arrays import Array
from models.base.formats import number_text

_WINDOW = (-0.82, 0.82, -0.82, 0.82)
_ABOVE, _BELOW = 0.58, 0.11  # of an edge's length
_TITLE_REACH = np.array([[0.58], [0.78]])  # so that a title ends inside the window
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3))).T


def _camera(view: View) -> Array:
    """Returns a matrix from the axes across, up and depth to rightwards, upwards and away."""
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


def _ranges(view: View, drag_axes: DragAxes) -> Array:
    """Returns the values at the ends of each edge, as (3, 2)."""
    return np.array(
        [
            [end[row] for end in (drag_axes.positive if row in view.log else drag_axes.ranges)]
            for row in view.axes
        ]
    )


def projection(view: View, drag_axes: DragAxes) -> Projection:
    axes, camera = list(view.axes), _camera(view)[:2]
    logs = tuple(row in view.log for row in axes)
    low, high = to_plot(_ranges(view, drag_axes), logs).T[:, :, None]
    # What is too small for a log axis lies on the box's wall.
    floor = np.where(np.array(logs)[:, None], low, -np.inf)

    def place(states: Array) -> Array:
        return camera @ (
            (np.maximum(to_plot(states[axes], logs), floor) - low) / (high - low) - 0.5
        )

    return Projection(_WINDOW, place)


def space(portraits: Sequence[Portrait]) -> list[Plot]:
    seen = [projection(one.view, one.drag_axes) for one in portraits]
    return list(map(_plot, portraits, seen, orbits.trajectories(portraits, seen)))


def _plot(portrait: Portrait, seen: Projection, trajectories: list[Layer]) -> Plot:
    view = portrait.view
    layers = _box(view, portrait.drag_axes)
    for axis, curve in zip(
        view.axes, portrait.curves if view.shows("nullclines") else (), strict=False
    ):
        states = np.repeat(portrait.through[:, None], curve.shape[1], axis=1)
        states[list(view.axes[:2])] = from_plot(curve, view.phase_logs)
        layers.append(Layer(nullcline_style(axis), seen.place(states)))
    layers += orbits.manifolds(portrait, seen, stable=True)
    layers += trajectories + orbits.manifolds(portrait, seen, stable=False)
    layers += orbits.moving_cycle(portrait, seen) + negative_states.equilibria(portrait, seen)
    layers += orbits.equilibria(portrait, seen)
    legend = (*nullcline_legend(view), *orbits.legend(portrait), *negative_states.legend(view))
    sliced = [f"Nullclines: {slice_text(portrait)}."] if view.shows("nullclines") else []
    caption = " ".join(orbits.about_logs(portrait) + sliced + orbits.about_iterates(portrait))
    caption = caption or "Three variables in a box, seen from one side."
    return Plot(Backdrop(_WINDOW, "", "", legend, True, bare=True), layers, caption, zoom=None)


def _box(view: View, drag_axes: DragAxes) -> list[Layer]:
    """Returns the box's edges, with each variable's name and range on its outermost one."""
    camera, ranges = _camera(view), _ranges(view, drag_axes)
    layers = []
    for place, axis in enumerate(view.axes):
        begins = camera[:2] @ _CORNERS[:, _CORNERS[place] < 0]
        along = camera[:2, [place]]
        edges = paths.joined([begin[:, None] + along * [0, 1] for begin in begins.T])
        middles = begins + along / 2
        middle = middles[:, [np.argmin(middles[0 if place == 1 else 1])]]
        normal = along[::-1] * [[1], [-1]] / (np.hypot(*along) + 1e-9)
        outward = normal * np.sign(np.vdot(normal, middle))
        ends = tuple(map(number_text, ranges[place].tolist()))
        title = (view.scenario.model.label(axis) + (" (log)" if axis in view.log else ""),)
        # There is no room for a long title beside the upright edge.
        beside = middle + (_ABOVE * along if place == 1 else _BELOW * outward)
        beside = beside.clip(-_TITLE_REACH, _TITLE_REACH)
        layers += [
            Layer(Style("line", palette.FAINT, 1), edges),
            Layer(
                Style("text", palette.MUTED, size=12),
                middle + along * [-0.46, 0.46] + 0.05 * outward,
                texts=ends,
            ),
            Layer(
                Style("text", palette.INK, size=14),
                beside,
                texts=title,
            ),
        ]
    return layers
