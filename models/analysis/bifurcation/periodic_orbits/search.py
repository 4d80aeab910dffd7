"""The search for every branch of cycles along a sweep.

A branch that ends adds its own doublings and branch points to a queue. The work is counted, so the
result does not depend on the machine, or on where the search paused.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.attractors import Attractors
from models.analysis.bifurcation.equilibria.bifurcations import Diagram
from models.analysis.bifurcation.periodic_orbits import starts
from models.analysis.bifurcation.periodic_orbits.branch import CycleBranch, Origin, Walk
from models.analysis.bifurcation.periodic_orbits.ends import FOUR_DIGITS, CycleEnd, lies_on
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.orbit import DEGREE
from models.analysis.bifurcation.periodic_orbits.points import (
    BranchCycle,
    CycleBifurcation,
    CycleKind,
)
from models.analysis.bifurcation.periodic_orbits.seasons import Seasons
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.bifurcation.work import Work
from models.analysis.equilibria.search import Search
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.progress import interrupted
from models.system.batch import Batch

Beginning = Callable[[], CycleBranch | None]


class CycleBudget(NamedTuple):
    """Says how much is followed, and what it costs in units of `Work`."""

    variables: int = 10  # at most
    branches: int = 24
    work: float = 12_000
    community_work: float = 1500  # where only saturated equilibria are followed
    first_share: float = 0.7  # so that some is left for the cycles that runs settle into
    branch_work: float = 4800  # so that one hard branch cannot keep out all others
    step: float = 4  # of a small cycle
    small: int = 150  # unknowns in the dense system of such a step
    kinked: float = 3  # times that, with kinks
    steps_a_point: int = 10  # to locate one
    crowded: float = 1e-4  # of the range: doublings this near to other points pile up at a loop
    forks: tuple[int, ...] = (0, 1, 6)  # doublings followed, by how many more may come in a row


BUDGET = CycleBudget()


class Obstacle(Enum):
    """Says why no cycle is followed."""

    STEPS = auto()
    JUMPS = auto()
    TOO_MANY = auto()


class SweptSetting(NamedTuple):
    """Says what is swept, and how the runs are made."""

    batch: Batch
    diagram: Diagram
    search: Search
    start: Array
    until: float
    seasons: Seasons | None = None  # if time drives it; the batch is then in calendar time
    unfollowed: str = ""  # why not, if its timed events must be left out


@dataclass
class CycleSearch:
    """Holds what has been found. No field is changed in place, so a plain copy is a snapshot."""

    setting: SweptSetting
    flow: Flow
    obstacle: Obstacle | None
    branches: tuple[CycleBranch, ...] = ()
    swings: Attractors | None = None  # the runs that no branch accounts for
    families: tuple[float, ...] = ()  # the shares at which closed orbits fill a region
    left_out: bool = False  # whether some branch or search was, for want of work or as too hard
    work: float = 0.0
    finished: bool = False

    @property
    def bifurcations(self) -> list[CycleBifurcation]:
        """Returns each once, in order. Mirror images and branches that cross all report it."""
        sweep, found = self.flow.sweep, list[CycleBifurcation]()
        for new in (one for branch in self.branches for one in branch.bifurcations):
            if not any(_same(old, new, sweep.high - sweep.low) for old in found):
                found.append(_at_its_fold(new, self.setting.diagram))
        return sorted(found, key=lambda one: one.value)

    def has_work(self, origin: Origin = Origin.FOUND) -> bool:
        most = (
            BUDGET.community_work
            if self.setting.diagram.saturated and not self.flow.seasons
            else BUDGET.work
        )
        return self.work < most * (1 if origin is Origin.FOUND else BUDGET.first_share)

    def explore(self, beginnings: Iterable[Beginning]) -> Work[None]:
        """Follows each branch that is new, and then those that split off from them."""
        queue = deque(beginnings)
        while queue and not interrupted():
            try:
                branch = queue.popleft()()
            except (InputError, np.linalg.LinAlgError):  # too large to differentiate, or singular
                self.left_out = True
                continue
            yield BUDGET.step
            if branch is None or branch.points[0].neutral:
                continue
            known = sum(
                lies_on(branch.points[0], one.points, self.flow.sizes)
                for one in self.branches
                if (one.flow.held_at_zero == branch.flow.held_at_zero).all()
            )
            if known > (branch.origin is Origin.BRANCH):
                continue
            if len(self.branches) >= BUDGET.branches or not self.has_work(branch.origin):
                self.left_out = True
                continue
            branch = yield from self._follow(branch)
            neutral = all(point.neutral for point in branch.points if not point.joint)
            if neutral and any(end is CycleEnd.NEUTRAL for end, _ in branch.ends):
                self.branches = self.branches[:-1]
                self.families += (branch.points[0].orbit.share,)
            else:
                if self.flow.seasons and self.setting.diagram.saturated:
                    decisive = tuple(one for one in branch.bifurcations if one.decisive)
                    branch = branch._replace(bifurcations=decisive)
                queue += _offshoots(branch)

    def from_a_lap(self, lap: Cycle, share: float) -> Work[bool]:
        """Follows the stable cycle that a run's lap closes into. Returns whether it is drawn."""
        if not self.has_work():
            self.left_out = True
            return False
        new = starts.from_cycle(self.flow, lap, share)
        yield BUDGET.step * BUDGET.steps_a_point
        if not new or new.points[0].growing or new.points[0].neutral:
            return False
        yield from self.explore([lambda: new])
        return any(lies_on(new.points[0], one.points, self.flow.sizes) for one in self.branches)

    def explained(self, places: list[int]) -> None:
        """Takes the runs at these places off the diagram."""
        if places and (swings := self.swings):
            states = swings.states.copy()
            states[:, places] = np.nan
            short = tuple(at for at in swings.short if at not in places)
            self.swings = swings._replace(states=states, short=short)

    def stable_at(self, share: float) -> list[tuple[Flow, BranchCycle]]:
        """Returns each stable cycle there: the nearest point, with the extent at that share."""
        found = []
        for branch in self.branches:
            gaps = np.array([point.orbit.share for point in branch.points]) - share
            for at in np.flatnonzero(gaps[:-1] * gaps[1:] < TOLERANCES.zero_value**2).tolist():
                one, other = branch.points[at : at + 2]
                if one.growing == other.growing == 0:
                    part = gaps[at] / (gaps[at] - gaps[at + 1] or 1)
                    ends = np.array([[one.low, one.high], [other.low, other.high]])
                    low, high = (1 - part) * ends[0] + part * ends[1]
                    nearer = other if part > 0.5 else one
                    found.append((branch.flow, nearer._replace(low=low, high=high)))
        return found

    def accounted_for(self, share: float, extent: Array) -> bool:
        reach = TOLERANCES.same_extent * (
            np.ptp(extent, axis=1) + TOLERANCES.same_extent * self.flow.sizes
        )
        reach[self.flow.turns > 0] = np.inf  # a run's angle is not brought back into one turn
        return any(
            (np.abs([own.low, own.high] - extent.T) < reach).all()
            for _, own in self.stable_at(share)
        )

    def _follow(self, branch: CycleBranch) -> Work[CycleBranch]:
        others, most = self.branches, self.work + BUDGET.branch_work
        for heading in branch.headings:
            branch = branch._replace(points=branch.points[::-1])
            walk, end = Walk(branch, heading, self.setting.search.populations), None
            while not end:
                cost, located = cost_of_a_step(walk), len(walk.branch.bifurcations)
                spent = self.work > most or not self.has_work(branch.origin)
                try:
                    end = (
                        CycleEnd.INTERRUPTED
                        if interrupted()
                        else CycleEnd.NO_BUDGET
                        if spent
                        else walk.step()
                    )
                except np.linalg.LinAlgError:
                    end = CycleEnd.NO_CONVERGENCE
                cost *= 1 + BUDGET.steps_a_point * (len(walk.branch.bifurcations) - located)
                branch = walk.ended(end) if end else walk.branch
                self.branches, self.work = (*others, branch), self.work + cost
                yield cost
            if end is CycleEnd.CLOSED:
                break
        return branch


def cost_of_a_step(walk: Walk) -> float:
    """Returns work that goes with the dense system, or the history if a delay spans many laps."""
    flow, orbit = walk.flow, walk.orbit
    unknowns = orbit.nodes.size / DEGREE
    if flow.delayed:
        unknowns = orbit.nodes.size * (1 + flow.lags(orbit.share)[0].max() / orbit.period)
    return BUDGET.step * max(1, unknowns / BUDGET.small) ** 2 * BUDGET.kinked**flow.has_kinks


def _same(one: CycleBifurcation, other: CycleBifurcation, span: float) -> bool:
    reach = 10 * TOLERANCES.same_value * span + min(one.error + other.error, FOUR_DIGITS) * abs(
        one.value
    )
    periods = abs((one.period or 1) / (other.period or 1) - 1) < TOLERANCES.same_frequency
    return one.kind is other.kind and periods and abs(one.value - other.value) < reach


def _at_its_fold(found: CycleBifurcation, diagram: Diagram) -> CycleBifurcation:
    """Returns a loop through a saddle-node at that fold, which is known to more digits."""
    for point in diagram.points if found.kind is CycleKind.LOOP else ():
        if point.kind == "fold" and abs(point.value - found.value) <= found.error * abs(
            found.value
        ):
            return found._replace(value=point.value)
    return found


def _offshoots(branch: CycleBranch) -> list[Beginning]:
    others = [one for one in branch.bifurcations if one.kind is not CycleKind.DOUBLING]
    taken = np.array([one.point.orbit.share for one in others])
    doublings = [
        partial(starts.from_doubling, branch, one)
        for one in sorted(branch.bifurcations, key=lambda one: not one.decisive)
        if one.kind is CycleKind.DOUBLING
        and (np.abs(taken - one.point.orbit.share) > BUDGET.crowded).all()
    ]
    joins = {CycleEnd.HALVES: starts.from_halves, CycleEnd.DIES_OUT: starts.without_the_rarest}
    return [
        *doublings[: BUDGET.forks[branch.doublings]],
        *(
            partial(starts.from_branch_point, branch, one)
            for one in others
            if one.kind is CycleKind.BRANCH
        ),
        *(partial(joins[end], branch, point) for end, point in branch.ends if end in joins),
    ]
