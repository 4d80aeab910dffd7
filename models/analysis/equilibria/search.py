"""Where a system is at rest, for any number of variables and many settings at once."""

from dataclasses import dataclass

import numpy as np

from models.algebra.expression import walk
from models.algebra.intervals import Interval
from models.analysis.equilibria import non_isolated
from models.analysis.equilibria.confirmation import confirmed
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.multistart import more_roots
from models.analysis.equilibria.newton import Guesses, converge, regular_inverse
from models.analysis.equilibria.non_isolated import Continuum
from models.analysis.equilibria.subdivision import subdivide
from models.base.arrays import Array, quiet
from models.solvers.run import Effort
from models.system.batch import Batch

MOST_EQUILIBRIA = 100
_BOX_WORK = 4_000_000  # boxes × nodes that one exhaustive search may evaluate


@dataclass(frozen=True)
class Search:
    """Where to look first, and how hard. Equilibria outside the window are found too."""

    window: Interval  # a range for every variable
    nonnegative: bool
    thorough: bool = True  # False is Newton's method alone, for the frames of a drag
    hints: tuple[tuple[float, ...], ...] = ()
    effort: Effort = Effort()  # noqa: RUF009 (it is frozen)

    @property
    def sizes(self) -> Array:
        return self.window.high - self.window.low


@dataclass(frozen=True)
class RestPoints:
    states: Array  # (variables, equilibria), isolated ones only
    radii: Array  # how far off each coordinate may be
    continuum: Continuum | None
    exhaustive: bool  # whether all others were ruled out


@quiet
def find_rest_points(batch: Batch, search: Search) -> list[RestPoints]:
    """One result a lane."""
    if batch.alike_at_rest:
        return find_rest_points(batch.take([0]), search) * batch.lanes
    branches = branches_of(batch.system)
    states, branch = _scattered_seeds(branches, search)
    lane = np.repeat(np.arange(batch.lanes), len(branch))
    states, branch = np.tile(states, batch.lanes), np.tile(branch, batch.lanes)
    guesses = Guesses(states, branch, batch.parameters[:, lane])
    iterations = 80 if search.thorough else 20
    states = converge(branches, guesses, search.sizes, iterations, 5 * search.nonnegative)
    exhaustive = [False] * batch.lanes
    for index in range(batch.lanes) if search.thorough else ():
        sure, exhaustive[index] = _exhaustive_roots(batch.take([index]), search)
        states, branch = np.hstack([states, sure.states]), np.append(branch, sure.branch)
        lane = np.append(lane, np.full(len(sure.branch), index))
    distinct = _first_of_each(lane, states)
    lane = lane[distinct]
    found = Guesses(states[:, distinct], branch[distinct], batch.parameters[:, lane])
    states, radii, valid = confirmed(batch.system, found, search.sizes)
    valid &= (states >= 0).all(axis=0) | (not search.nonnegative)
    return _gather(batch, search, lane[valid], states[:, valid], radii[:, valid], exhaustive)


def _scattered_seeds(branches: Branches, search: Search) -> tuple[Array, Array]:
    """The hints, and points spread over the window and well beyond it, on every branch."""
    size = branches.size
    count = 24 * min(size, 4) if search.thorough else 10
    # Multiples of irrational numbers fill a box evenly and favour no symmetry.
    shares = np.outer(2 ** (np.arange(1, size + 1) / (size + 1)), np.arange(1, count + 1)) % 1
    low, sizes = search.window.low[:, None], search.sizes[:, None]
    anchor = np.zeros_like(low) if search.nonnegative else low + sizes / 2
    points = anchor + (low + shares * sizes - anchor) * np.resize([1, 1, 0.1, 1, 8, 1, 200], count)
    points = np.hstack([np.array(search.hints).reshape(-1, size).T, points])
    branch = np.repeat(np.arange(branches.count), points.shape[1])
    states = np.tile(points, branches.count) * ~branches.pinned[:, branch]
    distinct = _first_of_each(branch, states)
    return states[:, distinct], branch[distinct]


def _first_of_each(group: Array, states: Array) -> Array:
    """Drops lanes that repeat another of their group to 11 digits, and those that are lost."""
    mantissas, exponents = np.frexp(states)
    keys = np.vstack([np.ldexp(np.round(mantissas, 11), exponents), group])
    order = np.lexsort(keys)
    changes = np.append(True, (np.diff(keys[:, order], axis=1) != 0).any(axis=0))
    return order[changes & np.isfinite(states[:, order]).all(axis=0)]


def _exhaustive_roots(batch: Batch, search: Search) -> tuple[Guesses, bool]:
    """Search all space out to a million times the square of the model's most extreme number."""
    system, branches = batch.system, branches_of(batch.system)
    nodes = list(walk(system.changes))
    numbers = np.abs([*(node.value for node in nodes), *batch.parameters[:, 0], *search.sizes])
    extreme = np.exp(np.abs(np.log(numbers[numbers > 0])).max())
    reach = np.full(system.size, min(1e6 * extreme**2, 1e100))
    space = Interval(0 * reach if search.nonnegative else -reach, reach)
    budget = _BOX_WORK // (len(nodes) * (system.size + 2))
    seeds = subdivide(branches, batch.parameters, space, 1 / reach[0], budget, search.effort)
    states, branch = seeds.states, seeds.branch
    if not seeds.exhaustive:  # the window, at least, may be within the budget
        tiny = search.sizes.min()
        near = subdivide(branches, batch.parameters, search.window, tiny, budget, search.effort)
        states, branch = np.hstack([states, near.states]), np.append(branch, near.branch)
    guesses = Guesses(states, branch, np.repeat(batch.parameters, len(branch), axis=1))
    guesses = guesses._replace(states=converge(branches, guesses, search.sizes, 80))
    if seeds.exhaustive:
        return guesses, True
    return more_roots(
        branches, guesses, batch.parameters, search.window, extreme, search.effort
    ), False


def _gather(
    batch: Batch, search: Search, lane: Array, states: Array, radii: Array, exhaustive: list[bool]
) -> list[RestPoints]:
    whole = branches_of(batch.system, factored=False)
    roots = Guesses(states, np.zeros(len(lane), int), batch.parameters[:, lane])
    singular = ~regular_inverse(whole.slopes(roots.branch, states, roots.parameters), 1e7)[1]
    results = []
    for index in range(batch.lanes):
        isolated, continuum, complete = lane == index, None, exhaustive[index]
        if (suspects := np.flatnonzero(isolated & singular)).size:
            joined, others = non_isolated.neighbours(whole, roots.take(suspects), search.sizes)
            if joined.any():  # on a continuum, rounding can make a point look regular
                suspects = np.flatnonzero(isolated)
                joined, others = non_isolated.neighbours(whole, roots.take(suspects), search.sizes)
            isolated[suspects[joined]] = False
            points = np.hstack([states[:, suspects[joined]], others])
            continuum = _continuum(points, search)
            complete &= not joined.any()
        kept = _merged(states[:, isolated], radii[:, isolated], search)
        complete &= kept[0].shape[1] < MOST_EQUILIBRIA
        results.append(RestPoints(*kept, continuum, complete))
    return results


def _distance(states: Array, search: Search) -> Array:
    """From the middle of the window, in window widths."""
    return np.abs((states - search.window.middle[:, None]) / search.sizes[:, None]).max(axis=0)


def _continuum(points: Array, search: Search) -> Continuum | None:
    """Far away, rates that only tend to zero round to it, so only nearby points count."""
    near = _distance(points, search) <= 1.5
    points = points[:, near & ((points >= 0).all(axis=0) | (not search.nonnegative))]
    if points.shape[1] < 2:
        return None
    return non_isolated.continuum_through(points, search.sizes)


def _merged(states: Array, radii: Array, search: Search) -> tuple[Array, Array]:
    """One point for each cluster that the uncertainties cannot tell apart, nearest first."""
    pending = np.argsort(_distance(states, search))
    kept: list[int] = []
    if len(pending) < 20:  # the usual case: a few points, all apart
        close = np.abs(states[:, :, None] - states[:, None]) <= radii[:, :, None] + radii[:, None]
        if close.all(axis=0).sum() == len(pending):
            kept, pending = pending.tolist(), pending[:0]
    while pending.size and len(kept) < MOST_EQUILIBRIA:
        first = pending[:1]
        same = np.abs(states[:, pending] - states[:, first]) <= radii[:, pending] + radii[:, first]
        cluster, pending = pending[same.all(axis=0)], pending[~same.all(axis=0)]
        best = cluster[0]
        if len(cluster) > 1:
            best = min(cluster, key=lambda member: len(repr(states[:, member].tolist())))
            radii[:, best] = radii[:, cluster].max(axis=1)
        kept.append(best)
    points = states[::-1].T.tolist()
    kept.sort(key=lambda index: (sum(map(bool, points[index])), points[index]))
    return states[:, kept], radii[:, kept]
