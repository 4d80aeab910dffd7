"""Basins of attraction in a plane. A delayed run has a constant history, or the one given."""

from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.fates import fates
from models.analysis.plane import adaptive_grid
from models.analysis.plane.plane import Plane
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.system.batch import Batch


class Basin(NamedTuple):
    fate: int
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
        # Just off the axes, diagonals and round numbers, whose fate is often not their neighbours'.
        shares = shares.clip(2e-3, 1) - np.array([[3.7e-5], [6.1e-5]])
        starts[list(plane.axes)] = (low + shares * sizes)[: len(plane.axes)]
        distinct, which = np.unique(starts, axis=1, return_inverse=True)
        return fates(batch, distinct, attractors, until, search)[which.ravel()]

    grid = adaptive_grid.labelled_grid(label, 21)
    for _ in range(3):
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
