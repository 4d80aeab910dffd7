"""Criteria that rule cycles out: the Kamke–Müller sign conditions, and Bendixson–Dulac.

The Jacobian off its diagonal is sampled at random, which can refute either, and bounded over all
of space by interval arithmetic, which can prove it. The bounds are too wide where terms cancel,
and samples can miss a small region of the other sign. A system that is monotone only after some
variables change sign is not recognised, and nor is any Dulac function but 1 and 1/(xy).
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import jacobian
from models.algebra.intervals import Interval, enclose
from models.algebra.linear import total
from models.algebra.simplify import build, divide_out
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.system.batch import Batch


class _Sampling(NamedTuple):
    samples: int = 1500  # in the window, and as many again round it
    decades: tuple[int, int] = (-6, 4)  # of its size: a sign may change only near zero or far out


_SAMPLING = _Sampling()


class Monotone(NamedTuple):
    cooperative: bool  # or else competitive
    proved: bool  # everywhere, by interval bounds; or else only seen at many points


@quiet
def monotone(batch: Batch, search: Search) -> Monotone | None:
    """Returns which one setting is, delayed terms included, or None if it is neither."""
    system, size = batch.system, batch.system.size
    crossing = ~np.eye(size, size + len(system.delays), dtype=bool)
    own_instant = (system.delayed_rows == np.arange(size)[:, None]) & (batch.lags[:, 0] == 0)
    crossing[:, size:] &= ~own_instant
    rows = crossing.ravel()
    variables = np.append(np.arange(size), system.delayed_rows)
    states = _samples(search, variables)
    inputs = (np.zeros(1), states[:size], states[size:], batch.parameters)
    seen = system.jacobian(states.shape[1:], *inputs)[rows]
    low, high = (end[rows] for end in _everywhere(system.jacobian, batch, search))
    if np.isnan(seen).any() or not rows.any():
        return None
    if (seen >= 0).all():
        return Monotone(True, bool((low >= 0).all()))
    if (seen <= 0).all():
        return Monotone(False, bool((high <= 0).all()))
    return None


def divergence_keeps_its_sign(batch: Batch, search: Search) -> bool:
    """Returns whether that is proved in every lane, of a planar flow or with Dulac's factor."""
    system = batch.system

    def divergences() -> Compiled:
        plain, weighted = [], []
        for rate, name in zip(system.rates, system.state_symbols, strict=True):
            plain += jacobian([rate], [name])
            growth = divide_out(rate, name)
            weighted.append(
                build("mul", name, *jacobian([growth], [name])) if growth else plain[-1]
            )
        return system.moving([total(plain), total(weighted)])

    if system.delays:
        return False
    function = system.derived(divergence_keeps_its_sign, divergences)
    low, high = _everywhere(function, batch, search)
    if not (signed := (high <= 0) | (low >= 0)).any(axis=0).all():
        return False
    # Where it is 0 all over a region, that may be full of closed orbits.
    states = _samples(search, np.arange(system.size))[:, : _SAMPLING.samples]
    shape = _SAMPLING.samples, batch.lanes
    seen = function(shape, np.zeros(1), states[:, :, None], (), batch.parameters)
    return bool((signed & (np.abs(seen) > 0).all(axis=1)).any(axis=0).all())


def _everywhere(function: Compiled, batch: Batch, search: Search) -> Interval:
    """Returns bounds on a function of the moving system, over all states that the search has."""
    floors = np.where(search.floored[:, None], 0.0, -np.inf)
    lows = floors, floors[batch.system.delayed_rows]
    space = [Interval(low, np.full(low.shape, np.inf)) for low in lows]
    still = [Interval(values, values) for values in (np.zeros(1), batch.parameters)]
    return enclose(function, (batch.lanes,), still[0], *space, still[1])


def _samples(search: Search, rows: Array) -> Array:
    """Returns points, half in the window and half over ten orders of magnitude round it."""
    chance, count = np.random.default_rng(0), len(rows)
    low, sizes = search.window.low[rows, None], search.sizes[rows, None]
    near = low + sizes * chance.uniform(size=(count, _SAMPLING.samples))
    far = sizes * 10 ** chance.uniform(*_SAMPLING.decades, (count, _SAMPLING.samples))
    points = np.hstack([near, far * chance.choice([-1, 1], far.shape)])
    return np.where(search.floored[rows, None], np.abs(points), points)
