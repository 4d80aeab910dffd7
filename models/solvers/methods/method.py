"""What an adaptive method is given, what it returns, and the interpolant that all of them share.

States are (variables, lanes). A share is a fraction of the step, from 0 to 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from models.base.arrays import Array


class Field(NamedTuple):
    """Holds the equations within one step."""

    rates: Callable[[float, Array], Array]  # at a share of the step, and a state
    jacobian: Callable[[Array], Array]  # (variables, variables, lanes), at the step's start
    autonomous: bool  # whether the rates are the same at every share


class Proposal(NamedTuple):
    """Is a step that has yet to be judged."""

    reached: Array
    interpolant: list[Array]  # its coefficients, for `interpolate`
    errors: list[Array]  # estimates at the step's end, which `Method.error` combines
    errors_inside: list[Array]  # of the interpolant, where those do not vouch for it
    # Two states at the step's end differ by `probe`, and their rates by `response`. The ratio is
    # the fastest rate of decay wherever that holds the step back.
    probe: Array
    response: Array


@dataclass(frozen=True, eq=False)
class Method:
    step: Callable[[Field, Array, Array], Proposal]  # from a state, over (lanes,) lengths
    shares: tuple[float, ...]  # at which it reads the rates
    order: int  # of the estimated error, in the length of the step
    degree: int  # of the interpolant
    stability: float  # the step times the rate of decay, at which an explicit method turns unstable
    terms: int  # multiplications and additions for each variable, the rates aside
    implicit: bool = False
    error: Callable[..., Array] = lambda only: only  # from the norms of the estimates


def combination(weights: Array, stages: Array) -> Array:
    """Returns the weighted sum of the first stages, in a way that treats every lane alike."""
    return np.einsum("s,s...->...", weights, stages[: len(weights)])


def interpolate(coefficients: Sequence[Any] | Array, share: Any) -> Any:
    """Returns c₀ + θ(c₁ + (1 − θ)(c₂ + θ(c₃ + …))) at θ = `share`, for floats or arrays.

    This is Hairer's form, which is exact at both ends, and the same with zeros appended.
    """
    factors, value = (share, 1 - share), coefficients[-1]
    for index in range(len(coefficients) - 2, -1, -1):
        value = coefficients[index] + factors[index & 1] * value
    return value
