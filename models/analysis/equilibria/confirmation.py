"""Tells true roots from the places where Newton's method only came to rest.

A root must make the whole rates vanish within their rounding error, which interval arithmetic
bounds, so the test has no units. It is then rounded to a plain value if that passes too. At a
removable singularity the rates' limits, by Richardson extrapolation, stand in for them. A point
with no limit is dropped, but one can pass where variables are exactly zero, as for x/(x + y).
"""

import numpy as np

from models.algebra.intervals import around
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.newton import Guesses, is_root, uncertainty
from models.base.arrays import Array, apply, as_matrices, inverse
from models.numerics.richardson import limit, skew
from models.system.system import System

_REACH = 3e-4  # of the window: how far to look round a singularity
_PLAIN_DIGITS = 4  # significant ones, to which a root is rounded if its uncertainty allows

# Caps on the uncertainty. Beside a multiple root the slope is nearly zero, and the estimate far
# too cautious.
_WIDEST_OF_VALUE = 1e-4
_WIDEST_OF_WINDOW = 1e-9

_NOISE_RATIO = 100  # rounding noise this many times that nearby marks a singularity
_SWAMPING = 1e-3  # of the rates nearby: with more noise than this, any point passes for a root

_LIMIT_ITERATIONS = 12
_LIMIT_SETTLED = 1e-7  # of the reach: the step at which Newton's method on the limits has converged
_LIMIT_ERROR = 1e-9  # of the window: the uncertainty given to a root found that way


def confirmed(system: System, found: Guesses, sizes: Array) -> tuple[Array, Array, Array]:
    """Each root at its plainest value, how far off it may be, and which lanes are roots at all."""
    whole = branches_of(system, factored=False)
    count = len(found.branch)
    radii = uncertainty(branches_of(system), found, sizes)
    found = found._replace(branch=np.zeros(count, int))
    plain = _plainest(found.states, radii)
    both = found.take(np.tile(np.arange(count), 2))._replace(
        states=np.hstack([plain, found.states])
    )
    plain_is_root, found_is_root = is_root(whole, both).reshape(2, count)
    states = np.where(plain_is_root, plain, found.states)
    valid = plain_is_root | found_is_root
    radii = np.minimum(
        radii, _WIDEST_OF_VALUE * np.abs(states) + _WIDEST_OF_WINDOW * sizes[:, None]
    )
    if system.divides:
        noisy, swamped = _beside_a_singularity(whole, found._replace(states=states), sizes)
        valid &= ~swamped & ~_nowhere_defined(whole, found._replace(states=states), sizes)
        if (lanes := np.flatnonzero(noisy)).size:
            mended = _across(whole, found.take(lanes), sizes)
            removable = np.isfinite(mended[0])
            lanes, mended = lanes[removable], mended[:, removable]
            radii[:, lanes] = _LIMIT_ERROR * sizes[:, None]
            valid[lanes] = True
            states[:, lanes] = _plainest(mended, radii[:, lanes])
    return states, radii, valid


def _plainest(states: Array, radii: Array) -> Array:
    """Each value as zero or with few digits, where that is within its radius."""
    unit = 10.0 ** (np.floor(np.log10(np.abs(states))) - (_PLAIN_DIGITS - 1))
    rounded = np.where(
        unit < 1, np.round(states / unit) / np.rint(1 / unit), np.round(states / unit) * unit
    )
    plain = np.where(np.abs(rounded - states) <= radii, rounded, states)
    return np.where(np.abs(states) <= radii, 0.0, plain)


def _nowhere_defined(whole: Branches, roots: Guesses, sizes: Array) -> Array:
    """Lanes whose rates have no value at the root or round it, as when a divisor is always 0."""
    lost = np.ones(len(roots.branch), bool)
    for reach in (0, _REACH, -_REACH):
        if lost.any():
            states = roots.states + reach * sizes[:, None] * skew(len(sizes))
            lost &= ~np.isfinite(whole.values(roots.branch, states, roots.parameters)).all(axis=0)
    return lost


def _beside_a_singularity(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Where rounding noise is far above that nearby; and where it is as large as the rates are."""
    states = roots.states
    count = len(roots.branch)
    beside = states + _REACH * (np.abs(states) + sizes[:, None]) * skew(len(sizes))
    twice = roots.take(np.tile(np.arange(count), 2))
    bounds = whole.value_bounds(
        twice.branch, around(np.hstack([states, beside])), around(twice.parameters)
    )
    here, there = bounds.radius[:, :count], bounds.radius[:, count:]
    undefined = np.isnan(whole.values(roots.branch, states, roots.parameters))
    noisy: Array = (undefined | (here > _NOISE_RATIO * there)) & np.isfinite(there)
    swamped: Array = noisy & (here > _SWAMPING * np.abs(bounds.middle[:, count:]))
    return np.asarray(noisy.any(axis=0)), np.asarray(swamped.any(axis=0))


def _across(whole: Branches, guesses: Guesses, sizes: Array) -> Array:
    """Newton's method on the limits of the rates. NaN unless the singularity is removable."""
    states, branch, parameters = guesses
    reach = _REACH * sizes[:, None]

    def slopes(at: Array) -> Array:
        return whole.slopes(branch, at, parameters).reshape(len(branch), -1).T

    for _ in range(_LIMIT_ITERATIONS):
        values = limit(lambda at: whole.values(branch, at, parameters), states, reach)
        step = apply(inverse(as_matrices(limit(slopes, states, reach), len(sizes))), values)
        states = states - step
        if not (np.abs(step) > _LIMIT_SETTLED * reach).any():
            break
    return np.where((np.abs(step) <= _LIMIT_SETTLED * reach).all(axis=0), states, np.nan)
