"""Interval branch and prune with Krawczyk's test: bounds rule out all space but that near a root.

Boxes are cut evenly in asinh(x/tiny), so every order of magnitude gets the same attention. A box
is dropped when some equation cannot vanish in it, and narrowed to where the Jacobian allows a root.
It is handed to Newton's method when it can hold at most one, or is too narrow to cut. This suits
isolated roots in a few variables. Boxes multiply with each variable, along a continuum and where
bounds are loose; if the budget ends first, the seeds are marked as not exhaustive.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, around
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.roots import ROOTS, regular_inverse
from models.base.arrays import Array, apply


class SubdivisionOptions(NamedTuple):
    """Holds the knobs of branch and prune."""

    narrowest: float = 1e-10  # ends the cutting at a multiple root or a jump, where no test passes
    rounds: int = 400  # at most
    most_seeds: int = 2000  # that are left to Newton's method
    most_unsettled: int = 300  # of those, from boxes that were still in question
    # The test's own arithmetic is not rounded outwards, so a narrowed box is widened again.
    of_radius: float = 1e-9
    of_middle: float = 1e-13
    contraction: float = 0.5  # below 1 a box holds at most one root; this leaves Newton a margin
    few_boxes: int = 500  # up to this, more cuts in one round cost no more time
    most_cuts: int = 6


_CUTS = SubdivisionOptions()


class Boxes(NamedTuple):
    """Parts of space that are still in question, each on one branch."""

    low: Array  # (variables, boxes), in the stretched coordinate
    high: Array
    branch: Array

    def take(self, chosen: Array) -> "Boxes":
        return Boxes(self.low[:, chosen], self.high[:, chosen], self.branch[chosen])


class Krawczyk(NamedTuple):
    """Holds Krawczyk's operator: a box's roots are within `slack` of its middle − `shift`."""

    shift: Array  # (variables, boxes)
    slack: Array
    spread: Array  # the part of that which is a bound on Newton's map over the box
    regular: Array  # (boxes,): whether the Jacobian could be inverted


def krawczyk(
    values: Interval, jacobian: Interval, radius: Array, worst: float = ROOTS.worst_condition
) -> Krawczyk:
    """Returns the operator, from the values at the boxes' middles and the Jacobian over them."""
    inverses, regular = regular_inverse(jacobian.middle, worst)
    misfit = np.abs(np.eye(len(radius)) - inverses @ jacobian.middle)
    spread = apply(misfit + np.abs(inverses) @ jacobian.radius, radius)
    slack = apply(np.abs(inverses), values.radius) + spread
    return Krawczyk(apply(inverses, values.middle), slack, spread, regular)


def subdivide(
    branches: Branches, parameters: Array, region: Interval, tiny: float, budget: int
) -> tuple[Array, Array, bool]:
    """Returns seeds for one setting, their branches, and whether each root in the region has one.

    At most `budget` boxes are examined. Cuts are even in x below `tiny`, and in its log above.
    """
    low, high = (np.arcsinh(end / tiny)[:, None] * ~branches.pinned for end in region)
    boxes = Boxes(low, high, np.arange(branches.count))
    settled: list[Boxes] = []
    for _ in range(_CUTS.rounds):
        budget -= len(boxes.branch)
        boxes, single = _examined(branches, boxes, around(parameters), tiny)
        single |= (boxes.high - boxes.low).max(axis=0) < _CUTS.narrowest
        settled.append(boxes.take(single))
        boxes = boxes.take(~single)
        if not len(boxes.branch) or len((children := _split(boxes)).branch) > budget:
            break
        boxes = children
    settled.append(boxes.take(spread_over(len(boxes.branch), _CUTS.most_unsettled)))
    found = Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*settled, strict=True)))
    exhaustive = not len(boxes.branch) and len(found.branch) <= _CUTS.most_seeds
    found = found.take(spread_over(len(found.branch), _CUTS.most_seeds))
    return tiny * np.sinh((found.low + found.high) / 2), found.branch, exhaustive


def spread_over(count: int, most: int) -> Array:
    """Returns at most so many indices, spread evenly over a count."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _examined(
    branches: Branches, boxes: Boxes, parameters: Interval, tiny: float
) -> tuple[Boxes, Array]:
    """Returns the parts of the boxes that may hold a root, and which hold no more than one."""
    space = Interval(tiny * np.sinh(boxes.low), tiny * np.sinh(boxes.high))
    kept = np.flatnonzero(branches.may_vanish(boxes.branch, space, parameters))
    boxes, space = boxes.take(kept), Interval(space.low[:, kept], space.high[:, kept])
    jacobian = branches.jacobian_bounds(boxes.branch, space, parameters)
    at_middle = branches.value_bounds(boxes.branch, around(space.middle), parameters)
    shift, slack, spread, regular = krawczyk(at_middle, jacobian, space.radius)
    smooth = branches.smooth(space, parameters)
    contracts = (spread < _CUTS.contraction * space.radius) | (space.radius == 0)
    single = regular & smooth & contracts.all(axis=0)

    # Each bound is on a root's offset from the middle, and NaN where it says nothing.
    least, most = _by_each_equation(at_middle, jacobian, space.radius)
    least = np.fmax(least, np.where(regular, -shift - slack, np.nan))
    most = np.fmin(most, np.where(regular, slack - shift, np.nan))
    margin = _CUTS.of_radius * space.radius + _CUTS.of_middle * (np.abs(space.middle) + tiny)
    margin = np.where(smooth, margin, np.nan)
    low = np.fmax(boxes.low, np.arcsinh((space.middle + least - margin) / tiny))
    high = np.fmin(boxes.high, np.arcsinh((space.middle + most + margin) / tiny))
    possible = (low <= high).all(axis=0)
    return Boxes(low, high, boxes.branch).take(possible), single[possible]


def _by_each_equation(at_middle: Interval, jacobian: Interval, radius: Array) -> Interval:
    """Returns the bounds of interval Gauss–Seidel, by which a linear rate narrows a huge box."""
    effects = np.maximum(-jacobian.low, jacobian.high) * radius.T[:, None]
    others = effects @ (1 - np.eye(len(radius))) + at_middle.radius.T[:, :, None]
    value, steady = at_middle.middle.T[:, :, None], jacobian.low * jacobian.high > 0
    steady &= np.isfinite(effects)  # derivatives say nothing across a pole
    ends = np.array([(side * others - value) / end for side in (-1, 1) for end in jacobian])
    ends = np.where(steady & np.isfinite(ends).all(axis=0), ends, np.nan)
    return Interval(np.fmax.reduce(ends.min(axis=0), 1).T, np.fmin.reduce(ends.max(axis=0), 1).T)


def _split(boxes: Boxes) -> Boxes:
    """Returns the boxes, halved across their widest sides: twice, and more often while few."""
    for cuts in range(min(2 * len(boxes.low), _CUTS.most_cuts)):
        if cuts > 1 and len(boxes.branch) > _CUTS.few_boxes:
            break
        low, high, branch = boxes
        widest = np.arange(len(low))[:, None] == (high - low).argmax(axis=0)
        inner_low, inner_high = (np.where(widest, (low + high) / 2, end) for end in (low, high))
        boxes = Boxes(
            np.hstack([low, inner_low]), np.hstack([inner_high, high]), np.tile(branch, 2)
        )
    return boxes
