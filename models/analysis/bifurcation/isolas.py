"""Closed branches of equilibria that lie between two slices of a sweep.

With the parameter as one more unknown, Newton's shortest steps lead to the nearest branch,
however small it is. A point reached that is on no known arc belongs to a new one.
"""

import numpy as np

from models.analysis.bifurcation.continuation import Arc, Curves, usable
from models.base.arrays import Array, apply, inverse

_SEEDS, _MOST_FOUND = 120, 6
_ON_ARC = 3e-3  # a chord strays from its branch by less


def stray_points(curves: Curves, arcs: list[Arc]) -> Array:
    """(variables + 1, a few points) on branches that the arcs do not cover."""
    points = _landed(curves)
    for arc in arcs:
        points = points[:, _distances(points, arc.points) > _ON_ARC]
    # The middle one of each cluster, since an outer one may be at a fold.
    points = points[:, np.argsort(points[-1])]
    clusters = np.split(points, 1 + np.flatnonzero(np.diff(points[-1]) > 0.02), axis=1)
    middles = [one[:, [one.shape[1] // 2]] for one in clusters[:_MOST_FOUND] if one.size]
    return np.hstack([points[:, :0], *middles])


def _landed(curves: Curves) -> Array:
    window, size = curves.search.window, curves.branches.size
    count = min(_SEEDS * curves.branches.count, 20_000 // size**2)
    shares = np.random.default_rng(0).uniform(size=(size + 1, count))
    states = (window.low[:, None] + shares[:-1] * curves.sizes) * np.resize([1, 1, 0.1, 5], count)
    points = np.vstack([np.arcsinh(states / curves.sizes), shares[-1]])
    branch = np.arange(count) // 4 % curves.branches.count
    landed = []
    for _ in range(60):
        values, slopes = curves.equations(points, branch)
        normal = inverse(slopes @ slopes.swapaxes(1, 2))
        step = apply(slopes.swapaxes(1, 2), apply(normal, values))
        length = np.abs(step).max(axis=0)
        # Where the branch is at right angles to the sweep, it is a line of equilibria.
        sloping = np.einsum("li,lij,lj->l", slopes[..., -1], normal, slopes[..., -1]) < 1 - 1e-12
        landed.append(points[:, (length <= 1e-9) & sloping])
        points = points - step / np.maximum(1, length / 0.3)
        going = (
            (length > 1e-9) & (np.abs(points[:-1]).max(axis=0) < 5) & (abs(points[-1] - 0.5) < 1)
        )
        points, branch = points[:, going], branch[going]
        if not branch.size or curves.search.effort.overdue:
            break
    points = np.hstack(landed)
    return points[:, usable(curves, points.round(8)) & (np.abs(points[-1] - 0.5) < 0.499)]


def _distances(points: Array, line: Array) -> Array:
    offsets, chords = points[:, :, None] - line[:, None, :-1], np.diff(line)[:, None]
    along = ((offsets * chords).sum(axis=0) / ((chords**2).sum(axis=0) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - along * chords, axis=0).min(axis=1)
