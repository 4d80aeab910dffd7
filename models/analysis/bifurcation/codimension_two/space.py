"""The coordinates in which curves are followed, and the equilibria that set their scale.

A point holds the state, the shares of the two ranges, and the square of a pair's frequency. The
state and the square are compressed by asinh, so that a curve which runs off to infinity soon ends.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import names_in
from models.analysis.bifurcation.equilibria.problem import roots_at
from models.analysis.bifurcation.grouping import far_apart
from models.analysis.bifurcation.negative_states import Tally
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.base.arrays import Array
from models.base.lazy import cached_property
from models.scenario.sweep import Sweep
from models.system.batch import Batch

SHARES, SQUARE = slice(-3, -1), -1  # rows of a point
WEIGHT = 0.25  # of the state and the frequency in a length, beside the parameters
_PLASTIC = 1.324717957244746  # multiples of its inverse powers fill a square evenly


class SamplingOptions(NamedTuple):
    """Says at which settings equilibria are sought, and how much work may follow from them."""

    settings: tuple[int, int] = (12, 120)  # at least, and at most
    work: int = 25_000  # settings × branches × variables²
    overhang: float = 0.06  # settings that fall this far outside are put along the edges
    margins: tuple[float, float] = (0.0031, 0.0043)  # unequal, since the diagonal is often special
    sure_settings: int = 5  # the corners and one more get the thorough search
    sure_work: int = 50  # such settings × variables²
    hints: int = 24
    samples: tuple[int, int] = (2000, 500)  # at most: those that are judged, and those kept
    slow_pairs: int = 20  # the percentile of the frequencies, below which none is compressed
    budget: tuple[float, float] = (10_000, 1000)  # of `Work`; and for curves that are only counted
    cost: tuple[float, float] = (0.7, 5e-4)  # of a small model's equations: a call, and a point


_SAMPLING = SamplingOptions()


@dataclass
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
    work: float = 0.0  # that has been done in it

    @property
    def branches(self) -> Branches:
        return branches_of(self.batch.system)

    @property
    def discrete(self) -> bool:
        return bool(self.batch.step[0] > 0)

    def count(self, lanes: int) -> None:
        """Adds the work of evaluating so many points, which a large model makes dear."""
        squared, (call, point) = len(self.sizes) ** 2, _SAMPLING.cost
        self.work += call * (1 + squared / 50) + point * lanes * (1 + squared / 8)

    @property
    def spent(self) -> bool:
        return self.work > _SAMPLING.budget[self.tally is not Tally.WHOLE]

    def settings(self, shares: Array) -> Batch:
        return self.up.applied(self.across.applied(self.batch, shares[0]), shares[1])

    def lanes(self, points: Array) -> Batch:
        return self.settings(points[SHARES])

    def values(self, shares: Array) -> Array:
        """Returns the parameters (2, lanes), in their own units."""
        sweeps = self.across, self.up
        values = np.array([one.values(own) for one, own in zip(sweeps, shares, strict=True)])
        return np.where(np.abs(values) < TOLERANCES.zero_value * spans_of(*sweeps), 0.0, values)

    def states(self, points: Array) -> Array:
        return self.sizes * np.sinh(points[:-3] / WEIGHT)

    def frequencies(self, points: Array) -> Array:
        """Returns each pair's. A map that turns by θ in a step h has (2/h)·tan(θ/2)."""
        return self.frequency * np.sqrt(np.sinh(points[SQUARE].clip(0) / WEIGHT))

    def points(self, states: Array, shares: Array, frequencies: Array | float = 0.0) -> Array:
        square = np.broadcast_to((frequencies / self.frequency) ** 2, shares.shape[1:])
        return np.vstack(
            [WEIGHT * np.arcsinh(states / self.sizes), shares, WEIGHT * np.arcsinh(square)]
        )

    @cached_property
    def _lags_jump(self) -> bool:
        """Tells whether it is a map with a lag that depends on what is swept."""
        system, sweeps = self.batch.system, (self.across, self.up)
        names = names_in(node.args[1] for node in system.delays)
        moves = any(system.parameters[row] in names for one in sweeps for row in one.rows)
        return bool(self.discrete and system.delays and (moves or not all(s.rows for s in sweeps)))

    def whole_lags(self, shares: Array) -> Array:
        """Returns a map's lags (delays, lanes) in steps, at whose changes a curve breaks off."""
        if not self._lags_jump:
            return np.zeros((0, shares.shape[1]), int)
        return self.settings(shares).lag_steps

    def places(self, points: Array) -> Array:
        """Returns coordinates in which an angle is the same after a whole turn."""
        angles = self.periods > 0
        turns = 2j * np.pi * self.states(points)[angles] / self.periods[angles, None]
        circle = WEIGHT * np.exp(turns)
        rest = [points[-3:], self.whole_lags(points[SHARES]), points[:-3][~angles]]
        return np.vstack([*rest, circle.real, circle.imag])

    def roots(self, points: Array, branch: Array) -> Array:
        """Returns those of `roots_at`."""
        self.count(10 * len(branch))  # since eigenvalues are dear
        states = np.where(self.branches.pinned[:, branch], 0.0, self.states(points))
        return roots_at(self.lanes(points), states)


class Samples(NamedTuple):
    """These equilibria lie all over the two ranges, and the first few are well spread."""

    points: Array
    branch: Array
    roots: Array


def spans_of(*sweeps: Sweep) -> Array:
    """Returns the lengths (sweeps, 1) of their ranges."""
    return np.array([[one.high - one.low] for one in sweeps])


def time_steps(batch: Batch) -> Array:
    """Returns what a root is divided by to give a rate: a map's step, and 1 for a flow."""
    return np.where(batch.step > 0, batch.step, 1.0)


def frequencies_of(roots: Array, batch: Batch) -> Array:
    """Returns that of each lane's root, as `Space.frequencies` measures them."""
    turning = np.abs(roots.imag)
    return np.where(batch.step > 0, 2 * np.tan(turning / 2) / time_steps(batch), turning)


def spread(count: int) -> Array:
    """Returns shares (2, count) all over the square, along its edges and in its corners too."""
    even = (0.5 + np.outer(_PLASTIC ** -np.arange(1.0, 3.0), np.arange(1, count - 3))) % 1
    even += _SAMPLING.overhang * (2 * even - 1)
    margins = np.array(_SAMPLING.margins)[:, None]
    return np.insert(even, [1], [[1, 0, 1, 0], [1, 1, 0, 0]], 1).clip(margins, 1 - margins)


def sampled(
    batch: Batch, across: Sweep, up: Sweep, search: Search, tally: Tally
) -> tuple[Space, Samples]:
    """Returns the space and its samples. The batch is one setting within the ranges."""
    space = Space(
        batch, across, up, search, search.sizes[:, None], search.periods(batch), tally=tally
    )
    states, shares = _equilibria(space)
    there = np.where(np.abs(states) > TOLERANCES.zero_state * space.sizes, np.abs(states), np.nan)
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
    space = replace(space, rate=rate, frequency=_percentile(slowest, _SAMPLING.slow_pairs, rate))
    (known,) = np.nonzero(~np.isnan(roots).any(axis=1))
    worth = np.where((roots[known].real > 0).any(axis=1), 1, 2)  # a stable one counts twice
    order = known[far_apart(points[:, known], worth, _SAMPLING.samples[1])]
    return space, Samples(points[:, order], branch[order], roots[order])


def _percentile(values: Array, rank: float, otherwise: float) -> float:
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.percentile(values, rank)) if values.size else otherwise


def _equilibria(space: Space) -> tuple[Array, Array]:
    """Returns states and shares. A thorough search at a few settings seeds the others."""
    branches, search = space.branches, space.search
    work = branches.count * branches.size**2
    glance, (least, most) = space.tally is Tally.GLANCE, _SAMPLING.settings
    shares = spread(least if glance else int(np.clip(_SAMPLING.work // work, least, most)))
    count = (
        1
        if glance
        else np.clip(_SAMPLING.sure_work // branches.size**2, 1, _SAMPLING.sure_settings)
    )
    sure = find_steady_states(space.settings(shares[:, :count]), search)
    known = np.hstack([np.reshape(search.hints, (-1, branches.size)).T, *(r.states for r in sure)])
    chosen = far_apart(np.arcsinh(known / space.sizes), np.ones(known.shape[1]), _SAMPLING.hints)
    quick = replace(search, thorough=False, hints=tuple(map(tuple, known.T[chosen].tolist())))
    rests = sure + find_steady_states(space.settings(shares[:, count:]), quick)
    states = np.hstack([rest.states for rest in rests])
    shares = shares.repeat([rest.states.shape[1] for rest in rests], axis=1)
    kept = np.random.default_rng(0).permutation(states.shape[1])[: _SAMPLING.samples[0]]
    return states[:, kept], shares[:, kept]
