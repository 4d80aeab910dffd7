"""An attractor as a map of outcomes keeps it: who is present, and a few numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.algebra.expression import Node
from models.analysis.attractors.fate import Fate, FateKind
from models.base.arrays import Array
from models.scenario.aux_curves import compiled_formulas
from models.system.batch import Batch
from models.system.system import System

STATISTICS = ("mean", "min", "max")
_ANY_TIMES = np.array([[np.e], [1e3 * np.pi]])


class Ending(NamedTuple):
    """Holds what tells one region of a map from another."""

    kind: FateKind
    present: tuple[bool, ...]  # for each variable: False for a population that is lost
    beats: int = 0  # the steps of a map, or the seasons, in a cycle's period
    stepwise: bool = False  # whether a lasting motion is a map's, and no seasons drive it
    lost: int | None = None  # the population that the model itself takes through zero
    negative: bool = False  # whether a population ends below zero, as when a scheme overshoots

    @property
    def undecided(self) -> bool:
        return self.kind is FateKind.UNDECIDED


class Attractor(NamedTuple):
    """Stands for all the starts of one setting that end alike. What is not known is NaN."""

    ending: Ending
    share: float  # of the starts that were tried
    period: float
    leading: float  # exponent, per unit of time
    statistics: Array  # (`STATISTICS`, the variables and then the formulas)

    @property
    def recovery(self) -> float:
        """Returns the time in which a small displacement shrinks by a factor e."""
        return -1 / self.leading if self.leading < 0 else np.nan


class Quantities:
    """Evaluates the variables, and some formulas in them, over attractors."""

    def __init__(self, system: System, formulas: Sequence[Node]) -> None:
        delays, self._lags, self._formulas = compiled_formulas(system, list(formulas))
        self._delayed = [system.variables.index(node.args[0].name) for node in delays]
        self.unknown = np.full((len(STATISTICS), system.size + len(formulas)), np.nan)

    def at_rests(self, lanes: Batch, states: Array) -> Array:
        """Returns the statistics (lanes, statistics, quantities) of a state in each lane.

        A formula that still changes with time has none.
        """
        inputs = states, states[self._delayed], lanes.parameters
        one, other = (self._formulas((lanes.lanes,), [time], *inputs) for time in _ANY_TIMES)
        values = np.vstack([states, np.where(one == other, one, np.nan)]).T
        return np.broadcast_to(values[:, None], (lanes.lanes, *self.unknown.shape))

    def over(self, lane: Batch, fate: Fate) -> Array:
        """Returns the statistics of a lasting motion: over one period, or else its last stage."""
        times, states, cycle = fate.times, fate.late, fate.cycle
        if cycle:
            times, states = cycle.origin + cycle.times, cycle.states
        values, period = lane.parameters[:, 0], cycle.period if cycle else None
        delayed = [
            np.interp(times - lag, times, states[row], period=period)
            for row, lag in zip(self._delayed, self._lags((), values), strict=True)
        ]
        table = np.vstack([states, self._formulas(times.shape, [times], states, delayed, values)])
        if lane.step[0]:
            mean = table[:, 1:].mean(axis=1)
        else:
            mean = (table[:, 1:] + table[:, :-1]) @ np.diff(times) / (2 * np.ptp(times))
        return np.array([mean, table.min(axis=1), table.max(axis=1)])
