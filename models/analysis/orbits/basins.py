"""Basins of attraction in a plane, by direct simulation from an adaptively refined grid.

Only cells whose corners meet different fates are divided, which suits basins with smooth
boundaries. An island smaller than a coarse cell can be missed, a fractal boundary is smoothed, and
all oscillations share one basin. A delayed run has a constant history, or the one given.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.fates import fates
from models.analysis.plane import adaptive_grid
from models.analysis.plane.plane import Plane
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.system.batch import Batch

_COARSE_NODES = 21  # along each side
_REFINEMENTS = 3  # each halves the cells, which ends at 161 nodes a side
# Shares of the window. They keep starts just off the axes, diagonals and round numbers, whose fate
# is often not their neighbours'.
_MARGIN = 2e-3
_NUDGE = np.array([[3.7e-5], [6.1e-5]])


class Basin(NamedTuple):
    """The starts that share a fate."""

    fate: int  # a `Fate`, or the index of an attractor
    attractor: Array | None  # the equilibrium that it leads to, if any
    outline: Array  # (2, points)


def basins(
    batch: Batch, found: Equilibria, plane: Plane, until: float, search: Search
) -> list[Basin]:
    """For one setting. A plane with one axis is divided into upright strips."""
    attractors = found.attractors(batch.system.size)
    low, sizes = plane.low[:, None], plane.sizes[:, None]

    def label(shares: Array) -> Array:
        starts = np.repeat(plane.through, shares.shape[1], axis=1)
        shares = shares.clip(_MARGIN, 1) - _NUDGE
        starts[list(plane.axes)] = (low + shares * sizes)[: len(plane.axes)]
        distinct, which = np.unique(starts, axis=1, return_inverse=True)
        return fates(batch, distinct, attractors, until, search)[which.ravel()]

    grid = adaptive_grid.labelled_grid(label, _COARSE_NODES)
    for _ in range(_REFINEMENTS):
        finer = adaptive_grid.refined(label, grid)
        if search.effort.overdue:
            break
        grid = finer
    return [
        Basin(
            fate,
            attractors[fate] if fate >= 0 else None,
            low + sizes * adaptive_grid.outline(grid == fate),
        )
        for fate in np.unique(grid)[::-1].tolist()
    ]
