"""What a grid misses in a zero curve: its crossings, and its last stretch to the edge of a domain.

Crossings are found by Newton's method on the gradient, and loose ends are followed by
predictor–corrector continuation. Both need a smooth surface near a curve that the grid has found:
neither discovers a new curve, and a crossing at a kink keeps its cut corners.
Lines are (points, 2), in the unit square of one lane's surface.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.plane.contours import GRID
from models.analysis.plane.surface import Surface
from models.base.arrays import Array
from models.numerics.newton import NewtonOptions, least_squares, newton


class RepairOptions(NamedTuple):
    """Holds the knobs of the repairs. Lengths are in cells."""

    most_lines: int = 200  # limits the work, for a curve that fills the window
    most_crossings: int = 50
    # Few steps will do, as a seed that counts starts close by.
    to_crossing: NewtonOptions = NewtonOptions(iterations=6, patience=0, divergence=2)
    difference: float = 1e-4  # over which the Hessian is taken from the gradient
    # A segment is led through a crossing if it turns about it, and ends near it.
    same_arm_cosine: float = 0.999
    corner_reach: float = 4
    most_strides: int = 90
    shortest_stride: float = 2e-4  # the tip has reached the end of its curve
    onto_curve: NewtonOptions = NewtonOptions(4, 1e-4, patience=0, divergence=0.3)  # in strides
    fewest_in_loop: int = 13  # points; a shorter line has its ends close without being a loop


_REPAIR = RepairOptions()


def mended(surface: Surface, lines: list[Array], cell: float) -> list[Array]:
    """Returns the lines, led through their crossings and extended. `cell` is the spacing."""
    if not 0 < len(lines) <= _REPAIR.most_lines:
        return lines
    for crossing in _crossings(surface, np.vstack(lines).T, cell).T:
        lines = [_through(line, crossing, cell) for line in lines]
    return _extended(surface, lines, cell)


def _crossings(surface: Surface, vertices: Array, cell: float) -> Array:
    """Returns points near the curve at which both the height and the gradient vanish."""

    def correction(points: Array, lanes: Array) -> Array:
        nudges = _REPAIR.difference * cell * np.eye(2, 3, k=1)[:, :, None]
        gradients = surface.gradient(0 * lanes[None], *(points[:, None] + nudges))
        hessian = (gradients[:, 1:] - gradients[:, :1]) / (_REPAIR.difference * cell)
        return least_squares(hessian.transpose(2, 0, 1), gradients[:, 0])

    ends = newton(correction, vertices, _REPAIR.to_crossing, cell)
    points = ends.points[:, ends.error < 1]
    points = points[:, surface.vanishes(np.zeros(points.shape[1], int), *points)]
    _, one_a_cell = np.unique(np.rint(points / cell), axis=1, return_index=True)
    return points[:, one_a_cell[: _REPAIR.most_crossings]]


def _through(line: Array, crossing: Array, cell: float) -> Array:
    """Returns the line, led through the crossing each time that it cuts a corner near it."""
    distances = np.hypot(*(line - crossing).T)
    directions = (line - crossing) / distances[:, None]
    # Along one arm, both ends of a segment lie in the same direction from the crossing.
    turns = (directions[1:] * directions[:-1]).sum(axis=1) < _REPAIR.same_arm_cosine
    near = np.maximum(distances[1:], distances[:-1]) < _REPAIR.corner_reach * cell
    return np.insert(line, 1 + np.flatnonzero(turns & near), crossing, axis=0)


def _extended(surface: Surface, lines: list[Array], cell: float) -> list[Array]:
    """Returns the lines, with each end followed that is not on the edge or in a loop."""
    lines = list(lines)
    loose = [
        (index, end)
        for index, line in enumerate(lines)
        for end in (0, -1)
        if np.abs(line[end] - 0.5).max() < 0.5 - 2 * GRID.edge and (line[0] != line[-1]).any()
    ]
    if not loose:
        return lines
    tips = np.array([lines[index][end] for index, end in loose]).T
    inward = np.array([lines[index][1 if end == 0 else -2] for index, end in loose]).T
    for (index, end), more in zip(loose, _march(surface, tips, tips - inward, cell), strict=True):
        if end == 0:
            lines[index] = np.vstack([more[::-1], lines[index]])
        else:
            lines[index] = np.vstack([lines[index], more])
    return lines


def _march(surface: Surface, tips: Array, heading: Array, cell: float) -> list[Array]:
    """Returns the curve on from each tip, in steps that halve where it has no value ahead."""

    def correction(points: Array, lanes: Array) -> Array:
        at = 0 * lanes, *points
        return least_squares(surface.gradient(*at).T[:, None], surface.height(*at)[None])

    lane, stride, trail = np.zeros(tips.shape[1], int), np.full(tips.shape[1], cell), []
    for _ in range(_REPAIR.most_strides):
        aimed = tips + stride * heading / np.hypot(*heading)
        ahead = newton(correction, aimed, _REPAIR.onto_curve, stride[None]).roots
        good = (np.abs(ahead - 0.5) <= 0.5).all(axis=0) & np.isfinite(surface.height(lane, *ahead))
        trail.append(np.where(good, ahead, np.nan))
        heading, tips = np.where(good, ahead - tips, heading), np.where(good, ahead, tips)
        stride = np.where(good, stride, stride / 2)
        if stride.max() < _REPAIR.shortest_stride * cell:
            break
    return [path[~np.isnan(path[:, 0])] for path in np.array(trail).transpose(2, 0, 1)]


def bridged(lines: list[Array], reach: float) -> list[Array]:
    """Returns the lines, with those joined whose ends are within reach of each other."""
    pending, done = lines[: _REPAIR.most_lines], lines[_REPAIR.most_lines :]
    while pending:
        line = pending.pop()
        for _ in range(2):  # grow one end, then turn the line round
            while pending:
                gaps = np.array([np.hypot(*(other[[0, -1]] - line[-1]).T) for other in pending])
                index, end = divmod(int(gaps.argmin()), 2)
                if gaps[index, end] > reach:
                    break
                nearest = pending.pop(index)
                line = np.vstack([line, nearest if end == 0 else nearest[::-1]])
            line = line[::-1]
        closes = len(line) >= _REPAIR.fewest_in_loop and np.hypot(*(line[0] - line[-1])) <= reach
        done.append(np.vstack([line, line[:1]]) if closes else line)
    return done
