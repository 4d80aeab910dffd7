"""Basins of attraction in a plane, by direct simulation from an adaptively refined grid.

Only cells whose corners meet different fates are divided, which suits basins with smooth
boundaries. An island smaller than a coarse cell can be missed, a fractal boundary is smoothed, and
all oscillations share one basin. A delayed run has a constant history, or the one given.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import classify_each
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.options import ROUGH, ClassifierOptions
from models.analysis.equilibria.search import Search
from models.analysis.plane import adaptive_grid
from models.analysis.plane.log_axes import from_plot
from models.analysis.plane.plane import Plane
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.solvers.run import Stop
from models.system.batch import Batch
from models.system.totals import amounts


class _Grid(NamedTuple):
    """Lengths are shares of the window."""

    coarse_nodes: int = 21  # along each side
    refinements: int = 3  # each halves the cells, which ends at 161 nodes a side
    classifier: ClassifierOptions = ROUGH._replace(work=8000)
    still: float = 1e-3  # above a rough run's jitter, where every start has a rest of its own
    work: float = 5e5  # of all runs so far, after which the grid is refined no further
    margin: float = 2e-3  # keeps starts off the axes, whose fate is often not their neighbours'
    nudge: Array = np.array([[3.7e-5], [6.1e-5]])  # and off diagonals and round numbers


_GRID = _Grid()


class Label(IntEnum):
    """A label of 0 or more is instead the index of an attractor."""

    UNDECIDED = -1
    UNBOUNDED = -2
    OSCILLATING = -3
    ELSEWHERE = -4  # at rest, but at no stable isolated equilibrium
    UNDEFINED = -5
    NEGATIVE = -6  # a population ends below zero, as when a scheme overshoots
    EXTINCTION = -7  # the model itself takes a population through zero


class Basin(NamedTuple):
    """Holds the starts that share a fate."""

    label: int
    attractor: Array | None  # the equilibrium that it leads to, if any
    outline: Array  # (2, points)


def basins(
    batch: Batch, found: Equilibria, plane: Plane, until: float, search: Search
) -> list[Basin]:
    """Returns those of one setting. A plane with one axis is divided into upright strips."""
    attractors = found.attractors(batch.system.size)
    low, sizes, spent = plane.low[:, None], plane.sizes[:, None], [0.0]
    options = _GRID.classifier
    if found.continuum or amounts(batch):
        options = options._replace(still=_GRID.still)

    def label(shares: Array) -> Array:
        starts = np.repeat(plane.through, shares.shape[1], axis=1)
        shares = shares.clip(_GRID.margin, 1) - _GRID.nudge
        starts[list(plane.axes)] = from_plot(low + shares * sizes, plane.logs)[: len(plane.axes)]
        distinct, which = np.unique(starts, axis=1, return_inverse=True)
        lanes = batch.take(np.zeros(distinct.shape[1], int))
        fates = classify_each(lanes, distinct, [found] * lanes.lanes, until, search, options)
        spent.append(sum(fate.run.work for fate in fates))
        return np.array([_label(fate, attractors, search) for fate in fates])[which.ravel()]

    grid = adaptive_grid.labelled_grid(label, _GRID.coarse_nodes)
    for _ in range(_GRID.refinements):
        if sum(spent) < _GRID.work:
            grid = adaptive_grid.refined(label, grid)
    return [
        Basin(
            one,
            attractors[one] if one >= 0 else None,
            low + sizes * adaptive_grid.outline(grid == one),
        )
        for one in np.unique(grid)[::-1].tolist()
    ]


def _label(fate: Fate, attractors: Array, search: Search) -> int:
    if fate.state is not None:
        return attractors.tolist().index(fate.state.tolist())
    if fate.kind is FateKind.EXTINCTION:
        return Label.EXTINCTION
    if search.is_negative(fate.late, roughly=True).any():
        return Label.NEGATIVE
    if fate.lasting:
        return Label.OSCILLATING
    if fate.stop in (Stop.UNDEFINED, Stop.NO_IMPLICIT_STEP):
        return Label.UNDEFINED
    named = {FateKind.EQUILIBRIUM: Label.ELSEWHERE, FateKind.UNBOUNDED: Label.UNBOUNDED}
    return named.get(fate.kind, Label.UNDECIDED)
