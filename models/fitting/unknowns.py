"""The values that a fit looks for, and the range that each is kept in.

Parameters are shared by all groups. A free start is one unknown for each group that has its
variable.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.algebra.expression import names_in
from models.base.errors import InputError, quoted
from models.base.formats import number_text, read_number
from models.data.observations import Observations
from models.fitting.thresholds import THRESHOLDS
from models.scenario.model import Range
from models.scenario.scenario import STEP, Scenario, targets


class Free(NamedTuple):
    """This is a parameter, a pair or a start that the user asked to have fitted."""

    name: str
    rows: tuple[int, ...]  # what it sets, among the parameters and then the variables
    is_start: bool
    today: float
    low: float
    high: float
    assumed: bool  # whether its bounds are ours, and not the user's


class Unknown(NamedTuple):
    free: Free
    group: int | None  # None if every group shares it
    group_name: str = ""

    @property
    def name(self) -> str:
        return f"{self.free.name} [{self.group_name}]" if self.group_name else self.free.name


def read_bounds(name: str, low: str, high: str) -> Range:
    """Returns the bounds that a user typed."""

    def end(text: str, sign: str) -> float:
        word = text.strip().lower().replace("−", "-").replace("∞", "inf").removeprefix("+")
        if word in ("", "-", "none", f"{sign}inf", f"{sign}infinity"):
            return float(f"{sign}inf")
        return read_number(text, f"A bound of {quoted(name)}")

    return end(low, "-"), end(high, "")


def free_values(
    scenario: Scenario, data: Observations, names: Sequence[str], bounds: Mapping[str, Range]
) -> list[Free]:
    model, system = scenario.model, scenario.model.system
    everything, known = [*system.parameters, *system.variables], [*scenario.values, *scenario.start]
    given = {target: ends for name, ends in bounds.items() for target in targets(model, name)}
    found, taken = [], set[str]()
    for name in names:
        own = targets(model, name)
        if own == (STEP,):
            raise InputError("The step size cannot be fitted.")
        if taken.intersection(own):
            raise InputError(f"{quoted(name)} is among the values to fit twice.")
        taken.update(own)
        rows = tuple(sorted(map(everything.index, own)))
        wanted = [given[target] for target in own if target in given]
        if wanted:
            low, high = max(ends[0] for ends in wanted), min(ends[1] for ends in wanted)
            _check_bounds(name, low, high)
            low = max(low, 0.0) if _is_delay(scenario, own[0]) else low
        else:
            low, high = usual_floor(scenario, data, own[0]), math.inf
        called, is_start = name if len(own) > 1 else own[0], own[0] in system.variables
        found.append(Free(called, rows, is_start, known[rows[0]], low, high, not wanted))
    if not found:
        raise InputError("Choose at least one value to fit.")
    for name in bounds:
        if taken.isdisjoint(targets(model, name)):
            raise InputError(f"{quoted(name)} has bounds, but is not among the values to fit.")
    return found


def unknowns_of(frees: list[Free], data: Observations, parameters: int) -> list[Unknown]:
    found = []
    for free in frees:
        if not free.is_start or len(data.groups) == 1:
            found.append(Unknown(free, None))
            continue
        for index, group in enumerate(data.groups):
            if free.rows[0] - parameters not in group.absent:
                own = group.name.removesuffix(f", {free.name}") if group.alone else group.name
                found.append(Unknown(free, index, own))
    return found


def usual_floor(scenario: Scenario, data: Observations, name: str) -> float:
    """Returns 0 for a population's start, and for a parameter that is positive today."""
    model, system = scenario.model, scenario.model.system
    if name in system.variables:
        row = system.variables.index(name)
        # Data that go negative overrule what was only inferred, and not what the author stated.
        possible = model.signs.get(name) or not _goes_negative(data, row)
        return 0.0 if scenario.populations[row] and possible else -np.inf
    least = next((one.least for one in model.sliders if name in one.sets), None)
    value = scenario.parameters[name] or system.defaults[system.parameters.index(name)]
    floor = 0.0 if value > 0 or _is_delay(scenario, name) else -math.inf
    return floor if least is None else max(least, floor)


def _goes_negative(data: Observations, row: int) -> bool:
    """Returns whether its data do. A variable that nobody saw is taken to be like the others."""
    rows = [row] if row in data.rows else np.unique(data.rows)
    series = (data.values[data.rows == one] for one in rows)
    return any(own.min() < -THRESHOLDS.clearly_negative * np.abs(own).max() for own in series)


def _is_delay(scenario: Scenario, name: str) -> bool:
    lags = [node.args[1] for node in scenario.model.system.delays]
    return name in names_in([lag for lag in lags if lag.op == "symbol"])


def _check_bounds(name: str, low: float, high: float) -> None:
    if not low < high:
        raise InputError(
            f"The bounds of {quoted(name)} must go from a smaller to a larger number, not from "
            f"{number_text(low, 6)} to {number_text(high, 6)}."
        )
