"""A view's map of outcomes as numbers, which are refined in pieces over several requests."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from components.compute.chart_search import Chart, in_pieces, zoomed
from components.compute.view_analysis import ViewAnalysis
from components.state.view import digest
from models.analysis.bifurcation.work import Work, completed
from models.analysis.outcomes.attractor import Attractor
from models.analysis.outcomes.census import Census
from models.analysis.outcomes.grid import Outcome, Place, Sampler, nodes, outcome_of
from models.analysis.outcomes.looks import FIRST_SIGHT
from models.analysis.plane.contours import GAP
from models.analysis.plane.polylines import within
from models.base.arrays import Array, quiet
from models.reports.outcomes.measures import Measure
from models.reports.outcomes.names import OutcomeNames
from models.reports.outcomes.table import census_of
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep, along_each, applied
from models.system.batch import Batch


class MapOptions(NamedTuple):
    """Sets the nodes along a side, on a line and in a plane, and the `Work` they may take."""

    first_sight: tuple[int, int] = (41, 9)
    fine: tuple[int, int] = (101, 25)  # a grid with fewer is called coarse
    telling: tuple[int, int] = (7, 12)  # values of each parameter, and parameters, to choose axes
    first_starts: int = 3
    # The grids in which every node is computed. The first is made whatever it costs.
    whole: tuple[tuple[int, ...], ...] = ((26, 51, 101), (7, 13, 25, 49))
    whole_work: float = 20_000
    # The side of each finer grid, and the work that its edges may take.
    edges: tuple[tuple[int, float], ...] = (
        *((13, 25_000), (25, 20_000), (49, 10_000), (97, 8000), (193, 2500), (385, 1000)),
    )
    on_curves: tuple[int, float] = (97, 1.5)  # from this side on: the cells from edge to curve
    splits: tuple[int, float] = (8, 5000)  # of an edge on a line, twice over; and their work
    # Nodes keep off the ends of a range and off round values, where models often degenerate.
    inset: Array = np.array([[3e-3], [2.1e-3]])
    span: float = 0.9951


MAP = MapOptions()


@dataclass(kw_only=True)
class OutcomeMap(Chart):
    """Its grid holds places in `names`. On a line it has one row, at the `shares`."""

    census: Census
    naming: OutcomeNames
    names: dict[str, Outcome] = field(default_factory=dict)  # one of the outcomes with each name
    shares: Array  # (sweeps, nodes), at which all of the attractors are kept
    attractors: Sequence[Sequence[Attractor]] = ()
    sampler: Sampler
    unit_work: float = 0.0  # of a node with every start, in the latest grid

    @property
    def cost(self) -> float:
        return self.unit_work

    @property
    def has_exact_edges(self) -> bool:
        """Returns whether all of them lie on curves, so that a finer grid would show no more."""
        cell, curves = 1 / (len(self.grid) - 1), self.found.curves if self.found else []
        low, high = np.array([[(one.low, one.high)] for one in self.sweeps]).transpose(2, 0, 1)
        lines = np.hstack(
            [GAP, *(np.hstack([(one.values - low) / (high - low), GAP]) for one in curves)]
        )
        rises, runs = np.diff(self.grid, axis=0)[:, :-1], np.diff(self.grid, axis=1)[:-1]
        edges = np.array(np.nonzero(rises | runs))[::-1] * cell
        return bool(within(edges, lines, MAP.on_curves[1] * cell).all())

    def labelled(self, shares: Array) -> Work[Array]:
        return self.labels_of((yield from self.counted(list(map(tuple, shares.T.tolist())))))

    def counted(self, places: list[Place]) -> Work[list[list[Attractor]]]:
        """Returns the attractors from every start, and notes what the new places cost."""
        count, before = self.sampler.unknown_among(places), self.sampler.work
        found = yield from self.sampler.at(places)
        self.unit_work = (self.sampler.work - before) / count if count else self.unit_work
        return found

    def labels_of(self, attractors: Sequence[Sequence[Attractor]]) -> Array:
        outcomes = list(map(outcome_of, attractors))
        named = {one: self.naming.of(one) for one in dict.fromkeys(outcomes)}
        self.names = self.names | {
            name: one for one, name in named.items() if name not in self.names
        }
        places = {name: at for at, name in enumerate(self.names)}
        return np.array([places[named[one]] for one in outcomes], int)

    def keep(self, places: list[Place], attractors: Sequence[Sequence[Attractor]]) -> None:
        side = len(places) if len(self.sweeps) == 1 else round(len(places) ** 0.5)
        self.shares, self.attractors = _inside(np.array(places).T), attractors
        self.grid = self.labels_of(attractors).reshape(-1, side)


def _inside(shares: Array) -> Array:
    return MAP.inset[: len(shares)] + MAP.span * shares


def mapped(
    analysis: ViewAnalysis, sweeps: Sequence[Sweep], tries: int, measure: Measure | None
) -> tuple[OutcomeMap, bool, int]:
    """Returns the map as far as this request takes it, whether that is all, and a bookmark."""
    view, dimensions = analysis.view, len(sweeps)
    shown, scenario = zoomed(view, "outcomes-window", sweeps), view.scenario
    census = census_of(scenario, sweeps, tries, measure.formulas if measure else ())
    # The sliders that are swept are no part of the key, so a click on the map leaves it as it is.
    corner = applied(shown, analysis.batch, np.zeros((dimensions, 1)))
    held = corner.parameters.tolist(), corner.step.tolist(), [one.value for one in corner.start]
    runs = census.starts.tolist(), scenario.history, census.search.populations.tolist()
    key = digest(
        "outcomes", scenario.model, scenario.scheme, held, runs, shown, view.option("quantity")
    )

    def begin() -> tuple[OutcomeMap, Work[None]]:
        def settings_at(shares: Array) -> Batch:
            return applied(shown, analysis.batch, _inside(shares))

        state = OutcomeMap(
            batch=analysis.batch,
            sweeps=shown,
            census=census,
            naming=OutcomeNames(view.scenario.model, census.search.populations),
            shares=np.zeros(0),
            sampler=Sampler(census, settings_at),
        )
        hasty = Sampler(replace(census, looks=FIRST_SIGHT), settings_at)
        places = nodes(dimensions, MAP.first_sight[dimensions - 1])
        found = completed(hasty.at(places, MAP.first_starts))
        state.keep(places, list(map(_decided, found)))
        return state, _finishing(state, bool(measure))

    return in_pieces(key, analysis, begin, lambda state: 2000 * state.sampler.size + 2**20)


def _finishing(state: OutcomeMap, with_values: bool) -> Work[None]:
    dimensions, first_sight = len(state.sweeps), state.grid.shape[1]
    sides = MAP.whole[dimensions - 1]
    for side in sides:
        places = nodes(dimensions, side)
        wanted = with_values or dimensions == 1 or side <= MAP.fine[1]
        if not wanted or state.sampler.unknown_among(places) * state.cost > MAP.whole_work:
            break
        found = yield from state.counted(places)
        if side >= first_sight or len(places) * state.cost > MAP.whole_work / 4:
            state.keep(places, found)
    if dimensions == 1:
        yield from _splitting_edges(state)
        return
    yield from state.following_curves(replace(state.census.search, thorough=False))
    for side, work in MAP.edges:
        if len(state.grid) >= MAP.on_curves[0] and state.has_exact_edges:
            return
        if side > len(state.grid) and (yield from state.refining_edges(work)) is None:
            return


def _splitting_edges(state: OutcomeMap) -> Work[None]:
    """Adds nodes on a line, between those whose outcomes differ."""
    (parts, work), places = MAP.splits, np.linspace(0, 1, state.grid.shape[1])
    for _ in range(2):
        edges = np.flatnonzero(np.diff(state.grid[0]))
        more = np.linspace(places[edges], places[edges + 1], parts + 1)[1:-1]
        if more.size * state.cost > work:
            return
        places = np.union1d(places, more)
        every: list[Place] = [(place,) for place in places.tolist()]
        state.keep(every, (yield from state.counted(every)))


@cached(LRUCache(64), digest, Lock())
@quiet
def most_telling(scenario: Scenario, sweeps: tuple[Sweep, ...]) -> list[str]:
    """Returns their names, those first along which a first sight shows the most outcomes."""
    shares, batch = (np.arange(count := MAP.telling[0]) + 0.47) / count, batch_of([scenario])
    sweeps = sweeps[: MAP.telling[1]]
    owners = np.arange(len(sweeps)).repeat(count)
    lanes = along_each(batch, sweeps, owners, np.tile(shares, len(sweeps)))
    census = replace(census_of(scenario, (), MAP.first_starts), looks=FIRST_SIGHT)
    found = completed(census.at(lanes)).attractors
    counts = [
        len({outcome_of(_decided(own)) for own in found[at : at + len(shares)]})
        for at in range(0, len(found), len(shares))
    ]
    return [sweeps[at].name for at in np.argsort(np.negative(counts), kind="stable")]


def _decided(attractors: list[Attractor]) -> list[Attractor]:
    """Returns those of a first sight, which leaves some start undecided almost anywhere."""
    return attractors[:-1] if attractors[1:] and attractors[-1].ending.undecided else attractors
