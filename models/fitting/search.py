"""The search for the least squares, over a growing horizon.

Over many swings, or many doublings, the cost has many minima; over the first few observations it
has few. So a dozen starts are fitted to the beginning of the data, and carried on to twice as much
until all is in. At every stage new guesses compete with them, in case the beginning misled. These
runs are rough, and only the winner is polished. A thorough search guesses more widely, and lets its
starts go further. The least minimum can still be missed, above all in chaos. The work comes in
short pieces, between which its whole state is a few numbers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.budget import now
from models.fitting.descent import NO_COST, Attempt, Descent, Terms
from models.fitting.problem import Problem
from models.fitting.starts import Starts
from models.solvers.run import BATCH_STEP, SolverOptions

_GUESSES, _FEWEST_GUESSES = 300, 12  # screened at each stage
_CARRIED, _FRESH = 8, 6  # the starts that then descend: from the last stage, and new
_SHAKEN = 2  # of the carried, if events make the cost jump, since no descent gets past a jump
_CELLS = 2e6  # numbers that one batch may give, which thins both for a large problem
_LANES = 3000
_MOST_OBSERVATIONS = 1500  # the search takes a sample of more; the polish takes all

_GROWTH = 2.0  # of the observations, from one horizon to the next
_FIRST_HORIZON = 2.0  # observations for each unknown, at least
_MOST_HORIZONS = 7
_SAME = 0.05  # of each value: two starts this close have met
_HOPELESS = 4.0  # times the least cost

_ROUGH_TOLERANCE = 1e-4
RUN_ERROR = 3  # tolerances
# A wild guess must not hold up its batch, so a run gets a few times the steps that the best needs.
_FEWEST_RUN_STEPS, _MOST_RUN_STEPS = 60, 6000
_SPARE_STEPS = 2.5
_TIE = 4.0  # of AIC: the data cannot choose between two fits this close
_EQUAL = 1.001  # times a cost
_CALMER = 3.0  # times less work


class _Pace(NamedTuple):
    gain: float
    caution: float  # a step by a factor of e must gain this many residuals' squares
    steps: int
    patience: int  # steps before a hopeless start is dropped


_EARLY, _THOROUGH, _LAST = _Pace(1e-2, 1, 6, 2), _Pace(1e-3, 0.01, 15, 6), _Pace(1e-4, 0, 40, 2)


class Search(NamedTuple):
    """All that must be kept between two pieces of work."""

    stage: int = 0
    steps: int = 0  # of descent in this stage
    run_steps: int = _FEWEST_RUN_STEPS
    attempts: tuple[Attempt, ...] = ()

    @property
    def best(self) -> Attempt:
        return min(self.attempts, key=lambda one: one.cost, default=Attempt(()))


def searched(problem: Problem) -> Array:
    """Which observations the search looks at."""
    count = len(problem.data.times)
    return np.random.default_rng(0).random(count) < _MOST_OBSERVATIONS / count


def stages(problem: Problem) -> list[Problem]:
    """The last has the fit's own scale and the whole span."""
    times, count, sample = problem.data.times, len(problem.data.times), searched(problem)
    wanted = count / _GROWTH ** np.arange(_MOST_HORIZONS)
    wanted = wanted[wanted >= _FIRST_HORIZON * len(problem.names)]
    ends = np.unique(np.sort(times)[np.ceil(wanted).astype(int) - 1])
    alike = problem.logarithmic and not problem.scenario.model.system.events  # softened or not
    early = [end for end in ends if end > 0 and not (alike and end == times.max())]
    parts = [sample & (times <= end) for end in early]
    softened = [problem.part(own, softened=True) for own in parts if times[own].any()]
    return [*softened, problem.part(sample)]


@quiet
def advance(
    problem: Problem, search: Search, effort: SolverOptions, pause: float, thorough: bool
) -> Search:
    """Works on one stage, until it is done or the clock passes `pause`."""
    parts, starts = stages(problem), Starts(problem)
    part, last = parts[search.stage], search.stage == len(parts) - 1
    if not search.steps:
        search = _screened(part, starts, search, effort, thorough)
    if not search.attempts:
        return Search(search.stage + 1)
    run_steps = search.run_steps

    def evaluate(points: Array, differences: Array) -> tuple[Array, Array]:
        nonlocal run_steps
        misses, slopes, work = part.differenced(
            points, differences, _rough(part, effort, run_steps)
        )
        run_steps = max(run_steps, steps_for(work, misses))
        return misses, slopes

    error = RUN_ERROR * _ROUGH_TOLERANCE * part.size
    gain, caution, most, patience = _LAST if last else _THOROUGH if thorough else _EARLY
    terms = Terms(problem.low, problem.high, starts.typical, gain, 0.01 * error, caution)
    descent, steps = Descent(evaluate, list(search.attempts), terms), search.steps
    for _ in descent.steps():
        steps += 1
        descent.end(_repeats(descent.points, descent.costs, starts.typical))
        if steps >= patience:
            descent.end(descent.costs > _HOPELESS * descent.costs.min() + error**2)
        if steps >= most:
            break
        if now() > pause and not descent.done.all():
            return Search(search.stage, steps, run_steps, tuple(descent.attempts))
    attempts = [one for one in descent.attempts if one.cost < NO_COST]
    return Search(search.stage + 1, 0, run_steps, tuple(sorted(attempts, key=lambda one: one.cost)))


def joined(searches: tuple[Search, ...]) -> Search:
    """The best attempts of several that are over."""
    attempts = sorted((one for own in searches for one in own.attempts), key=lambda one: one.cost)
    run_steps = max(one.run_steps for one in searches)
    return Search(searches[0].stage, 0, run_steps, tuple(attempts[: _CARRIED + _FRESH]))


def rss(problem: Problem, search: Search) -> float:
    """Roughly, at its best, and over all the observations."""
    return search.best.cost / float(searched(problem).mean())


def belongs_to(problem: Problem, search: Search) -> bool:
    sized = all(len(one.values) == len(problem.names) for one in search.attempts)
    few = len(search.attempts) <= _CARRIED + _FRESH and search.run_steps <= _MOST_RUN_STEPS
    return sized and few


def about_as_good(problem: Problem, costs: Array | float, least: Array | float) -> Array:
    """Which of a search's costs the data, or its rough runs, cannot tell from the least."""
    slack = (RUN_ERROR * _ROUGH_TOLERANCE * problem.size) ** 2
    return np.asarray(costs <= least * np.exp(_TIE / searched(problem).sum()) + slack)


@quiet
def winner(problem: Problem, search: Search, effort: SolverOptions) -> Attempt:
    """The best, unless one about as good is far calmer: swings between samples fit by accident.

    Of equal ones, as when two parameters can change places, that nearest to today's values.
    """
    costs = np.array([one.cost for one in search.attempts])
    close = np.flatnonzero(about_as_good(problem, costs, costs.min()))
    points = np.array([search.attempts[at].values for at in close])
    typical = Starts(problem).typical
    if _repeats(points, costs[close], typical)[1:].all():
        return search.best
    work = problem.misses(points, _rough(problem, effort, search.run_steps))[1]
    calm = close[work <= _CALMER * work.min()]
    equal = calm[costs[calm] <= _EQUAL * costs[calm[0]] + (_ROUGH_TOLERANCE * problem.size) ** 2]

    def place(values: Array) -> Array:
        return np.arcsinh(values / (1e-3 * typical))

    places = place(np.array([search.attempts[at].values for at in equal]))
    return search.attempts[equal[np.linalg.norm(places - place(problem.today), axis=1).argmin()]]


def affordable(problem: Problem) -> int:
    """How many candidates one batch may hold."""
    return int(min(_CELLS / problem.cells, _LANES / len(problem.data.groups)))


def _screened(
    part: Problem, starts: Starts, search: Search, effort: SolverOptions, wide: bool
) -> Search:
    """With the starts for this stage: the best of the last one's, and of many new guesses."""
    room = affordable(part)
    guesses = starts.drawn(int(np.clip(room, _FEWEST_GUESSES, _GUESSES)), search.stage, wide)
    carried = np.array([one.values for one in search.attempts]).reshape(-1, guesses.shape[1])
    if part.scenario.model.system.events:
        carried = np.vstack([carried, starts.around(carried[:_SHAKEN], len(guesses))])
    points, run_steps = np.vstack([carried, guesses]), int(_GROWTH * search.run_steps)
    while True:
        misses, work = part.misses(points, _rough(part, effort, run_steps))
        costs = np.nan_to_num((misses**2).sum(axis=1), nan=NO_COST, posinf=NO_COST)
        enough = costs[: len(carried) or None].min() < NO_COST
        if enough or run_steps >= _MOST_RUN_STEPS or effort.overdue:
            break
        run_steps *= 5
    order = np.argsort(costs)
    order = order[costs[order] < NO_COST]
    old = order[order < len(carried)]
    old = old[~_repeats(points[old], costs[old], starts.typical)][:_CARRIED]
    # Today's values may be the user's considered guess, however badly their run fits.
    new = [at for at in (len(carried) + 1, *order) if at >= len(carried) and costs[at] < NO_COST]
    new = list(dict.fromkeys(new))[: _CARRIED + _FRESH - len(old)]
    most = max(2, room // (len(part.experiment.frees) + 1))
    chosen = sorted([*old, *new], key=lambda at: costs[at])[:most]
    if not chosen:
        return Search(search.stage)
    attempts = tuple(Attempt(tuple(points[at].tolist())) for at in chosen)
    return Search(search.stage, 0, steps_for(work[chosen], misses[chosen]), attempts)


def steps_for(work: Array, misses: Array) -> int:
    """How many a run may take, from the needs of the better ones."""
    costs = np.nan_to_num((misses**2).sum(axis=1), nan=np.inf)
    better = np.argsort(costs)[: (np.isfinite(costs).sum() + 1) // 2]
    needed = work[better].max(initial=0) / BATCH_STEP
    return int(np.clip(_SPARE_STEPS * needed, _FEWEST_RUN_STEPS, _MOST_RUN_STEPS))


def _rough(problem: Problem, effort: SolverOptions, steps: int) -> SolverOptions:
    return replace(
        effort,
        tolerance=_ROUGH_TOLERANCE,
        steps=effort.steps if problem.scenario.discrete else steps,
        finish_alone=False,
    )


def _repeats(points: Array, costs: Array, typical: Array) -> Array:
    """Those that are beside a better one."""
    sizes = np.maximum(np.abs(points), 1e-3 * typical)
    close = (np.abs(points[:, None] - points) <= _SAME * sizes).all(axis=2)
    ranks = costs.argsort().argsort()
    return (close & (ranks < ranks[:, None])).any(axis=1)
