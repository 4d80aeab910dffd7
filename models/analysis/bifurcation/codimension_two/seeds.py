"""Points on the curves, by multistart Gauss–Newton from equilibria all over the two ranges.

Both parameters are unknowns, so Newton's shortest steps lead to a curve nearby, whether it is
closed, short or in a corner. This is no proof: a curve that attracts none of the starts is missed.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import (
    ABSENT,
    Condition,
    Lanes,
    equations,
    joined,
    moved,
    tie_equations,
    turning,
)
from models.analysis.bifurcation.codimension_two.space import (
    EDGE,
    FARTHEST,
    SHARES,
    SQUARE,
    Samples,
    Space,
    frequencies_of,
    spread,
    time_steps,
)
from models.analysis.bifurcation.equilibria.singular_points import with_limits
from models.analysis.equilibria.factors import branches_of
from models.base.arrays import Array, apply, eigenvalues, inverse

BELOW_ZERO = -1e-8  # a population that is negative by more than Newton's error

_MOST_STARTS, _LEAST_STARTS = 500, 120
_START_WORK = 60_000  # starts × (variables + 3)²
_PAIRS = 2  # of one equilibrium, the nearest to the boundary; and its leading one
_BLIND_STARTS = 60  # from states that are no equilibria, for those that no sample has
_SAME_ROOT = 1e-7  # relative
_NEUTRAL = 1e-9  # of the usual rate: a root this near to the boundary is on it everywhere

_NEWTON_STEPS, _PATIENCE = 32, 24  # after the second, only those that are nearly there go on
_HOPELESS = 1e4  # a longer step shows a test that hardly changes
_LONGEST_STEP = 0.15
_TOWARDS_A_WALL = 0.8  # of the way in one step, so that a curve close to it is not leapt over
_NEAR_A_WALL, _SLOWED = 0.05, 0.02  # there a parameter's weight falls, so a start slides along it
_HELD = 1e-3  # the weight of a parameter that makes a lag jump
_DAMPING = 1e-14  # so that singular equations have a shortest step too
_CONVERGED, _NEARLY = 1e-9, 1e-5  # Newton's last move
_SINGULAR = 1e-6  # the least singular value of rows of size 1: above the error of their slopes
_UPRIGHT = 1e-5  # a tangent that moves the parameters less runs along a line of equilibria


class Landed(NamedTuple):
    regular: Lanes  # each on one curve
    singular: Lanes  # where the condition holds, but does not define a curve


def starts(space: Space, condition: Condition, samples: Samples) -> Lanes:
    """A large model gets fewer."""
    every, roots = Lanes.on(samples.points, samples.branch), samples.roots
    isolated = np.abs(roots).min(axis=1) > _NEUTRAL * space.rate * time_steps(space.batch)
    if condition is Condition.MEETING:
        found = _meetings(space, every)
    elif condition is Condition.PAIR:
        found = _pairs(space, every, roots)
    elif condition is Condition.FOLD:
        found = every._replace(ties=_ties(space, every)).take(np.flatnonzero(isolated))
        found = joined([_blind(space), found])
    else:
        target = -1 if condition is Condition.FLIP else 1
        gaps = np.abs(np.exp(roots) - target) if space.discrete else np.abs(roots)
        column = np.where(np.isfinite(roots), gaps, np.inf).argmin(axis=1)
        column[::2] = roots[::2].real.argmax(axis=1)  # the nearest root may be one that never moves
        chosen = roots[np.arange(len(roots)), column]
        found = every._replace(multiplicity=_multiplicity(roots, chosen))
        if condition is Condition.STALL:
            found = found._replace(ties=_ties(space, every))
    most = np.clip(_START_WORK // len(samples.points) ** 2, _LEAST_STARTS, _MOST_STARTS)
    return found.take(np.arange(min(most, len(found.branch))))


def _ties(space: Space, lanes: Lanes) -> Array:
    """Variables that are absent or equal, where the Jacobian shows that they stay so."""
    states = space.states(lanes.points)
    equal = np.abs(states[:, None] - states) <= _SAME_ROOT * np.abs(states)
    ties = np.where(np.abs(states) <= _NEUTRAL * space.sizes, ABSENT, equal.argmax(axis=0))
    rows = tie_equations(ties)[1]
    slopes = _whole_slopes(space, lanes) @ (np.eye(len(states)) - rows)
    stays = np.abs(rows @ slopes) <= _SAME_ROOT * (np.abs(rows) @ np.abs(slopes))
    return np.where(stays.all(axis=(1, 2)), ties, lanes.ties)


def _multiplicity(roots: Array, chosen: Array) -> Array:
    """Of one of each lane's roots. A map's −1 may be written as either of ±πi."""
    upper = roots.real + 1j * np.where(roots.imag == -np.pi, np.pi, roots.imag)
    return (np.abs(upper - chosen[:, None]) <= _SAME_ROOT * np.abs(chosen[:, None])).sum(1).clip(1)


def _meetings(space: Space, every: Lanes) -> Lanes:
    """Each is followed on the branch with more absent species, whose zeros are exact."""
    factors, absent = space.branches.factors, space.branches.pinned.sum(axis=0)
    lane, other = np.nonzero((factors[:, every.branch, None] != factors[:, None]).sum(axis=0) == 1)
    found = every.take(lane)
    pair = np.array([found.branch, other])
    branch, other = np.where(absent[other] > absent[found.branch], pair[::-1], pair)
    return moved(space, Condition.MEETING, found._replace(branch=branch, other=other), np.zeros(1))


def _pairs(space: Space, every: Lanes, roots: Array) -> Lanes:
    rates = space.rate * time_steps(space.lanes(every.points))[:, None]
    turns = (roots.imag > 0) & (roots.imag < (np.pi if space.discrete else np.inf))
    gaps = np.where(turns & (np.abs(roots.real) > _NEUTRAL * rates), np.abs(roots.real), np.inf)
    leading = np.where(np.isfinite(gaps), roots.real, -np.inf).argmax(axis=1)
    columns = np.column_stack([leading, np.argsort(gaps, axis=1)[:, :_PAIRS]])
    wanted = np.isfinite(np.take_along_axis(gaps, columns, axis=1))
    wanted[:, 1:] &= columns[:, 1:] != columns[:, :1]
    rank, lane = np.nonzero(wanted.T)
    found, chosen = every.take(lane), roots[lane, columns[lane, rank]]
    frequencies = frequencies_of(chosen, space.lanes(found.points))
    return found._replace(
        points=space.points(space.states(found.points), found.points[SHARES], frequencies),
        multiplicity=_multiplicity(roots[lane], chosen),
    )


def _blind(space: Space) -> Lanes:
    window, random = space.search.window, np.random.default_rng(0)
    states = random.uniform(window.low, window.high, (_BLIND_STARTS, len(window.low))).T
    branch = random.integers(space.branches.count, size=_BLIND_STARTS)
    return Lanes.on(space.points(states, spread(_BLIND_STARTS)), branch)


def landed(space: Space, condition: Condition, lanes: Lanes) -> Landed:
    """Where the starts end up, if that is within the ranges."""
    held, ends, errors = _held(space), [lanes.take([])], [np.zeros(0)]
    for count in range(1, _NEWTON_STEPS + 1):
        if not lanes.branch.size or space.overdue:
            break
        values, slopes = equations(space, condition, lanes)
        here, weights = lanes.points, np.ones(lanes.points.shape)
        weights[SHARES] = held * ((0.5 - np.abs(here[SHARES] - 0.5)) / _NEAR_A_WALL).clip(
            _SLOWED, 1
        )
        slopes = slopes * weights.T[:, None]
        normal = slopes @ slopes.swapaxes(1, 2) + _DAMPING * np.eye(len(values))
        step = -weights * apply(slopes.swapaxes(1, 2), apply(inverse(normal), values))
        error = np.maximum(np.abs(step).max(axis=0), np.abs(values).max(axis=0))
        step /= np.maximum(1, np.abs(step).max(axis=0) / _LONGEST_STEP)
        step[-3:] = np.maximum(step[-3:], -_TOWARDS_A_WALL * here[-3:])
        step[SHARES] = np.minimum(step[SHARES], _TOWARDS_A_WALL * (1 - here[SHARES]))
        lanes = moved(space, condition, lanes, step)
        inside = (np.abs(lanes.points[SHARES] - 0.5) < 0.5 - 10 * EDGE).all(axis=0)
        inside &= np.abs(lanes.points).max(axis=0) < FARTHEST
        inside &= error < (_HOPELESS if count < _PATIENCE else _NEARLY)
        if condition is Condition.PAIR:
            inside &= lanes.points[SQUARE] > _CONVERGED
        done = inside & ((error < _CONVERGED) | (count == _NEWTON_STEPS))
        ends.append(lanes.take(np.flatnonzero(done)))
        errors.append(error[done])
        lanes = lanes.take(np.flatnonzero(inside & ~done))
    return _sorted(space, condition, joined(ends), np.concatenate(errors) < _CONVERGED)


def _held(space: Space) -> Array:
    """Between the jumps of a lag each piece of a curve needs a start that stays there."""
    lags = space.whole_lags(np.array([[EDGE, 1, 0.5, 0.5], [0.5, 0.5, EDGE, 1]]))
    jumps = (lags[:, ::2] != lags[:, 1::2]).any(axis=0)
    return np.where(jumps & ~jumps.all(), _HELD, 1.0)[:, None]


def _sorted(space: Space, condition: Condition, ends: Lanes, converged: Array) -> Landed:
    kept = space.search.seeks(ends.points[:-3], -BELOW_ZERO)
    if (repeated := np.flatnonzero(kept & (ends.multiplicity > 1))).size:
        kept[repeated] = _has_its_root(space, condition, ends.take(repeated))
    if condition is Condition.MEETING:
        kept &= _is_singular(space, ends)
    ends, converged = ends.take(np.flatnonzero(kept)), converged[kept]
    if not converged.size:
        return Landed(ends, ends)
    least, tangents = tangents_at(space, condition, ends)
    regular = converged & (least > _SINGULAR)
    sloping = np.abs(tangents[SHARES]).max(axis=0) > _UPRIGHT
    if condition is Condition.FORK:  # elsewhere it is a fold, which happens to run this way
        sloping &= np.abs(tangents[SQUARE]) < _UPRIGHT
    return Landed(ends.take(np.flatnonzero(regular & sloping)), ends.take(np.flatnonzero(~regular)))


def _is_singular(space: Space, lanes: Lanes) -> Array:
    """Two factors also vanish together where their rate has a pole, and then no root is zero."""
    values = eigenvalues(_whole_slopes(space, lanes))
    return np.abs(values).min(axis=1) < _NEARLY * space.rate


def _whole_slopes(space: Space, lanes: Lanes) -> Array:
    inputs = 0 * lanes.branch, space.states(lanes.points), space.lanes(lanes.points).parameters
    return with_limits(branches_of(space.batch.system, factored=False).jacobian, *inputs)


def _has_its_root(space: Space, condition: Condition, lanes: Lanes) -> Array:
    """The derivative that stands for a repeated root also vanishes between two roots."""
    batch, roots = space.lanes(lanes.points), space.roots(lanes.points, lanes.branch)
    height = np.full(batch.lanes, np.pi if condition is Condition.FLIP else 0.0)
    if condition is Condition.PAIR:
        height = turning(space, lanes.points, batch)
    misses = np.hypot(roots.real, np.abs(roots.imag) - height[:, None]).min(axis=1)
    return misses < _NEARLY * (space.rate * time_steps(batch) + height)


def tangents_at(space: Space, condition: Condition, lanes: Lanes) -> tuple[Array, Array]:
    """How far the equations are from singular at each point, and the tangent there."""
    slopes = np.nan_to_num(equations(space, condition, lanes)[1], posinf=0, neginf=0)
    _, values, right = np.linalg.svd(slopes)
    return values[:, -1], right[:, -1].T
