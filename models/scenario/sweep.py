"""A sweep takes a parameter, a pair or the step through a range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.base import limits
from models.base.arrays import Array, quiet
from models.base.errors import InputError, quoted
from models.base.formats import symbol_text
from models.scenario.model import Model
from models.scenario.scenario import STEP, Scenario, check_value, targets
from models.system.batch import Batch, whole_steps


@dataclass(frozen=True)
class Sweep:
    name: str
    rows: tuple[int, ...]  # of the parameters that it sets; none for the step
    low: float
    high: float
    label: str

    @classmethod
    def of(cls, model: Model, name: str, low: float, high: float) -> "Sweep":
        names = targets(model, name)
        if names[0] in model.system.variables:
            raise InputError(f"{quoted(name)} is a variable. Vary a parameter, or `{STEP}`.")
        if not max(1e-9 * abs(low), 1e-200) < high - low < 1e200:
            raise InputError("The range must run from a smaller to a larger number.")
        for end in (low, high):
            check_value(model, names[0], end)
        return cls.unchecked(model, name, low, high)

    @classmethod
    def unchecked(cls, model: Model, name: str, low: float, high: float) -> "Sweep":
        names = targets(model, name)
        rows = tuple(model.system.parameters.index(one) for one in names if one != STEP)
        name = name if len(names) > 1 else names[0]
        return cls(name, rows, low, high, symbol_text(name) if rows else model.step_symbol)

    def values(self, shares: Array) -> Array:
        return self.low + shares * (self.high - self.low)

    def value_at(self, share: float) -> float:
        return self.low + float(share) * (self.high - self.low)

    def share_of(self, value: float) -> float:
        return float(value - self.low) / (self.high - self.low)

    def overlaps(self, other: "Sweep") -> bool:
        """Returns whether both set the step, or some parameter."""
        return self.rows == other.rows or bool(set(self.rows) & set(other.rows))

    def today(self, scenario: Scenario) -> float:
        """Returns the scenario's value, or NaN for a pair whose two values differ."""
        values = {scenario.values[row] for row in self.rows} or {scenario.step}
        return values.pop() if len(values) == 1 else np.nan

    def inside(self, shares: Array) -> Array:
        """Returns the shares just off the ends, where models often degenerate. A step may be 0."""
        return shares.clip(1e-4 if self.rows else 0, 1 - 1e-4)

    def applied(self, batch: Batch, shares: Array) -> Batch:
        """Returns a lane for each share of the range, from a batch with one lane or as many."""
        lanes = batch.take(np.arange(len(shares)) % batch.lanes)
        if not self.rows:
            return replace(lanes, step=self.values(shares).clip(0))
        lanes.parameters[list(self.rows)] = self.values(shares)
        return lanes


def along_each(batch: Batch, sweeps: Sequence[Sweep], owners: Array, shares: Array) -> Batch:
    """Returns one setting with a lane for each share of its owner's sweep. Owners are sorted."""
    parts = [sweep.applied(batch, shares[owners == index]) for index, sweep in enumerate(sweeps)]
    return replace(
        batch,
        parameters=np.hstack([one.parameters for one in parts]),
        step=np.hstack([one.step for one in parts]),
    )


def applied(sweeps: Sequence[Sweep], batch: Batch, shares: Array) -> Batch:
    """Returns a lane for each column of the shares (sweeps, lanes)."""
    for sweep, own in zip(sweeps, shares, strict=True):
        batch = sweep.applied(batch, own)
    return batch


@quiet
def within_limits(batch: Batch) -> Array:
    """Returns which lanes have delays that are allowed."""
    lags = batch.system.lags(batch.parameters)
    short = (batch.step == 0) | (whole_steps(lags, batch.step) <= limits.LAG_STEPS)
    return np.asarray((np.isfinite(lags) & (lags >= 0) & short).all(axis=0))
