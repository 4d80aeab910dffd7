"""The search for every branch of cycles along a sweep, a step at a time.

It holds the branches so far and a queue of tasks, which may begin further ones. A branch that ends
adds its own doublings and branch points. The work is counted in steps, so the result does not
depend on the machine, or on how often it was interrupted.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import NamedTuple, ParamSpec

import numpy as np

from models.analysis.bifurcation.attractors import Attractors
from models.analysis.bifurcation.equilibria.bifurcations import Diagram
from models.analysis.bifurcation.periodic_orbits import starts
from models.analysis.bifurcation.periodic_orbits.branch import (
    CycleBranch,
    Origin,
    extended,
    stopped,
)
from models.analysis.bifurcation.periodic_orbits.ends import FOUR_DIGITS, End, is_neutral, lies_on
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.orbit import DEGREE
from models.analysis.bifurcation.periodic_orbits.points import Kind, Special
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.base.budget import OutOfTimeError
from models.base.errors import InputError
from models.system.batch import Batch

_P = ParamSpec("_P")

_MOST_BRANCHES = 24
_MOST_WORK = 3000  # steps of a small cycle
_FIRST_SHARE = 0.7  # of that, so that some is always left for the cycles that runs settle into
_BRANCH_WORK = 1200  # so that one hard branch cannot keep out all others
_STEPS_A_POINT = 10  # what it costs to locate one
_KINKED = 3
_SMALL = 150  # unknowns in the dense system of such a step
_SAME_SHARE, _SAME_PERIOD = 1e-6, 1e-4  # of two reports of one point
_CROWDED = 1e-4  # of the range: doublings this near to other points pile up at a saddle loop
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
    LONGER_RUNS = auto()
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
    probed: tuple[float, ...] = ()  # those at which a longer run was made
    families: tuple[float, ...] = ()  # the shares at which closed orbits fill a region
    left_out: bool = (
        False  # whether some branch or search was, for want of work or time, or as too hard
    )
    work: float = 0.0
    work_before: float = 0.0  # when the last branch began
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


@quiet
def advanced(search: CycleSearch) -> CycleSearch:
    """After one more step or task."""
    try:
        return _after_a_turn(search)
    except OutOfTimeError:
        return _without_this_turn(search)
    except (InputError, np.linalg.LinAlgError):  # too large to differentiate, or exactly singular
        return _without_this_turn(search, End.NO_CONVERGENCE)


def _after_a_turn(search: CycleSearch) -> CycleSearch:
    search = replace(search, turns=search.turns + 1)
    if not search.growing:
        search = search.tasks[0][1](replace(search, tasks=search.tasks[1:]))
        return replace(search, left_out=search.left_out or search.setting.search.effort.overdue)
    *others, branch = search.branches
    cost = _cost_of_a_step(branch)
    if not search.has_work_for(branch) or search.work - search.work_before > _BRANCH_WORK:
        branch = stopped(branch, End.NO_BUDGET)
    else:
        branch = extended(branch, search.setting.search.populations)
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


def _without_this_turn(search: CycleSearch, why: End = End.NO_TIME) -> CycleSearch:
    search = replace(search, turns=search.turns + 1)
    if not search.growing:
        return replace(search, tasks=search.tasks[1:], left_out=True)
    *others, branch = search.branches
    return replace(search, branches=(*others, stopped(branch, why)))


def given_up(search: CycleSearch) -> CycleSearch:
    while not search.finished:
        search = _without_this_turn(search)
    return search


def setting_out(
    start: Callable[_P, CycleBranch | None], *args: _P.args, **named: _P.kwargs
) -> Task:
    return lambda search: with_branch(search, start(*args, **named))


def with_branch(search: CycleSearch, new: CycleBranch | None) -> CycleSearch:
    if new is None:
        return search
    sizes = search.setting.search.sizes
    known = sum(lies_on(new.points[0], one.points, sizes) for one in search.branches)
    if known > (new.origin is Origin.BRANCH) or is_neutral(new.points[0]):
        return search
    if len(search.branches) >= _MOST_BRANCHES or not search.has_work_for(new):
        return replace(search, left_out=True)
    return replace(search, branches=(*search.branches, new), work_before=search.work)


def _concluded(search: CycleSearch) -> CycleSearch:
    """The last branch has ended, and others may set out from it."""
    *others, branch = search.branches
    own = [point for point in branch.points if not point.joint]
    if any(end is End.NEUTRAL for end, _ in branch.ends) and all(map(is_neutral, own)):
        families = (*search.families, branch.points[0].orbit.share)
        return replace(search, branches=tuple(others), families=families)
    tasks = [setting_out(starts.from_doubling, branch, one) for one in _doublings_to_follow(branch)]
    forks = [one for one in branch.specials if one.kind is Kind.BRANCH]
    tasks += [setting_out(starts.from_branch_point, branch, one) for one in forks]
    for end, point in branch.ends:
        if end is End.HALVES:
            tasks.append(setting_out(starts.from_halves, branch, point))
        elif end is End.DIES_OUT:
            tasks.append(setting_out(starts.without_the_rarest, branch.flow, point))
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
