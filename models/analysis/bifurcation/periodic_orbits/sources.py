"""What sets a search for cycles going.

Branches set out from each Hopf point, from what runs settle into across the range, and from a
closer look at one value. A branch that none of these leads to is missed.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.criteria import divergence_keeps_its_sign
from models.analysis.attractors.planar_cycles import limit_cycles
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.attractors import attractors, run_shares, settled_lap
from models.analysis.bifurcation.periodic_orbits import starts
from models.analysis.bifurcation.periodic_orbits.ends import lies_on
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.picking import as_cycle, picked
from models.analysis.bifurcation.periodic_orbits.search import (
    BUDGET,
    CycleSearch,
    Obstacle,
    SweptSetting,
)
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.bifurcation.work import Work
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array
from models.base.progress import interrupted
from models.system.invariant_bounds import held_above_zero
from models.system.switches import switches_of
from models.system.totals import levels


class SourceOptions(NamedTuple):
    first_hopfs: int = 3  # or more, if more change an equilibrium's stability
    longer_runs: int = 5
    outside: float = 0.1  # of the range: a try counts as so far beyond each end, to keep others off
    same_extent: float = 0.03  # of a run's swing: a stable branch this close accounts for it
    runs_work: float = 300  # of those across the range, and of the search at one value


_OPTIONS = SourceOptions()


def begun(setting: SweptSetting) -> CycleSearch:
    """Returns the search with nothing done yet."""
    batch, sweep, sizes = setting.batch, setting.diagram.sweep, setting.search.sizes
    ((_, level),) = levels(sweep.applied(batch, np.array([TOLERANCES.off_centre])))
    flow, obstacle = Flow(level, sweep, sizes, 0 * sizes), None
    if batch.step[0] or not sweep.rows:
        obstacle = Obstacle.STEPS
    elif batch.system.events or switches_of(batch.system).on_state:
        obstacle = Obstacle.JUMPS
    elif len(flow.free) > BUDGET.variables:
        obstacle = Obstacle.TOO_MANY
    return CycleSearch(setting, flow, obstacle)


def across_the_range(search: CycleSearch, runs: bool = True) -> Work[None]:
    """Searches from Hopf points and runs, so that a budget is spent on what matters most."""
    points = [] if search.obstacle else search.setting.diagram.points
    hopfs = sorted(
        (one for one in points if one.kind == "hopf"),
        key=lambda one: (not one.decisive, one.frequency),
    )
    beginnings = [partial(starts.from_hopf, search.flow, one) for one in hopfs]
    first = max(sum(one.decisive for one in hopfs), _OPTIONS.first_hopfs)
    yield from search.explore(beginnings[:first])
    if runs and not interrupted() and not _cannot_cycle(search, run_shares(iterates=False)):
        yield from _from_runs(search)
    yield from search.explore(beginnings[first:])


def at_one_value(search: CycleSearch, value: float) -> Work[None]:
    """Searches at this value, or at the nearest in the range, and so finishes the search."""
    share = search.flow.sweep.inside(
        np.nan_to_num(np.array(search.flow.sweep.share_of(value)), nan=0.5)
    )
    needless = search.obstacle or _is_settled(search, float(share))
    if not (needless or _cannot_cycle(search, np.array([share]))):
        yield from _from_one_value(search, float(share))
    search.finished = True


def _cannot_cycle(search: CycleSearch, shares: Array) -> bool:
    """Returns whether none of these shares can have a cycle: on a line, or by Bendixson–Dulac."""
    batch, diagram, usual, start, _ = search.setting
    if search.obstacle or not search.flow.is_planar or search.flow.turns.any():
        return False
    if len(search.flow.free) < 2:
        return True
    lanes = diagram.sweep.applied(batch, shares)
    # The proof covers no negative population, so the runs must not reach one.
    stays = held_above_zero(lanes)[usual.floored].all() and not usual.is_negative(start[:, None])[0]
    return bool(batch.system.size == 2 and stays and divergence_keeps_its_sign(lanes, usual))


def _is_settled(search: CycleSearch, share: float) -> bool:
    """Returns whether a community has a known attractor there, or no work left to find one."""
    diagram, value = search.setting.diagram, search.flow.sweep.value_at(share)
    if not diagram.saturated:
        return False
    for values, _, growing in diagram.branches:
        if (((values[:-1] - value) * (values[1:] - value) <= 0) & (growing[1:] == 0)).any():
            return True
    return bool(_stable_extents(search, share)) or not search.has_work()


def _from_runs(search: CycleSearch) -> Work[None]:
    batch, diagram, usual, start, until = search.setting

    def known(share: float) -> bool:
        """Returns whether no run is needed. In a plane no chaos hides beside a stable cycle."""
        return _is_settled(search, share) or bool(
            search.flow.is_planar and _stable_extents(search, share)
        )

    swings = attractors(batch, diagram.sweep, start, until, usual, known)
    search.swings = swings._replace(laps={})
    yield _OPTIONS.runs_work
    if search.obstacle:
        return
    shares = [diagram.sweep.share_of(value) for value in swings.values]
    lasting = [at for at in swings.laps if np.isfinite(swings.states[0, at, 0])]
    unknown = [at for at in lasting if not _accounted_for(search, shares[at], swings.states[:, at])]
    _explained(search, [at for at in lasting if at not in unknown])
    laps = {at: swings.laps[at]() for at in unknown}
    # The quickest laps come first, since the others may be their doublings.
    for at, lap in sorted(laps.items(), key=lambda one: one[1].period if one[1] else np.inf):
        drawn = _accounted_for(search, shares[at], swings.states[:, at])
        if lap and not drawn and not interrupted():
            drawn = yield from _from_a_lap(search, lap, shares[at])
        _explained(search, [at] * drawn)
    # Where the runs were too short to settle, longer ones keep far from other tries.
    tried = [-_OPTIONS.outside, 1 + _OPTIONS.outside]
    for left in range(_OPTIONS.longer_runs, -1, -1):
        _explained(search, [at for at in swings.short if _stable_extents(search, shares[at])])
        if not ((short := search.swings.short) and left and search.has_work()):
            break
        taken = np.append(np.delete(shares, short), tried)
        tried.append(max((shares[at] for at in short), key=lambda own: np.abs(taken - own).min()))
        yield from _from_one_value(search, tried[-1])


def _from_a_lap(search: CycleSearch, lap: Cycle, share: float) -> Work[bool]:
    """Follows the stable cycle that a run's lap closes into, and returns whether it is drawn."""
    if not search.has_work():
        search.left_out = True
        return False
    new = starts.from_cycle(search.flow, lap, share)
    yield BUDGET.step * BUDGET.steps_a_point
    if not new or new.points[0].growing or new.points[0].neutral:
        return False
    yield from search.explore([lambda: new])
    return any(lies_on(new.points[0], one.points, search.flow.sizes) for one in search.branches)


def _explained(search: CycleSearch, places: list[int]) -> None:
    """Takes the runs at these places off the diagram."""
    if places and (swings := search.swings):
        states = swings.states.copy()
        states[:, places] = np.nan
        short = tuple(at for at in swings.short if at not in places)
        search.swings = swings._replace(states=states, short=short)


def _stable_extents(search: CycleSearch, share: float) -> list[Array]:
    """Returns the lows and highs (2, variables) of each stable cycle at that share."""
    extents = []
    for one, other in (step for branch in search.branches for step in pairwise(branch.points)):
        first, last = one.orbit.share - share, other.orbit.share - share
        if first * last < TOLERANCES.zero_value**2 and one.growing == other.growing == 0:
            part = first / (first - last or 1)
            ends = np.array([[one.low, one.high], [other.low, other.high]])
            extents.append((1 - part) * ends[0] + part * ends[1])
    return extents


def _accounted_for(search: CycleSearch, share: float, extent: Array) -> bool:
    reach = _OPTIONS.same_extent * (
        np.ptp(extent, axis=1) + _OPTIONS.same_extent * search.flow.sizes
    )
    reach[search.flow.turns > 0] = np.inf  # a run's angle is not brought back into one turn
    return any((np.abs(own - extent.T) < reach).all() for own in _stable_extents(search, share))


def _from_one_value(search: CycleSearch, share: float) -> Work[None]:
    if interrupted():
        return
    batch, diagram, usual, start, until = search.setting
    lane = diagram.sweep.applied(batch, np.array([share]))
    if lane.system.size == 2 and not lane.lags.any():  # rays find the unstable cycles too
        (found,) = find_equilibria(lane, replace(usual, thorough=False))
        drawn = picked(search.branches, share, 1.0, 0.0)  # any will do
        passed = as_cycle(*drawn) if drawn and drawn[1].growing == 0 else None
        laps = limit_cycles(lane, found, usual, rough=True, passed=passed).found
    else:
        laps = [lap] if (lap := settled_lap(lane, start, until, usual)) else []
    yield _OPTIONS.runs_work
    yield from search.explore(partial(starts.from_cycle, search.flow, one, share) for one in laps)
