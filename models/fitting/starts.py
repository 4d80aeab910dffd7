"""Where a fit may begin: today's values, others near them, and others on the data's own scales."""

import numpy as np

from models.base.arrays import Array
from models.fitting.problem import Problem
from models.fitting.scales import Scales

_NEARBY_SHARE = 0.2  # of the guesses, in case today's scales are right
_NEARBY_SPREAD = 0.9  # of a natural logarithm
_OTHER_SIGN = 0.3  # how often a value that may take either sign gets the one it does not have
_SHAKES = -3.5, -1.5  # powers of ten
_FIRST_SPREAD = 0.1  # of a start that was measured


class Starts:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._scales = problem, Scales(problem)
        frees = problem.experiment.frees
        self._frees = [frees.index(one.free) for one in problem.unknowns]
        self._firsts = np.array([self._first_seen(at) for at in range(len(problem.names))])
        typical = self._scales.typical()[self._frees]
        self.typical = np.where(np.isnan(self._firsts), typical, np.abs(self._firsts))

    def drawn(self, count: int, seed: int, wide: bool) -> Array:
        """(count, unknowns), within their bounds. The first two are today's values."""
        problem, chance = self._problem, np.random.default_rng([seed, 1] if wide else seed)
        shape, today = (count, len(problem.names)), problem.today
        signs = np.where(problem.high <= 0, -1.0, np.where(today < 0, -1.0, 1.0))
        either = (problem.low < 0) & (problem.high > 0)
        signs = np.where(either & (chance.random(shape) < _OTHER_SIGN), -signs, signs)
        balanced = signs * self._scales.drawn(count, chance, wide)[:, self._frees]
        nearby = today * np.exp(chance.normal(0, _NEARBY_SPREAD, shape))
        near = (chance.random((count, 1)) < _NEARBY_SHARE) & (today != 0)
        guesses = np.where(near, nearby, balanced)
        # Between two bounds, a guess outside would only pile up on one of them.
        outside = (guesses < problem.low) | (guesses > problem.high)
        between = problem.low + chance.random(shape) * (problem.high - problem.low)
        guesses = np.where(outside & np.isfinite(between), between, guesses)
        firsts = self._firsts * np.exp(chance.normal(0, _FIRST_SPREAD, shape))
        guesses[:2], firsts[1] = today, self._firsts
        guesses[1:] = np.where(np.isnan(self._firsts), guesses, firsts)[1:]
        return guesses.clip(problem.low, problem.high)

    def around(self, points: Array, count: int) -> Array:
        """About `count` others, from very near these to a few per cent away."""
        chance, copies = (
            np.random.default_rng(0),
            points.repeat(count // max(len(points), 1), axis=0),
        )
        spreads = 10 ** chance.uniform(*_SHAKES, (len(copies), 1))
        shaken = copies * np.exp(spreads * chance.normal(size=copies.shape))
        return shaken.clip(self._problem.low, self._problem.high)

    def _first_seen(self, at: int) -> float:
        """For a start, its variable's first value that is possible and not 0; and else NaN."""
        free, group, _ = self._problem.unknowns[at]
        data = self._problem.data
        own = data.rows == free.rows[0] - len(self._problem.scenario.values)
        if group is not None:
            own &= data.members == group
        values = data.values[own & (data.values != 0) & (data.values >= free.low)]
        return float(values[0]) if values.size else np.nan
