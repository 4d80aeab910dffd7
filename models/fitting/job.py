"""A whole fit in short pieces: a search for each order of the columns, a polish, and profiles."""

from typing import NamedTuple

import numpy as np

from models.base.arrays import quiet
from models.base.errors import InputError
from models.fitting import polish as polishes
from models.fitting import profile as profiles
from models.fitting import search as searches
from models.fitting.descent import NO_COST, Attempt
from models.fitting.orders import likeliest_order
from models.fitting.polish import Polish
from models.fitting.profile import Profile
from models.fitting.search import Search
from models.fitting.task import Task
from models.fitting.uncertainty import uncertainty
from models.solvers.run import SolverOptions

_MOST_POLISHES = 4
_POOR = 0.2  # of the data's variation: if more is left, a slower and wider search follows
_TOO_SLOW = (
    "This model takes too long to run for a fit on the page. Use `symbioscope fit`, which has no "
    "limit of time."
)


class Progress(NamedTuple):
    """All that must be kept between two pieces of work."""

    searches: tuple[Search, ...] = (Search(),)  # for each order so far, and perhaps for each again
    order: int = 0  # the one that is kept
    polishes: int = 0  # that have begun
    polished: Polish = Polish()
    profile: Profile = Profile()
    hurried: bool = False  # whether a piece ran out of time
    over: bool = False


def finished(task: Task, effort: SolverOptions) -> Progress:
    progress = Progress()
    while not progress.over:
        progress = advance(task, progress, effort)
    return progress


@quiet
def advance(
    task: Task, progress: Progress, effort: SolverOptions, pause: float = np.inf
) -> Progress:
    """One piece, which ends soon after the clock passes `pause`."""
    if not progress.polishes:
        step = _search
    else:
        step = _profile if progress.polished.best.done else _polish
    progress = step(task, progress, effort, pause)
    return progress._replace(hurried=progress.hurried or effort.overdue)


def has_estimates(progress: Progress) -> bool:
    """Whether a result can be given, if still without its intervals."""
    return progress.over or (progress.polished.best.done and not progress.profile.sides)


def share_done(task: Task, progress: Progress) -> float:
    """Of the search, or of the profiles once they have begun."""
    if sides := progress.profile.sides:
        return 1 - len(progress.profile.going) / len(sides)
    stages = len(searches.stages(task.problems[0]))
    done = sum(one.stage for one in progress.searches)
    return min(done / (stages * max(len(task.problems), len(progress.searches)) + 1), 1.0)


def belongs_to(task: Task, progress: Progress) -> bool:
    """Whether all its sizes and counts are ones that this task could have given."""
    orders, count = len(task.problems), len(progress.searches)
    if not (
        progress.order < orders
        and (count == orders if progress.polishes else 0 < count <= 2 * orders)
    ):
        return False
    problem = task.problems[progress.order]
    pairs = zip(task.problems * 2, progress.searches, strict=False)
    return (
        all(searches.belongs_to(*pair) for pair in pairs)
        and len(progress.polished.best.values) == len(problem.names) * bool(progress.polishes)
        and progress.polishes >= progress.over
        and progress.profile.belongs_to(problem)
        and bool(progress.over or progress.profile.going or not progress.profile.sides)
    )


def _search(task: Task, progress: Progress, effort: SolverOptions, pause: float) -> Progress:
    orders, (*before, search) = len(task.problems), progress.searches
    problem, thorough = task.problems[len(before) % orders], len(before) >= orders
    if search.stage < len(searches.stages(problem)):
        search = searches.advance(problem, search, effort, pause, thorough)
        return progress._replace(searches=(*before, search))
    least = min(searches.rss(task.problems[0], one) for one in progress.searches)
    poor = not (thorough or progress.hurried) and problem.unexplained(least) > _POOR
    if len(progress.searches) % orders or poor:
        return progress._replace(searches=(*before, search, Search()))
    joined = (searches.joined(progress.searches[at::orders]) for at in range(orders))
    progress = progress._replace(searches=tuple(joined))
    if not any(one.attempts for one in progress.searches):
        positive = " and stay positive" if problem.logarithmic else ""
        raise InputError(
            _TOO_SLOW
            if progress.hurried
            else "At none of the values tried does the model run to the end of the data"
            f"{positive}. Set closer values, or free others."
        )
    order = likeliest_order(task, progress.searches)
    winner = searches.winner(task.problems[order], progress.searches[order], effort)
    return _polishing(progress._replace(order=order), winner)


def _polishing(progress: Progress, attempt: Attempt) -> Progress:
    polished = Polish(Attempt(attempt.values), progress.searches[progress.order].run_steps)
    return progress._replace(polishes=progress.polishes + 1, polished=polished, profile=Profile())


def _polish(task: Task, progress: Progress, effort: SolverOptions, pause: float) -> Progress:
    polished = polishes.advance(task.problems[progress.order], progress.polished, effort, pause)
    if polished.best.cost >= NO_COST:  # a rough run can step over what stops an exact one
        others = progress.searches[progress.order].attempts[progress.polishes : _MOST_POLISHES]
        if others:
            return _polishing(progress, others[0])
        if effort.overdue:
            raise InputError(_TOO_SLOW)
    return progress._replace(polished=polished, over=polished.best.done and not task.profile)


def _profile(task: Task, progress: Progress, effort: SolverOptions, pause: float) -> Progress:
    problem = task.problems[progress.order]
    if not progress.profile.sides:
        found = uncertainty(problem, np.array(progress.polished.best.values), effort)
        profile = profiles.begin(problem, found)
    else:
        profile = profiles.advance(problem, progress.profile, effort, pause)
    if better := profile.better:
        again = _polishing(progress, better)
        if progress.polishes < _MOST_POLISHES:
            return again
        return again._replace(profile=profile.abandoned(), over=True)  # it is still going downhill
    return progress._replace(profile=profile, over=not profile.going)
