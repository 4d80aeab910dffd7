"""Where words go on a plot, so that they cover as little as they can."""

from collections.abc import Iterable, Sequence

import numpy as np

from components.drawing import paths
from components.drawing.layers import Layer
from models.analysis.plane.plane import Window
from models.base.arrays import Array

# In shares of a plot of the usual size.
_HALF_LETTER, _HALF_LINE, _HALF_MARKER = 0.0085, 0.024, 0.011
_GAP = 0.024  # between a label and what it names
_MARGIN = 0.005  # that a label keeps from everything else
_SPACING, _MOST_POINTS = 0.008, 4000  # of the points that stand for a line
_OVERPRINTED = 200  # points of a line: covering a label or a marker is worse than that
_WAYS = np.exp(2j * np.pi * (np.arange(12) / 12 + 0.25))  # from straight above
_NUDGES = np.append(0, np.outer([0.4, 0.8, 1.2, 1.8], _WAYS))  # in lines of text


def evenly(line: Array) -> Array:
    """Returns evenly spaced points of a line that is given in shares of the window."""
    along = paths.lengths(line, (0, 1, 0, 1))
    places = np.arange(0, along[-1], max(_SPACING, along[-1] / _MOST_POINTS))
    return np.array([np.interp(places, along, row) for row in line])


def ink(layers: Iterable[Layer], window: Window) -> Array:
    """Returns points that stand for the layers' lines and dots, in shares of the window."""
    parts = [paths.NOTHING]
    for layer in layers:
        if layer.points.size and layer.style.kind in ("line", "markers", "specks"):
            shares = paths.to_shares(layer.points, window)
            every = 1 + shares.shape[1] // _MOST_POINTS
            parts.append(evenly(shares) if layer.style.kind == "line" else shares[:, ::every])
    return np.hstack(parts)


def half_size(lines: Sequence[str]) -> Array:
    """Returns half the width and half the height (2, 1) of some lines of text."""
    return np.array([[_HALF_LETTER * max(map(len, lines))], [_HALF_LINE * len(lines)]])


class Labels:
    """Places one after another. All points are (2, n), in shares of the window."""

    def __init__(self, lines: Array, markers: Array, half: Array | float = _HALF_MARKER) -> None:
        self._lines = lines
        self._boxes = np.vstack([markers, np.broadcast_to(half, markers.shape)])  # and half sizes

    def place(self, text: str, anchors: Array, needed: bool = True) -> Array | None:
        """Returns a label's middle, where there is most room; or None if it need not crowd in."""
        half = half_size([text])
        ways = np.array([_WAYS.real, _WAYS.imag])
        offsets = ways / np.abs(ways).max(axis=0) * half + _GAP * ways
        middles = (anchors[:, :, None] + offsets[:, None]).reshape(2, -1)
        costs = np.where(_inside(middles, half), self._costs(middles, half), np.inf)
        if costs.min() > 0 and not needed:
            return None
        return self._taken(middles[:, [costs.argmin()]].clip(half, 1 - half), half)

    def nudged(self, middle: Array, half: Array, aspect: float) -> Array | None:
        """Returns a place near its own for a label of this half size, or None if all are taken."""
        reach = 2 * half[1] * np.array([_NUDGES.real / aspect, _NUDGES.imag])
        middles = (middle + reach).clip(half + _MARGIN, 1 - half - _MARGIN)
        costs = self._costs(middles, half) + 2 * np.abs(_NUDGES)
        if costs.min() >= _OVERPRINTED or (half >= 0.5).any():
            return None
        return self._taken(middles[:, [costs.argmin()]], half)

    def _costs(self, middles: Array, half: Array) -> Array:
        reach = (half + _MARGIN)[:, :, None]
        covered = (np.abs(middles[:, :, None] - self._lines[:, None]) < reach).all(axis=0)
        gaps = np.abs(middles[:, :, None] - self._boxes[:2, None]) - self._boxes[2:, None]
        overprinted = (gaps < reach).all(axis=0).sum(axis=1)
        return np.minimum(covered.sum(axis=1), _OVERPRINTED / 2) + _OVERPRINTED * overprinted

    def _taken(self, middle: Array, half: Array) -> Array:
        self._boxes = np.hstack([self._boxes, np.vstack([middle, half])])
        return middle


def _inside(middles: Array, half: Array) -> Array:
    return np.asarray((np.abs(middles - 0.5) + half < 0.5).all(axis=0))
