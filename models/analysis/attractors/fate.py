"""What the classifier says of a run."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.shooting import Cycle
from models.analysis.attractors.variational.lyapunov import Exponents
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.solvers.run import Run, Stop


class _LeastScale(NamedTuple):
    of_value: float = 1e-2  # the scale of a variable that hardly moves
    of_window: float = 1e-6


_LEAST_SCALE = _LeastScale()
GONE = 1e-9  # of the window: a population that stays below this in a motion has died out


class FateKind(Enum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    TORUS = "torus"
    CHAOS = "chaos"
    HETEROCLINIC = "heteroclinic"  # it goes from saddle to saddle, and stays ever longer at each
    UNBOUNDED = "unbounded"
    EXTINCTION = "extinction"  # a population passes through zero, in a finite time
    UNDECIDED = "undecided"


SWINGS = (FateKind.CYCLE, FateKind.TORUS, FateKind.CHAOS)


@dataclass(frozen=True)
class Fate:
    kind: FateKind
    end: float  # how far the run was followed
    run: Run  # its last stage
    late: Array  # (variables, points): the second half of that
    times: Array  # of those points, within their stage
    lasting: bool = False  # whether it keeps swinging, at a steady size
    growth: float | None = None  # of log(range) over the late part, if it swings at all
    state: Array | None = None  # where it rests
    point: Equilibrium | None = None  # the equilibrium there, unless the rates change with time
    cycle: Cycle | None = None  # for a map's torus, its curve and its mean period
    exponents: Exponents | None = None  # if it was tried as chaos, and is that or undecided
    saddles: Array | None = None  # (count, variables): those of a heteroclinic cycle, in order
    lost: int | None = None  # the population that reaches zero, at the time `end`
    work: float = 0.0  # of all its stages

    @property
    def stop(self) -> Stop:
        return self.run.stop

    @property
    def could_go_on(self) -> bool:
        """Returns whether only the end time or a budget stopped the run."""
        return self.stop in (Stop.FINISHED, Stop.STEP_LIMIT)

    @property
    def lost_from_sight(self) -> bool:
        """Returns whether it is undecided with all that it began with too rare for a float."""
        moved = self.kind is FateKind.UNDECIDED and self.run.states[:, 0].any()
        return bool(moved and not self.late.any())

    @property
    def end_states(self) -> Array:
        """Returns the states (variables, points) among which it ends, or the last of an escape."""
        if self.state is not None:
            return self.state[:, None]
        if self.kind in (FateKind.UNBOUNDED, FateKind.EXTINCTION):
            return self.late[:, -1:]
        return self.cycle.states if self.cycle else self.late

    def vanished(self, sizes: Array) -> Array:
        """Returns which variables end at zero. Of an undecided run, it is those that are so far."""
        if self.state is not None:
            return np.asarray(self.state == 0)
        gone = np.abs(self.end_states).max(axis=1) < GONE * sizes
        return np.asarray(gone | (np.arange(len(gone)) == self.lost))


def scales_of(seen: Array, periods: Array, search: Search) -> Array:
    """Returns each variable's scale, from the states (variables, points) that a run has had."""
    least = _LEAST_SCALE.of_value * np.abs(seen).max(axis=1)
    least = np.maximum(least, _LEAST_SCALE.of_window * search.sizes)
    return np.where(periods > 0, periods, np.maximum(np.ptp(seen, axis=1), least))
