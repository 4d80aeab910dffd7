"""Counts whose times are those of events, rounded as a table has them: 0.33 and 0.67 for thirds.

As they stand, one would fall before its event and the next after it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.data.observations import Observations
from models.data.table import lines_text
from models.fitting.thresholds import THRESHOLDS
from models.fitting.unknowns import Free
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SAME_TIME, SolverOptions
from models.solvers.simulate import simulate


@quiet
def at_their_events(scenario: Scenario, data: Observations, frees: Sequence[Free]) -> Observations:
    if scenario.discrete or not scenario.model.system.events or not (digit := _last_digit(data)):
        return data
    until = float(data.times.max()) + digit
    if not (events := _fixed_events(scenario, frees, until)).size:
        return data
    nearest = events[np.searchsorted((events[1:] + events[:-1]) / 2, data.times)]
    gaps = np.abs(nearest - data.times)
    if not (rounded := (gaps > THRESHOLDS.same_time * until) & (gaps < digit)).any():
        return data
    note = f"Taken as the times of events, rounded: {lines_text(data.lines[rounded])}."
    return data._replace(times=np.where(rounded, nearest, data.times), notes=[*data.notes, note])


def _last_digit(data: Observations) -> float:
    """Returns the times' last digit, or 0 if they are too round to have been rounded."""
    times = np.unique(data.times)
    for decimals in range(THRESHOLDS.decimals):
        if np.abs(times - times.round(decimals)).max() < SAME_TIME * max(times[-1], 1):
            fine = 10.0**-decimals < THRESHOLDS.fine_digit * np.diff(times).min(initial=np.inf)
            return 10.0**-decimals if fine and decimals > 1 else 0.0
    return 0.0


def _fixed_events(scenario: Scenario, frees: Sequence[Free], until: float) -> Array:
    """Returns the times of the events that no fitted value moves."""
    settings = np.append(scenario.values, scenario.start)[:, None].repeat(2, axis=1)
    settings[[row for free in frees for row in free.rows], 1] *= THRESHOLDS.shake
    parameters, starts = np.split(settings, [len(scenario.values)])
    batch = replace(batch_of([scenario] * 2), parameters=parameters)
    options = SolverOptions(THRESHOLDS.same_time / 10, steps=THRESHOLDS.event_steps)
    runs = simulate(batch, starts, until, None, options)
    today, shaken = (np.unique(run.times[1:][np.diff(run.times) == 0]) for run in runs)
    following = np.append(shaken, np.inf)[
        np.searchsorted(shaken, today - THRESHOLDS.same_time * until)
    ]
    return today[following <= today + THRESHOLDS.same_time * until]
