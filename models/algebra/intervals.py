"""Interval arithmetic: bounds on an expression over boxes, by its natural interval extension.

It suits ruling a zero out of a box. Bounds are too wide where a variable occurs twice, as in x − x,
and infinite for Bessel and gamma functions over more than a sliver. Rounding is covered by widening
each result by one relative epsilon, not by directed rounding, so underflow is not covered.

A bound of NaN means that the expression is defined nowhere in the box. Evaluated over a box
of one point, the width is the rounding noise of the expression there, in its own units.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import Node
from models.algebra.functions import LOGIC, OPERATIONS
from models.base.arrays import EPSILON, Array
from models.base.budget import checkpoint


class _IntervalOptions(NamedTuple):
    noise_margin: float = 4  # a value within this many times its rounding bound is zero
    sliver: float = 1e-6  # the relative radius within which a function with no rule is linear
    sliver_safety: float = 2  # times the change seen across the sliver, to cover its curvature
    special_rounding: float = 16 * EPSILON  # relative: the error allowed to scipy's own value


_INTERVALS = _IntervalOptions()


class Interval(NamedTuple):
    """Holds closed bounds, element by element: two numbers, or two arrays that broadcast."""

    low: Any
    high: Any

    @property
    def middle(self) -> Array:
        return self.low / 2 + self.high / 2

    @property
    def radius(self) -> Array:
        return self.high / 2 - self.low / 2

    @property
    def holds_zero(self) -> Array:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def is_noise(self) -> Array:
        """Tells whether the value, with these bounds on its rounding, cannot be told from zero."""
        margin = _INTERVALS.noise_margin * self.radius
        return (np.abs(self.middle) <= margin) & np.isfinite(self.radius)


_EVERYTHING = Interval(-np.inf, np.inf)
# As arrays, since numpy would convert a float anew at every operation.
_LARGEST, _LEAST, _EPSILON = map(np.array, (np.finfo(float).max, np.finfo(float).min, EPSILON))
_RISING = {
    "atan",
    "sinh",
    "tanh",
    "exp",
    "expm1",
    "sign",
    "flr",
    "ceil",
    "heav",
    "erf",
    "max",
    "min",
}
_DOMAINS = {"sqrt": (0, np.inf), "ln": (0, np.inf), "log10": (0, np.inf), "asin": (-1, 1)}
_CHOICES = {"sign", "flr", "ceil", "heav", "if", "not", *LOGIC}
_EXACT = {"neg", "abs", "max", "min", *_CHOICES}


def enclose(
    function: Compiled,
    shape: tuple[int, ...],
    *groups: Interval,
    jumps: bool = True,
    outwards: bool = True,
) -> Interval:
    """Returns bounds (outputs, *shape), given bounds for each group of the function's inputs.

    Without `jumps`, each choice goes as it does in the middle of the bounds. Without `outwards`,
    the bounds are not widened for rounding: they hold for what floats compute, and 1 + sin t ≥ 0.
    """
    inputs, numbers, steps, outputs, rows = function.tiers
    low, high = table = np.empty((2, rows, *shape))
    for row, (group, index) in enumerate(inputs):
        low[row], high[row] = groups[group].low[index], groups[group].high[index]
    table[:, len(inputs) : len(inputs) + len(numbers)] = numbers.reshape(-1, *[1] * len(shape))
    for like, own, args in steps:
        checkpoint()
        bounds = [Interval(low.take(arg, axis=0), high.take(arg, axis=0)) for arg in args]
        if not jumps and like.op in _CHOICES:
            deciding = 1 if like.op == "if" else len(bounds)
            bounds[:deciding] = [Interval(one.middle, one.middle) for one in bounds[:deciding]]
        low[own], high[own] = _bound(like, bounds, outwards)
    return Interval(low.take(outputs, axis=0), high.take(outputs, axis=0))


def around(values: Array, radius: Array | float = 0.0) -> Interval:
    """Returns bounds on values that were rounded, and may be off by `radius` besides."""
    radius = radius + EPSILON * np.abs(values)
    return Interval(values - radius, values + radius)


def _bound(node: Node, args: list[Interval], outwards: bool) -> Interval:
    if node.op in _RISING:
        low, high = (OPERATIONS[node.op](*ends) for ends in zip(*args, strict=True))
    elif node.op in _DOMAINS:
        low, high = map(OPERATIONS[node.op], _within(args[0], *_DOMAINS[node.op]))
    elif node.op == "pow" and node.args[1].op == "number":
        low, high = _fixed_power(args[0], node.args[1].value)
    elif rule := _RULES.get(node.op):
        low, high = rule(*args)
    else:
        low, high = _over_a_sliver(node.op, *args)
    if node.op in _EXACT:
        return Interval(low, high)
    # An overflowed bound is pulled back, so that a later ∞ − ∞ cannot read as "undefined".
    low, high = np.minimum(low, _LARGEST), np.maximum(high, _LEAST)
    if not outwards:
        return Interval(low, high)
    return Interval(low - _EPSILON * np.abs(low), high + _EPSILON * np.abs(high))


def _within(x: Interval, start: float, end: float) -> Interval:
    outside = np.where((x.high < start) | (x.low > end), np.nan, 0.0)
    return Interval(np.maximum(x.low, start) + outside, np.minimum(x.high, end) + outside)


def _product(x: Interval, y: Interval) -> Interval:
    a, b, c, d = x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high
    low, high = np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))
    if np.count_nonzero(np.isnan(low)):  # 0 × ∞ is 0 here, unless a factor is itself undefined
        vanished = np.isnan(low) & ~np.isnan(x.low) & ~np.isnan(y.low)
        low, high = np.where(vanished, 0.0, low), np.where(vanished, 0.0, high)
    return Interval(low, high)


def _reciprocal(x: Interval) -> Interval:
    if not np.count_nonzero(x.holds_zero):
        return Interval(1 / x.high, 1 / x.low)
    low = np.where((x.low < 0) & (x.high >= 0), -np.inf, 1 / x.high)
    return Interval(low, np.where(x.holds_zero & (x.high > 0), np.inf, 1 / x.low))


def _magnitude(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0), np.maximum(-x.low, x.high))


def _fixed_power(x: Interval, exponent: float) -> Interval:
    if exponent < 0:
        return _reciprocal(_fixed_power(x, -exponent))
    if exponent % 2 != 1:
        x = _magnitude(x) if exponent % 2 == 0 else _within(x, 0, np.inf)
    return Interval(x.low**exponent, x.high**exponent)


def _power(x: Interval, y: Interval) -> Interval:
    corners = np.array(np.broadcast_arrays(*(a**b for a in _magnitude(x) for b in y)))
    low, high = corners.min(axis=0), corners.max(axis=0)
    # A negative base needs a whole exponent, and then the sign follows its parity.
    first, last = np.ceil(y.low), np.floor(y.high)
    odd = (x.low < 0) & ((first < last) | ((first == last) & (first % 2 == 1)))
    negative = odd & (first == last) & (x.high < 0)
    undefined = np.where((x.high < 0) & (first > last), np.nan, 0.0)
    return Interval(
        np.where(odd, -high, low) + undefined, np.where(negative, -low, high) + undefined
    )


def _reaches(x: Interval, phase: float, period: float) -> Array:
    return np.floor((x.high - phase) / period) >= np.ceil((x.low - phase) / period)


def _wave(function: Callable[[Any], Any], crest: float, x: Interval) -> Interval:
    a, b = function(x.low), function(x.high)
    return Interval(
        np.where(_reaches(x, crest + np.pi, 2 * np.pi), -1.0, np.minimum(a, b)),
        np.where(_reaches(x, crest, 2 * np.pi), 1.0, np.maximum(a, b)),
    )


def _choose(test: Array, then: Interval, otherwise: Interval) -> Interval:
    return Interval(*(np.where(test, a, b) for a, b in zip(then, otherwise, strict=True)))


def _tangent(x: Interval) -> Interval:
    return _choose(_reaches(x, np.pi / 2, np.pi), _EVERYTHING, Interval(*map(np.tan, x)))


def _angle(y: Interval, x: Interval) -> Interval:
    corners = np.array(np.broadcast_arrays(*(np.arctan2(a, b) for a in y for b in x)))
    on_the_cut = y.holds_zero & (x.low <= 0)
    return _choose(on_the_cut, Interval(-np.pi, np.pi), Interval(corners.min(0), corners.max(0)))


def _remainder(x: Interval, y: Interval) -> Interval:
    turns = Interval(*map(np.floor, _product(x, _reciprocal(y))))
    anything = Interval(np.minimum(y.low, 0), np.maximum(y.high, 0))
    return _choose(turns.low == turns.high, _difference(x, _product(turns, y)), anything)


def _difference(x: Interval, y: Interval) -> Interval:
    return Interval(x.low - y.high, x.high - y.low)


def _less(op: str, x: Interval, y: Interval) -> Interval:
    return Interval(OPERATIONS[op](x.high, y.low), OPERATIONS[op](x.low, y.high))


def _nonzero(x: Interval) -> Interval:
    """Returns bounds on the truth, 0 or 1, of x ≠ 0."""
    return Interval(1.0 - x.holds_zero, 1.0 - ((x.low == 0) & (x.high == 0)))


def _opposite(truth: Interval) -> Interval:
    return Interval(1 - truth.high, 1 - truth.low)


def _branch(test: Interval, then: Interval, otherwise: Interval) -> Interval:
    truth = _nonzero(test)
    either = Interval(np.fmin(then.low, otherwise.low), np.fmax(then.high, otherwise.high))
    return _choose(truth.low == 1, then, _choose(truth.high == 0, otherwise, either))


def _over_a_sliver(op: str, *args: Interval) -> Interval:
    """Bounds a function with no rule, as nearly linear over a sliver and unknown beyond."""
    a, b = (OPERATIONS[op](*ends) for ends in zip(*args, strict=True))
    middle = OPERATIONS[op](*(arg.middle for arg in args))
    sliver: Any = True
    for arg in args:
        sliver = sliver & (arg.radius <= _INTERVALS.sliver * np.abs(arg.middle))
    change = np.abs(a - middle) + np.abs(b - middle)
    spread = _INTERVALS.sliver_safety * change + _INTERVALS.special_rounding * np.abs(middle)
    return _choose(sliver, Interval(middle - spread, middle + spread), _EVERYTHING)


_RULES: dict[str, Callable[..., Interval]] = {
    "add": lambda x, y: Interval(x.low + y.low, x.high + y.high),
    "sub": _difference,
    "mul": _product,
    "chain": _product,
    "div": lambda x, y: _product(x, _reciprocal(y)),
    "pow": _power,
    "neg": lambda x: Interval(-x.high, -x.low),
    "abs": _magnitude,
    "cosh": lambda x: Interval(*map(np.cosh, _magnitude(x))),
    "sin": partial(_wave, np.sin, np.pi / 2),
    "cos": partial(_wave, np.cos, 0.0),
    "tan": _tangent,
    "acos": lambda x: Interval(*map(np.arccos, _within(x, -1, 1)[::-1])),
    "erfc": lambda x: Interval(*map(OPERATIONS["erfc"], x[::-1])),
    "atan2": _angle,
    "mod": _remainder,
    "<": partial(_less, "<"),
    "<=": partial(_less, "<="),
    ">": lambda x, y: _less("<", y, x),
    ">=": lambda x, y: _less("<=", y, x),
    "!=": lambda x, y: _nonzero(_difference(x, y)),
    "==": lambda x, y: _opposite(_nonzero(_difference(x, y))),
    "&": lambda x, y: Interval(*map(np.minimum, _nonzero(x), _nonzero(y))),
    "|": lambda x, y: Interval(*map(np.maximum, _nonzero(x), _nonzero(y))),
    "not": lambda x: _opposite(_nonzero(x)),
    "if": _branch,
}
