"""Tells true roots from the places where Newton's method only came to rest.

A root must make the whole rates vanish within their rounding error, which interval arithmetic
bounds, so the test has no units. It is then rounded to a plain value if that passes too. At a
removable singularity the rates' limits, by Richardson extrapolation, stand in for them. A point
with no limit is dropped, but one can pass where variables are exactly zero, as for x/(x + y).

Krawczyk's test then proves that a tiny box round the point holds exactly one root. It cannot pass
at a multiple root, a corner or a continuum. Such a point is doubted if it is zero only because
rounding in one term drowns another, as in (1 − u)·exp(v) − u at u = 1 and a large v.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import walk
from models.algebra.intervals import Interval, around, enclose
from models.analysis.equilibria.factors import NOW, Branches, branches_of
from models.analysis.equilibria.roots import ROOTS, Guesses, is_root, rounding_box, uncertainty
from models.analysis.equilibria.subdivision import krawczyk
from models.base.arrays import Array, as_matrices
from models.numerics.newton import NewtonOptions, least_squares, newton
from models.numerics.richardson import limit, skew
from models.system.system import System


class ConfirmationOptions(NamedTuple):
    """Holds the knobs of the tests that a root must pass."""

    plain_digits: int = 4  # significant ones, to which a root is rounded if its uncertainty allows
    # Caps on the uncertainty, whose estimate is far too cautious beside a multiple root.
    of_value: float = 1e-4
    of_window: float = 1e-9
    reach: float = 3e-4  # of the window: how far to look round a singularity
    noise_ratio: float = 100  # rounding noise this many times that nearby marks a singularity
    swamping: float = 1e-3  # a value this much smaller than the noise beside it has had no say
    on_limits: NewtonOptions = NewtonOptions(iterations=12, tolerance=1e-7)  # in reaches
    box_of_value: float = 1e-9  # the radius of Krawczyk's box, beyond the uncertainty
    box_of_window: float = 1e-12


_TESTS = ConfirmationOptions()


def confirmed(system: System, found: Guesses, sizes: Array) -> tuple[Array, Array, Array]:
    """Returns each root at its plainest value, how far off it may be, and which are roots."""
    whole = branches_of(system, factored=False)
    radii = uncertainty(branches_of(system), found, sizes)
    found = found._replace(branch=np.zeros_like(found.branch))
    plain = _plainest(found.states, radii)
    plain_is_root, found_is_root = is_root(whole, found.at(plain, found.states)).reshape(2, -1)
    states, valid = np.where(plain_is_root, plain, found.states), plain_is_root | found_is_root
    least = _TESTS.of_window * sizes[:, None]
    radii = np.minimum(radii, _TESTS.of_value * np.abs(states) + least)
    if system.divides:
        singular, spurious = _beside_a_singularity(whole, found.at(states), sizes)
        valid &= ~spurious
        if (lanes := np.flatnonzero(singular)).size:
            mended = _across(whole, found.take(lanes), sizes)
            lanes, mended = lanes[removable := np.isfinite(mended[0])], mended[:, removable]
            states[:, lanes], radii[:, lanes], valid[lanes] = _plainest(mended, least), least, True
    return states, radii, valid


def with_few_digits(states: Array) -> Array:
    """Returns each value rounded to a few significant digits, and NaN for zero."""
    unit = 10.0 ** (np.floor(np.log10(np.abs(states))) - (_TESTS.plain_digits - 1))
    units = np.round(states / unit)
    return np.where(unit < 1, units / np.rint(1 / unit), units * unit)


def _plainest(states: Array, radii: Array) -> Array:
    """Returns each value as zero or with few digits, where that is within its radius."""
    rounded = with_few_digits(states)
    plain = np.where(np.abs(rounded - states) <= radii, rounded, states)
    return np.where(np.abs(states) <= radii, 0.0, plain)


def _beside_a_singularity(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Returns where rounding noise is far above that nearby, and where a root means nothing.

    It means nothing if the noise is as large as the rates, or if they are undefined all round.
    """
    offset = _TESTS.reach * (np.abs(roots.states) + sizes[:, None]) * skew(len(sizes))
    states, branch, parameters = roots.at(*(roots.states + side * offset for side in (0, 1, -1)))
    shape = (len(sizes), 3, len(roots.branch))
    values = whole.values(branch, states, parameters).reshape(shape)
    noise = whole.value_bounds(branch, around(states), around(parameters)).radius.reshape(shape)
    here, there = noise[:, 0], noise[:, 1]
    noisy = (np.isnan(values[:, 0]) | (here > _TESTS.noise_ratio * there)) & np.isfinite(there)
    swamped = (noisy & (here > _TESTS.swamping * np.abs(values[:, 1]))).any(axis=0)
    undefined = ~np.isfinite(values).all(axis=0).any(axis=0)
    return np.asarray(noisy.any(axis=0)), np.asarray(swamped | undefined)


def _across(whole: Branches, guesses: Guesses, sizes: Array) -> Array:
    """Returns the roots of the rates' limits, which are NaN unless the singularity is removable."""
    reach = _TESTS.reach * sizes[:, None]

    def correction(points: Array, lanes: Array) -> Array:
        branch, parameters = guesses.branch[lanes], guesses.parameters[:, lanes]

        def entries(at: Array) -> Array:
            return whole.jacobian(branch, at, parameters).reshape(len(lanes), -1).T

        values = limit(lambda at: whole.values(branch, at, parameters), points, reach)
        return least_squares(as_matrices(limit(entries, points, reach), len(sizes)), values)

    return newton(correction, guesses.states, _TESTS.on_limits, reach).roots


def proved(whole: Branches, roots: Guesses, radii: Array, sizes: Array) -> Array:
    """Returns which confirmed roots pass Krawczyk's test on the whole rates."""
    (states, branch, _), parameters = roots, around(roots.parameters)
    radius = (
        2 * radii + _TESTS.box_of_value * np.abs(states) + _TESTS.box_of_window * sizes[:, None]
    )
    box = around(states, radius)
    values = whole.value_bounds(branch, around(states), parameters)
    jacobian = whole.jacobian_bounds(branch, box, parameters)
    shift, slack, _, regular = krawczyk(values, jacobian, radius, ROOTS.suspect_condition)
    return regular & (np.abs(shift) + slack < radius).all(axis=0) & whole.smooth(box, parameters)


def drowned(system: System, roots: Guesses) -> Array:
    """Returns the roots at which a sum vanishes with a term that its rounding has drowned."""

    def sums() -> Compiled:
        nodes = [node for node in walk(system.changes) if node.op in ("add", "sub")]
        return system.steady([part for node in nodes for part in (node, *node.args)])

    inputs = NOW, rounding_box(roots.states), around(roots.parameters)
    low, high = enclose(system.derived(drowned, sums), roots.branch.shape, *inputs)
    total, *terms = (Interval(low[at::3], high[at::3]) for at in range(3))
    lost = [~one.is_noise & (_TESTS.swamping * np.abs(one.middle) < total.radius) for one in terms]
    return np.asarray((total.is_noise & (lost[0] | lost[1])).any(axis=0))
