"""Populations too rare for a multistep solver to follow.

A variable that keeps its sign is followed to relative accuracy down to a floor. Below that it is
noise of either sign, which long implicit steps may damp even where it should grow. So its logarithm
is estimated from its growth rate, and the run must stop if either says that it has come back.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from models.base.arrays import Array

_FLOOR = 1e-100  # of a population's start
_COMING_BACK = 1e6  # times that floor


class Scarcity:
    def __init__(self, kolmogorov: Array, start: Array) -> None:
        self._keeps_sign = kolmogorov
        self._at_floor = np.where(kolmogorov, _FLOOR * start, 0.0)
        self._lost = np.zeros(len(start), bool)
        self._height = np.zeros(len(start))  # log(size / floor) of those that are lost

    @property
    def floor(self) -> Array:
        return np.abs(self._at_floor)

    def stays_lost(
        self, rates: Callable[[float, Array], Any], begin: float, times: Array, states: Array
    ) -> bool:
        """Whether none comes back in these states (times, variables). If so they are taken in."""
        lost = self._lost | np.logical_or.accumulate(np.abs(states) < self.floor)
        if not lost.any():
            return True
        probes = np.where(lost, self._at_floor, states)
        spans = np.diff(times, prepend=begin)
        changes = np.array(list(map(rates, (times - spans / 2).tolist(), probes)))
        growth = np.where(lost, changes / self._at_floor, 0.0)
        heights = self._height + np.cumsum(growth * spans[:, None], axis=0)
        back = (heights > np.log(_COMING_BACK)) | (np.abs(states) > _COMING_BACK * self.floor)
        if (lost & back).any():
            return False
        self._lost, self._height = lost[-1], heights[-1]
        return True

    def restock(self, state: Array) -> None:
        """An event may bring a population back, or bring in one that was absent."""
        absent = self._keeps_sign & (self._at_floor == 0)
        self._at_floor = np.where(absent, _FLOOR * state, self._at_floor)
        self._lost = self._lost & (np.abs(state) <= _COMING_BACK * self.floor)
        self._height = self._height * self._lost
