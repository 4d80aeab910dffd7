"""Where a stable cycle is lost along one sweep: it is continued each way to its first bifurcation.

Seasons and timed events are part of the cycle. A side on which the budget ends first, or on which
continuation fails, has no answer.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.invasion.rates import invaders_on
from models.analysis.attractors.poincare import lap_between
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.equilibria.bifurcations import Diagram
from models.analysis.bifurcation.losses import Cause, Loss
from models.analysis.bifurcation.negative_states import Tally
from models.analysis.bifurcation.periodic_orbits.branch import CycleBranch, Walk
from models.analysis.bifurcation.periodic_orbits.ends import CycleEnd
from models.analysis.bifurcation.periodic_orbits.multipliers import invaders
from models.analysis.bifurcation.periodic_orbits.picking import as_cycle
from models.analysis.bifurcation.periodic_orbits.points import CycleBifurcation, CycleKind
from models.analysis.bifurcation.periodic_orbits.search import SweptSetting, cost_of_a_step
from models.analysis.bifurcation.periodic_orbits.sources import begun, swept_setting
from models.analysis.bifurcation.periodic_orbits.starts import from_cycle
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.search import Search
from models.base.arrays import quiet
from models.base.errors import InputError
from models.scenario.sweep import Sweep
from models.system.batch import Batch


class CycleLossOptions(NamedTuple):
    work: float = 600  # on each side, as `CycleBudget` counts it
    after_events: float = 1e-6  # of a season: a lap begins clear of any event at its very start


_CYCLE_LOSSES = CycleLossOptions()
_AT_POINTS = {
    CycleKind.FOLD: Cause.FOLD,
    CycleKind.DOUBLING: Cause.FLIPS,
    CycleKind.TORUS: Cause.SWINGS,
    CycleKind.BRANCH: Cause.REPELS,
    CycleKind.LOOP: Cause.LOOP,
}
_AT_ENDS = {
    CycleEnd.HOPF: Cause.SHRINKS,
    CycleEnd.HALVES: Cause.HALVES,
    CycleEnd.DIES_OUT: Cause.DIES_OUT,
}


@quiet
def losses_of_cycle(
    batch: Batch, cycle: Cycle, sweep: Sweep, today: float, search: Search
) -> list[Loss]:
    """Returns the nearest loss on each side of the share `today`."""
    found: list[Loss] = []
    with suppress(InputError, np.linalg.LinAlgError):  # it is not of a kind that can be followed
        if branch := _branch_through(batch, cycle, sweep, today, search):
            walks = (Walk(branch, heading, search.populations) for heading in branch.headings)
            found.extend(filter(None, (_first_loss(walk, today) for walk in walks)))
    return sorted(found, key=lambda loss: loss.share)


def _branch_through(
    batch: Batch, cycle: Cycle, sweep: Sweep, today: float, search: Search
) -> CycleBranch | None:
    if batch.step[0] or not (sweep.rows and 0 <= today <= 1):
        return None
    start, today = cycle.states[:, 0], float(sweep.inside(np.array(today)))
    setting = SweptSetting(batch, Diagram(sweep, [], [], False), search, start, cycle.period)
    if batch.timed:
        setting = swept_setting(batch, sweep, search, Tally.GLANCE, start, cycle.period)
    elif sweep.applied(batch, np.array([0.0, 1.0])).forced.any():
        return None
    if setting.seasons:  # a lap must then begin with the season
        season = setting.seasons.at(today).period(today)
        begin = -cycle.origin % season + _CYCLE_LOSSES.after_events * season
        lap = lap_between(cycle.repeated(3), begin, begin + cycle.period)
        cycle = cycle._replace(times=lap.times, states=lap.states, origin=0.0)
    followed = begun(setting)
    branch = None if followed.obstacle else from_cycle(followed.flow, cycle, today)
    return branch if branch and branch.points[0].stability == "stable" else None


def _invading(walk: Walk, passed: CycleBifurcation) -> tuple[int, ...]:
    """Returns the absent populations that begin to grow at the branch point just passed."""
    flow, beyond = walk.flow, walk.branch.points[-1]
    if flow.seasons:
        return tuple(invaders(flow, passed.point.orbit).tolist())
    setting = flow.sweep.applied(flow.batch, np.array([beyond.orbit.share]))
    absent = walk.populations & (beyond.high < TOLERANCES.zero_state * flow.sizes)
    found = invaders_on(setting, as_cycle(flow, beyond), absent)
    return tuple(row for one in found if one.rate > 0 for row in one.rows)


def _first_loss(walk: Walk, today: float) -> Loss | None:
    end, work = None, 0.0
    while not (end or walk.branch.bifurcations or walk.branch.points[-1].growing):
        work += cost_of_a_step(walk)
        end = CycleEnd.NO_BUDGET if work > _CYCLE_LOSSES.work else walk.step()
    branch, flow = walk.ended(end) if end else walk.branch, walk.flow
    rows: tuple[int, ...] = ()
    if points := [one for one in branch.bifurcations if one.decisive]:
        first = min(points, key=lambda one: abs(flow.sweep.share_of(one.value) - today))
        share, cause = flow.sweep.share_of(first.value), _AT_POINTS[first.kind]
        if cause is Cause.REPELS and (rows := _invading(walk, first)):
            cause = Cause.INVADED
    elif end in _AT_ENDS:
        last = branch.points[-1]
        share, cause = last.orbit.share, _AT_ENDS[end]
        if cause is Cause.DIES_OUT:
            rows = (int(np.where(last.high > 0, last.high / flow.sizes, np.inf).argmin()),)
    else:
        return None
    if flow.sweep.inside(np.array(share)) != share:  # a period is endless where a rate is zero
        return None
    return Loss(float(share), 1 if share > today else -1, cause, rows)
