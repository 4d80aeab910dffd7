"""Where words go on a plot, so that they cover as little as they can."""

import numpy as np

from models.base.arrays import Array

# In shares of a plot of the usual size.
_HALF_LETTER, _HALF_LINE, _HALF_MARKER = 0.0085, 0.02, 0.011
_GAP = 0.024  # between a label and what it names
_MARGIN = 0.005  # that a label keeps from everything else
_OVERPRINTED = 200  # points of a line: covering a label or a marker is worse than that
_WAYS = np.exp(2j * np.pi * (np.arange(12) / 12 + 0.25))  # from straight above


class Labels:
    """Places one after another. All points are (2, n), in shares of the window."""

    def __init__(self, lines: Array, markers: Array) -> None:
        self._lines = lines
        self._boxes = np.vstack([markers, np.full(markers.shape, _HALF_MARKER)])  # and half sizes

    def place(self, text: str, anchors: Array, needed: bool = True) -> Array | None:
        """Returns a label's middle, where there is most room; or None if it need not crowd in."""
        half = np.array([[_HALF_LETTER * len(text)], [_HALF_LINE]])
        ways = np.array([_WAYS.real, _WAYS.imag])
        offsets = ways / np.abs(ways).max(axis=0) * half + _GAP * ways
        middles = (anchors[:, :, None] + offsets[:, None]).reshape(2, -1)
        reach = (half + _MARGIN)[:, :, None]
        covered = (np.abs(middles[:, :, None] - self._lines[:, None]) < reach).all(axis=0)
        gaps = np.abs(middles[:, :, None] - self._boxes[:2, None]) - self._boxes[2:, None]
        costs = covered.sum(axis=1) + _OVERPRINTED * (gaps < reach).all(axis=0).sum(axis=1)
        costs = np.where((np.abs(middles - 0.5) + half < 0.5).all(axis=0), costs, np.inf)
        if costs.min() > 0 and not needed:
            return None
        middle = middles[:, [costs.argmin()]].clip(half, 1 - half)
        self._boxes = np.hstack([self._boxes, np.vstack([middle, half])])
        return middle
