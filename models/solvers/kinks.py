"""The times at which a delayed run is not smooth (breaking points), so that steps can end there.

The start sends them forward, one delay at a time, and so does every switch and event.
"""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from models.base.arrays import Array
from models.solvers.run import ROUGH, SAME_TIME

# Each delay smooths a kink by one order, and the method's order is five. Switches may be many, so
# their fainter echoes are left to error control.
_FROM_THE_START, _FROM_A_SWITCH = 5, 3
_WHEN_ROUGH = 2  # later echoes of the start are then too faint to matter
_MOST_KINKS = 200  # each costs a step, so with many delays the later generations are left out


class Kinks:
    def __init__(self, lags: Array, until: float, tolerance: float = 0.0) -> None:
        """`lags` is (delays, lanes)."""
        # `np.unique` would make a type with a field for each lane, which takes a millisecond.
        distinct = sorted(set(map(tuple, lags.tolist())))
        self._lags, self._until = np.reshape(distinct, (-1, lags.shape[1])), until
        self._ahead = np.full((1, lags.shape[1]), np.inf)
        self.next: Array = self._ahead[0]
        self._add(self._sums(_WHEN_ROUGH if tolerance >= ROUGH else _FROM_THE_START))

    def echo(self, lanes: Array, time: Array) -> None:
        """The lanes in this mask have switched."""
        self._add(np.where(lanes, time + self._sums(_FROM_A_SWITCH), np.inf))

    def passed(self, time: Array) -> bool:
        """Whether some lane has reached a kink, after which `next` is the following one."""
        reached = time * (1 + SAME_TIME)
        if not np.count_nonzero(self.next <= reached):
            return False
        self._ahead[self._ahead <= reached] = np.inf
        self.next = self._ahead.min(axis=0)
        return True

    def _sums(self, generations: int) -> Array:
        sums = list(self._lags)
        for terms in range(2, generations + 1):
            if comb(len(self._lags) + terms, terms) <= _MOST_KINKS:
                sums.extend(map(sum, combinations_with_replacement(self._lags, terms)))
        return np.reshape(sums, (-1, self._lags.shape[1]))

    def _add(self, times: Array) -> None:
        times = np.where(times < self._until * (1 - SAME_TIME), times, np.inf)
        ahead = np.sort(np.vstack([self._ahead, times]), axis=0)
        self._ahead = ahead[: 1 + np.isfinite(ahead).any(axis=1).sum()]
        self.next = self._ahead[0].copy()
