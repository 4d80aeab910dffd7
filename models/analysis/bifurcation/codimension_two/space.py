"""The coordinates in which curves are followed, and the equilibria that set their scale.

A point holds the state, the shares of the two ranges, and the square of a pair's frequency. The
state and the square are compressed by asinh, so that a curve which runs off to infinity soon ends.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.crossings import roots_at
from models.analysis.bifurcation.equilibria.tally import Tally
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.base.arrays import Array
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.periods import wrapped

SHARES, SQUARE = slice(-3, -1), -1  # rows of a point
EDGE = 1e-6  # of a range: a model is often degenerate at its very ends
WEIGHT = 0.25  # of the state and the frequency in a length, beside the parameters
FARTHEST = 10 * WEIGHT  # about 11,000 times the usual size

_MOST_SETTINGS, _LEAST_SETTINGS = 120, 12
_SEARCH_WORK = 25_000  # settings × branches × variables²
_PLASTIC = 1.324717957244746  # multiples of its inverse powers fill a square evenly
_OVERHANG = 0.06  # settings that fall this far outside are put along the edges
_MARGINS = np.array([[0.0031], [0.0043]])  # unequal, since the diagonal is often special
_SURE_SETTINGS = 5  # the corners and one more; fewer for a large model, as the search is dear
_SURE_WORK = 50  # settings × variables²
_MOST_HINTS = 24
_MOST_SAMPLES, _MOST_ORDERED = 2000, 500
_STABLE_WORTH = 2  # beside an unstable equilibrium's
_ZERO_STATE, _ZERO_VALUE = 1e-9, 1e-10  # rounding error: of the window, and of a range
_SLOW_PAIRS = 20  # the percentile of the frequencies, below which the square is not compressed


@dataclass(frozen=True)
class Space:
    """Points are (variables + 3, lanes)."""

    batch: Batch
    across: Sweep
    up: Sweep
    search: Search
    sizes: Array  # (variables, 1)
    periods: Array  # of the variables that are angles, and 0 for the others
    rate: float = 1.0  # the usual size of the slowest root
    frequency: float = 1.0  # that of a slow pair
    tally: Tally = Tally.WHOLE

    @property
    def branches(self) -> Branches:
        return branches_of(self.batch.system)

    @property
    def discrete(self) -> bool:
        return bool(self.batch.step[0] > 0)

    @property
    def overdue(self) -> bool:
        return self.search.effort.overdue

    def settings(self, shares: Array) -> Batch:
        return self.up.applied(self.across.applied(self.batch, shares[0]), shares[1])

    def lanes(self, points: Array) -> Batch:
        return self.settings(points[SHARES])

    def values(self, shares: Array) -> Array:
        """(2, lanes): the parameters, in their own units."""
        sweeps = self.across, self.up
        values = np.array([one.values(own) for one, own in zip(sweeps, shares, strict=True)])
        return np.where(np.abs(values) < _ZERO_VALUE * spans_of(*sweeps), 0.0, values)

    def states(self, points: Array) -> Array:
        return self.sizes * np.sinh(points[:-3] / WEIGHT)

    def frequencies(self, points: Array) -> Array:
        """For a map that turns by θ in a step h, this is (2/h)·tan(θ/2), which has no bound."""
        return self.frequency * np.sqrt(np.sinh(points[SQUARE].clip(0) / WEIGHT))

    def points(self, states: Array, shares: Array, frequencies: Array | float = 0.0) -> Array:
        square = np.broadcast_to((frequencies / self.frequency) ** 2, shares.shape[1:])
        return np.vstack(
            [WEIGHT * np.arcsinh(states / self.sizes), shares, WEIGHT * np.arcsinh(square)]
        )

    def whole_lags(self, shares: Array) -> Array:
        """(delays, lanes): a map's lags in steps, at whose changes a curve breaks off."""
        if not (self.discrete and self.batch.system.delays):
            return np.zeros((0, shares.shape[1]), int)
        return self.settings(shares).lag_steps

    def places(self, points: Array) -> Array:
        """Coordinates in which to compare points: an angle is the same after a whole turn."""
        angles = self.periods > 0
        turns = 2j * np.pi * self.states(points)[angles] / self.periods[angles, None]
        circle = WEIGHT * np.exp(turns)
        rest = [points[-3:], self.whole_lags(points[SHARES]), points[:-3][~angles]]
        return np.vstack([*rest, circle.real, circle.imag])

    def turned_to(self, points: Array, others: Array) -> Array:
        """The points, with each angle on the same turn as in the others."""
        theirs = self.states(others)
        states = theirs + wrapped(self.states(points) - theirs, self.periods)
        return self.points(states, points[SHARES], self.frequencies(points))

    def roots(self, points: Array, branch: Array) -> Array:
        """(lanes, roots), padded with −∞. A map's are the logarithms of its multipliers."""
        states = np.where(self.branches.pinned[:, branch], 0.0, self.states(points))
        return roots_at(self.lanes(points), states)


class Samples(NamedTuple):
    """Equilibria from all over the two ranges. However few are taken, the first are well spread."""

    points: Array
    branch: Array
    roots: Array


def spans_of(*sweeps: Sweep) -> Array:
    """(sweeps, 1): the lengths of their ranges."""
    return np.array([[one.high - one.low] for one in sweeps])


def time_steps(batch: Batch) -> Array:
    """What a root is divided by to give a rate: a map's step, and 1 for a flow."""
    return np.where(batch.step > 0, batch.step, 1.0)


def frequencies_of(roots: Array, batch: Batch) -> Array:
    """Of each lane's root, as `Space.frequencies` measures them."""
    turning = np.abs(roots.imag)
    return np.where(batch.step > 0, 2 * np.tan(turning / 2) / time_steps(batch), turning)


def spread(count: int) -> Array:
    """(2, count): shares all over the square, along its edges and in its corners too."""
    even = (0.5 + np.outer(_PLASTIC ** -np.arange(1.0, 3.0), np.arange(1, count - 3))) % 1
    shares = np.insert(even * (1 + 2 * _OVERHANG) - _OVERHANG, [1], [[1, 0, 1, 0], [1, 1, 0, 0]], 1)
    return shares.clip(_MARGINS, 1 - _MARGINS)


def far_apart(places: Array, worth: Array, count: int, least: float = 0.0) -> list[int]:
    """Up to so many columns, each the furthest from those before it, for its worth."""
    chosen: list[int] = []
    gaps = np.ones(len(worth))
    while len(chosen) < count and gaps.max(initial=0) > least:
        chosen.append(int(np.where(gaps > least, gaps * worth, 0).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[:, chosen[-1:]], axis=0))
    return chosen


def sampled(
    batch: Batch, across: Sweep, up: Sweep, search: Search, tally: Tally
) -> tuple[Space, Samples]:
    """The batch is one setting within the ranges."""
    space = Space(
        batch, across, up, search, search.sizes[:, None], search.periods(batch), tally=tally
    )
    states, shares = _equilibria(space)
    there = np.where(np.abs(states) > _ZERO_STATE * space.sizes, np.abs(states), np.nan)
    usual = np.array([[_percentile(row, 50, np.inf)] for row in there])
    # A variable that can pass through zero may be small by chance, so its whole range counts.
    usual *= np.where(search.floored, 1, 4)[:, None]
    space = replace(space, sizes=np.minimum(space.sizes, usual))
    points, lanes = space.points(states, shares), space.settings(shares)
    branch = space.branches.through(states, lanes.parameters, space.sizes)
    roots = space.roots(points, branch)
    rate = _percentile(np.abs(roots).min(axis=1) / time_steps(lanes), 50, 1.0)
    turning = np.where(np.abs(roots.imag) < np.pi * (1 if space.discrete else np.inf), roots, 0)
    slowest = np.where(turning.imag > 0, frequencies_of(turning.T, lanes).T, np.inf).min(axis=1)
    space = replace(space, rate=rate, frequency=_percentile(slowest, _SLOW_PAIRS, rate))
    (known,) = np.nonzero(~np.isnan(roots).any(axis=1))
    worth = np.where((roots[known].real > 0).any(axis=1), 1, _STABLE_WORTH)
    order = known[far_apart(points[:, known], worth, _MOST_ORDERED)]
    return space, Samples(points[:, order], branch[order], roots[order])


def _percentile(values: Array, rank: float, otherwise: float) -> float:
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.percentile(values, rank)) if values.size else otherwise


def _equilibria(space: Space) -> tuple[Array, Array]:
    """States and shares. A few settings get the thorough search, whose finds seed the others."""
    branches, search = space.branches, space.search
    work = branches.count * branches.size**2
    most, sure_ones = (
        (_LEAST_SETTINGS, 1) if space.tally is Tally.GLANCE else (_MOST_SETTINGS, _SURE_SETTINGS)
    )
    shares = spread(int(np.clip(_SEARCH_WORK // work, _LEAST_SETTINGS, most)))
    count = int(np.clip(_SURE_WORK // branches.size**2, 1, sure_ones))
    sure = find_steady_states(space.settings(shares[:, :count]), search)
    known = np.hstack([np.reshape(search.hints, (-1, branches.size)).T, *(r.states for r in sure)])
    chosen = far_apart(np.arcsinh(known / space.sizes), np.ones(known.shape[1]), _MOST_HINTS)
    quick = replace(search, thorough=False, hints=tuple(map(tuple, known.T[chosen].tolist())))
    rests = sure + find_steady_states(space.settings(shares[:, count:]), quick)
    states = np.hstack([rest.states for rest in rests])
    shares = shares.repeat([rest.states.shape[1] for rest in rests], axis=1)
    kept = np.random.default_rng(0).permutation(states.shape[1])[:_MOST_SAMPLES]
    return states[:, kept], shares[:, kept]
