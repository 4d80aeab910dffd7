"""The starts from which attractors are sought. In each of them every population is present."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.numerics.richardson import skew


class StartOptions(NamedTuple):
    """Sizes are shares of the window."""

    rare: float = 2e-3
    invaders: int = 4  # starts in which one population is rare, at most
    resident: float = 0.6  # the others, in those
    margin: float = 0.02  # that the evenly spread starts keep from the window's edges
    nudge: float = 1e-4  # relative: it takes the user's start off any line of symmetry
    beside: float = 1e-6  # from a stable equilibrium, or of the way to the next equilibrium
    outside: float = 0.45  # from the middle: few starts lie beyond such an equilibrium
    beyond: float = 1.5  # times the furthest equilibrium, if that is outside the window


STARTS = StartOptions()


def spread_over(search: Search, limits: Interval, own: Array, count: int) -> Array:
    """Returns (variables, count): the user's own, all rare, each one rare, and an even spread."""
    window = Interval(
        np.maximum(search.window.low, limits.low), np.minimum(search.window.high, limits.high)
    )
    low, sizes, size = window.low[:, None], 2 * window.radius[:, None], len(own)
    populations, direction = search.populations[:, None], skew(size)
    rare = STARTS.rare * sizes * direction
    own = own[:, None] * (1 - STARTS.nudge * direction)
    usual = low + STARTS.resident * sizes * direction
    rows = np.flatnonzero(populations)
    rows = rows[: STARTS.invaders * (len(rows) > 1)]
    few = np.column_stack([populations, np.eye(size, dtype=bool)[:, rows]])
    few = few[:, : few.shape[1] * bool(populations.any())]
    spread = low + sizes * (STARTS.margin + (1 - 2 * STARTS.margin) * _evenly(size, count))
    own = np.where(populations & (own <= 0), rare, own)
    return np.hstack([own, np.where(few, rare, usual), spread])[:, :count]


def _evenly(size: int, count: int) -> Array:
    """Returns points of the unit cube, by Roberts's sequence of the generalised golden ratio."""
    ratio = np.roots([1, *[0] * (size - 1), -1, -1]).real.max()
    return (0.5 + np.outer(ratio ** -np.arange(1, size + 1), np.arange(1, count + 1))) % 1


def beside(state: Array, found: Equilibria, search: Search) -> Array:
    """Returns a start that is sure to be in the basin of a stable equilibrium."""
    gaps = np.abs([(one.state - state) / search.sizes for one in found.points]).max(axis=1)
    return state + STARTS.beside * gaps[gaps > 0].min(initial=1.0) * search.sizes


def beyond(state: Array, search: Search, limits: Interval) -> Array:
    """Returns a start past an equilibrium outside the window, which may be a threshold."""
    middle = np.where(search.populations, 0.0, search.window.middle)
    far = middle + STARTS.beyond * (state - middle) * (1 - STARTS.nudge * skew(len(state))[:, 0])
    least = np.where(search.populations, STARTS.rare * search.sizes, limits.low)
    return far.clip(least, limits.high - STARTS.rare * search.sizes)
