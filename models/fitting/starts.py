"""Where a fit may begin: today's values, others near them, and others on the data's own scales."""

from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.base.lazy import cached_property
from models.fitting.experiment import Experiment
from models.fitting.scales import Scales


class Guessing(NamedTuple):
    nearby: float = 0.2  # the share of guesses near today's values, in case their scales are right
    spread: float = 0.9  # of those, in natural logarithms
    other_sign: float = 0.3  # how often a value that may take either sign gets the one it has not
    shakes: tuple[float, float] = (-3.5, -1.5)  # powers of ten: the spreads round a known point
    negligible: float = 1e-3  # of a value's typical size
    first_spread: float = 0.1  # of a start that was measured


_GUESS = Guessing()


class Starts:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, frees = experiment, [one.free for one in experiment.unknowns]
        self.today, self.low, self.high = np.array(
            [(f.today, f.low, f.high) for f in frees], float
        ).T
        self._frees = list(map(experiment.frees.index, frees))
        self._firsts = np.array([self._first_seen(at) for at in range(len(frees))])

    @cached_property
    def _scales(self) -> Scales:
        return Scales(self._experiment)

    @cached_property
    def typical(self) -> Array:
        """Returns the size that the model and the data suggest for each unknown."""
        typical = self._scales.typical()[self._frees]
        return np.where(np.isnan(self._firsts), typical, np.abs(self._firsts))

    @property
    def knees(self) -> Array:
        """Returns the sizes below which the unknowns are as good as 0."""
        return _GUESS.negligible * self.typical

    def drawn(self, count: int, seed: int, wide: bool) -> Array:
        """Returns (count, unknowns), within their bounds. The first two are today's values."""
        chance = np.random.default_rng([seed, 1] if wide else seed)
        shape, today = (count, len(self.today)), self.today
        signs = np.where(self.high <= 0, -1.0, np.where(today < 0, -1.0, 1.0))
        either = (self.low < 0) & (self.high > 0)
        signs = np.where(either & (chance.random(shape) < _GUESS.other_sign), -signs, signs)
        balanced = signs * self._scales.drawn(count, chance, wide)[:, self._frees]
        nearby = today * np.exp(chance.normal(0, _GUESS.spread, shape))
        near = (chance.random((count, 1)) < _GUESS.nearby) & (today != 0)
        guesses = np.where(near, nearby, balanced)
        # Between two bounds, a guess outside would only pile up on one of them.
        outside = (guesses < self.low) | (guesses > self.high)
        between = self.low + chance.random(shape) * (self.high - self.low)
        guesses = np.where(outside & np.isfinite(between), between, guesses)
        firsts = self._firsts * np.exp(chance.normal(0, _GUESS.first_spread, shape))
        guesses[:2], firsts[1] = today, self._firsts
        guesses[1:] = np.where(np.isnan(self._firsts), guesses, firsts)[1:]
        return guesses.clip(self.low, self.high)

    def around(self, points: Array, count: int) -> Array:
        """Returns about `count` others, from very near these to a few per cent away."""
        chance = np.random.default_rng(0)
        copies = points.repeat(count // max(len(points), 1), axis=0)
        spreads = 10 ** chance.uniform(*_GUESS.shakes, (len(copies), 1))
        shaken = copies * np.exp(spreads * chance.normal(size=copies.shape))
        return shaken.clip(self.low, self.high)

    def _first_seen(self, at: int) -> float:
        """Returns a start's first count that is possible and not 0, or else NaN."""
        free, group, _ = self._experiment.unknowns[at]
        data = self._experiment.data
        own = data.rows == free.rows[0] - len(self._experiment.scenario.values)
        if group is not None:
            own &= data.members == group
        values = data.values[own & (data.values != 0) & (data.values >= free.low)]
        return float(values[0]) if values.size else np.nan
