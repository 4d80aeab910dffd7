"""Counts whose times are those of events, rounded as a table has them: 0.33 and 0.67 for thirds.

As they stand, one would fall before its event and the next after it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.data.observations import Observations
from models.data.table import lines_text
from models.fitting.unknowns import Free
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate

_DECIMALS = range(10)
_FINE = 0.15  # of the shortest gap between counts: a coarser last digit is no rounding
_SHAKE = 1.03  # moves any event whose time depends on what is fitted
_SAME = 1e-9  # of the last time
_EFFORT = SolverOptions(tolerance=1e-10, steps=20_000)


@quiet
def at_their_events(scenario: Scenario, data: Observations, frees: Sequence[Free]) -> Observations:
    if scenario.discrete or not scenario.model.system.events or not (digit := _last_digit(data)):
        return data
    until = float(data.times.max()) + digit
    if not (events := _fixed_events(scenario, frees, until)).size:
        return data
    nearest = events[np.searchsorted((events[1:] + events[:-1]) / 2, data.times)]
    gaps = np.abs(nearest - data.times)
    if not (rounded := (gaps > _SAME * until) & (gaps < digit)).any():
        return data
    note = f"Taken as the times of events, rounded: {lines_text(data.lines[rounded])}."
    return data._replace(times=np.where(rounded, nearest, data.times), notes=[*data.notes, note])


def _last_digit(data: Observations) -> float:
    """It is 0 if the times are too round to have been rounded."""
    times = np.unique(data.times)
    for decimals in _DECIMALS:
        if np.abs(times - times.round(decimals)).max() < 1e-12 * max(times[-1], 1):
            fine = 10.0**-decimals < _FINE * np.diff(times).min(initial=np.inf)
            return 10.0**-decimals if fine and decimals > 1 else 0.0
    return 0.0


def _fixed_events(scenario: Scenario, frees: Sequence[Free], until: float) -> Array:
    """These are the times of those that no fitted value moves."""
    settings = np.append(scenario.values, scenario.start)[:, None].repeat(2, axis=1)
    settings[[row for free in frees for row in free.rows], 1] *= _SHAKE
    parameters, starts = np.split(settings, [len(scenario.values)])
    batch = replace(batch_of([scenario] * 2), parameters=parameters)
    runs = simulate(batch, starts, until, None, _EFFORT)
    today, shaken = (np.unique(run.times[1:][np.diff(run.times) == 0]) for run in runs)
    following = np.append(shaken, np.inf)[np.searchsorted(shaken, today - _SAME * until)]
    return today[following <= today + _SAME * until]
