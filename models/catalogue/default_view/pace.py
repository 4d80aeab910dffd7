"""How long a run must be shown: until it settles, for a few periods, or until it leaves."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.returns import coordinates
from models.base.arrays import Array
from models.solvers.run import Run

_SETTLED, _WELL_ON = 0.02, 0.3  # distances from the end, as shares of each variable's range
_AFTERWARDS = 1.3  # times the time to settle, so that the level is seen
_LONGEST_TAIL = 8  # times the time to be well on, for an approach that is slower than exponential
_DAMPED_SWINGS = 10
_PERIODS, _IRREGULAR_PERIODS, _FEWEST_PERIODS = 4, 16, 3
_MOST_SWINGS = 40  # of the quickest variable, so that a time series is not a solid block
_PEAKS_COMPARED = 12
_FULL_SWING, _TURNS_TO_GROW = 0.3, 2.5
_EVEN = 0.02  # of the range: peaks that differ by less are alike
_ON_TIME = 0.15  # of a period, which is read no more finely than the solver steps
_STILL = 1e-5  # of a variable's size


class Rhythm(NamedTuple):
    until: float
    irregular: bool
    is_sure: bool  # whether enough of it was seen to tell
    prelude: float  # how long it takes, less a few turns, to swing at nearly its full height


def time_to_settle(run: Run, end: Array, sizes: Array) -> float:
    spans = np.ptp(run.states, axis=1)
    moves = spans > _STILL * sizes
    if not moves.any():
        return 0.0
    offsets = (run.states - end[:, None])[moves] / spans[moves, None]
    distances = np.abs(offsets).max(axis=0)

    def last_beyond(distance: float) -> float:
        beyond = np.flatnonzero(distances > distance)
        return float(run.times[min(beyond[-1] + 1, len(distances) - 1)]) if beyond.size else 0.0

    until = _AFTERWARDS * last_beyond(_SETTLED)
    rises = max((_rises(run.times, row, 0.0, _SETTLED / 2) for row in offsets), key=len)
    if len(rises) > _DAMPED_SWINGS:
        return float(rises[_DAMPED_SWINGS])
    return until if len(rises) > 1 else min(until, _LONGEST_TAIL * last_beyond(_WELL_ON) or until)


def rhythm(run: Run, sizes: Array, periods: Array) -> Rhythm | None:
    """None unless it goes on swinging. The slowest variable sets the period, as in a burst."""
    late = run.times >= run.end / 2
    beats = []
    for row in coordinates(run.states / sizes[:, None], periods / sizes):
        low, high = row[late].min(), row[late].max()
        rises = _rises(run.times, row, (low + high) / 2, (high - low) / 8)
        swung = np.abs(row - (low + high) / 2) > _FULL_SWING * (high - low)
        rises = rises[rises >= run.times[swung.argmax()]]
        if high - low > _STILL and len(rises) > 1 and rises[-1] > run.end / 3:
            beats.append((rises, row, high - low))
    if not beats:
        return None
    beats.sort(key=lambda beat: -np.median(np.diff(beat[0])))
    slow, row, span = beats[0]
    peaks = np.maximum.reduceat(row, np.searchsorted(run.times, slow))[:-1][-_PEAKS_COMPARED:]
    intervals = np.diff(slow)[-_PEAKS_COMPARED:]
    repeats = _repeats(peaks / span, _EVEN) and _repeats(intervals / intervals.mean(), _ON_TIME)
    irregular = not repeats and len(peaks) >= _PEAKS_COMPARED // 2
    until = _nth(slow, _IRREGULAR_PERIODS if irregular else _PERIODS)
    until = min(until, max(_nth(beats[-1][0], _MOST_SWINGS), _nth(slow, _FEWEST_PERIODS)))
    prelude = max(slow[0] - _TURNS_TO_GROW * float(np.median(np.diff(slow))), 0.0)
    is_sure = (repeats and len(peaks) > _FEWEST_PERIODS) or len(peaks) == _PEAKS_COMPARED
    return Rhythm(until, irregular, is_sure, prelude)


def _repeats(values: Array, slack: float) -> bool:
    """Whether they end with one pattern three times over."""
    patterns = (values[-3 * lag :].reshape(3, lag) for lag in range(1, len(values) // 3 + 1))
    return any(np.ptp(pattern, axis=0).max() < slack for pattern in patterns)


def time_to_leave(run: Run, window: Interval) -> float:
    """When it is in the window for the last time before it is far away, or else its end."""
    offsets = np.abs((run.states - window.middle[:, None]) / window.radius[:, None]).max(axis=0)
    outside = np.flatnonzero(offsets > 1 + 1e-9)
    if not outside.size or not outside[0]:
        return run.end
    ends = slice(outside[0] - 1, outside[0] + 1)
    return float(np.interp(1, offsets[ends].clip(max=1e300), run.times[ends]))


def _nth(times: Array, count: int) -> float:
    """Carried on at the last interval, if there are too few."""
    if len(times) > count:
        return float(times[count])
    return float(times[-1] + (count + 1 - len(times)) * (times[-1] - times[-2]))


def _rises(times: Array, values: Array, level: float, margin: float) -> Array:
    """When it comes up from well below the level to well above it."""
    clear = np.flatnonzero(np.abs(values - level) > margin)
    above = values[clear] > level
    return times[clear[1:][above[1:] & ~above[:-1]]]
