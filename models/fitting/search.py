"""A multistart search for the least squares, over a growing horizon.

Over many swings, or many doublings, the cost has many minima; over the first few observations it
has few. So a dozen starts are fitted to the beginning of the data, and carried on to twice as much
until all is in. At every stage new guesses compete with them, in case the beginning misled. These
runs are rough. The least minimum can still be missed, above all in chaos.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.fitting.descent import Attempt, Descent, Pace, work_of_the_better
from models.fitting.problem import NO_COST, FitProblem


class Reach(IntEnum):
    """Each is tried only if the one before leaves doubt."""

    LOCAL = 0  # from today's values alone, for a large model or one with events
    USUAL = 1
    WIDE = 2  # with wilder guesses, which may descend further


class Multistart(NamedTuple):
    guesses: tuple[int, int] = (4, 300)  # the fewest and the most that a stage screens
    carried: int = 8  # starts that descend again from the stage before
    starts: int = 14  # with the best new guesses
    shaken: int = 2  # of the carried, if events make the cost jump: no descent gets past a jump
    observations: int = 1500  # the search takes a sample of more
    growth: float = 2.0  # of the observations, from one horizon to the next
    first_horizon: float = 2.0  # observations for each unknown, at least
    horizons: int = 7  # at most
    run_steps: tuple[int, ...] = (120, 600, 3000, 15_000, 75_000)  # in turn, until a guess runs
    same: float = 0.05  # of each value: two starts this close have met
    hopeless: float = 4.0  # times the least cost: it ends a descent after a third of its steps
    error: float = 3e-4  # of the data's size: how far a rough run may be off
    tie: float = 4.0  # of AIC: the data cannot choose between two fits this close
    equal: float = 1.001  # times a cost
    calmer: float = 3.0  # times less work
    poor: float = 0.2  # of the data's variation: a fit that leaves more is in doubt
    patterned: float = 2.0  # so is a local one whose residuals' serial correlation has this z-score
    outlier: float = 0.25  # or has this share of its RSS in one count, as across a jump
    costly_step: float = 5.0  # the work of one step, above which a model is first fitted locally
    enough: int = 30  # observations for those tests, without which no local fit is trusted
    early: Pace = Pace(1e-4, 3e-6, gain=1e-2, steps=6, caution=1)
    wide: Pace = Pace(1e-4, 3e-6, gain=1e-3, steps=15, caution=0.01)
    last: Pace = Pace(1e-4, 3e-6, gain=1e-4, steps=40)  # on all the data


MULTISTART = Multistart()


class SearchState(NamedTuple):
    """This is all that must be kept between two pieces of work. Attempts come best first."""

    stage: int = 0
    attempts: tuple[Attempt, ...] = ()  # on the latest horizon
    minima: tuple[Attempt, ...] = ()  # on all the data, of every reach so far

    @property
    def best(self) -> Attempt:
        return self.minima[0] if self.minima else Attempt(())


def sampled(problem: FitProblem) -> Array:
    """Returns which observations the search looks at."""
    count = len(problem.data.times)
    return np.random.default_rng(0).random(count) < MULTISTART.observations / count


def stages(problem: FitProblem, reach: int) -> list[FitProblem]:
    """Returns the problem on each horizon. The last has the fit's own scale and the whole span."""
    times, sample = problem.data.times, sampled(problem)
    # A local search has one horizon. Events need it softened first, for the counts beside a jump.
    horizons = MULTISTART.horizons if reach else int(bool(problem.system.events))
    wanted = len(times) / MULTISTART.growth ** np.arange(horizons)
    wanted = wanted[wanted >= MULTISTART.first_horizon * len(problem.names)]
    ends = np.unique(np.sort(times)[np.ceil(wanted).astype(int) - 1])
    alike = problem.logarithmic and not problem.system.events  # softened or not
    parts = [sample & (times <= end) for end in ends if not (alike and end == times.max())]
    softened = [problem.part(own, softened=True) for own in parts if times[own].any()]
    return [*softened, problem.part(sample)]


def searching(problem: FitProblem, search: SearchState, reach: int) -> Iterator[SearchState]:
    """Yields the search after each step of descent, until its last stage is over."""
    parts = stages(problem, reach)
    for part in parts[search.stage :]:
        pace = MULTISTART.wide if reach == Reach.WIDE else MULTISTART.early
        pace, patience = MULTISTART.last if part is parts[-1] else pace, pace.steps // 3
        attempts = search.attempts
        if all(one.done for one in attempts):
            attempts = _screened(part, search, reach)
        if attempts:
            descent = Descent(part, attempts, pace)
            for _ in descent.steps():
                least = descent.costs.min() + (MULTISTART.error * part.size) ** 2
                descent.done |= _repeats(part, descent.points, descent.costs)
                descent.done |= (descent.taken >= patience) & (
                    descent.costs > MULTISTART.hopeless * least
                )
                if not descent.done.all():
                    yield search._replace(attempts=descent.attempts)
            attempts = _ranked(descent.attempts)
        minima = _ranked(search.minima + attempts) if part is parts[-1] else search.minima
        yield (search := SearchState(search.stage + 1, attempts, minima))


def rss(problem: FitProblem, search: SearchState) -> float:
    """Returns roughly the least sum of squares, over all the observations."""
    return search.best.cost / float(sampled(problem).mean())


def in_doubt(problem: FitProblem, search: SearchState, reach: int) -> bool:
    """Returns whether the best fit so far calls for a search that reaches further."""
    if not search.minima or problem.unexplained(rss(problem, search)) > MULTISTART.poor:
        return reach < Reach.WIDE
    if reach > Reach.LOCAL or about_as_good(problem, search.best.cost, 0.0):
        return False
    data, options = problem.data, problem.options(MULTISTART.last.tolerance, np.inf)
    residuals = problem.residuals(np.array([search.best.values]), options)[0][0]
    residuals = residuals[np.lexsort([data.times, data.rows, data.members])]
    products = residuals[1:] * residuals[:-1]
    white = products.sum() <= MULTISTART.patterned * np.linalg.norm(products)
    even = (residuals**2).max() <= MULTISTART.outlier * residuals @ residuals
    return not (white and even and search.best.converged)


def about_as_good(problem: FitProblem, costs: Array | float, least: Array | float) -> Array:
    """Returns which costs the data, or the search's rough runs, cannot tell from the least."""
    slack = (MULTISTART.error * problem.size) ** 2
    return np.asarray(costs <= least * np.exp(MULTISTART.tie / sampled(problem).sum()) + slack)


def winner(problem: FitProblem, search: SearchState) -> Attempt:
    """Returns the best, unless one about as good is far calmer: swings can fit by accident.

    Of equal ones, as when two parameters can change places, it is the nearest to today's values.
    """
    close = [one for one in search.minima if about_as_good(problem, one.cost, search.best.cost)]
    pace, knees = MULTISTART.last, problem.starts.knees
    calmest = MULTISTART.calmer * min(one.work for one in close)
    calm = [one for one in close if one.work <= max(calmest, pace.run_steps * problem.step_work)]
    most = (np.sqrt(MULTISTART.equal * calm[0].cost) + pace.tolerance * problem.size) ** 2
    equal = [one for one in calm if one.cost <= most]
    gaps = np.arcsinh([one.values for one in equal] / knees) - np.arcsinh(problem.today / knees)
    return equal[np.linalg.norm(gaps, axis=1).argmin()]


def _screened(part: FitProblem, search: SearchState, reach: int) -> tuple[Attempt, ...]:
    """Returns a stage's starts: the best of the stage before, and of many new guesses."""
    pace, events = MULTISTART.last, part.system.events
    costly = events or part.step_work > MULTISTART.costly_step
    if reach == Reach.LOCAL and not (costly and len(part.data.values) >= MULTISTART.enough):
        return ()
    carried = np.array([one.values for one in search.attempts]).reshape(-1, len(part.names))
    costs, work = np.reshape([(one.cost, one.work) for one in search.attempts], (-1, 2)).T
    need = MULTISTART.growth * work_of_the_better(work, costs)
    for steps in MULTISTART.run_steps[0 if reach else -1 :]:
        options = part.options(pace.tolerance, pace.spare * need, steps)
        room = part.affordable(max(need, steps * part.step_work / pace.spare))
        count, points = int(np.clip(room, *MULTISTART.guesses)) if reach else 2, carried
        if events:
            points = np.vstack([carried, part.starts.around(carried[: MULTISTART.shaken], count)])
        known = len(points)
        points = np.vstack([points, part.starts.drawn(count, search.stage, reach == Reach.WIDE)])
        residuals, work = part.residuals(points, options)
        costs = np.fmin((residuals**2).sum(axis=1), NO_COST)
        if costs[: known or None].min() < NO_COST:
            break
    order = np.argsort(costs)[: (costs < NO_COST).sum()]
    old = order[order < known]
    old = old[~_repeats(part, points[old], costs[old])][: MULTISTART.carried]
    # Today's values may be the user's considered guess, however badly their run fits.
    new = [at for at in (known + 1, *order) if at >= known and costs[at] < NO_COST]
    chosen = sorted([*old, *dict.fromkeys(new)][: MULTISTART.starts], key=costs.__getitem__)
    room = part.affordable(work_of_the_better(work, costs), differenced=True)
    chosen = chosen[: max(2, room) if reach else 1]
    return tuple(Attempt(tuple(points[at].tolist()), work=float(work[at])) for at in chosen)


def _ranked(attempts: tuple[Attempt, ...]) -> tuple[Attempt, ...]:
    finished = (one for one in attempts if one.cost < NO_COST)
    return tuple(sorted(finished, key=lambda one: one.cost)[: MULTISTART.starts])


def _repeats(problem: FitProblem, points: Array, costs: Array) -> Array:
    """Returns which points are beside a better one."""
    sizes = np.maximum(np.abs(points), problem.starts.knees)
    close = (np.abs(points[:, None] - points) <= MULTISTART.same * sizes).all(axis=2)
    ranks = costs.argsort().argsort()
    return (close & (ranks < ranks[:, None])).any(axis=1)
