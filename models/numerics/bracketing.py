"""Chandrupatla's method (1997): a root within a bracket, for Python floats or for arrays of them.

A step is by inverse quadratic interpolation where the last three values show the function to be
smooth enough, and by bisection elsewhere. A simple root takes about seven evaluations. A jump, a
pole or a predicate is bisected, and the values at the last ends tell it from a root.

On floats no numpy is called. On arrays the function is always given every lane; a finished lane is
held at its last point, so that its answer does not depend on the others.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from models.base.arrays import EPSILON, Array

Real = TypeVar("Real", float, Array)


class Bracket(NamedTuple, Generic[Real]):
    """Holds the narrowed ends, each on the side where it began, or NaN if no sign changed."""

    low: Real
    high: Real
    at_low: Real  # the function's values there
    at_high: Real

    @property
    def root(self) -> Real:
        """Returns the zero of the chord between the ends, or their middle if it has none."""
        low, high, at_low, at_high = self
        if isinstance(low, np.ndarray):
            with np.errstate(all="ignore"):
                return low + (high - low) * _chord(at_low, at_high, np.where)
        return low + (high - low) * _chord(at_low, at_high, _either)


def find_root(
    function: Callable[[Real], Real],
    low: Real,
    high: Real,
    at_low: Real | None = None,
    at_high: Real | None = None,
    tolerance: Real | float = 0.0,
    negligible: Real | float = 0.0,
    iterations: int = 100,
) -> Bracket[Real]:
    """Returns the bracket round a change of sign, narrowed to a width of `tolerance`, or rounding.

    The ends may come in either order, and the values there are computed unless given. A value no
    larger than `negligible` is a root, and both ends close on it. NaN counts as negative. For a
    predicate, give `predicate(x) - 0.5`.
    """
    at_low = function(low) if at_low is None else at_low
    at_high = function(high) if at_high is None else at_high
    limits = (tolerance, negligible, iterations)
    if isinstance(at_low, np.ndarray):
        with np.errstate(all="ignore"):
            ends = np.broadcast_arrays(low, high, at_low, at_high)
            return _narrowed(function, np.where, np.count_nonzero, *ends, *limits)
    return _narrowed(function, _either, bool, low, high, at_low, at_high, *limits)


def _either(condition: Any, chosen: Any, other: Any) -> Any:
    return chosen if condition else other


def _chord(here: Any, there: Any, where: Callable[..., Any]) -> Any:
    """Returns the share of the way from one value to another at which a chord is zero, or ½."""
    share = here / (here - there + (here == there))
    return where((share >= 0) & (share <= 1), share, 0.5)


def _narrowed(
    function: Callable[[Any], Any],
    where: Callable[..., Any],
    some: Callable[[Any], Any],
    *given: Any,
) -> Bracket[Any]:
    """Runs the iteration. `a` is the newest point, `b` is across the root, and `c` lies behind `a`.

    Adding a comparison to a divisor keeps it from zero, at which floats would raise an error.
    """
    a, b, fa, fb, tolerance, negligible, iterations = given
    began_positive = fa > 0
    least = tolerance / 2 + EPSILON * (abs(a) + abs(b))  # the shortest move
    a, fa, b, fb = where(abs(fb) <= negligible, (b, fb, a, fa), (a, fa, b, fb))
    straddles = (fa > 0) != (fb > 0)
    share = _chord(fa, fb, where)
    for _ in range(iterations):
        width = abs(b - a)
        going = straddles & (width > 2 * least) & ((abs(fa) > negligible) | (fa != fa))
        if not some(going):
            break
        margin = least / width
        share = where(share < margin, margin, where(share > 1 - margin, 1 - margin, share))
        x = where(going, a + share * (b - a), a)
        fx = function(x)
        c, fc, b, fb = where((fx > 0) == (fa > 0), (a, fa, b, fb), (b, fb, a, fa))
        a, fa = x, fx
        fall, whole = fa - fb, fc - fb + (fc == fb)
        xi, phi = (a - b) / (c - b), fall / whole
        smooth = (phi * phi < xi) & ((1 - phi) * (1 - phi) < 1 - xi)
        share = 0.5
        if some(smooth):
            quadratic = fa / whole * (fc / fall + (c - a) / (b - a) * fb / (fc - fa))
            share = where(smooth, quadratic, 0.5)
    hit = abs(fa) <= negligible
    b, fb = where(hit, (a, fa), (b, fb))
    a, b = where(hit | straddles, (a, b), (a * np.nan, b * np.nan))
    return Bracket(*where((fa > 0) == began_positive, (a, b, fa, fb), (b, a, fb, fa)))
