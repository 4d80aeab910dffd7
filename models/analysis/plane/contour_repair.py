"""What a grid misses in a zero curve: its crossings, and its last stretch to the edge of a domain.

Crossings are found by Newton's method on the gradient, and loose ends are followed by
predictor–corrector continuation. Both need a smooth surface near a curve that the grid has found:
neither discovers a new curve, and a crossing at a kink keeps its cut corners.
Lines are (points, 2), in the unit square of one lane's surface.
"""

import numpy as np

from models.analysis.plane.contours import EDGE
from models.analysis.plane.surface import Surface
from models.base.arrays import Array, apply, inverse

# Limits on the work, for a curve that fills the window.
_MOST_LINES = 200
_MOST_CROSSINGS = 50

_CROSSING_ITERATIONS = 6  # few will do, as a seed that counts starts close by
_CROSSING_REACH = 2  # cells; a seed that moves further is not beside a crossing

# A segment is led through a crossing if it turns about it, ends near it, and gains little length.
_SAME_ARM_COSINE = 0.999
_CORNER_REACH = 4  # cells
_LONGEST_DETOUR = 6  # cells

_MOST_STRIDES = 90
_SHORTEST_STRIDE = 1e-6  # of the window: the tip has reached the end of its curve
_CORRECTIONS = 4  # Newton steps back onto the curve after each stride
_SETTLED = 1e-4  # of a stride: the most that the last correction may be

_FEWEST_IN_LOOP = 13  # points; a shorter line has its ends close together without being a loop


def mended(surface: Surface, lines: list[Array], cell: float) -> list[Array]:
    """The lines, led through their crossings and extended. `cell` is the grid's spacing."""
    if not 0 < len(lines) <= _MOST_LINES:
        return lines
    for crossing in _crossings(surface, np.vstack(lines).T, cell).T:
        lines = [_through(line, crossing, cell) for line in lines]
    return _extended(surface, lines, cell)


def _crossings(surface: Surface, vertices: Array, cell: float) -> Array:
    """Points near the curve at which both the height and the slope vanish."""
    points = seeds = vertices
    for _ in range(_CROSSING_ITERATIONS):
        lane = np.zeros(points.shape[1], int)
        step = apply(inverse(surface.curvature(lane, *points)), surface.slope(lane, *points))
        near = np.abs(points - step - seeds).max(axis=0) < _CROSSING_REACH * cell
        points, seeds = (points - step)[:, near], seeds[:, near]
        if not near.any():
            return points
    points = points[:, surface.vanishes(np.zeros(points.shape[1], int), *points)]
    _, one_a_cell = np.unique(np.rint(points / cell), axis=1, return_index=True)
    return points[:, one_a_cell[:_MOST_CROSSINGS]]


def _through(line: Array, crossing: Array, cell: float) -> Array:
    """Each time that the line cuts a corner near the crossing, it is led through it."""
    distances = np.hypot(*(line - crossing).T)
    detours = distances[1:] + distances[:-1] - np.hypot(*np.diff(line, axis=0).T)
    toward = (line[:-1] - crossing) / distances[:-1, None]
    away = (line[1:] - crossing) / distances[1:, None]
    # Along one arm, both ends of a segment lie in the same direction from the crossing.
    turns = (toward * away).sum(axis=1) < _SAME_ARM_COSINE
    near = (detours < _LONGEST_DETOUR * cell) & (distances[1:] < _CORNER_REACH * cell)
    return np.insert(line, 1 + np.flatnonzero(turns & near), crossing, axis=0)


def _extended(surface: Surface, lines: list[Array], cell: float) -> list[Array]:
    """Follow each end that is neither on the window's edge nor part of a loop."""
    lines = list(lines)
    loose = [
        (index, end)
        for index, line in enumerate(lines)
        for end in (0, -1)
        if np.abs(line[end] - 0.5).max() < 0.5 - 2 * EDGE and (line[0] != line[-1]).any()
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
    """Follow the curve from each tip, in steps that halve wherever it has no value ahead."""
    lane = np.zeros(tips.shape[1], int)
    stride = np.full(tips.shape[1], cell)
    trail = []
    for _ in range(_MOST_STRIDES):
        heading = heading / np.hypot(*heading)
        ahead = aimed = tips + stride * heading
        for _ in range(_CORRECTIONS):
            slope = surface.slope(lane, *ahead)
            step = slope * surface.height(lane, *ahead) / (slope**2).sum(axis=0)
            ahead = ahead - step
        good = (np.hypot(*step) < _SETTLED * stride) & (np.hypot(*(ahead - aimed)) < stride / 3)
        good &= (np.abs(ahead - 0.5) <= 0.5).all(axis=0) & np.isfinite(surface.height(lane, *ahead))
        trail.append(np.where(good, ahead, np.nan))
        heading, tips = np.where(good, ahead - tips, heading), np.where(good, ahead, tips)
        stride = np.where(good, stride, stride / 2)
        if stride.max() < _SHORTEST_STRIDE:
            break
    return [path[~np.isnan(path[:, 0])] for path in np.array(trail).transpose(2, 0, 1)]


def bridged(lines: list[Array], reach: float) -> list[Array]:
    """With lines whose ends are within reach of each other joined into one."""
    pending, done = lines[:_MOST_LINES], lines[_MOST_LINES:]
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
        closes = len(line) >= _FEWEST_IN_LOOP and np.hypot(*(line[0] - line[-1])) <= reach
        done.append(np.vstack([line, line[:1]]) if closes else line)
    return done
