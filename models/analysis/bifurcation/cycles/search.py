"""Every branch of cycles along a sweep, found unasked and a little at a time.

Branches set out from each Hopf point, from their own doublings and branch points, from what runs
settle into across the range, and from the cycles that `find_cycles` gives at one value. A branch
that none of these touches is missed. The work is counted in steps, so the result does not depend
on the machine, or on how often it was interrupted.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from functools import partial
from itertools import pairwise
from typing import NamedTuple, ParamSpec

import numpy as np

from models.analysis.bifurcation.attractors import Attractors, attractors
from models.analysis.bifurcation.bifurcations import Diagram
from models.analysis.bifurcation.cycles import starts
from models.analysis.bifurcation.cycles.branch import CycleBranch, Origin, extended, stopped
from models.analysis.bifurcation.cycles.ends import FOUR_DIGITS, End, is_neutral, lies_on
from models.analysis.bifurcation.cycles.flow import Flow
from models.analysis.bifurcation.cycles.orbit import DEGREE
from models.analysis.bifurcation.cycles.points import Kind, Special
from models.analysis.equilibria.search import Search
from models.analysis.orbits.closing import Cycle
from models.analysis.orbits.cycles import find_cycles
from models.analysis.orbits.fates import GLANCE, THOROUGH, fate_of
from models.analysis.orbits.planar_cycles import limit_cycles
from models.analysis.stability.stability import find_equilibria
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import levels

_P = ParamSpec("_P")

MOST_VARIABLES = 10
MOST_BRANCHES = 24
_MOST_WORK = 3000  # steps of a small cycle
_FIRST_SHARE = 0.7  # of that, so that some is always left for the cycles that runs settle into
_FIRST_HOPFS = 3  # or more, if more change an equilibrium's stability
_STEPS_A_POINT = 10  # what it costs to locate one
_KINKED = 3
_SMALL = 150  # unknowns in the dense system of such a step
_FIRST_LOOK = GLANCE._replace(tolerance=1e-5, arrived=1e-2, still=1e-4, flow_work=5000)
_ONE_VALUE = THOROUGH._replace(tolerance=1e-7, flow_work=20_000)
_SAME_EXTENT = 0.03  # of a run's swing: a stable branch this close accounts for it
_SAME_SHARE, _SAME_PERIOD = 1e-6, 1e-4  # of two reports of one point
_TOUCHES = 1e-12  # of the range
_CROWDED = 1e-4  # of the range: doublings this near to other points pile up at a saddle loop
_OFF_CENTRE = 0.47  # of the range, where no total is conserved by accident
# How many of a branch's doublings are followed, by how many more in a row it may have.
_FORKS = (0, 1, 6)


class Obstacle(Enum):
    """Why no cycle is followed."""

    STEPS = auto()
    JUMPS = auto()
    TOO_MANY = auto()


class Setting(NamedTuple):
    """What is swept, and how the runs are made."""

    batch: Batch
    diagram: Diagram
    search: Search
    start: Array
    until: float


class Rank(IntEnum):
    """The order of work, so that a budget is spent on what matters most."""

    FIRST_HOPFS = auto()
    OFFSHOOTS = auto()
    RUNS = auto()
    OTHERS = auto()


Task = Callable[["CycleSearch"], "CycleSearch"]


@dataclass(frozen=True)
class CycleSearch:
    setting: Setting
    flow: Flow
    obstacle: Obstacle | None
    tasks: tuple[tuple[Rank, Task], ...] = ()
    branches: tuple[CycleBranch, ...] = ()  # only the last may still have a tip
    swings: Attractors | None = None  # the runs that no branch accounts for
    searched: frozenset[float] = frozenset()  # the shares given to `also_at`
    families: tuple[float, ...] = ()  # the shares at which closed orbits fill a region
    left_out: bool = False  # whether some branch or search was, for want of work or time
    work: float = 0.0
    turns: int = 0  # calls of `advanced`

    @property
    def growing(self) -> bool:
        return bool(self.branches and self.branches[-1].tips)

    @property
    def finished(self) -> bool:
        return not (self.growing or self.tasks)

    def with_tasks(self, rank: Rank, tasks: Iterable[Task]) -> "CycleSearch":
        queue = [*self.tasks, *((rank, task) for task in tasks)]
        return replace(self, tasks=tuple(sorted(queue, key=lambda one: one[0])))

    def has_work_for(self, branch: CycleBranch) -> bool:
        return self.work < _MOST_WORK * (1 if branch.origin is Origin.FOUND else _FIRST_SHARE)

    @property
    def specials(self) -> list[Special]:
        """In order of value. Mirror images, and branches that cross, each report the point."""
        sweep, found = self.flow.sweep, list[Special]()
        for special in (one for branch in self.branches for one in branch.specials):
            if not any(_same(old, special, sweep.high - sweep.low) for old in found):
                found.append(_at_its_fold(special, self.setting.diagram))
        return sorted(found, key=lambda one: one.value)


def _same(one: Special, other: Special, span: float) -> bool:
    reach = _SAME_SHARE * span + min(one.error + other.error, FOUR_DIGITS) * abs(one.value)
    periods = abs((one.period or 1) / (other.period or 1) - 1) < _SAME_PERIOD
    return one.kind is other.kind and periods and abs(one.value - other.value) < reach


def _at_its_fold(special: Special, diagram: Diagram) -> Special:
    """A loop through a saddle-node is at that fold, which is known to more digits."""
    if special.kind is Kind.LOOP:
        for point in diagram.points:
            near = abs(point.value - special.value) <= special.error * abs(special.value)
            if point.kind == "fold" and near:
                return special._replace(value=point.value)
    return special


def begun(setting: Setting) -> CycleSearch:
    """With nothing done yet."""
    batch, sweep, sizes = setting.batch, setting.diagram.sweep, setting.search.sizes
    ((_, level),) = levels(sweep.applied(batch, np.array([_OFF_CENTRE])))
    flow, obstacle = Flow(level, sweep, sizes, 0 * sizes), None
    if batch.step[0] or not sweep.rows:
        obstacle = Obstacle.STEPS
    elif batch.system.events or switches_of(batch.system).on_state:
        obstacle = Obstacle.JUMPS
    elif len(flow.free) > MOST_VARIABLES:
        obstacle = Obstacle.TOO_MANY
    hopfs = [] if obstacle else [one for one in setting.diagram.points if one.kind == "hopf"]
    hopfs.sort(key=lambda one: (not one.decisive, one.frequency))
    tasks = [_task(starts.from_hopf, flow, one) for one in hopfs]
    first = max(sum(one.decisive for one in hopfs), _FIRST_HOPFS)
    search = CycleSearch(setting, flow, obstacle).with_tasks(Rank.FIRST_HOPFS, tasks[:first])
    return search.with_tasks(Rank.RUNS, [_from_runs]).with_tasks(Rank.OTHERS, tasks[first:])


def also_at(search: CycleSearch, value: float) -> CycleSearch:
    """With the cycles at this value to be looked for too; the nearest in the range, if outside."""
    sweep = search.setting.diagram.sweep
    share = float(sweep.inside(np.nan_to_num(np.array(sweep.share_of(value)), nan=0.5)))
    if search.obstacle or share in search.searched:
        return search
    search = replace(search, searched=search.searched | {share})
    return search.with_tasks(Rank.OTHERS, [partial(_from_one_value, share)])


@quiet
def advanced(search: CycleSearch) -> CycleSearch:
    """After one more step or task."""
    search = replace(search, turns=search.turns + 1)
    if not search.growing:
        search = search.tasks[0][1](replace(search, tasks=search.tasks[1:]))
        return replace(search, left_out=search.left_out or search.setting.search.effort.overdue)
    *others, branch = search.branches
    cost = _cost_of_a_step(branch)
    if not search.has_work_for(branch):
        branch = stopped(branch, End.NO_BUDGET)
    else:
        branch = extended(branch, search.setting.search.nonnegative)
    steps = 1 + _STEPS_A_POINT * (len(branch.specials) - len(search.branches[-1].specials))
    work = search.work + steps * cost
    search = replace(search, branches=(*others, branch), work=work)
    return search if branch.tips else _concluded(search)


def _cost_of_a_step(branch: CycleBranch) -> float:
    """It goes with the dense system, or with the history if a delay spans many laps."""
    flow, orbit = branch.flow, branch.tips[0].orbit
    unknowns = orbit.nodes.size / DEGREE
    if flow.delayed:
        unknowns = orbit.nodes.size * (1 + flow.lags(orbit.share)[0].max() / orbit.period)
    return max(1, unknowns / _SMALL) ** 2 * (_KINKED if flow.has_kinks else 1)


def completed(search: CycleSearch) -> CycleSearch:
    while not search.finished:
        search = advanced(search)
    return search


def without_this_turn(search: CycleSearch) -> CycleSearch:
    """For a step or a task that there is no time for."""
    search = replace(search, turns=search.turns + 1)
    if not search.growing:
        return replace(search, tasks=search.tasks[1:], left_out=True)
    *others, branch = search.branches
    return replace(search, branches=(*others, stopped(branch, End.NO_TIME)))


def given_up(search: CycleSearch) -> CycleSearch:
    while not search.finished:
        search = without_this_turn(search)
    return search


def _task(start: Callable[_P, CycleBranch | None], *args: _P.args, **named: _P.kwargs) -> Task:
    return lambda search: _with_branch(search, start(*args, **named))


def _with_branch(search: CycleSearch, new: CycleBranch | None) -> CycleSearch:
    if new is None:
        return search
    sizes = search.setting.search.sizes
    known = sum(lies_on(new.points[0], one.points, sizes) for one in search.branches)
    if known > (new.origin is Origin.BRANCH) or is_neutral(new.points[0]):
        return search
    if len(search.branches) >= MOST_BRANCHES or not search.has_work_for(new):
        return replace(search, left_out=True)
    return replace(search, branches=(*search.branches, new))


def _concluded(search: CycleSearch) -> CycleSearch:
    """The last branch has ended, and others may set out from it."""
    *others, branch = search.branches
    own = [point for point in branch.points if not point.joint]
    if any(end is End.NEUTRAL for end, _ in branch.ends) and all(map(is_neutral, own)):
        families = (*search.families, branch.points[0].orbit.share)
        return replace(search, branches=tuple(others), families=families)
    tasks = [_task(starts.from_doubling, branch, one) for one in _doublings_to_follow(branch)]
    forks = [one for one in branch.specials if one.kind is Kind.BRANCH]
    tasks += [_task(starts.from_branch_point, branch, one) for one in forks]
    for end, point in branch.ends:
        if end is End.HALVES:
            tasks.append(_task(starts.from_halves, branch, point))
        elif end is End.DIES_OUT:
            tasks.append(_task(starts.without_the_rarest, branch.flow, point))
    return search.with_tasks(Rank.OFFSHOOTS, tasks)


def _doublings_to_follow(branch: CycleBranch) -> list[Special]:
    def crowded(doubling: Special) -> bool:
        return any(
            abs(one.point.orbit.share - doubling.point.orbit.share) < _CROWDED
            and one.kind is not Kind.DOUBLING
            for one in branch.specials
        )

    doublings = [one for one in branch.specials if one.kind is Kind.DOUBLING and not crowded(one)]
    apart = sorted(doublings, key=lambda one: not one.decisive)
    return apart[: _FORKS[branch.doublings]]


def _from_runs(search: CycleSearch) -> CycleSearch:
    """The quickest laps come first, since the others may be their doublings."""
    batch, diagram, usual, start, until = search.setting

    def known(share: float) -> bool:
        """In a plane there is no chaos to hide beside a stable cycle."""
        return search.flow.is_planar and bool(_stable_extents(search, share))

    swings = attractors(batch, diagram.sweep, start, until, usual, known)
    places = [] if search.obstacle else np.flatnonzero(np.isfinite(swings.states[0, :, 0])).tolist()
    places.sort(key=lambda at: swings.laps[at].period if at in swings.laps else np.inf)
    tasks = [partial(_from_run, at, swings.laps.get(at)) for at in places]
    return replace(search, swings=swings._replace(laps={})).with_tasks(Rank.RUNS, tasks)


def _from_run(index: int, lap: Cycle | None, search: CycleSearch) -> CycleSearch:
    swings, sweep = search.swings, search.flow.sweep
    assert swings
    share = sweep.share_of(swings.values[index])
    if not _accounted_for(search, share, swings.states[:, index]):
        new = lap and starts.from_cycle(search.flow, lap, share)
        if not new or new.points[0].growing or is_neutral(new.points[0]):
            return search
        if (search := _with_branch(search, new)).left_out and not search.growing:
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
        fate = fate_of(lane, start, found, until, usual, _FIRST_LOOK)
        extent = np.column_stack([fate.late.min(axis=1), fate.late.max(axis=1)])
        if fate.state is None and not _accounted_for(search, share, extent):
            fate = fate_of(lane, start, found, until, usual, _ONE_VALUE)
        cycles = find_cycles(lane, found, until, usual, lambda: fate).found
    tasks = [_task(starts.from_cycle, search.flow, one, share) for one in cycles]
    return search.with_tasks(Rank.RUNS, tasks)
