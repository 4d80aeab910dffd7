"""Closed branches (isolas) between two slices of a sweep, by multistart Gauss–Newton.

With the parameter as one more unknown, Newton's shortest (Moore–Penrose) steps lead to a branch
nearby, however small it is. A point reached that is on no known arc belongs to a new one. The
seeds are random points in and round the window, so this is no proof: an isola far outside it, or
very close to another branch, can be missed.
"""

import numpy as np

from models.analysis.bifurcation.equilibria.continuation import Arc, Curves, usable
from models.analysis.plane.polylines import within
from models.base.arrays import Array, apply, inverse

_SEEDS = 120  # for each choice of factors
_MOST_ENTRIES = 20_000  # in all the seeds' Jacobians, so that a large model gets fewer
_SEED_SCALES = (1, 1, 0.1, 5)  # half of the seeds in the window; the rest nearer zero, or beyond
_MOST_FOUND = 6
_NEWTON_STEPS = 60

# Lengths are in the coordinates of `Curves`.
_LONGEST_STEP = 0.3  # damps Newton's method far from a branch
_CONVERGED = 1e-9
_DECIMALS = 8  # that can be trusted then, so that a zero is not taken for negative
_FARTHEST = 5  # about 74 windows
_INSIDE = 0.499  # from the middle of the range, which leaves out its very ends
_UPRIGHT = 1 - 1e-12  # the squared sine of the angle between a branch and the sweep
_ON_ARC = 3e-3  # a chord strays from its branch by less
_CLUSTER_GAP = 0.02  # of the range, between points taken to be on different branches


def stray_points(curves: Curves, arcs: list[Arc]) -> Array:
    """(variables + 1, a few points) on branches that the arcs do not cover."""
    return uncovered(_landed(curves), arcs)


def uncovered(points: Array, arcs: list[Arc]) -> Array:
    """A few of the points that lie on none of the arcs."""
    for arc in arcs:
        points = points[:, ~within(points, arc.points, _ON_ARC)]
    # The middle one of each cluster, since an outer one may be at a fold.
    points = points[:, np.argsort(points[-1])]
    clusters = np.split(points, 1 + np.flatnonzero(np.diff(points[-1]) > _CLUSTER_GAP), axis=1)
    middles = [one[:, [one.shape[1] // 2]] for one in clusters[:_MOST_FOUND] if one.size]
    return np.hstack([points[:, :0], *middles])


def _landed(curves: Curves) -> Array:
    """(variables + 1, points): where the seeds that reach a branch within the range end up."""
    window, size = curves.search.window, curves.branches.size
    count = min(_SEEDS * curves.branches.count, _MOST_ENTRIES // size**2)
    shares = np.random.default_rng(0).uniform(size=(size + 1, count))
    states = (window.low[:, None] + shares[:-1] * curves.sizes) * np.resize(_SEED_SCALES, count)
    points = np.vstack([np.arcsinh(states / curves.sizes), shares[-1]])
    branch = np.arange(count) // len(_SEED_SCALES) % curves.branches.count
    landed = []
    for _ in range(_NEWTON_STEPS):
        values, slopes = curves.equations(points, branch)
        normal = inverse(slopes @ slopes.swapaxes(1, 2))
        step = apply(slopes.swapaxes(1, 2), apply(normal, values))
        length = np.abs(step).max(axis=0)
        # Where the branch is at right angles to the sweep, it is a line of equilibria.
        sloping = np.einsum("li,lij,lj->l", slopes[..., -1], normal, slopes[..., -1]) < _UPRIGHT
        landed.append(points[:, (length <= _CONVERGED) & sloping])
        points = points - step / np.maximum(1, length / _LONGEST_STEP)
        nearby = (np.abs(points[:-1]).max(axis=0) < _FARTHEST) & (abs(points[-1] - 0.5) < 1)
        going = (length > _CONVERGED) & nearby
        points, branch = points[:, going], branch[going]
        if not branch.size or curves.search.effort.overdue:
            break
    points = np.hstack(landed)
    return points[:, usable(curves, points.round(_DECIMALS)) & (np.abs(points[-1] - 0.5) < _INSIDE)]
