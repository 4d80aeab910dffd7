"""Multistart Newton's method, which works with any number of variables but proves nothing.

The first seeds are spread over the window and well beyond it. Where an interval search cannot
finish, more follow: at every scale, and beside each root found so far along its
flattest direction, which is where a close partner lies. In a community with too many branches, some
seeds are led to equilibria that no species can invade, among which are all the stable ones. A root
with a small basin of attraction can be missed. The random generator's seed is fixed.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.roots import Guesses, converge, is_root, saturated
from models.analysis.equilibria.search import MOST_EQUILIBRIA, Search
from models.analysis.equilibria.subdivision import spread_over
from models.base.arrays import Array, solve
from models.numerics.richardson import skew


class MultistartOptions(NamedTuple):
    """Holds the knobs of multistart."""

    seeds: tuple[int, int] = (24, 2500)  # on each branch for each variable, and on all together
    quick_seeds: tuple[int, int] = (10, 100)  # on each branch, and on all together
    fewest_seeds: int = 3  # on each branch, however many there are
    # Most seeds stay in the window, one is drawn in to find small roots, and two are thrown out.
    stretches: tuple[float, ...] = (1, 1, 0.1, 1, 8, 1, 200)
    interior_every: int = 4  # in a community, one seed in so many aims at all species together
    iterations: int = 40
    quick_iterations: int = 20
    same_digits: int = 10  # lanes that agree this far are one
    rounds: int = 5  # of further seeds, at most; one that adds no root is the last
    work: int = 24_000  # seeds of one kind × entries of the Jacobian, so a large system gets fewer
    most_seeds: int = 500  # of one kind
    beyond_extreme: float = 10  # seeds at every scale reach this factor past the model's numbers
    partners: tuple[float, float, int] = (1e-7, 2, 10)  # distances, in the roots' extent


MULTISTART = MultistartOptions()


def first_roots(branches: Branches, parameters: Array, search: Search) -> tuple[Guesses, Array]:
    """Returns where the hints and the first seeds lead, and the lane of `parameters` of each."""
    size, options = branches.size, MULTISTART
    each, in_all = options.seeds if search.thorough else options.quick_seeds
    count = min(each * size if search.thorough else each, in_all // branches.count)
    count = max(min(count, _affordable(branches)), options.fewest_seeds)
    # Multiples of irrational numbers fill a box evenly and favour no symmetry.
    shares = np.outer(2 ** (np.arange(1, size + 1) / (size + 1)), np.arange(1, count + 1)) % 1
    low, sizes = search.window.low[:, None], search.sizes[:, None]
    anchor = np.where(search.floored[:, None], 0.0, low + sizes / 2)
    points = anchor + (low + shares * sizes - anchor) * np.resize(options.stretches, count)
    empty = np.zeros((size, int(branches.absorbing.any())))  # no branch is pinned there
    points = np.hstack([np.array(search.hints).reshape(-1, size).T, points, empty])
    branch = np.repeat(np.arange(branches.count), points.shape[1])
    states = np.tile(points, branches.count) * ~branches.pinned[:, branch]
    distinct = first_of_each(branch, states)
    lane = np.repeat(np.arange(parameters.shape[1]), len(distinct))
    distinct = np.tile(distinct, parameters.shape[1])
    seeds = Guesses(states[:, distinct], branch[distinct], parameters.take(lane, axis=1))
    if branches.count > 1:  # on many a branch, some consumer has nothing to eat
        jacobian, values = branches.linearised(seeds.branch, seeds.states, seeds.parameters)
        moves = ((jacobian != 0) & ~branches.pinned.T[seeds.branch, None]).any(axis=2)
        hopeful = np.flatnonzero((moves | ~(np.abs(values.T) > 0)).all(axis=1))
        seeds, lane, distinct = seeds.take(hopeful), lane[hopeful], distinct[hopeful]
    if (branches.absorbing & search.floored).any():
        led = np.flatnonzero(distinct >= len(search.hints))
        some, interior = seeds.take(led), distinct[led] % options.interior_every == 0
        seeds.states[:, led] = saturated(branches, some, search.sizes, search.floored, interior)
    iterations = options.iterations if search.thorough else options.quick_iterations
    found = converge(branches, seeds, search.sizes, iterations, floored=search.floored)
    return seeds._replace(states=found.points), lane


def first_of_each(group: Array, states: Array) -> Array:
    """Returns the lanes that are finite and repeat no other of their group."""
    mantissas, exponents = np.frexp(states)
    keys = np.vstack([np.ldexp(np.round(mantissas, MULTISTART.same_digits), exponents), group])
    order = np.lexsort(keys)
    changes = np.append(True, (np.diff(keys[:, order], axis=1) != 0).any(axis=0))
    return order[changes & np.isfinite(states[:, order]).all(axis=0)]


def more_roots(
    branches: Branches, known: Guesses, parameters: Array, search: Search, extreme: float
) -> Guesses:
    """Returns more roots of one setting, whose numbers are within a factor `extreme` of 1."""
    chance, options = np.random.default_rng(0), MULTISTART
    shape = (branches.size, _affordable(branches))
    inside = search.window.low[:, None] + search.sizes[:, None] * chance.random(shape)
    anywhere = (options.beyond_extreme * extreme) ** chance.uniform(-1, 1, shape)
    states = np.hstack([inside, chance.choice([-1, 1], shape) * anywhere])
    if branches.absorbing.any():  # with a share of the species absent, from none to all
        present = chance.random(states.shape) < np.resize(np.linspace(0, 1, shape[1]), 2 * shape[1])
        states *= present | ~branches.absorbing[:, None]
    branch = np.asarray(chance.integers(branches.count, size=states.shape[1]))
    roots = distinct_roots(branches, known, search)
    for attempt in range(options.rounds):
        states = np.hstack([np.where(search.floored[:, None], abs(states), states), roots.states])
        branch, before = np.append(branch, roots.branch), len(roots.branch)
        seeds = Guesses(states, branch, parameters.repeat(len(branch), axis=1))
        ends = converge(branches, seeds, search.sizes, options.iterations).points
        roots = distinct_roots(branches, seeds._replace(states=ends), search)
        if (attempt and len(roots.branch) == before) or not 0 < len(roots.branch) < MOST_EQUILIBRIA:
            break
        states, branch = _partners(branches, roots)
    return roots


def _affordable(branches: Branches) -> int:
    return min(MULTISTART.most_seeds, MULTISTART.work // branches.size**2 + 1)


def distinct_roots(branches: Branches, guesses: Guesses, search: Search) -> Guesses:
    """Returns one of each root among the guesses, but for any below a floor of the search."""
    some = guesses.take(first_of_each(guesses.branch, guesses.states))
    above = search.negative | ~search.is_negative(some.states, roughly=True)
    return some.take(np.flatnonzero(above & is_root(branches, some)))


def _partners(branches: Branches, roots: Guesses) -> tuple[Array, Array]:
    """Returns seeds beside the roots, along their flattest directions, and their branches."""
    extent = np.maximum(np.ptp(roots.states, axis=1), np.median(np.abs(roots.states), axis=1))
    extent = np.where(extent > 0, extent, 1.0)[:, None]
    jacobian = branches.jacobian(roots.branch, roots.states, roots.parameters) * extent.T
    jacobian /= np.abs(jacobian).max(axis=2, keepdims=True)
    flattest = solve(jacobian, skew(branches.size) + 0 * roots.states)
    flattest = np.nan_to_num(flattest / np.abs(flattest).max(axis=0)) * extent
    distances = np.outer([1, -1], np.geomspace(*MULTISTART.partners)).ravel()
    picked = spread_over(len(roots.branch) * len(distances), 2 * _affordable(branches))
    root, distance = np.divmod(picked, len(distances))
    return roots.states[:, root] + flattest[:, root] * distances[distance], roots.branch[root]
