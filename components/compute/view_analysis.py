"""Finds what every exact plot of a view begins from: its equilibria, its ranges and its starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np
from cachetools import LRUCache

from components.state.edits import end_time
from components.state.view import Point, View, digest
from models.algebra.expression import number
from models.analysis.attractors.classify import classify
from models.analysis.attractors.options import GLANCE
from models.analysis.attractors.selection import has_one_coexistence, including, selected
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import (
    NOT_SEARCHED,
    Equilibria,
    Equilibrium,
    equilibria_if_feasible,
    negative_equilibria,
)
from models.base import limits
from models.base.arrays import Array
from models.reports import framing
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SolverOptions
from models.system.batch import Batch
from models.system.totals import amounts


def _size(found: Equilibria) -> int:
    return 2000 + sum(1000 + 3 * point.spectrum.roots.nbytes for point in found.points)


# A picture, its slow layers and its open tab are asked for within seconds, so a few will do.
_recent: LRUCache[str, Equilibria] = LRUCache(1_500_000, getsizeof=_size)
_lock = Lock()


def request_options(tolerance: float) -> SolverOptions:
    """Returns solver options that bound the time and the memory of a request's runs."""
    return SolverOptions(tolerance, work=limits.REQUEST_WORK, cells=limits.REQUEST_CELLS)


def request_search(scenario: Scenario) -> Search:
    return replace(framing.usual_search(scenario), options=request_options(3e-7))


@dataclass(frozen=True)
class ViewAnalysis:
    view: View
    batch: Batch  # without noise
    search: Search  # in the usual window, widened to hold every equilibrium
    equilibria: Equilibria
    chosen: Equilibrium | None
    starts: tuple[Point, ...]
    until: float
    rough: bool = False  # whether a quick first answer is wanted
    seen: int = 0  # how far the last answer had got, of a sheet that comes in many
    pieces: int = 1  # of those, that an answer adds unless it is rough

    @property
    def options(self) -> SolverOptions:
        return self.search.options

    @property
    def start(self) -> Array:
        """Returns the chosen trajectory's start, or the scenario's own if there is none."""
        return np.array(
            self.starts[self.view.trajectory] if self.starts else self.view.scenario.start
        )


def analyse_view(view: View) -> ViewAnalysis:
    scenario, batch, until = view.scenario, batch_of([view.scenario]), end_time(view)
    usual = request_search(view.followed)
    equilibria = _equilibria(scenario, batch, usual)
    home = framing.home_ranges(scenario, equilibria)
    starts = (*([] if view.cleared else framing.spread_starts(scenario, home)), *view.added)
    if (own := on_chosen_level(batch, view, starts)) is not batch and amounts(own):
        batch, equilibria = own, _equilibria(scenario, own, usual)
    analysis = ViewAnalysis(
        view, batch, replace(usual, window=home), equilibria, None, starts, until
    )
    fate = None
    several = len(equilibria.points) > 1 and not scenario.model.built_in
    if several or not has_one_coexistence(equilibria):
        fate = classify(batch, analysis.start, equilibria, until, analysis.search, GLANCE)
        equilibria = including(batch, equilibria, fate, usual.sizes)
    if view.shows_negative:
        below, _ = left_out(replace(analysis, equilibria=equilibria))
        equilibria = replace(equilibria, negative=tuple(below))
    chosen = selected(equilibria, usual.sizes, view.focus, fate)
    return replace(analysis, equilibria=equilibria, chosen=chosen)


def left_out(analysis: ViewAnalysis) -> tuple[list[Equilibrium], bool]:
    """Returns the equilibria at which a population is negative, and whether they are all."""
    scenario = analysis.view.followed
    search = replace(framing.usual_search(scenario), options=analysis.options)
    beyond = _equilibria(scenario, analysis.batch, search.briefly_below_zero)
    return negative_equilibria(analysis.equilibria, beyond, search.sizes), beyond.exhaustive


def on_chosen_level(batch: Batch, view: View, starts: Sequence[Point]) -> Batch:
    """Returns the batch with any conserved totals at those of the chosen trajectory."""
    if view.trajectory >= len(starts) or (view.trajectory == 0 and not view.cleared):
        return batch
    return replace(batch, start=tuple(map(number, starts[view.trajectory])))


def _equilibria(scenario: Scenario, batch: Batch, search: Search) -> Equilibria:
    """Returns the equilibria of the scenario's batch, remembered under all that they depend on."""
    level = [one.value for one in amounts(batch)]
    key = digest(scenario.model, scenario.values, scenario.step, scenario.scheme, level, search)
    with _lock:
        equilibria = _recent.get(key)
    if equilibria is None:
        (equilibria,) = equilibria_if_feasible(batch, search)
        if equilibria is not NOT_SEARCHED and _size(equilibria) < _recent.maxsize:
            with _lock:
                _recent[key] = equilibria
    return equilibria
