"""Points on the curves, by multistart Gauss–Newton from equilibria all over the two ranges.

Both parameters are unknowns, so Newton's shortest steps lead to a curve nearby, whether it is
closed, short or in a corner. This is no proof: a curve that attracts none of the starts is missed.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import (
    ABSENT,
    BRANCH,
    MULTIPLICITY,
    OTHER,
    TIES,
    Singularity,
    on_branches,
    tie_equations,
    turning,
    unheaded,
)
from models.analysis.bifurcation.codimension_two.space import (
    SHARES,
    SQUARE,
    WEIGHT,
    Samples,
    Space,
    frequencies_of,
    spread,
    time_steps,
)
from models.analysis.bifurcation.codimension_two.tracing import CurveProblem
from models.analysis.bifurcation.equilibria.problem import with_limits
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.factors import branches_of
from models.base.arrays import Array, eigenvalues
from models.numerics.continuation import CurvePoints, joined, land


class StartOptions(NamedTuple):
    starts: tuple[int, int] = (12, 500)  # at least, and at most
    work: int = 500_000  # starts × (variables + 3)³
    pairs: int = 2  # of one equilibrium, the nearest to the boundary; and its leading one
    blind: int = 60  # starts from states that are no equilibria, for those that no sample has
    same_root: float = 1e-7  # relative
    neutral: float = 1e-9  # of the usual rate: a root this near to the boundary is on it everywhere
    nearly: float = 1e-5  # of the usual rate: so near must the root be at a seed
    near_an_edge: float = 0.05  # there a parameter's weight falls, so that a start slides along it
    slowed: float = 0.02  # that weight, at least
    held: float = 1e-3  # the weight of a parameter that makes a lag jump


_OPTIONS = StartOptions()


def starts(space: Space, condition: Singularity, samples: Samples) -> CurvePoints:
    """Returns those from which curves of this kind are sought. A large model gets fewer."""
    found, roots = on_branches(samples.points, samples.branch), samples.roots
    most = np.clip(_OPTIONS.work // len(samples.points) ** 3, *_OPTIONS.starts)
    if condition in (Singularity.FOLD, Singularity.STALL):
        found.labels[TIES] = _ties(space, found)
    if condition is Singularity.MEETING:
        found = _meetings(space, found)
    elif condition is Singularity.PAIR:
        found = _pairs(space, found, roots)
    elif condition is Singularity.FOLD:
        isolated = np.abs(roots).min(axis=1) > _OPTIONS.neutral * space.rate * time_steps(
            space.batch
        )
        found = joined(_blind(space, min(_OPTIONS.blind, most // 2)), found.take(isolated))
    else:
        target = -1 if condition is Singularity.FLIP else 1
        gaps = np.abs(np.exp(roots) - target) if space.discrete else np.abs(roots)
        column = np.where(np.isfinite(roots), gaps, np.inf).argmin(axis=1)
        column[::2] = roots[::2].real.argmax(axis=1)  # the nearest root may be one that never moves
        found.labels[MULTIPLICITY] = _multiplicity(roots, roots[np.arange(len(roots)), column])
    return found.take(slice(most))


def _ties(space: Space, at: CurvePoints) -> Array:
    """Returns ties for absent or equal variables, where the Jacobian shows that they stay so."""
    states = space.states(at.points)
    equal = np.abs(states[:, None] - states) <= _OPTIONS.same_root * np.abs(states)
    ties = np.where(np.abs(states) <= _OPTIONS.neutral * space.sizes, ABSENT, equal.argmax(axis=0))
    rows = tie_equations(ties)[1]
    jacobian = _whole_jacobian(space, at) @ (np.eye(len(states)) - rows)
    stays = np.abs(rows @ jacobian) <= _OPTIONS.same_root * (np.abs(rows) @ np.abs(jacobian))
    return np.where(stays.all(axis=(1, 2)), ties, at.labels[TIES])


def _multiplicity(roots: Array, chosen: Array) -> Array:
    """Returns that of one of each lane's roots. A map's −1 may be written as either of ±πi."""
    upper = roots.real + 1j * np.where(roots.imag == -np.pi, np.pi, roots.imag)
    return (
        (np.abs(upper - chosen[:, None]) <= _OPTIONS.same_root * np.abs(chosen[:, None]))
        .sum(1)
        .clip(1)
    )


def _meetings(space: Space, every: CurvePoints) -> CurvePoints:
    """Returns each on the branch with more absent species, whose zeros are exact."""
    factors, absent = space.branches.factors, space.branches.pinned.sum(axis=0)
    differences = (factors[:, every.labels[BRANCH], None] != factors[:, None]).sum(axis=0)
    lane, other = np.nonzero(differences == 1)
    found = every.take(lane)
    pair = np.array([found.labels[BRANCH], other])
    found.labels[[BRANCH, OTHER]] = np.where(absent[other] > absent[pair[0]], pair[::-1], pair)
    found.points[:-3][space.branches.pinned[:, found.labels[BRANCH]]] = 0.0
    return found


def _pairs(space: Space, every: CurvePoints, roots: Array) -> CurvePoints:
    rates = space.rate * time_steps(space.lanes(every.points))[:, None]
    turns = (roots.imag > 0) & (roots.imag < (np.pi if space.discrete else np.inf))
    gaps = np.where(
        turns & (np.abs(roots.real) > _OPTIONS.neutral * rates), np.abs(roots.real), np.inf
    )
    leading = np.where(np.isfinite(gaps), roots.real, -np.inf).argmax(axis=1)
    columns = np.column_stack([leading, np.argsort(gaps, axis=1)[:, : _OPTIONS.pairs]])
    wanted = np.isfinite(np.take_along_axis(gaps, columns, axis=1))
    wanted[:, 1:] &= columns[:, 1:] != columns[:, :1]
    rank, lane = np.nonzero(wanted.T)
    found, chosen = every.take(lane), roots[lane, columns[lane, rank]]
    frequencies = frequencies_of(chosen, space.lanes(found.points))
    found.labels[MULTIPLICITY] = _multiplicity(roots[lane], chosen)
    found.points[:] = space.points(space.states(found.points), found.points[SHARES], frequencies)
    return found


def _blind(space: Space, count: int) -> CurvePoints:
    window, random = space.search.window, np.random.default_rng(0)
    states = random.uniform(window.low, window.high, (count, len(window.low))).T
    branch = random.integers(space.branches.count, size=count)
    return on_branches(space.points(states, spread(count)), branch)


def landed(
    space: Space, condition: Singularity, at: CurvePoints
) -> tuple[CurvePoints, CurvePoints]:
    """Returns seeds of curves; and points at which the condition holds, but defines no curve."""
    problem = CurveProblem(space, condition)
    # Between the jumps of a lag each piece of a curve needs a start that stays there.
    lags = space.whole_lags(np.array([[problem.edge, 1, 0.5, 0.5], [0.5, 0.5, problem.edge, 1]]))
    jumps = (lags[:, ::2] != lags[:, 1::2]).any(axis=0)
    held = np.where(jumps & ~jumps.all(), _OPTIONS.held, 1.0)[:, None]

    def ease(points: Array) -> Array:
        weights, room = np.ones(points.shape), 0.5 - np.abs(points[SHARES] - 0.5)
        weights[SHARES] = held * (room / _OPTIONS.near_an_edge).clip(_OPTIONS.slowed, 1)
        return weights

    regular, singular = (
        _genuine(space, condition, one) for one in land(problem, unheaded(at), ease)
    )
    if condition is Singularity.FORK:  # elsewhere it is a fold, which happens to run this way
        regular = regular.take(np.abs(regular.tangents[SQUARE]) < problem.options.level)
    return regular, singular


def _genuine(space: Space, condition: Singularity, ends: CurvePoints) -> CurvePoints:
    kept = space.search.seeks(space.states(ends.points), roughly=True)
    kept &= np.abs(ends.points).max(axis=0) < WEIGHT * TOLERANCES.farthest
    if condition is Singularity.PAIR:
        kept &= ends.points[SQUARE] > CurveProblem.options.rounding
    if (repeated := np.flatnonzero(kept & (ends.labels[MULTIPLICITY] > 1))).size:
        kept[repeated] = _has_its_root(space, condition, ends.take(repeated))
    if condition is Singularity.MEETING:
        kept &= _is_singular(space, ends)
    return ends.take(kept)


def _is_singular(space: Space, at: CurvePoints) -> Array:
    """Returns whether a root is zero. Two factors also vanish together at their rate's pole."""
    values = eigenvalues(_whole_jacobian(space, at))
    return np.abs(values).min(axis=1) < _OPTIONS.nearly * space.rate


def _whole_jacobian(space: Space, at: CurvePoints) -> Array:
    inputs = 0 * at.labels[BRANCH], space.states(at.points), space.lanes(at.points).parameters
    return with_limits(branches_of(space.batch.system, factored=False).jacobian, *inputs)


def _has_its_root(space: Space, condition: Singularity, at: CurvePoints) -> Array:
    """Returns whether it is there. A repeated root's test also vanishes between two roots."""
    batch, roots = space.lanes(at.points), space.roots(at.points, at.labels[BRANCH])
    height = np.full(batch.lanes, np.pi if condition is Singularity.FLIP else 0.0)
    if condition is Singularity.PAIR:
        height = turning(space, at.points, batch)
    misses = np.hypot(roots.real, np.abs(roots.imag) - height[:, None]).min(axis=1)
    return misses < _OPTIONS.nearly * (space.rate * time_steps(batch) + height)
