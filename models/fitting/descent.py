"""Levenberg–Marquardt with a trust region and bounds, from many starts at once.

One batch of runs serves a step of every start, which costs little more than a step of one. A value
moves in proportion to its size, so its units do not matter. Below the size at which the fit feels
it, it moves evenly instead, and so can reach 0, leave it or change sign. Every descent is local.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array

NO_COST = 1e300  # of a point that has no run
_STEEPEST = 1e100  # a larger slope counts as no run, well before its square can overflow
_DIFFERENCE = 1e-5  # of a value's size
_FELT = 0.2  # a value is felt once it changes the residuals by this share of them
_UNFELT = 1e-3  # of its typical size: what a value of 0 is taken to be until its slope is known
_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 1.0, 4.0, 1e-7
# The radius shrinks if less of the promised gain comes true than the first, and grows if more.
_POOR_SHARE, _GOOD_SHARE = 0.25, 0.7
_FARTHEST = 1e12  # times its typical size: a value that runs off stops here
_DAMPING_ROUNDS = 8
_CORNER = 1e-3  # of the cost: a descent that sticks with less than this promised is at a minimum

# (points, steps for differences) -> residuals (points, observations), slopes (…, unknowns)
Evaluate = Callable[[Array, Array], tuple[Array, Array]]


class Attempt(NamedTuple):
    """The best point so far on the descent from one start."""

    values: tuple[float, ...]
    cost: float = NO_COST
    radius: float = _FIRST_RADIUS
    done: bool = False
    converged: bool = False


class Terms(NamedTuple):
    low: Array  # (unknowns,) or (attempts, unknowns); equal bounds hold a value still
    high: Array
    typical: Array  # the size of each unknown, to a power of ten or so
    gain: float  # a descent ends when a step promises less than this share of the cost
    error: float  # the length of the residuals' own error
    caution: float = 0.0  # holds back steps along which the data say little


class Descent:
    """A caller takes `steps` for as long as it likes, and may `end` some attempts between them."""

    def __init__(self, evaluate: Evaluate, attempts: list[Attempt], terms: Terms) -> None:
        self._evaluate, self._terms = evaluate, terms
        self.points, self.costs, self._radii, self.done, self._converged = (
            np.array(column) for column in zip(*attempts, strict=True)
        )
        farthest = _FARTHEST * np.maximum(terms.typical, 0 * self.points)
        self._high = np.minimum(terms.high, np.maximum(farthest, terms.low))
        self._low = np.maximum(terms.low, np.minimum(-farthest, terms.high))
        self.points = self.points.clip(self._low, self._high)
        self._knees = np.where(self.points == 0, _UNFELT * terms.typical, 0.0)
        count, size = self.points.shape
        self._curvatures, self._gradients = np.zeros((count, size, size)), np.zeros((count, size))

    @property
    def attempts(self) -> list[Attempt]:
        rest = (self.costs, self._radii, self.done, self._converged)
        columns = (map(tuple, self.points.tolist()), *(column.tolist() for column in rest))
        return [Attempt(*one) for one in zip(*columns, strict=True)]

    def end(self, which: Array) -> None:
        self.done |= which

    def steps(self) -> Iterator[None]:
        """Yields after each, until every attempt is done."""
        if (going := np.flatnonzero(~self.done)).size:
            self._keep(going, self.points[going], *self._measure(going, self.points[going]))
            self.done |= self.costs >= NO_COST
        while (going := np.flatnonzero(~self.done)).size:
            self._step(going)
            yield

    def _measure(self, which: Array, points: Array) -> tuple[Array, Array]:
        """The costs and the slopes; the residuals are their last column."""
        sizes = np.hypot(points, self._knees[which])
        steps = _DIFFERENCE * np.where(sizes > 0, sizes, _UNFELT * self._terms.typical)
        steps = np.where(points + steps > self._high[which], -steps, steps)
        residuals, slopes = self._evaluate(points, steps)
        held = (self._low == self._high)[which]
        both = np.concatenate([np.where(held[:, None], 0.0, slopes), residuals[..., None]], axis=2)
        usable = (np.abs(both) < _STEEPEST).all(axis=(1, 2))
        both[~usable] = 0.0
        return np.where(usable, (residuals**2).sum(axis=1), NO_COST), both

    def _keep(self, which: Array, points: Array, costs: Array, both: Array) -> None:
        products = both.swapaxes(1, 2) @ both
        self._curvatures[which], self._gradients[which] = (
            products[:, :-1, :-1],
            products[:, :-1, -1],
        )
        self.points[which], self.costs[which] = points, costs
        lengths = np.sqrt(self._curvatures[which].diagonal(axis1=1, axis2=2))
        felt = _FELT * (np.sqrt(costs) + self._terms.error)[:, None] / lengths
        self._knees[which] = np.fmin(felt, self._terms.typical)
        self._count = both.shape[1]

    def _step(self, going: Array) -> None:
        terms, costs = self._terms, self.costs[going]
        noise = terms.error * (2 * np.sqrt(costs) + terms.error)
        _, _, most = self._trial(going, np.full(len(going), _FIRST_RADIUS), clipped=False)
        arrived = most <= terms.gain * costs + terms.error**2
        stuck = self._radii[going] < _SMALLEST_RADIUS
        self.done[going] = arrived | stuck
        self._converged[going] = arrived | (stuck & (most <= _CORNER * costs + noise))
        moving = ~self.done[going]
        going, costs, noise, most = going[moving], costs[moving], noise[moving], most[moving]
        if not going.size:
            return
        points, lengths, promised = self._trial(going, self._radii[going], clipped=True)
        reached, both = self._measure(going, points)
        # A gain too small to be seen is taken on trust: the slopes know more than the cost.
        unseen = (most <= noise) & (reached <= costs + noise)
        share = np.where(promised > 0, (costs - reached) / promised, 0.0)
        radii = np.where(share > _GOOD_SHARE, 2 * lengths, 0.0).clip(self._radii[going])
        radii = np.where(share < _POOR_SHARE, lengths / 3, radii)
        self._radii[going] = np.minimum(radii, _LARGEST_RADIUS)
        better = (reached < costs) | unseen
        self._keep(going[better], points[better], reached[better], both[better])

    def _trial(self, which: Array, radii: Array, clipped: bool) -> tuple[Array, Array, Array]:
        """The best points within these radii if all were linear, how far off, and the gain."""
        points, knees = self.points[which], self._knees[which]
        low, high, sizes = self._low[which], self._high[which], np.hypot(points, knees)
        gradients = self._gradients[which] * sizes
        pressed = ((points <= low) & (gradients > 0)) | ((points >= high) & (gradients < 0))
        curvatures = self._curvatures[which] * sizes[:, None] * sizes[:, :, None]
        least = self._terms.caution * self.costs[which] / self._count
        moves = _within(curvatures, gradients, ~pressed, radii, least)
        outwards = ((points <= low) & (moves < 0)) | ((points >= high) & (moves > 0))
        if clipped and outwards.any():
            moves = _within(curvatures, gradients, ~(pressed | outwards), radii, least)
        lengths, place = np.linalg.norm(moves, axis=1), np.arcsinh(points / knees)
        reached = np.where(moves == 0, points, knees * np.sinh(place + moves)).clip(low, high)
        if clipped:
            moves = np.where(
                (reached == low) | (reached == high), np.arcsinh(reached / knees) - place, moves
            )
        bend = np.einsum("mi,mij,mj->m", moves, curvatures, moves)
        return reached, lengths, -2 * (moves * gradients).sum(axis=1) - bend


def _within(curvatures: Array, gradients: Array, free: Array, radii: Array, least: Array) -> Array:
    """The minimum of each quadratic in its ball, by Newton's method on the damping (Moré, 1978)."""
    strengths, directions = np.linalg.eigh(curvatures * free[:, None] * free[:, :, None])
    pulls = np.einsum("mij,mi->mj", directions, gradients * free)
    floor = np.maximum(least, 1e-15 * strengths[:, -1] + 1e-300)
    damped = strengths.clip(0) + floor[:, None]
    for _ in range(_DAMPING_ROUNDS):
        parts = pulls / damped
        lengths = np.linalg.norm(parts, axis=1)
        more = (lengths / radii - 1) * lengths**2 / (parts**2 / damped).sum(axis=1)
        damped += np.fmax(more, 0)[:, None]
    return -np.einsum("mij,mj->mi", directions, pulls / damped) * free
