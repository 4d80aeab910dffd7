"""Whether every variable only ever helps the others, or only ever hinders them."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, enclose
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.system.batch import Batch


class Monotone(NamedTuple):
    cooperative: bool  # or else competitive
    proved: bool  # everywhere, by interval bounds; or else only seen at many points


@quiet
def monotone(batch: Batch, search: Search) -> Monotone | None:
    """From the signs of the Jacobian off its diagonal, delayed terms included, for one setting."""
    system, size = batch.system, batch.system.size
    crossing = ~np.eye(size, size + len(system.delays), dtype=bool)
    own_instant = (system.delayed_rows == np.arange(size)[:, None]) & (batch.lags[:, 0] == 0)
    crossing[:, size:] &= ~own_instant
    rows = crossing.ravel()
    states = _samples(search, size + len(system.delays), system.delayed_rows)
    inputs = (np.zeros(1), states[:size], states[size:], batch.parameters)
    seen = system.slopes(states.shape[1:], *inputs)[rows]
    floor = np.full((len(states), 1), 0.0 if search.nonnegative else -np.inf)
    space = [Interval(part, np.full(part.shape, np.inf)) for part in (floor[:size], floor[size:])]
    still = [Interval(values, values) for values in (np.zeros(1), batch.parameters)]
    low, high = (end[rows] for end in enclose(system.slopes, (1,), still[0], *space, still[1]))
    if np.isnan(seen).any() or not rows.any():
        return None
    if (seen >= 0).all():
        return Monotone(True, bool((low >= 0).all()))
    return Monotone(False, bool((high <= 0).all())) if (seen <= 0).all() else None


def _samples(search: Search, count: int, delayed_rows: Array) -> Array:
    """Half in the window, and half over ten orders of magnitude round it."""
    chance = np.random.default_rng(0)
    rows = np.append(np.arange(len(search.sizes)), delayed_rows)
    low, sizes = search.window.low[rows, None], search.sizes[rows, None]
    near = low + sizes * chance.uniform(size=(count, 1500))
    far = sizes * 10 ** chance.uniform(-6, 4, (count, 1500))
    points = np.hstack([near, far * chance.choice([-1, 1], far.shape)])
    return np.abs(points) if search.nonnegative else points
