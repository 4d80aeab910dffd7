"""How long a run must be shown: until it settles, for a few periods, or until it leaves."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.poincare import coordinates, rises
from models.base.arrays import Array
from models.solvers.run import Run


class _Pacing(NamedTuple):
    """Distances are shares of each variable's range."""

    settled: float = 0.02  # a distance from the end
    well_on: float = 0.3  # likewise
    afterwards: float = 1.3  # times the time to settle, so that the level is seen
    longest_tail: float = 8  # times the time to be well on, if the approach is not exponential
    damped_swings: int = 10  # that are shown, at most
    periods: int = 4  # that are shown of a regular swing
    irregular_periods: int = 16
    fewest_periods: int = 3
    most_swings: int = 40  # of the quickest variable, so that a time series is not a solid block
    peaks_compared: int = 12
    full_swing: float = 0.3  # from the middle
    turns_to_grow: float = 2.5  # that are shown before that
    even: float = 0.02  # peaks that differ by less are alike
    on_time: float = 0.15  # of a period, which is read no more finely than the solver steps
    still: float = 1e-5  # of a variable's size


_PACING = _Pacing()


class Rhythm(NamedTuple):
    until: float
    irregular: bool
    prelude: float  # how long it takes, less a few turns, to swing at nearly its full height


def time_to_settle(run: Run, end: Array, sizes: Array) -> float:
    spans = np.ptp(run.states, axis=1)
    moves = spans > _PACING.still * sizes
    if not moves.any():
        return 0.0
    offsets = (run.states - end[:, None])[moves] / spans[moves, None]
    distances = np.abs(offsets).max(axis=0)

    def last_beyond(distance: float) -> float:
        beyond = np.flatnonzero(distances > distance)
        return float(run.times[min(beyond[-1] + 1, len(distances) - 1)]) if beyond.size else 0.0

    until = _PACING.afterwards * last_beyond(_PACING.settled)
    swings = max((rises(row, 0.0, _PACING.settled / 2) for row in offsets), key=len)
    if len(swings) > _PACING.damped_swings:
        return float(run.times[swings[_PACING.damped_swings] + 1])
    return (
        until
        if len(swings) > 1
        else min(until, _PACING.longest_tail * last_beyond(_PACING.well_on) or until)
    )


def rhythm(run: Run, sizes: Array, periods: Array) -> Rhythm | None:
    """Returns None unless it goes on swinging. The slowest variable sets the period."""
    late = run.times >= run.end / 2
    beats = []
    for row in coordinates(run.states / sizes[:, None], periods / sizes):
        low, high = row[late].min(), row[late].max()
        laps = run.times[rises(row, (low + high) / 2, (high - low) / 8) + 1]
        swung = np.abs(row - (low + high) / 2) > _PACING.full_swing * (high - low)
        laps = laps[laps >= run.times[swung.argmax()]]
        if high - low > _PACING.still and len(laps) > 1 and laps[-1] > run.end / 3:
            beats.append((laps, row, high - low))
    if not beats:
        return None
    beats.sort(key=lambda beat: -np.median(np.diff(beat[0])))
    slow, row, span = beats[0]
    peaks = np.maximum.reduceat(row, np.searchsorted(run.times, slow))[:-1][
        -_PACING.peaks_compared :
    ]
    intervals = np.diff(slow)[-_PACING.peaks_compared :]
    repeats = _repeats(peaks / span, _PACING.even) and _repeats(
        intervals / intervals.mean(), _PACING.on_time
    )
    irregular = not repeats and len(peaks) >= _PACING.peaks_compared // 2
    until = _nth(slow, _PACING.irregular_periods if irregular else _PACING.periods)
    until = min(
        until, max(_nth(beats[-1][0], _PACING.most_swings), _nth(slow, _PACING.fewest_periods))
    )
    prelude = max(slow[0] - _PACING.turns_to_grow * float(np.median(np.diff(slow))), 0.0)
    return Rhythm(until, irregular, prelude)


def _repeats(values: Array, slack: float) -> bool:
    """Returns whether they end with one pattern three times over."""
    patterns = (values[-3 * lag :].reshape(3, lag) for lag in range(1, len(values) // 3 + 1))
    return any(np.ptp(pattern, axis=0).max() < slack for pattern in patterns)


def time_to_leave(run: Run, window: Interval) -> float:
    """Returns when it first leaves the window, or else its end."""
    offsets = np.abs((run.states - window.middle[:, None]) / window.radius[:, None]).max(axis=0)
    outside = np.flatnonzero(offsets > 1 + 1e-9)
    if not outside.size or not outside[0]:
        return run.end
    ends = slice(outside[0] - 1, outside[0] + 1)
    return float(np.interp(1, offsets[ends].clip(max=1e300), run.times[ends]))


def _nth(times: Array, count: int) -> float:
    """Returns that time, carried on at the last interval if there are too few."""
    if len(times) > count:
        return float(times[count])
    return float(times[-1] + (count + 1 - len(times)) * (times[-1] - times[-2]))
