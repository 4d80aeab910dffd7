"""What each operation computes. The meanings are XPPAUT's: `log` is natural, heav(0) is 1."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

_Function = Callable[..., Any]


def _special(name: str, *args: Any) -> Any:
    # Imported late: scipy.special would add a third to the start-up of every command.
    from scipy import special

    return getattr(special, name)(*args)


def _one_by_one(function: Callable[[float], float]) -> _Function:
    each = np.frompyfunc(function, 1, 1)
    return lambda values: np.asarray(each(values), float)[()]


def _as_number(test: _Function) -> _Function:
    return lambda *args: np.float64(test(*args))


ARITHMETIC: dict[str, _Function] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
}

LOGIC: dict[str, _Function] = {
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
    "&": _as_number(np.logical_and),
    "|": _as_number(np.logical_or),
}

UNARY: dict[str, _Function] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "flr": np.floor,
    "ceil": np.ceil,
    "heav": lambda x: np.heaviside(x, 1.0),
    "not": _as_number(np.logical_not),
    "erf": _one_by_one(math.erf),
    "erfc": _one_by_one(math.erfc),
    "lgamma": partial(_special, "gammaln"),
}

BINARY: dict[str, _Function] = {
    "atan2": np.arctan2,
    "max": np.maximum,
    "min": np.minimum,
    "mod": np.mod,
    "besselj": partial(_special, "jv"),
    "bessely": partial(_special, "yv"),
    "besseli": partial(_special, "iv"),
}

OPERATIONS: dict[str, _Function] = {
    **ARITHMETIC,
    **LOGIC,
    **UNARY,
    **BINARY,
    "if": lambda test, then, otherwise: np.where(test != 0, then, otherwise),
    "expm1": np.expm1,  # a solver puts it in place of exp(u) − 1
    # These two arise only in derivatives. `chain` lets a zero beat an infinite derivative.
    "polygamma": partial(_special, "polygamma"),
    "chain": lambda outer, inner: np.where(inner == 0, 0.0, outer * inner),
}

NEED_SCIPY = [name for name, one in (UNARY | BINARY).items() if getattr(one, "func", 0) is _special]

_IN_MATH = "sin cos tan asin acos atan sinh cosh tanh exp expm1 log10 sqrt erf erfc atan2 pow"
# Quicker forms for one number at a time. The others take numpy's.
ON_FLOATS: dict[str, _Function] = {
    **{name: getattr(math, name) for name in _IN_MATH.split()},
    "ln": math.log,
    "abs": abs,
    "mod": operator.mod,
    "heav": lambda x: 1.0 if x >= 0 else 0.0 if x < 0 else x,
    "sign": lambda x: 1.0 if x > 0 else -1.0 if x < 0 else x,
    "flr": lambda x: float(math.floor(x)),
    "chain": lambda outer, inner: outer * inner if inner else 0.0,
}


def is_step(op: str) -> bool:
    """Tells whether the operation's value changes only by jumps."""
    return op in ("sign", "flr", "ceil", "heav", "not") or op in LOGIC
