"""Tells true roots from the places where Newton's method only came to rest."""

import numpy as np

from models.algebra.intervals import around
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.newton import Guesses, is_root, uncertainty
from models.base.arrays import Array, apply, as_matrices, inverse
from models.base.removable import limit, skew
from models.system.system import System

_REACH = 3e-4  # of the window: how far to look round a singularity


def confirmed(system: System, found: Guesses, sizes: Array) -> tuple[Array, Array, Array]:
    """Each root at its plainest value, how far off it may be, and which lanes are roots at all."""
    whole, count = branches_of(system, factored=False), len(found.branch)
    radii = uncertainty(branches_of(system), found, sizes)
    found = found._replace(branch=np.zeros(count, int))
    plain = _plainest(found.states, radii)
    both = found.take(np.tile(np.arange(count), 2))._replace(
        states=np.hstack([plain, found.states])
    )
    roots = is_root(whole, both).reshape(2, count)
    states, valid = np.where(roots[0], plain, found.states), roots[0] | roots[1]
    # Beside a multiple root the slope is nearly zero, and the estimate far too cautious.
    radii = np.minimum(radii, 1e-4 * np.abs(states) + 1e-9 * sizes[:, None])
    if system.divides:
        noisy, swamped = _beside_a_singularity(whole, found._replace(states=states), sizes)
        valid &= ~swamped & ~_nowhere_defined(whole, found._replace(states=states), sizes)
        if (lanes := np.flatnonzero(noisy)).size:
            mended = _across(whole, found.take(lanes), sizes)
            lanes, mended = lanes[np.isfinite(mended[0])], mended[:, np.isfinite(mended[0])]
            radii[:, lanes], valid[lanes] = 1e-9 * sizes[:, None], True
            states[:, lanes] = _plainest(mended, radii[:, lanes])
    return states, radii, valid


def _plainest(states: Array, radii: Array) -> Array:
    unit = 10.0 ** (np.floor(np.log10(np.abs(states))) - 3)
    rounded = np.where(
        unit < 1, np.round(states / unit) / np.rint(1 / unit), np.round(states / unit) * unit
    )
    plain = np.where(np.abs(rounded - states) <= radii, rounded, states)
    return np.where(np.abs(states) <= radii, 0.0, plain)


def _nowhere_defined(whole: Branches, roots: Guesses, sizes: Array) -> Array:
    """As when a parameter that divides is 0."""
    lost = np.ones(len(roots.branch), bool)
    for reach in (0, _REACH, -_REACH):
        if lost.any():
            states = roots.states + reach * sizes[:, None] * skew(len(sizes))
            lost &= ~np.isfinite(whole.values(roots.branch, states, roots.parameters)).all(axis=0)
    return lost


def _beside_a_singularity(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Where rounding noise is far above that nearby; and where it is as large as the rates are."""
    states, count = roots.states, len(roots.branch)
    beside = states + _REACH * (np.abs(states) + sizes[:, None]) * skew(len(sizes))
    twice = roots.take(np.tile(np.arange(count), 2))
    bounds = whole.value_bounds(
        twice.branch, around(np.hstack([states, beside])), around(twice.parameters)
    )
    here, there = bounds.radius[:, :count], bounds.radius[:, count:]
    undefined = np.isnan(whole.values(roots.branch, states, roots.parameters))
    noisy: Array = (undefined | (here > 100 * there)) & np.isfinite(there)
    swamped: Array = noisy & (here > 1e-3 * np.abs(bounds.middle[:, count:]))
    return np.asarray(noisy.any(axis=0)), np.asarray(swamped.any(axis=0))


def _across(whole: Branches, guesses: Guesses, sizes: Array) -> Array:
    """Newton's method on the limits of the rates. NaN unless the singularity is removable."""
    states, branch, parameters = guesses
    reach = _REACH * sizes[:, None]

    def slopes(at: Array) -> Array:
        return whole.slopes(branch, at, parameters).reshape(len(branch), -1).T

    for _ in range(12):
        values = limit(lambda at: whole.values(branch, at, parameters), states, reach)
        step = apply(inverse(as_matrices(limit(slopes, states, reach), len(sizes))), values)
        states = states - step
        if not (np.abs(step) > 1e-7 * reach).any():
            break
    return np.where((np.abs(step) <= 1e-7 * reach).all(axis=0), states, np.nan)
