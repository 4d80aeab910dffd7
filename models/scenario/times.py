"""Checks a run's end time, and chooses the times at which it is read."""

import math

import numpy as np

from models.base import limits
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import number_text, round_up
from models.scenario.scenario import Scenario
from models.solvers.run import Run


def check_until(scenario: Scenario, until: float) -> None:
    if not 1e-100 <= until <= 1e100:
        allowed = "from 1e-100 to 1e100" if until > 0 else "a positive number"
        raise InputError(f"The end time must be {allowed}, not {number_text(until, 6)}.")
    if scenario.discrete and until / (scenario.step or 1) > limits.STEPS * (1 + 1e-9):
        steps = number_text(until / (scenario.step or 1), 7)
        raise InputError(
            f"Reaching t = {number_text(until, 6)} would take {steps} steps, over the limit of "
            f"{limits.STEPS:,}. Use a larger step or an earlier end time."
        )


def output_times(until: float, every: float | None) -> Array:
    """Returns 0, every, 2·every, …, and always the end time itself."""
    every = round_up(until / 200) if every is None else every
    if not every > 0:
        raise InputError(f"The spacing of rows must be positive, not {number_text(every, 6)}.")
    if until / every > limits.STEPS * (1 + 1e-9):
        raise InputError(f"That spacing gives more rows than the limit of {limits.STEPS:,}.")
    return np.append(np.arange(math.ceil(until / every * (1 - 1e-12))) * every, until)


def rows_of_a_map(scenario: Scenario, run: Run, times: Array) -> Array:
    wanted = np.unique(np.rint(times / (scenario.step or 1))).astype(int)
    return wanted[wanted < len(run.times)]


def usual_until(scenario: Scenario) -> float:
    """Returns the model's own end time, or more where a long step or delay needs it."""
    if scenario.model.until_fixed:
        return scenario.model.until
    needed = max(20 * scenario.step, 5 * max(scenario.lags.tolist(), default=0.0))
    return scenario.model.until if needed <= scenario.model.until else round_up(needed)
