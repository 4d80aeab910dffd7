"""One system at many settings, which the solvers and analyses advance together."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TIME, ZERO, Node
from models.base.arrays import Array
from models.base.lazy import cached_property
from models.system.system import System

_HALF_SLACK = 1e-9  # of a step: above the rounding error of τ/h at any lag that is allowed


def whole_steps(lags: Array, step: Array | float) -> Array:
    """Returns round(τ/h). A half goes up, even if division leaves it short, as in 0.3/0.2."""
    return np.floor(lags / step + (0.5 + _HALF_SLACK))


@dataclass(frozen=True, eq=False)
class Batch:
    """Holds lanes with their own parameters and step, and one scheme, history, seed and start."""

    system: System
    parameters: Array  # (parameters, lanes)
    step: Array  # (lanes,); 0 is continuous time
    scheme: str
    history: tuple[Node | None, ...]
    seed: int | None = None  # None leaves any noise out
    start: tuple[Node, ...] = ()  # numbers, or formulas in the parameters; it fixes any totals

    @property
    def lanes(self) -> int:
        return len(self.step)

    def take(self, lanes: Array | list[int]) -> "Batch":
        """Returns a copy with the lanes at these indices, which may repeat."""
        parameters = np.ascontiguousarray(self.parameters[:, lanes])
        return replace(self, parameters=parameters, step=self.step[lanes])

    def with_parameters(
        self, key: Hashable, rewritten: Callable[[], System], names: Sequence[str], values: Array
    ) -> "Batch":
        """Returns the batch of a system that has further parameters, and is derived once."""
        every = (*self.system.parameters, *names)
        system = self.system.derived(key, lambda: replace(rewritten(), parameters=every, _memo={}))
        return replace(self, system=system, parameters=np.vstack([self.parameters, values]))

    @cached_property
    def lags(self) -> Array:
        """Returns the lags (delays, lanes) in time. In discrete time each is whole steps."""
        lags = self.system.lags(self.parameters)
        step = np.where(self.step > 0, self.step, 1.0)
        return np.where(self.step > 0, whole_steps(lags, step) * step, lags)

    @property
    def alike_at_rest(self) -> bool:
        """Tells whether lanes differ only in a delay or the step, which move no equilibrium."""
        steady = [name in self.system.steady_parameters for name in self.system.parameters]
        return self.lanes > 1 and not np.ptp(self.parameters[steady], axis=1).any()

    @cached_property
    def forced(self) -> Array:
        """Marks the lanes whose rates change with time at their own values."""
        if not self.system.mentions_time:
            return np.zeros(self.lanes, bool)
        return self.system.is_forced(self.parameters)

    @property
    def timed(self) -> bool:
        """Tells whether time itself drives any lane, through its rates or its events."""
        return bool(self.forced.any()) or self.system.has_timed_events

    @cached_property
    def noisy(self) -> Array:
        """Marks the lanes that have noise to follow. A scheme's map has none."""
        if self.seed is None or not self.system.noise:
            return np.zeros(self.lanes, bool)
        return self.system.feels_noise(self.parameters) & ((self.step == 0) | self.system.discrete)

    @cached_property
    def lag_steps(self) -> Array:
        """Returns the lags (delays, lanes) in steps, for a batch in discrete time."""
        return np.rint(self.lags / self.step).astype(int)

    @cached_property
    def _past(self) -> Compiled:
        formulas = [formula or ZERO for formula in self.history]
        return Compiled(formulas, [TIME], self.system.parameter_symbols)

    def past(self, times: Array, starts: Array) -> Array:
        """Returns the history (variables, ..., lanes) at times (..., lanes) before the start."""
        states = np.empty((self.system.size, *times.shape))
        given = self._past(times.shape, [times], self.parameters) if any(self.history) else states
        for row, formula in enumerate(self.history):
            states[row] = given[row] if formula else starts[row]
        return states
