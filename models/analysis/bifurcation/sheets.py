"""One sheet of equilibria over a chart, told from others like it, such as a second stable state.

The equilibria at each node of a coarse grid are carried to the neighbouring nodes, and those that
meet belong to one sheet. Two states that join round a cusp within the chart are therefore one.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.following import carried
from models.analysis.bifurcation.grouping import connected_components
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.search import Search
from models.base.arrays import Array
from models.system.batch import Batch


class GridStates(NamedTuple):
    lanes: Array  # of the grid
    states: Array  # (variables, samples)


class EquilibriumSheet(NamedTuple):
    rows: Array  # of the parameters that vary
    grid: Array  # their values (rows, lanes)
    own: GridStates
    others: GridStates

    def holds(self, parameters: Array, states: Array, sizes: Array) -> Array:
        """Returns whether each state (variables, lanes, seeds) is nearer to it than to others."""
        spans = np.ptp(self.grid, axis=1)[:, None, None]
        gaps = (((parameters[self.rows, :, None] - self.grid[:, None]) / spans) ** 2).sum(axis=0)
        misses = []
        for lanes, known in (self.own, self.others):
            nearest = known[:, gaps[:, lanes].argmin(axis=1), None]
            misses.append(np.abs((states - nearest) / sizes[:, None, None]).max(axis=0))
        return np.asarray(misses[0] <= misses[1])


def sheet_through(
    focus: Array, grid: Batch, found: GridStates, search: Search
) -> EquilibriumSheet | None:
    """Returns it from the like equilibria on a square grid, if another lies over or under it."""
    lanes, states = found
    if len(set(lanes.tolist())) == len(lanes):
        return None
    side, sizes = round(grid.lanes**0.5), search.sizes[:, None]
    across = np.flatnonzero(lanes % side < side - 1)
    up = np.flatnonzero(lanes + side < grid.lanes)
    begins, goals = np.append(across, up), np.append(lanes[across] + 1, lanes[up] + side)
    moved = carried(grid.take(lanes[begins]), states[:, begins], grid.parameters[:, goals], search)
    edge, ends = np.nonzero((goals[:, None] == lanes) & (moved.shares == 1)[:, None])
    met = (np.abs(moved.states[:, edge] - states[:, ends]) < TOLERANCES.same_state * sizes).all(0)
    labels = connected_components(len(lanes), zip(begins[edge[met]], ends[met], strict=True))
    # A lone sample, where steps failed all round, would make a poor sheet.
    distances = np.abs((states - focus[:, None]) / sizes).max(axis=0)
    own = labels == labels[(distances + (np.bincount(labels)[labels] == 1)).argmin()]
    others = ~own & np.isin(labels, labels[np.isin(lanes, lanes[own])])
    if not others.any():
        return None
    rows = np.flatnonzero(np.ptp(grid.parameters, axis=1))
    parts = (GridStates(lanes[kept], states[:, kept]) for kept in (own, others))
    return EquilibriumSheet(rows, grid.parameters[rows], *parts)
