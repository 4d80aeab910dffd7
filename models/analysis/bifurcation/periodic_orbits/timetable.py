"""One season as a row of segments, in each of which the state flows smoothly or jumps once.

Every segment takes an equal part of a forced orbit's phase, however long it lasts. So an orbit
with events is continuous in its phase, and its mesh stands while the sweep moves a switch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import Array

FLOWS = -1  # in place of a jump's index


class Timetable(NamedTuple):
    """Holds the segments that a season has over one stretch of a sweep."""

    jumps: Array  # (segments,): each one's event, 0 for a map's step, or `FLOWS`
    edges: Callable[[float], Array]  # a share of the range -> (segments + 1,) times, from 0
    low: float  # the stretch, in shares of the range
    high: float
    still: bool  # whether its times and the delays are the same all along

    def period(self, share: float) -> float:
        return float(self.edges(share)[-1])

    def beside(self, share: float) -> float:
        """Returns a share just inwards of this one, for a derivative by differences."""
        return share + TOLERANCES.difference * (1 if 2 * share < self.low + self.high else -1)

    def times(self, places: Array, segments: Array, share: float, margin: float = 0.0) -> Array:
        """Returns the times at these `places`, which count segments from the first season's start.

        Each keeps within its own segment by a `margin` of the season. A jump has one time.
        """
        edges, (seasons, own) = self.edges(share), np.divmod(segments, len(self.jumps))
        lengths = np.diff(edges)[own] * (self.jumps[own] == FLOWS)
        margins = np.minimum(margin * edges[-1], lengths / 2)
        within = ((places - segments) * lengths).clip(margins, lengths - margins)
        return seasons * edges[-1] + edges[own] + within

    def places(self, times: Array, share: float) -> Array:
        """Returns the reverse of `times` in a flow. The time of a jump comes before it."""
        edges = self.edges(share)
        seasons = np.ceil(times / edges[-1]) - 1
        within = times - seasons * edges[-1]
        own = (np.searchsorted(edges, within) - 1).clip(0, len(self.jumps) - 1)
        parts = np.nan_to_num((within - edges[own]) / np.diff(edges)[own]).clip(0, 1)
        return seasons * len(self.jumps) + own + parts
