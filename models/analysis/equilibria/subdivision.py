"""Interval branch and prune with Krawczyk's test: bounds rule out all space but that near a root.

Boxes are cut evenly in asinh(x/tiny), so every order of magnitude gets the same attention. A box
is dropped when some equation cannot vanish in it, and narrowed to where the slopes allow a root. It
is handed to Newton's method when it can hold at most one, or is too narrow to cut. This suits
isolated roots in a few variables. Boxes multiply with each variable, along a continuum and where
bounds are loose; if the budget ends first, the seeds are marked as not exhaustive.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, around
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import regular_inverse
from models.base.arrays import Array, apply
from models.solvers.run import SolverOptions

_NARROWEST = 1e-10  # ends the cutting at a multiple root or a jump, where the test never passes
_MOST_ROUNDS = 400
# Limits on the work left to Newton's method: in all, and from boxes that were never settled.
_MOST_SEEDS = 2000
_MOST_UNSETTLED = 300

# The test's own arithmetic is not rounded outwards. These are of a box's radius, and of its middle.
_ROUNDING, _STRETCHING = 1e-9, 1e-13
_CONTRACTION = 0.5  # below 1 a box holds at most one root; this leaves Newton's method a margin
_POWER_ITERATIONS = 2  # any number gives a true bound, and more a sharper one
_POWER_SHIFT = 0.1  # keeps every weight positive, which the bound needs

# While boxes are few, more cuts cost no more time.
_FEW_BOXES = 200  # below this three sides are cut, not two
_FEW_CHILDREN = 2000  # up to this a side is cut in four, not two


class Boxes(NamedTuple):
    """Parts of space that are still in question, each on one branch."""

    low: Array  # (variables, boxes), in the stretched coordinate
    high: Array
    branch: Array

    def take(self, chosen: Array) -> "Boxes":
        return Boxes(self.low[:, chosen], self.high[:, chosen], self.branch[chosen])


class Seeds(NamedTuple):
    """Starts for Newton's method."""

    states: Array  # (variables, seeds)
    branch: Array
    exhaustive: bool  # whether every root in the region has one


def subdivide(
    branches: Branches,
    parameters: Array,
    region: Interval,
    tiny: float,
    budget: int,
    effort: SolverOptions,
) -> Seeds:
    """A point near every root in the region, for one setting, after at most `budget` boxes.

    Cuts are even in x below `tiny`, and in its logarithm above.
    """
    free = ~branches.pinned
    low, high = (np.arcsinh(end / tiny)[:, None] * free for end in region)
    boxes = Boxes(low, high, np.arange(branches.count))
    settled: list[Boxes] = []
    exhaustive = True
    for _ in range(_MOST_ROUNDS):
        budget -= len(boxes.branch)
        boxes, single = _examined(branches, boxes, around(parameters), tiny)
        single |= (boxes.high - boxes.low).max(axis=0) < _NARROWEST
        settled.append(boxes.take(single))
        boxes = boxes.take(~single)
        if not len(boxes.branch):
            break
        children = _split(boxes)
        if len(children.branch) > budget or effort.overdue:
            break
        boxes = children
    if len(boxes.branch):
        exhaustive = False
        settled.append(boxes.take(_spread(len(boxes.branch), _MOST_UNSETTLED)))
    found = Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*settled, strict=True)))
    exhaustive &= len(found.branch) <= _MOST_SEEDS
    found = found.take(_spread(len(found.branch), _MOST_SEEDS))
    return Seeds(tiny * np.sinh((found.low + found.high) / 2), found.branch, exhaustive)


def _spread(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _examined(
    branches: Branches, boxes: Boxes, parameters: Interval, tiny: float
) -> tuple[Boxes, Array]:
    """The parts of the boxes that may hold a root, and which of those hold no more than one."""
    space = Interval(tiny * np.sinh(boxes.low), tiny * np.sinh(boxes.high))
    kept = np.flatnonzero(branches.may_vanish(boxes.branch, space, parameters))
    boxes, space = boxes.take(kept), Interval(space.low[:, kept], space.high[:, kept])
    slopes = branches.slope_bounds(boxes.branch, space, parameters)
    at_middle = branches.value_bounds(boxes.branch, around(space.middle), parameters)
    inverses, regular = regular_inverse(slopes.middle)
    smooth = branches.smooth(space, parameters)
    spread = np.abs(np.eye(branches.size) - inverses @ slopes.middle)
    spread += np.abs(inverses) @ slopes.radius
    slack = apply(np.abs(inverses), at_middle.radius) + apply(spread, space.radius)
    shift = apply(inverses, at_middle.middle)
    single = regular & smooth & (_growth(spread, space.radius) < _CONTRACTION)

    # Each bound is on a root's offset from the middle, and NaN where it says nothing.
    least, most = _by_each_equation(at_middle, slopes, space.radius)
    least = np.fmax(least, np.where(regular, -shift - slack, np.nan))
    most = np.fmin(most, np.where(regular, slack - shift, np.nan))
    margin = _ROUNDING * space.radius + _STRETCHING * (np.abs(space.middle) + tiny)
    margin = np.where(smooth, margin, np.nan)
    low = np.fmax(boxes.low, np.arcsinh((space.middle + least - margin) / tiny))
    high = np.fmin(boxes.high, np.arcsinh((space.middle + most + margin) / tiny))
    possible = (low <= high).all(axis=0)
    return Boxes(low, high, boxes.branch).take(possible), single[possible]


def _by_each_equation(at_middle: Interval, slopes: Interval, radius: Array) -> Interval:
    """Interval Gauss–Seidel, unpreconditioned: a linear equation narrows even a huge box."""
    effects = np.maximum(-slopes.low, slopes.high) * radius.T[:, None]
    others = effects @ (1 - np.eye(len(radius))) + at_middle.radius.T[:, :, None]
    value, steady = at_middle.middle.T[:, :, None], slopes.low * slopes.high > 0
    steady &= np.isfinite(effects)  # slopes say nothing across a pole
    ends = np.array([(side * others - value) / slope for side in (-1, 1) for slope in slopes])
    ends = np.where(steady & np.isfinite(ends).all(axis=0), ends, np.nan)
    return Interval(np.fmax.reduce(ends.min(axis=0), 1).T, np.fmin.reduce(ends.max(axis=0), 1).T)


def _growth(matrices: Array, weights: Array) -> Array:
    """An upper bound on the spectral radius of non-negative matrices, sharpened by iteration."""
    weights = weights + 1e-300
    for _ in range(_POWER_ITERATIONS):
        weights = apply(matrices, weights) + _POWER_SHIFT * weights
    return (apply(matrices, weights) / weights).max(axis=0)


def _split(boxes: Boxes) -> Boxes:
    """Cut the widest sides of each box."""
    size, count = boxes.low.shape
    sides = min(size, 3 if count < _FEW_BOXES else 2)
    parts = 4 if count * 4**sides <= _FEW_CHILDREN else 2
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
