"""A ramp moves a parameter or a pair steadily from one value to another, and back."""

from dataclasses import dataclass, replace

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError
from models.scenario.model import Model
from models.scenario.scenario import Scenario
from models.scenario.sweep import Sweep
from models.system.ramps import in_lags, in_rhythms, in_use, with_ramp

_OTHER = "Vary another parameter."


@dataclass(frozen=True)
class Ramp:
    sweep: Sweep  # what it moves
    first: float
    far: float
    duration: float  # of the way there and the way back together
    wait: float = 0.0  # before it sets out
    pause: float = 0.0  # at the far value

    @classmethod
    def of(cls, model: Model, name: str, first: float, far: float, duration: float) -> "Ramp":
        if first == far:
            raise InputError("A ramp needs two different values to go between.")
        sweep = Sweep.of(model, name, *sorted((first, far)))
        check_movable(model, sweep)
        return cls(sweep, first, far, duration)

    @property
    def leg(self) -> float:
        return self.duration / 2

    @property
    def arrival(self) -> float:
        return self.wait + self.leg

    @property
    def departure(self) -> float:
        return self.arrival + self.pause

    @property
    def end(self) -> float:
        return self.departure + self.leg

    def values(self, times: Array) -> Array:
        left = (np.maximum(self.arrival - times, times - self.departure) / self.leg).clip(0, 1)
        return np.asarray(self.first * left + self.far * (1 - left))

    def value_at(self, time: float) -> float:
        return float(self.values(np.array(time)))

    def applied(self, scenario: Scenario) -> Scenario:
        """Returns a scenario whose runs follow the ramp. It is only for running."""
        scenario.with_values({self.sweep.name: self.far})  # the model may refuse that value
        held = scenario.with_values({self.sweep.name: self.first})
        model = replace(held.model, system=with_ramp(held.model.system, self.sweep.rows))
        values = *held.values, self.far, self.arrival, self.departure, self.leg
        return replace(held, model=model, values=values)


def check_movable(model: Model, sweep: Sweep) -> None:
    system, label = model.system, sweep.label
    names = {system.parameters[row] for row in sweep.rows}
    if not names:
        raise InputError(
            f"The step {label} cannot be ramped: a run keeps one step throughout. {_OTHER}"
        )
    if names & in_lags(system):
        raise InputError(
            f"{label} cannot be ramped: it sets a delay, which cannot vary in a run. {_OTHER}"
        )
    if names & in_rhythms(system):
        raise InputError(
            f"{label} cannot be ramped: it sets the length of a season, so moving it would also "
            f"shift the dates of all seasons so far. {_OTHER}"
        )
    if not names & in_use(system):
        raise InputError(f"A ramp of {label} would change nothing: no rate or event depends on it.")
