"""Which side of each switch every lane is on, and which surfaces it is sliding along."""

from collections.abc import Callable

import numpy as np

from models.algebra.lanewise import lanewise
from models.base.arrays import Array, as_matrices
from models.base.lazy import cached_property
from models.system.batch import Batch
from models.system.regime import Regime, regime_of
from models.system.switches import Kind, Switches

_MOST_SLOTS = 8  # surfaces at once; on any more a run chatters, and is stopped


class Sides:
    """Call `changed` after writing to `held`."""

    def __init__(self, batch: Batch, switches: Switches) -> None:
        self._batch, self._switches = batch, switches
        self.held = np.zeros((len(switches.each), batch.lanes))
        self._jumps = np.zeros((0, *self.held.shape))  # as in `regime.Slot`
        self.aims = self._jumps.copy()
        self._stairs = self.of_kind(Kind.STAIR)
        self.changed()

    def of_kind(self, kind: Kind) -> Array:
        """(switches, 1)."""
        return np.array([one.kind is kind for one in self._switches.each], bool)[:, None]

    @property
    def in_use(self) -> Array:
        """(slots, lanes)."""
        return np.asarray(self.aims.any(axis=1))

    def changed(self) -> None:
        slots = [part for pair in zip(self._jumps, self.aims, strict=True) for part in pair]
        self.regime: Regime = regime_of(self._batch.system, self._switches, len(self.aims))
        self.constants = np.vstack([self._batch.parameters, self.held, *slots])
        self.rows = list(self.constants)
        self._scalars = list(self.constants[:, 0]) if self._batch.lanes == 1 else None

    def rates(self, time: Array, state: Array, delayed: Array) -> Array | tuple[Array, ...]:
        """On the sides held."""
        if self._scalars is not None:  # their arithmetic is much quicker than an array's
            return self.regime.rate.unstacked(time, state[:, 0], delayed[:, 0], self._scalars)
        if self._switches.each:
            return self.regime.rate.unstacked((time,), state, delayed, self.rows)
        return self._smooth_rates(time[None], state, delayed)

    def jacobians(self, time: Array, state: Array, delayed: Array) -> Array:
        """(lanes, variables, variables + delays)."""
        if self._switches.each or self._scalars is not None:
            slopes = self.regime.jacobian(time.shape, (time,), state, delayed, self.rows)
        else:
            slopes = self._smooth_slopes(time[None], state, delayed)
        return as_matrices(slopes, len(state))

    # Without switches the constants never change, so it pays to build them in.
    @cached_property
    def _smooth_rates(self) -> Callable[..., Array]:
        return lanewise(self.regime.rate, self.constants)

    @cached_property
    def _smooth_slopes(self) -> Callable[..., Array]:
        return lanewise(self.regime.jacobian, self.constants)

    def side_of(self, values: Array) -> Array:
        """For the guards' values (switches, lanes). One that has none counts as 0."""
        return np.where(self._stairs, np.floor(np.nan_to_num(values)), values >= 0)

    def ranges(self) -> tuple[Array, Array]:
        """In which each switch's guard keeps its side."""
        low = np.where(self._stairs, self.held, np.where(self.held > 0, 0.0, -np.inf))
        return low, np.where(self._stairs, self.held + 1, np.where(self.held > 0, np.inf, 0.0))

    def watched_ranges(self) -> tuple[Array, Array]:
        """Of `regime.every`. On a surface, the pushes are watched in place of the guards."""
        low, high = self.ranges()
        if not len(self.aims):
            return low, high
        sliding = self._jumps.any(axis=0)
        pushes = np.where(self.in_use, 0.0, -np.inf).repeat(2, axis=0)
        return (
            np.vstack([np.where(sliding, -np.inf, low), pushes]),
            np.vstack([np.where(sliding, np.inf, high), np.full(pushes.shape, np.inf)]),
        )

    def slide(self, lanes: Array, jumps: Array, aims: Array) -> None:
        """The lanes in this mask go back by `jumps` to the near side, and slide between the two."""
        if self.in_use[:, lanes].all(axis=0).any() and len(self.aims) < _MOST_SLOTS:
            self._jumps, self.aims = (
                np.concatenate([part, np.zeros((1, *self.held.shape))])
                for part in (self._jumps, self.aims)
            )
        free = ~self.in_use
        chosen = np.flatnonzero(lanes & free.any(axis=0))
        slots = free.argmax(axis=0)[chosen]
        self._jumps[slots, :, chosen], self.aims[slots, :, chosen] = jumps.T[chosen], aims.T[chosen]
        self.held[:, chosen] -= jumps[:, chosen]
        self.changed()

    def leave(self, near: Array, far: Array) -> None:
        """End the slides in these masks (slots, lanes), on that side."""
        self.held += (self._jumps * far[:, None]).sum(axis=0)
        staying = ~(near | far)[:, None]
        used = (self.aims * staying).any(axis=(1, 2))
        self._jumps, self.aims = (self._jumps * staying)[used], (self.aims * staying)[used]
        self.changed()
