"""A window on two of a system's variables, and the direction field in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.analysis.plane.log_axes import LINEAR, Logs, from_plot, value_at
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.system.batch import Batch

Window = tuple[float, float, float, float]  # x from, x to, y from, y to

_NARROWEST_SHARE = 1e-10  # of an edge's own size: it leaves about six digits to tell points apart
# Widths beyond these leave too little room before underflow and overflow.
_NARROWEST = 1e-200
_WIDEST = 1e305


def checked_window(edges: Sequence[float]) -> Window:
    """Returns the edges, or raises InputError unless floats can resolve them as two ranges."""
    if len(edges) != 4:
        raise InputError("A window needs four numbers: x from, x to, y from and y to.")
    for low, high in (edges[:2], edges[2:]):
        if not low < high:
            raise InputError("Each range of a window must run from a smaller to a larger number.")
        if not max(_NARROWEST_SHARE * abs(low), _NARROWEST) < high - low < _WIDEST:
            raise InputError("That window is too narrow or too wide to compute.")
    return edges[0], edges[1], edges[2], edges[3]


@dataclass(frozen=True, eq=False)
class Plane:
    """Is a slice through the state space, in a window. Points are in the plot's coordinates."""

    axes: tuple[int, ...]  # the rows of the variables that run across and up
    window: Window
    through: Array  # (variables, lanes): where the other variables are held
    times: Array | None = None  # (lanes,): when rates that change with time are read
    logs: Logs = LINEAR

    @property
    def low(self) -> Array:
        return np.array(self.window[::2])

    @property
    def sizes(self) -> Array:
        return np.array(self.window[1::2]) - self.low

    def inputs(self, batch: Batch, lane: Array) -> Callable[[Array, Array], tuple[Any, ...]]:
        """Returns what gives a steady function's arguments, at an x and a y like `lane`."""
        held, parameters = list(self.through.take(lane, 1)), list(batch.parameters.take(lane, 1))
        time = np.float64(0) if self.times is None else self.times[lane]

        def at(x: Array, y: Array) -> tuple[Any, ...]:
            state = held.copy()
            state[self.axes[0]], state[self.axes[1]] = map(value_at, (x, y), self.logs)
            return [time], state, parameters

        return at

    def stretch(self, points: Array) -> Array:
        """Returns how fast each variable changes there, for each window's width."""
        rates = [
            np.log(10) * row if log else np.ones_like(row)
            for row, log in zip(from_plot(points, self.logs), self.logs, strict=True)
        ]
        return (np.array(rates).T * self.sizes).T


@quiet
def direction_field(batch: Batch, plane: Plane, count: int) -> tuple[Array, Array]:
    """Returns points (2, count²), and the direction at each as (lanes, count²) angles.

    Angles are those on a square plot of the window, and NaN where there is no direction.
    """
    shares = (np.indices((count, count)).reshape(2, -1) + 0.5) / count
    points = plane.low[:, None] + shares * plane.sizes[:, None]
    inputs = plane.inputs(batch, np.arange(batch.lanes)[:, None])(*points)
    change = batch.system.change((batch.lanes, count**2), *inputs)
    across, up = change[list(plane.axes)] / plane.stretch(points)[:, None]
    return points, np.where((across == 0) & (up == 0), np.nan, np.arctan2(up, across))
