"""A chart of regions as numbers, which are refined in pieces; and the stability chart's own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from components.base.parsing import read_window
from components.compute.pieces import after_pieces, bookmark, pieces_seen
from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.state.view import View, digest
from models.analysis.bifurcation.codimension_two.bifurcation_set import BifurcationSet, tracing
from models.analysis.bifurcation.negative_states import Tally, tally_for
from models.analysis.bifurcation.stability_map import work_of_a_setting
from models.analysis.bifurcation.work import Work
from models.analysis.equilibria.search import Search
from models.analysis.plane import adaptive_grid
from models.base.arrays import Array
from models.base.errors import InputError
from models.reports.bifurcation_set import negative_set
from models.scenario.sweep import Sweep, applied
from models.system.batch import Batch


class ChartOptions(NamedTuple):
    """Sets the nodes along a side of the grid, and the `Work` that they may take."""

    rough: tuple[int, ...] = (21, 11, 6)  # the first of these that is affordable
    rough_work: float = 600
    whole: tuple[int, ...] = (101, 51, 26)  # likewise, of the grid that is computed in full
    whole_work: float = 1500
    finest: int = 401  # to which it is refined, where neighbours differ
    refining_work: float = 4000
    at_once: int = 1500  # settings, at most
    off_boundaries: float = 3e-7  # by which nodes are moved off any exact boundary


GRID = ChartOptions()
_UNASKED = -1


@dataclass(kw_only=True)
class Chart(ABC):
    """Holds a grid of labels over the sweeps, and the bifurcation curves between them."""

    batch: Batch
    sweeps: Sequence[Sweep]  # across, and up
    grid: Array = field(default_factory=lambda: np.zeros((0, 0)))
    found: BifurcationSet | None = None
    fault: str = ""  # why no curve is followed

    @property
    @abstractmethod
    def cost(self) -> float:
        """Returns the work of one node."""

    @abstractmethod
    def labelled(self, shares: Array) -> Work[Array]:
        """Returns the label at each of these shares (sweeps, nodes) of the ranges."""

    def filling(self, grid: Array) -> Work[None]:
        """Takes this grid for its own, once every node that is unasked has a label."""
        nodes = np.argwhere(grid == _UNASKED).T
        grid[tuple(nodes)] = yield from self.labelled(nodes[::-1] / (len(grid) - 1))
        self.grid = grid.astype(np.int16)

    def refining_edges(self, most: float) -> Work[float | None]:
        """Makes the grid twice as fine. Returns the work, or None if that would be too much."""
        finer = adaptive_grid.refined(lambda at: np.full(at.shape[1], _UNASKED), self.grid)
        if (work := np.count_nonzero(finer == _UNASKED) * self.cost) > most:
            return None
        yield from self.filling(finer)
        return work

    def following_curves(self, search: Search) -> Work[None]:
        try:
            self.found = yield from tracing(self.batch, self.sweeps[0], self.sweeps[1], search)
        except InputError as fault:
            self.fault = str(fault)


_C = TypeVar("_C", bound=Chart)


def in_pieces(
    key: str,
    analysis: ViewAnalysis,
    begin: Callable[[], tuple[_C, Work[None]]],
    size: Callable[[_C], int],
) -> tuple[_C, bool, int]:
    """Returns a chart as far as this request takes it, whether that is all, and a bookmark."""
    count = pieces_seen(key, analysis.seen) + (0 if analysis.rough else analysis.pieces)
    chart, done, finished = after_pieces(key, count, begin, size)
    return chart, finished, bookmark(key, done)


def zoomed(view: View, key: str, sweeps: Sequence[Sweep]) -> list[Sweep]:
    """Returns the parts of the ranges in a zoom, which are worked out as finely as the whole."""
    if not (zoom := read_window(view.option(key))):
        return list(sweeps)
    ends = [
        (max(zoom[2 * at], one.low), min(zoom[2 * at + 1], one.high))
        for at, one in enumerate(sweeps)
    ]
    return [
        replace(sweep, low=low, high=high) if low < high else sweep
        for sweep, (low, high) in zip(sweeps, ends, strict=True)
    ]


@dataclass(kw_only=True)
class StabilityChart(Chart):
    """Its grid holds regimes."""

    survey: Survey
    below: BifurcationSet | None = None  # the curves with a negative population

    def lanes(self, shares: Array) -> Batch:
        across, up = self.sweeps
        inside = across.inside(shares[0] * (1 + GRID.off_boundaries)), up.inside(shares[1])
        return applied(self.sweeps, self.batch, np.array(inside))

    @property
    def cost(self) -> float:
        return work_of_a_setting(self.lanes(np.full((2, 1), 0.5)))

    def affordable(self, sides: tuple[int, ...], work: float) -> int:
        return next((side for side in sides if side**2 * self.cost <= work), 0)

    def labelled(self, shares: Array) -> Work[Array]:
        labels, cost = np.zeros(shares.shape[1], int), self.cost
        at_once = min(int(GRID.rough_work / 2 / cost) + 1, GRID.at_once)
        for first in range(0, len(labels), at_once):
            some = slice(first, first + at_once)
            labels[some] = self.survey.more(self.lanes(shares[:, some]))
            yield len(labels[some]) * cost
        return labels


def charted(analysis: ViewAnalysis, across: Sweep, up: Sweep) -> tuple[StabilityChart, bool, int]:
    """Returns the stability chart as `in_pieces` does."""
    view = analysis.view

    def begin() -> tuple[StabilityChart, Work[None]]:
        survey = Survey.for_chart(analysis, across, up)
        chart = StabilityChart(batch=analysis.batch, sweeps=(across, up), survey=survey)
        side = chart.affordable(GRID.rough, GRID.rough_work) or GRID.rough[-1]
        survey.settle(chart.lanes(np.indices((side, side)).reshape(2, -1) / (side - 1)))
        chart.sweeps = zoomed(view, "chart-window", chart.sweeps)
        chart.grid = adaptive_grid.labelled_grid(lambda at: survey.more(chart.lanes(at)), side)
        return chart, _finishing(chart, tally_for(view.scenario.model, view.negative))

    # Its curves and the grids before its last take about as much as that.
    return in_pieces(digest("chart", view), analysis, begin, lambda _: 8 * GRID.finest**2)


def _finishing(chart: StabilityChart, tally: Tally) -> Work[None]:
    yield from refining(chart)
    # Today's equilibria stand in for a thorough search.
    yield from chart.following_curves(replace(chart.survey.search, thorough=False))
    if chart.found:
        with suppress(InputError):
            search = chart.survey.search
            chart.below = yield from negative_set(chart.batch, chart.found, search, tally)


def refining(chart: StabilityChart) -> Work[None]:
    """Computes a finer grid in full, and refines that along its boundaries while work is left."""
    # Delayed roots are dear, so there every other cell is filled in where its neighbours agree.
    delayed = int(chart.lanes(np.full((2, 1), 0.5)).lags.any())
    if side := chart.affordable(GRID.whole[delayed:], GRID.whole_work):
        yield from chart.filling(np.full((side, side), _UNASKED))
    left = GRID.refining_work
    while len(chart.grid) < GRID.finest:
        if (work := (yield from chart.refining_edges(left))) is None:
            return
        left -= work
