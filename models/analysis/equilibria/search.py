"""Where a system is at rest, for any number of variables and many settings at once.

Multistart Newton's method runs on every branch of the factored rates. A thorough search adds
interval branch and prune, which rules out all other roots within a very large box. That suits a
few variables; with many, or with a continuum of equilibria, its budget ends first, more Newton
starts take over, and the result is marked as not exhaustive. A quick search is never exhaustive.
An angle is searched over one turn. States with a negative population have a search of their own,
so that they take nothing from the others.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.algebra.expression import walk
from models.algebra.intervals import Interval
from models.analysis.equilibria import non_isolated
from models.analysis.equilibria.confirmation import confirmed
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.multistart import more_roots
from models.analysis.equilibria.newton import Guesses, converge, is_root
from models.analysis.equilibria.non_isolated import Continuum
from models.analysis.equilibria.proof import tested
from models.analysis.equilibria.subdivision import subdivide
from models.base.arrays import Array, in_pieces, quiet
from models.solvers.run import SolverOptions
from models.system.batch import Batch
from models.system.periods import angle_periods, wrapped

MOST_EQUILIBRIA = 100
_BOX_WORK = 4_000_000  # boxes × nodes that one exhaustive search may evaluate
# That search reaches this many times the square of the model's most extreme number, since a root
# is often a product or ratio of such numbers. The cap keeps low powers from overflowing.
_REACH_FACTOR = 1e6
_FURTHEST = 1e100

_ITERATIONS = 80  # enough for a double root, where each step only halves the error
_QUICK_ITERATIONS = 20
_QUICK_HORIZON = 1e12  # windows: a seed that runs off so far, to where the rates are flat, is lost
_POSITIVE_STEPS = 5  # the first and wildest steps, in which a population may not turn negative

_SEEDS_PER_VARIABLE = 24
_MOST_SEEDS = 96  # on each branch, as branches multiply with the variables too
_QUICK_SEEDS = 10
# Seeds are stretched by these in turn: most stay in the window, one in seven is drawn in to find
# small roots, and two are thrown out to find distant ones.
_SEED_STRETCHES = (1, 1, 0.1, 1, 8, 1, 200)
_SAME_DIGITS = 11  # lanes that agree this far are one, and need be confirmed only once

_TURN = 0.51  # of an angle's period, on either side of 0
_CONTINUUM_REACH = 1.5  # window widths from its middle
_FEW_VARIABLES = 3
_FEW_POINTS = 20  # below this, all pairs are compared at once


@dataclass(frozen=True)
class Search:
    """Where to look first, and how hard. Equilibria outside the window are found too."""

    window: Interval  # a range for every variable
    populations: Array  # which variables are
    thorough: bool = True  # False is Newton's method alone, for the frames of a drag
    hints: tuple[tuple[float, ...], ...] = ()
    effort: SolverOptions = SolverOptions()  # noqa: RUF009 (it is frozen)
    negative: bool = False  # whether it seeks only the states at which a population is negative

    @property
    def sizes(self) -> Array:
        return self.window.high - self.window.low

    @property
    def floored(self) -> Array:
        """The variables that it does not follow below zero."""
        return self.populations & (not self.negative)

    @property
    def below_zero(self) -> "Search":
        """The search for the states that this one leaves out."""
        low, high = self.window
        window = Interval(np.where(self.populations, np.minimum(low, -high), low), high)
        return replace(self, window=window, negative=True)

    @property
    def briefly_below_zero(self) -> "Search":
        """That search, thorough only where this is cheap. Quick seeds seldom pass a pole."""
        return replace(self.below_zero, thorough=len(self.populations) <= _FEW_VARIABLES)

    def is_negative(self, states: Array, slack: Array | float = 0.0) -> Array:
        """Whether a population of each state (variables, ...) is below zero by more than slack."""
        return np.asarray((states < -slack)[self.populations].any(axis=0))

    def seeks(self, states: Array, slack: Array | float = 0.0) -> Array:
        """Whether each state is on the side of zero that this search is for."""
        return self.is_negative(states, slack) == self.negative

    def periods(self, batch: Batch) -> Array:
        """Of the variables that are searched as angles, and 0 for the others."""
        if self.populations.all():
            return np.zeros(batch.system.size)
        return np.where(self.populations, 0.0, angle_periods(batch))


@dataclass(frozen=True)
class RestPoints:
    """The equilibria of one setting, before their stability is judged."""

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
    guesses = Guesses(states, branch, batch.parameters.take(lane, axis=1))
    iterations = _ITERATIONS if search.thorough else _QUICK_ITERATIONS
    stay_positive = _POSITIVE_STEPS * search.floored
    horizon = np.inf if search.thorough else _QUICK_HORIZON
    states = converge(branches, guesses, search.sizes, iterations, stay_positive, horizon=horizon)
    exhaustive = [False] * batch.lanes
    if search.thorough:
        for index in range(batch.lanes):
            own = lane == index
            so_far = Guesses(states[:, own], branch[own], batch.parameters[:, lane[own]])
            sure, exhaustive[index] = _exhaustive_roots(batch.take([index]), search, so_far)
            states, branch = np.hstack([states, sure.states]), np.append(branch, sure.branch)
            lane = np.append(lane, np.full(len(sure.branch), index))
    if (periods := search.periods(batch)).any():
        turned = Guesses(wrapped(states, periods), branch, batch.parameters[:, lane])
        states = wrapped(converge(branches, turned, search.sizes, _QUICK_ITERATIONS), periods)
    distinct = _first_of_each(lane, states)
    lane = lane[distinct]
    found = Guesses(states[:, distinct], branch[distinct], batch.parameters[:, lane])
    states, radii, valid = confirmed(batch.system, found, search.sizes)
    valid &= search.seeks(states)
    lane, states, radii = lane[valid], states[:, valid], radii[:, valid]
    roots = Guesses(states, np.zeros(len(lane), int), batch.parameters[:, lane])
    proved, refused = tested(batch.system, roots, search.sizes)
    for index in lane[refused].tolist():  # rounding may hide a true one there too
        exhaustive[index] = False
    kept = np.flatnonzero(~refused)
    return _gather(
        batch, search, lane[kept], roots.take(kept), radii[:, kept], proved[kept], exhaustive
    )


def _scattered_seeds(branches: Branches, search: Search) -> tuple[Array, Array]:
    """The hints, and points spread over the window and well beyond it, on every branch."""
    size = branches.size
    count = min(_SEEDS_PER_VARIABLE * size, _MOST_SEEDS) if search.thorough else _QUICK_SEEDS
    # Multiples of irrational numbers fill a box evenly and favour no symmetry.
    shares = np.outer(2 ** (np.arange(1, size + 1) / (size + 1)), np.arange(1, count + 1)) % 1
    low, sizes = search.window.low[:, None], search.sizes[:, None]
    anchor = np.where(search.floored[:, None], 0.0, low + sizes / 2)
    points = anchor + (low + shares * sizes - anchor) * np.resize(_SEED_STRETCHES, count)
    points = np.hstack([np.array(search.hints).reshape(-1, size).T, points])
    branch = np.repeat(np.arange(branches.count), points.shape[1])
    states = np.tile(points, branches.count) * ~branches.pinned[:, branch]
    distinct = _first_of_each(branch, states)
    return states[:, distinct], branch[distinct]


def _first_of_each(group: Array, states: Array) -> Array:
    """The lanes to keep: those that are finite and repeat no other of their group."""
    mantissas, exponents = np.frexp(states)
    keys = np.vstack([np.ldexp(np.round(mantissas, _SAME_DIGITS), exponents), group])
    order = np.lexsort(keys)
    changes = np.append(True, (np.diff(keys[:, order], axis=1) != 0).any(axis=0))
    return order[changes & np.isfinite(states[:, order]).all(axis=0)]


def _exhaustive_roots(batch: Batch, search: Search, so_far: Guesses) -> tuple[Guesses, bool]:
    """One setting's roots out to far beyond the window, and whether all others are ruled out."""
    system, branches = batch.system, branches_of(batch.system)
    nodes = list(walk(system.changes))
    numbers = np.abs([*(node.value for node in nodes), *batch.parameters[:, 0], *search.sizes])
    extreme = np.exp(np.abs(np.log(numbers[numbers > 0])).max())

    def further(guesses: Guesses) -> Guesses:
        window, floored, effort = search.window, search.floored, search.effort
        return more_roots(branches, guesses, batch.parameters, window, floored, extreme, effort)

    if _fill_a_set(batch, so_far, search):  # subdivision would spend all its budget on that
        return further(so_far), False
    reach = np.full(system.size, min(_REACH_FACTOR * extreme**2, _FURTHEST))
    tiny, periods = 1 / reach[0], search.periods(batch)
    reach = np.where(periods > 0, _TURN * periods, reach)
    space = Interval(np.where(search.floored, 0.0, -reach), reach)
    shares = slice(system.size - system.shares, None)
    space.low[shares], space.high[shares] = 0.0, 1.0
    budget = _BOX_WORK // (len(nodes) * (system.size + 2))
    seeds = subdivide(branches, batch.parameters, space, tiny, budget, search.effort)
    states, branch = seeds.states, seeds.branch
    if not seeds.exhaustive:  # the window, at least, may be within the budget
        tiny = search.sizes.min()
        near = subdivide(branches, batch.parameters, search.window, tiny, budget, search.effort)
        states, branch = np.hstack([states, near.states]), np.append(branch, near.branch)
    guesses = Guesses(states, branch, np.repeat(batch.parameters, len(branch), axis=1))
    guesses = guesses._replace(states=converge(branches, guesses, search.sizes, _ITERATIONS))
    return (guesses, True) if seeds.exhaustive else (further(guesses), False)


def _fill_a_set(batch: Batch, ends: Guesses, search: Search) -> bool:
    """Whether Newton's method has come to a continuum within the window."""
    near = _distance(ends.states, search) <= _CONTINUUM_REACH
    ends = ends.take(np.flatnonzero(near))
    roots = ends.take(_first_of_each(0 * ends.branch, ends.states))
    if len(roots.branch) < _FEW_POINTS / 2:
        return False
    whole = branches_of(batch.system, factored=False)
    roots = roots._replace(branch=0 * roots.branch)
    roots = roots.take(np.flatnonzero(is_root(whole, roots))[:_FEW_POINTS])
    return (
        bool(roots.branch.size) and non_isolated.neighbours(whole, roots, search.sizes)[0].sum() > 2
    )


def _gather(
    batch: Batch,
    search: Search,
    lane: Array,
    roots: Guesses,
    radii: Array,
    proved: Array,
    exhaustive: list[bool],
) -> list[RestPoints]:
    """Sort the confirmed roots by lane, set apart any continuum, and merge the repeats."""
    whole, states = branches_of(batch.system, factored=False), roots.states
    # Sorted by lane first, and within one as `_merged` sorts.
    order = np.lexsort([*states, np.count_nonzero(states, axis=0), lane])
    counts = np.bincount(lane, minlength=batch.lanes)
    listed, errors = states.take(order, axis=1), radii.take(order, axis=1)
    plain = (counts < _FEW_POINTS) & ~_overlapping(lane[order], listed, errors, batch.lanes)
    plain[lane[~proved]] = False
    pieces = (in_pieces(part, counts.tolist()) for part in (listed, errors))
    results = [
        RestPoints(own, error, None, sure)
        for own, error, sure in zip(*pieces, exhaustive, strict=True)
    ]
    for index in np.flatnonzero(~plain).tolist():
        isolated = lane == index
        continuum = None
        complete = exhaustive[index]
        if (suspects := np.flatnonzero(isolated & ~proved)).size:
            joined, others = non_isolated.neighbours(whole, roots.take(suspects), search.sizes)
            if joined.any():  # on a continuum, rounding can make a point look regular
                suspects = np.flatnonzero(isolated)
                joined, others = non_isolated.neighbours(whole, roots.take(suspects), search.sizes)
            isolated[suspects[joined]] = False
            points = np.hstack([states[:, suspects[joined]], others])
            continuum = _continuum(points, search)
            complete &= not joined.any()
            if continuum:  # at its end, a step to either side may have failed
                isolated &= proved | ~continuum.holds(states, search.sizes)
        kept, kept_radii = _merged(states[:, isolated], radii[:, isolated], search)
        complete &= kept.shape[1] < MOST_EQUILIBRIA
        results[index] = RestPoints(kept, kept_radii, continuum, complete)
    return results


def _overlapping(lane: Array, states: Array, radii: Array, lanes: int) -> Array:
    """Of the lanes with few roots, which come in order, those with two that may be one."""
    others = np.arange(len(lane)) + np.arange(1, _FEW_POINTS)[:, None]
    gaps, first = np.nonzero((others < len(lane)) & (lane.take(others, mode="clip") == lane))
    second = others[gaps, first]
    close = np.abs(states[:, first] - states[:, second]) <= radii[:, first] + radii[:, second]
    return np.bincount(lane[first[close.all(axis=0)]], minlength=lanes) > 0


def _distance(states: Array, search: Search) -> Array:
    """From the middle of the window, in window widths."""
    return np.abs((states - search.window.middle[:, None]) / search.sizes[:, None]).max(axis=0)


def _continuum(points: Array, search: Search) -> Continuum | None:
    """Far away, rates that only tend to zero round to it, so only nearby points count."""
    near = _distance(points, search) <= _CONTINUUM_REACH
    points = points[:, near & search.seeks(points)]
    if points.shape[1] < 2:
        return None
    return non_isolated.continuum_through(points, search.sizes)


def _merged(states: Array, radii: Array, search: Search) -> tuple[Array, Array]:
    """One point for each cluster that the uncertainties cannot tell apart.

    If there are too many, the nearest are kept. Those with the most zeros are listed first.
    """
    count = states.shape[1]
    apart = count < _FEW_POINTS  # the usual case: a few points, all apart
    if apart and count > 1:
        close = np.abs(states[:, :, None] - states[:, None]) <= radii[:, :, None] + radii[:, None]
        apart = np.count_nonzero(close.all(axis=0)) == count
    kept = list(range(count)) if apart else []
    pending = np.empty(0, int) if apart else np.argsort(_distance(states, search))
    while pending.size and len(kept) < MOST_EQUILIBRIA:
        first = pending[:1]
        same = np.abs(states[:, pending] - states[:, first]) <= radii[:, pending] + radii[:, first]
        cluster, pending = pending[same.all(axis=0)], pending[~same.all(axis=0)]
        best = cluster[0]
        if len(cluster) > 1:  # the member with the fewest digits stands for it
            best = min(cluster, key=lambda member: len(repr(states[:, member].tolist())))
            radii[:, best] = radii[:, cluster].max(axis=1)
        kept.append(best)
    points = states[::-1].T.tolist()
    kept.sort(key=lambda index: (sum(value != 0 for value in points[index]), points[index]))
    return states.take(kept, axis=1), radii.take(kept, axis=1)
