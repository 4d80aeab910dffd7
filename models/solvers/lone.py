"""One lane's equations on Python's floats, as scipy calls them, with the past that a delay needs.

Each stretch between restarts counts time from its own beginning, so that a step of 1e-15 is still
possible after a switch at t = 1000.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.base.arrays import Array
from models.solvers.run import SAME_TIME
from models.solvers.sides import Sides
from models.system.batch import Batch
from models.system.system import System

_SLIGHT = 1e-8  # of all the effects on a rate
_FORGET_EVERY = 1000  # steps between clearings of the past that no delay reaches


class Piece(NamedTuple):
    """One step."""

    origin: float  # of its stretch; the next two count from there
    begin: float
    end: float
    state: Array  # at its end
    dense: Any  # scipy's interpolant, if anything will read it


class Past:
    """No step is longer than a delay, so every delayed value is known already."""

    def __init__(self, batch: Batch, start: Array) -> None:
        self._batch, self._start = batch, start[:, None]
        self.lags: list[float] = batch.lags[:, 0].tolist()
        self.wanted = list(zip(batch.system.delayed_rows.tolist(), self.lags, strict=True))
        self._ends: list[float] = []
        self._pieces: list[Piece] = []
        self._stretch = (0.0, 0.0)
        self._known: tuple[float, dict[float, list[float]]] = (np.nan, {})

    def enter(self, begin: float, end: float) -> None:
        """A stretch has no kink inside, so its ends must look at their own side of one."""
        margin = min(4 * SAME_TIME * end, (end - begin) / 2)
        self._stretch, self._known = (begin + margin, end - margin), (np.nan, {})

    def remember(self, piece: Piece) -> None:
        self._ends.append(piece.origin + piece.end)
        self._pieces.append(piece)

    def end_at(self, time: float) -> None:
        """Take back what came after this time, and forget what no delay can reach from it."""
        if not self._ends:
            return
        last = min(bisect_left(self._ends, time), len(self._ends) - 1)
        del self._ends[last + 1 :], self._pieces[last + 1 :]
        self._ends[last] = time
        if (old := bisect_left(self._ends, time - max(self.lags)) - 1) > _FORGET_EVERY:
            del self._ends[:old], self._pieces[:old]

    def values(self, time: float, state: Sequence[float]) -> list[float]:
        if time != self._known[0]:  # a step asks several times at its end
            self._known = time, {lag: self._at(time, lag) for lag in set(self.lags) if lag}
        then = self._known[1]
        return [then[lag][row] if lag else state[row] for row, lag in self.wanted]

    def _at(self, time: float, lag: float) -> list[float]:
        inside = min(max(time, self._stretch[0]), self._stretch[1]) - lag
        if inside < 0 or not self._ends:
            return self._batch.past(np.array([min(time - lag, 0.0)]), self._start)[:, 0].tolist()
        piece = self._pieces[min(bisect_left(self._ends, inside), len(self._ends) - 1)]
        return piece.dense(time - lag - piece.origin).tolist()


class Stretch:
    """The smooth equations from `origin` on."""

    def __init__(self, sides: Sides, past: Past, origin: float, system: System) -> None:
        self._sides, self._past, self._origin = sides, past, origin
        self.rates = self._function(sides.regime.rate)
        self._populations = system.kolmogorov & ~np.eye(system.size, dtype=bool)
        if system.is_small:  # now: compiling may pause, which is unsafe inside scipy's callback
            self._slopes = self._function(sides.regime.jacobian)

    def jacobian(self, time: float, state: Array) -> Array:
        size = len(state)
        slopes = np.array(self._slopes(time, state)).reshape(size, -1)
        for column, (row, lag) in enumerate(self._past.wanted, size):
            slopes[:, row] += 0 if lag else slopes[:, column]
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)[:, :size]
        # Pivoting on a rare population's slight effects would drown it in the others' rounding.
        effects = np.abs(slopes * state)
        slight = (effects <= _SLIGHT * effects.sum(axis=1, keepdims=True)) & self._populations
        return np.where(slight, 0.0, slopes)

    def fastest_decay(self, time: float, state: Array) -> tuple[float, Array]:
        """Its rate, and its direction."""
        values, vectors = np.linalg.eig(self.jacobian(time, state))
        fastest = values.real.argmin()
        return float(-values[fastest].real), vectors[:, fastest].real

    def _function(self, compiled: Compiled) -> Callable[[float, Array], Any]:
        quick, safe, origin = compiled.on_floats, compiled.unstacked, self._origin
        constants = self._sides.constants[:, 0]
        floats, recall = constants.tolist(), self._past.values if self._past.lags else None

        def evaluate(time: float, state: Array) -> Any:
            time, values = origin + time, state.tolist()
            delayed = recall(time, values) if recall else ()
            try:
                return quick((time,), values, delayed, floats)
            except (ArithmeticError, ValueError):
                return safe((np.float64(time),), state, np.array(delayed), constants)

        return evaluate
