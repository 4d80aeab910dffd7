"""What a lone run keeps: rows at given times, or else a trace of its steps."""

from bisect import bisect_left, bisect_right

import numpy as np

from models.base.arrays import Array
from models.solvers.run import SAME_TIME


class Logbook:
    def __init__(self, times: Array | None, traced_from: float) -> None:
        self.traces = times is None
        self._traced_from = traced_from
        self._times = np.zeros(0) if times is None else times
        self._due = self._times * (1 + SAME_TIME)  # a row at an event shows the state after it
        self._moments: list[Array] = []
        self._states: list[Array] = []
        self.count = 0

    def rows_before(self, time: float) -> Array:
        """The times of those that are not yet written."""
        return self._times[self.count : bisect_left(self._due, time)]

    def has_row(self, begin: float, end: float) -> bool:
        return bisect_left(self._due, begin) < bisect_right(self._due, end * (1 + SAME_TIME))

    def write_rows(self, states: Array) -> None:
        """The next ones, as (variables, rows)."""
        if not self.traces:
            self._add(self._times[self.count : self.count + states.shape[1]], states)

    def trace(self, moments: list[float], states: list[Array]) -> None:
        if self.traces and (moments[-1] >= self._traced_from or not self.count):
            self._add(np.array(moments), np.array(states).T)

    def closed(self, time: float, state: Array) -> tuple[Array, Array]:
        """The times and states, given where the run ended."""
        if not self.traces:
            self.write_rows(state[:, None].repeat(bisect_right(self._times, time) - self.count, 1))
        elif self._moments[-1][-1] < time:
            self._add(np.array([time]), state[:, None])
        return np.concatenate(self._moments), np.hstack(self._states)

    def _add(self, moments: Array, states: Array) -> None:
        self._moments.append(moments)
        self._states.append(states)
        self.count += len(moments)
