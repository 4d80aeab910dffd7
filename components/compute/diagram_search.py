"""A view's bifurcation diagram, whose cycles are sought a slice at a time over several requests.

What has been found is kept under a key without the swept value, so that slider costs nothing. A
worker that lacks it begins again, and takes the same steps.
"""

from dataclasses import replace
from threading import Lock

import numpy as np
from cachetools import LRUCache

from components.compute.view_analysis import ViewAnalysis
from components.state.view import digest
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.bifurcation.equilibria.tally import Tally, tally_for
from models.analysis.bifurcation.periodic_orbits.search import (
    CycleSearch,
    Obstacle,
    Setting,
    advanced,
    given_up,
)
from models.analysis.bifurcation.periodic_orbits.sources import also_at, begun
from models.base.budget import now, time_limit
from models.reports import framing
from models.scenario.sweep import Sweep

_BYTES, _OVERHEAD = 24_000_000, 1000  # the second is for each point
_SLICE = 0.4  # seconds: less than the scheduler takes for an ordinary request
_GRACE = 0.5  # past a task's deadline, for it to return what it has


def _size(search: CycleSearch) -> int:
    points = [point for branch in search.branches for point in branch.points]
    arrays = [one.states for one in search.setting.diagram.branches]
    arrays += [point.orbit.nodes for point in points]
    arrays += [search.swings.states] if search.swings else []
    return min(sum(_OVERHEAD + one.nbytes for one in arrays) + _OVERHEAD, _BYTES)


_recent: LRUCache[str, CycleSearch] = LRUCache(_BYTES, getsizeof=_size)
_lock = Lock()


def searched(analysis: ViewAnalysis, sweep: Sweep) -> CycleSearch:
    """As far as it has got. A rough one has only what comes at once."""
    view, scenario = analysis.view, analysis.view.scenario
    stepped = scenario.discrete or not sweep.rows
    until = analysis.until if stepped else view.until or scenario.model.until
    others = np.delete(scenario.values, sweep.rows).tolist(), scenario.step if sweep.rows else None
    starts = analysis.start.tolist(), [one.value for one in analysis.batch.start]
    tally = tally_for(scenario.model, view.negative)
    asked = until, sweep, tally is Tally.GLANCE
    key = digest(scenario.model, others, scenario.scheme, scenario.history, starts, *asked)
    usual = replace(framing.usual_search(view.followed, sweep), effort=analysis.effort)
    with _lock:
        search = _recent.get(key)
    if search is None:
        found = diagram(analysis.batch, sweep, usual, tally)
        search = begun(Setting(analysis.batch, found, usual, analysis.start, until))
    search = replace(search, setting=search.setting._replace(search=usual))
    search = also_at(search, sweep.today(scenario))
    if not analysis.rough or search.obstacle is Obstacle.STEPS:
        search = _after_a_slice(search, analysis)
    with _lock:
        if search.turns >= _recent.get(key, search).turns:
            _recent[key] = search
    # The page has seen more than a whole request could find again, so it would ask for ever.
    return given_up(search) if search.turns < analysis.seen else search


def _after_a_slice(search: CycleSearch, analysis: ViewAnalysis) -> CycleSearch:
    end, effort = now() + _SLICE, analysis.effort
    while not (search.finished or effort.overdue):
        with time_limit(effort.deadline + _GRACE - now()):
            search = advanced(search)
        if now() > end and search.turns > analysis.seen:
            break
    return search
