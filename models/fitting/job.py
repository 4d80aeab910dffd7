"""A whole fit: a search for each order of the columns, a polish of the winner, and profiles.

It can be left after any step of descent, and its whole state is then a few numbers. A piece of it
is an amount of counted work, so the same requests give the same pieces on any machine.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.base.arrays import quiet
from models.base.errors import InputError
from models.fitting import search as multistart
from models.fitting.descent import Attempt, Descent, Pace
from models.fitting.orders import likeliest_order
from models.fitting.problem import NO_COST
from models.fitting.profile import Profile, first_strides, profiling
from models.fitting.search import MULTISTART, Reach, SearchState
from models.fitting.task import Task


class Polishing(NamedTuple):
    pace: Pace = Pace(
        1e-10, 3e-10, 1e-12, steps=96, last_step=1e-5, difference=1e-6, spare=10, run_steps=20_000
    )
    slow_run: float = 1000.0  # the work of a rough run with which a flat valley would take too long
    slow_steps: int = 24  # are then the most
    finer: float = 10.0  # times the work of a rough run, for one at this pace
    rounds: int = 4  # at most: another follows if a run fails, or a profile finds a better point


_POLISH = Polishing()


class FitState(NamedTuple):
    """This is all that must be kept between two pieces of work."""

    searches: tuple[SearchState, ...]  # one for each order
    reach: int = Reach.LOCAL
    order: int = 0  # the one that is kept
    polishes: int = 0  # that have begun
    polished: Attempt = Attempt(())
    profile: Profile = Profile()
    over: bool = False

    @property
    def has_estimates(self) -> bool:
        """Returns whether a result can be given, if still without its intervals."""
        return self.over or (self.polished.done and not self.profile.sides)


def begun(task: Task) -> FitState:
    return FitState((SearchState(),) * len(task.problems))


def finished(task: Task) -> FitState:
    state = begun(task)
    while not state.over:
        state = advanced(task, state, np.inf)
    return state


@quiet
def advanced(task: Task, state: FitState, work: float) -> FitState:
    """Returns the state once this much work is done, or sooner if the estimates are known."""
    limit = task.work + work
    while True:
        phase = _profile if state.polished.done else _polish if state.polishes else _search
        for state in phase(task, state):  # noqa: B020 (a phase goes on from its own state)
            if state.has_estimates or task.work >= limit:
                return state


def share_done(task: Task, state: FitState) -> float:
    """Returns the share of the search that is done, or of the profiles once they have begun."""
    if sides := state.profile.sides:
        return 1 - len(state.profile.going) / len(sides)
    whole = len(multistart.stages(task.problems[0], state.reach)) * len(task.problems)
    return min(sum(one.stage for one in state.searches) / (whole + 1), 1.0)


def belongs_to(task: Task, state: FitState) -> bool:
    """Returns whether all its sizes and counts are ones that this task could have given."""
    if not state.order < len(state.searches) == len(task.problems) or state.reach > Reach.WIDE:
        return False
    size = len(task.problems[state.order].names)
    return (
        all(
            len(one.values) == len(problem.names) and min(one.cost, one.work) >= 0
            for problem, search in zip(task.problems, state.searches, strict=True)
            for one in search.attempts + search.minima
        )
        and all(len(one.attempts + one.minima) <= 2 * MULTISTART.starts for one in state.searches)
        and len(state.polished.values) == size * bool(state.polishes)
        and state.polishes >= state.polished.done >= state.over
        and state.profile.has_size(size)
        and bool(state.over or state.profile.going or not state.profile.sides)
    )


def _search(task: Task, state: FitState) -> Iterator[FitState]:
    searches = list(state.searches)
    for at, problem in enumerate(task.problems):
        for search in multistart.searching(problem, state.searches[at], state.reach):
            searches[at] = search
            yield (state := state._replace(searches=tuple(searches)))
    best = int(np.argmin([one.best.cost for one in searches]))
    problem, search = task.problems[best], searches[best]
    # Orders can be compared only when each has had a search.
    if (len(searches) > 1 and not state.reach) or multistart.in_doubt(problem, search, state.reach):
        afresh = tuple(SearchState(minima=one.minima) for one in searches)
        yield state._replace(searches=afresh, reach=state.reach + 1)
    elif search.minima:
        order = likeliest_order(task, state.searches)
        winner = multistart.winner(task.problems[order], searches[order])
        yield _to_polish(state._replace(order=order), winner)
    else:
        positive = " and stay positive" if problem.logarithmic else ""
        raise InputError(
            f"At none of the values tried does the model run to the end of the data{positive}. "
            "Set closer values, or free others."
        )


def _to_polish(state: FitState, start: Attempt) -> FitState:
    polished = Attempt(start.values, work=_POLISH.finer * start.work)
    return state._replace(polishes=state.polishes + 1, polished=polished, profile=Profile())


def _polish(task: Task, state: FitState) -> Iterator[FitState]:
    search, pace = state.searches[state.order], _POLISH.pace
    if search.best.work > _POLISH.slow_run:
        pace = pace._replace(steps=_POLISH.slow_steps)
    descent = Descent(task.problems[state.order], [state.polished], pace)
    for _ in descent.steps():
        if not descent.done.all():
            yield state._replace(polished=descent.attempts[0])
    (polished,), others = descent.attempts, search.minima[state.polishes : _POLISH.rounds]
    if polished.cost >= NO_COST and others:  # a rough run can step over what stops an exact one
        yield _to_polish(state, others[0])
    else:
        yield state._replace(polished=polished, over=not task.profile)


def _profile(task: Task, state: FitState) -> Iterator[FitState]:
    problem, profile = task.problems[state.order], state.profile
    begin = profile if profile.sides else first_strides(problem, state.polished)
    for profile in profiling(problem, begin):
        if not (better := profile.better):
            yield state._replace(profile=profile, over=not profile.going)
        elif state.polishes < _POLISH.rounds:
            yield _to_polish(state, better)
            return
        else:  # it is still going downhill
            downhill = Attempt(better.values, done=True)
            yield state._replace(polished=downhill, profile=profile.abandoned(), over=True)
