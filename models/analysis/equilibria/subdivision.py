"""An equilibrium search that cannot miss one: interval bounds rule out all the rest of space.

Boxes are cut evenly in asinh(x/tiny), so every order of magnitude gets the same attention. A box
is dropped when some equation cannot vanish in it, and handed to Newton's method when it can hold
at most one root (Krawczyk's test).
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, around
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import regular_inverse
from models.base.arrays import Array, apply
from models.solvers.run import Effort

_NARROWEST = 1e-10
_MOST_SEEDS = 2000


class Boxes(NamedTuple):
    low: Array  # (variables, boxes), in the stretched coordinate
    high: Array
    branch: Array

    def take(self, chosen: Array) -> "Boxes":
        return Boxes(self.low[:, chosen], self.high[:, chosen], self.branch[chosen])


class Seeds(NamedTuple):
    states: Array
    branch: Array
    exhaustive: bool


def subdivide(
    branches: Branches,
    parameters: Array,
    region: Interval,
    tiny: float,
    budget: int,
    effort: Effort,
) -> Seeds:
    """A point near every root in the region, for one setting, after at most `budget` boxes."""
    free = ~branches.pinned
    low, high = (np.arcsinh(end / tiny)[:, None] * free for end in region)
    boxes = Boxes(low, high, np.arange(branches.count))
    settled: list[Boxes] = []
    exhaustive = True
    for _ in range(400):
        budget -= len(boxes.branch)
        possible, single = _examine(branches, boxes, around(parameters), tiny)
        single |= (boxes.high - boxes.low).max(axis=0) < _NARROWEST
        settled.append(boxes.take(possible & single))
        boxes = boxes.take(possible & ~single)
        if not len(boxes.branch):
            break
        children = _split(boxes)
        if len(children.branch) > budget or effort.overdue:
            break
        boxes = children
    if len(boxes.branch):
        exhaustive = False
        settled.append(boxes.take(_spread(len(boxes.branch), 300)))
    found = Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*settled, strict=True)))
    exhaustive &= len(found.branch) <= _MOST_SEEDS
    found = found.take(_spread(len(found.branch), _MOST_SEEDS))
    return Seeds(tiny * np.sinh((found.low + found.high) / 2), found.branch, exhaustive)


def _spread(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _examine(
    branches: Branches, boxes: Boxes, parameters: Interval, tiny: float
) -> tuple[Array, Array]:
    """Which boxes may hold a root, and which of those hold no more than one."""
    space = Interval(tiny * np.sinh(boxes.low), tiny * np.sinh(boxes.high))
    possible = np.all(branches.value_bounds(boxes.branch, space, parameters).holds_zero, axis=0)
    single = np.zeros_like(possible)
    kept = np.flatnonzero(possible)
    space, branch = Interval(space.low[:, kept], space.high[:, kept]), boxes.branch[kept]
    slopes = branches.slope_bounds(branch, space, parameters)
    at_middle = branches.value_bounds(branch, around(space.middle), parameters)
    inverses, regular = regular_inverse(slopes.middle)
    regular &= branches.smooth(space, parameters)
    spread = np.abs(np.eye(branches.size) - inverses @ slopes.middle)
    spread += np.abs(inverses) @ slopes.radius
    slack = apply(np.abs(inverses), at_middle.radius) + apply(spread, space.radius)
    misses = np.abs(apply(inverses, at_middle.middle)) > (slack + space.radius) * (1 + 1e-9)
    possible[kept] = ~(regular & misses.any(axis=0))
    single[kept] = regular & (_growth(spread, space.radius) < 0.5)
    return possible, single


def _growth(matrices: Array, weights: Array) -> Array:
    """An upper bound on the spectral radius of non-negative matrices, sharpened by iteration."""
    weights = weights + 1e-300
    for _ in range(2):
        weights = apply(matrices, weights) + 0.1 * weights
    return (apply(matrices, weights) / weights).max(axis=0)


def _split(boxes: Boxes) -> Boxes:
    """Cut the widest sides. While boxes are few, more cuts cost no more time."""
    size, count = boxes.low.shape
    sides = min(size, 3 if count < 200 else 2)
    parts = 4 if count * 4**sides <= 2000 else 2
    widths = boxes.high - boxes.low
    widest = np.argsort(-widths, axis=0)[:sides]
    lanes = np.arange(count)
    places = np.array(list(product(range(parts), repeat=sides))).T
    low, high = (np.repeat(end[:, :, None], places.shape[1], axis=2) for end in boxes[:2])
    distinct = np.ones((count, places.shape[1]), bool)
    for side, place in zip(widest, places, strict=True):
        start, end = boxes.low[side, lanes, None], boxes.high[side, lanes, None]
        low[side, lanes] = start + (end - start) * (place / parts)
        following = start + (end - start) * ((place + 1) / parts)
        high[side, lanes] = np.where(place == parts - 1, end, following)
        distinct &= (end > start) | (place == 0)
    children = Boxes(
        low.reshape(size, -1), high.reshape(size, -1), np.repeat(boxes.branch, places.shape[1])
    )
    return children.take(distinct.ravel())
