"""The last turn of a drawn run, which stands in for a cycle while there is no time to close one.

It proves nothing. Just past a Hopf point a run closes in slowly, and its lap is then too wide.
"""

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run

_CLOSES = 0.05  # of each variable's swing


def last_lap(run: Run, row: int, level: float) -> Array | None:
    """The states between its last two rises through a level, if they come back to their start."""
    heights = run.states[row] - level
    rises = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[-2:]
    if len(rises) < 2:
        return None
    shares = heights[rises] / (heights[rises] - heights[rises + 1])
    ends = run.states[:, rises] * (1 - shares) + run.states[:, rises + 1] * shares
    lap = np.hstack([ends[:, :1], run.states[:, rises[0] + 1 : rises[1] + 1], ends[:, 1:]])
    closes = np.abs(ends[:, 1] - ends[:, 0]) <= _CLOSES * np.ptp(lap, axis=1)
    return lap if closes.all() else None
