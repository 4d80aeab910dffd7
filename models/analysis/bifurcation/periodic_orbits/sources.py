"""What sets a search for cycles going.

Branches set out from each Hopf point, from what runs settle into across the range, and from the
cycles that the phase plane would show at one value. A branch that none of these leads to is missed.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from models.analysis.attractors.classify import GLANCE, THOROUGH, classify
from models.analysis.attractors.cycles import find_cycles
from models.analysis.attractors.planar_cycles import limit_cycles
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.attractors import attractors
from models.analysis.bifurcation.equilibria.bifurcations import OFF_CENTRE
from models.analysis.bifurcation.periodic_orbits import starts
from models.analysis.bifurcation.periodic_orbits.ends import is_neutral
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.search import (
    CycleSearch,
    Obstacle,
    Rank,
    Setting,
    setting_out,
    with_branch,
)
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array
from models.system.switches import switches_of
from models.system.totals import levels

MOST_VARIABLES = 10
_FIRST_HOPFS = 3  # or more, if more change an equilibrium's stability
_LONGER_RUNS = 5
_OUTSIDE = 0.1  # of the range: a try counts as this far beyond each end, to keep others off it
_FIRST_LOOK = GLANCE._replace(tolerance=1e-5, arrived=1e-2, still=1e-4, work=5000)
_ONE_VALUE = THOROUGH._replace(tolerance=1e-7, work=20_000)
_SAME_EXTENT = 0.03  # of a run's swing: a stable branch this close accounts for it
_TOUCHES = 1e-12  # of the range


def begun(setting: Setting) -> CycleSearch:
    """With nothing done yet."""
    batch, sweep, sizes = setting.batch, setting.diagram.sweep, setting.search.sizes
    ((_, level),) = levels(sweep.applied(batch, np.array([OFF_CENTRE])))
    flow, obstacle = Flow(level, sweep, sizes, 0 * sizes), None
    if batch.step[0] or not sweep.rows:
        obstacle = Obstacle.STEPS
    elif batch.system.events or switches_of(batch.system).on_state:
        obstacle = Obstacle.JUMPS
    elif len(flow.free) > MOST_VARIABLES:
        obstacle = Obstacle.TOO_MANY
    hopfs = [] if obstacle else [one for one in setting.diagram.points if one.kind == "hopf"]
    hopfs.sort(key=lambda one: (not one.decisive, one.frequency))
    tasks = [setting_out(starts.from_hopf, flow, one) for one in hopfs]
    first = max(sum(one.decisive for one in hopfs), _FIRST_HOPFS)
    search = CycleSearch(setting, flow, obstacle)
    search = search.with_tasks(Rank.FIRST_HOPFS, tasks[:first])
    return search.with_tasks(Rank.RUNS, [_from_runs]).with_tasks(Rank.OTHERS, tasks[first:])


def also_at(search: CycleSearch, value: float) -> CycleSearch:
    """With the cycles at this value to be looked for too; the nearest in the range, if outside."""
    sweep = search.setting.diagram.sweep
    share = float(sweep.inside(np.nan_to_num(np.array(sweep.share_of(value)), nan=0.5)))
    if search.obstacle or share in search.searched:
        return search
    search = replace(search, searched=search.searched | {share})
    return search.with_tasks(Rank.OTHERS, [partial(_from_one_value, share)])


def _from_runs(search: CycleSearch) -> CycleSearch:
    """The quickest laps come first, since the others may be their doublings."""
    batch, diagram, usual, start, until = search.setting

    def known(share: float) -> bool:
        """In a plane there is no chaos to hide beside a stable cycle."""
        return search.flow.is_planar and bool(_stable_extents(search, share))

    swings = attractors(batch, diagram.sweep, start, until, usual, known)
    search = replace(search, swings=swings._replace(laps={}))
    if search.obstacle:
        return search
    places = np.flatnonzero(np.isfinite(swings.states[0, :, 0])).tolist()
    places.sort(key=lambda at: swings.laps[at].period if at in swings.laps else np.inf)
    tasks = [partial(_from_run, at, swings.laps.get(at)) for at in places]
    longer = partial(_from_a_longer_run, _LONGER_RUNS)
    return search.with_tasks(Rank.RUNS, tasks).with_tasks(Rank.LONGER_RUNS, [longer])


def _from_a_longer_run(count: int, search: CycleSearch) -> CycleSearch:
    """Where the runs were too short to settle, and far from any stable cycle or other try."""
    swings, sweep = search.swings, search.flow.sweep
    assert swings
    shares = {at: sweep.share_of(swings.values[at]) for at in swings.short}
    covered = [at for at, share in shares.items() if _stable_extents(search, share)]
    states = swings.states.copy()
    states[:, covered] = np.nan
    short = tuple(at for at in swings.short if at not in covered)
    search = replace(search, swings=swings._replace(states=states, short=short))
    if not (short and count):
        return search
    taken = [sweep.share_of(value) for value in np.delete(swings.values, short)]
    taken += [*search.probed, -_OUTSIDE, 1 + _OUTSIDE]
    share = max((shares[at] for at in short), key=lambda own: np.abs(np.subtract(taken, own)).min())
    search = _from_one_value(share, replace(search, probed=(*search.probed, share)))
    return search.with_tasks(Rank.LONGER_RUNS, [partial(_from_a_longer_run, count - 1)])


def _from_run(index: int, lap: Cycle | None, search: CycleSearch) -> CycleSearch:
    swings, sweep = search.swings, search.flow.sweep
    assert swings
    share = sweep.share_of(swings.values[index])
    if not _accounted_for(search, share, swings.states[:, index]):
        new = lap and starts.from_cycle(search.flow, lap, share)
        if not new or new.points[0].growing or is_neutral(new.points[0]):
            return search
        if (search := with_branch(search, new)).left_out and not search.growing:
            return search
    states = swings.states.copy()
    states[:, index] = np.nan
    return replace(search, swings=swings._replace(states=states))


def _stable_extents(search: CycleSearch, share: float) -> list[Array]:
    """The lows and highs (2, variables) of each stable cycle at that share."""
    extents = []
    for one, other in (step for branch in search.branches for step in pairwise(branch.points)):
        first, last = one.orbit.share - share, other.orbit.share - share
        if first * last < _TOUCHES**2 and one.growing == other.growing == 0:
            part = first / (first - last or 1)
            ends = np.array([[one.low, one.high], [other.low, other.high]])
            extents.append((1 - part) * ends[0] + part * ends[1])
    return extents


def _accounted_for(search: CycleSearch, share: float, extent: Array) -> bool:
    reach = _SAME_EXTENT * (np.ptp(extent, axis=1) + _SAME_EXTENT * search.flow.sizes)
    reach[search.flow.turns > 0] = np.inf  # a run's angle is not brought back into one turn
    return any((np.abs(own - extent.T) < reach).all() for own in _stable_extents(search, share))


def _from_one_value(share: float, search: CycleSearch) -> CycleSearch:
    batch, diagram, usual, start, until = search.setting
    lane = diagram.sweep.applied(batch, np.array([share]))
    (found,) = find_equilibria(lane, replace(usual, thorough=False))
    if lane.system.size == 2 and not lane.lags.any():
        cycles = limit_cycles(lane, found, usual, rough=True).found
    else:
        fate = classify(lane, start, found, until, usual, _FIRST_LOOK)
        extent = np.column_stack([fate.late.min(axis=1), fate.late.max(axis=1)])
        if fate.state is None and not _accounted_for(search, share, extent):
            fate = classify(lane, start, found, until, usual, _ONE_VALUE)
        cycles = find_cycles(lane, found, until, usual, lambda: fate).found
    tasks = [setting_out(starts.from_cycle, search.flow, one, share) for one in cycles]
    return search.with_tasks(Rank.RUNS, tasks)
