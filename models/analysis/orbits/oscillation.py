"""The oscillation that one run settles into, by direct simulation past the transient.

A flow's period comes from its crossings of a Poincaré section, where the liveliest variable rises
through its middle; a map's, from the recurrence of its last state. This suits any number of
variables, with delays or forcing. It finds only the attractor of this start, and never an unstable
cycle. Chaos, a flow on a torus and a slow transient all end as "unknown" or "cut short".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.cycles import Cycle
from models.analysis.orbits.fates import ESCAPES, escape_bounds
from models.base.arrays import Array, quiet
from models.solvers.run import Effort, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

_SAMPLES = 20_000  # of the second half of a flow's run
_TOLERANCE = 5e-7  # well below the differences that the tests for repetition allow
_STEPS, _DELAYED_STEPS = 40_000, 5000  # a delayed flow's steps cost more
# The first run lasts at least this many end times, delays and steps.
_FIRST_END_TIMES, _FIRST_DELAYS, _FIRST_STEPS = 2, 30, 150
_LENGTHENING = 4  # from one try to the next
_FLOW_TRIES, _MAP_TRIES = 4, 3

_ARRIVED = 1e-3  # of the window, from an attractor
_STILL = 1e-6  # of the window: a smaller swing is no motion
_RECOVERY = 2  # times its least size: a population is still multiplying

_INSIDE = 0.97  # the size of the orbit that tests for neutrality, relative to the cycle
_STILL_INSIDE = (0.95, 0.985)  # it has kept its distance while its size stays between these
_LAP_SAMPLES = 2000

# Maps. Differences are shares of each variable's swing.
_LEAST_SWING = 1e-9  # of its size, for a variable that is constant
_RECURS = 1e-6
_NEARLY_RECURS = 1e-3
_MOST_RECURRENCES = 8  # tried as the period, shortest first
_FEWEST_PEAKS = 8  # for a mean period
_SAME_ENVELOPE = 5e-3  # between the highest early peak and the highest late one
_SHORTEST_TURN = 3  # steps: anything quicker is closer to alternating than to circling
_RISES_DRAWN = 6

# Flows. Heights are shares of the swing too.
_LONGEST_PATTERN = 64  # swings in one period
_SAME_PERIOD = 2e-4  # relative
_SAME_PEAK = 5e-4
_SUDDEN = 0.1  # a rise between two samples that is too steep to interpolate
_RISE_OVER_PEAK_ERROR = 50  # samples miss more of a peak, the steeper the largest rise is


class Settled(NamedTuple):
    """What became of the run."""

    outcome: str  # "cycle", "rest", "unbounded", "cut short" or "unknown"
    end: float  # how far the run was followed
    cycle: Cycle | None = None


@quiet
def settle(batch: Batch, start: Array, until: float, attractors: Array, search: Search) -> Settled:
    """Runs for longer and longer, until the second half of the run is steady."""
    step = float(batch.step[0])
    sizes = search.sizes[:, None]
    horizon = max(
        _FIRST_END_TIMES * until, _FIRST_DELAYS * batch.lags.max(initial=0), _FIRST_STEPS * step
    )
    effort = replace(
        search.effort,
        tolerance=_TOLERANCE,
        steps=_DELAYED_STEPS if batch.lags.any() and not step else _STEPS,
        bounds=escape_bounds(search, attractors),
    )
    reached = 0.0
    nearly = None
    for _ in range(_MAP_TRIES if step else _FLOW_TRIES):
        times = np.append(0, np.linspace(horizon / 2, horizon, _SAMPLES))
        (run,) = simulate(batch, start[:, None], horizon, times, effort)
        if run.stop is not Stop.FINISHED:
            if run.stop in ESCAPES:
                return Settled("unbounded", run.end)
            return Settled("cycle", reached, nearly) if nearly else Settled("cut short", run.end)
        late = run.times >= horizon / 2
        times, states = run.times[late], run.states[:, late]
        reached = horizon
        if _at_rest(states / sizes, attractors / sizes.T):
            return Settled("rest", horizon)
        cycle = _repeating_steps(states, step) if step else _repeating_swings(times, states, sizes)
        if cycle:
            if _is_neutral(batch, cycle, horizon, sizes, effort):
                cycle = cycle._replace(stability="marginal")
            return Settled("cycle", horizon, cycle)
        if step:
            nearly = _mean_swing(times, states, sizes, step)
        horizon *= _LENGTHENING
    return Settled("cycle" if nearly else "unknown", reached, nearly)


def _is_neutral(batch: Batch, cycle: Cycle, horizon: float, sizes: Array, effort: Effort) -> bool:
    """Whether an orbit just inside this one keeps its distance, as where something is conserved."""
    if batch.lags.any() or batch.forced.any() or batch.step[0]:
        return False
    middle = cycle.states.mean(axis=1, keepdims=True)
    start = middle + _INSIDE * (cycle.states[:, [cycle.states.shape[1] // 5]] - middle)
    both = np.hstack([start, cycle.states[:, :1]])
    row = np.argmax(np.ptp(cycle.states, axis=1) / sizes[:, 0])
    least, most = _STILL_INSIDE
    for until in (4 * cycle.period, horizon / 2):  # the short run settles most cases
        times = np.append(0, np.linspace(until - cycle.period, until, _LAP_SAMPLES))
        inner, own = simulate(batch.take([0, 0]), both, until, times, effort)
        if inner.stop is not Stop.FINISHED or own.stop is not Stop.FINISHED:
            return False
        if not least < np.ptp(inner.states[row, 1:]) / np.ptp(own.states[row, 1:]) < most:
            return False
    return True


def _at_rest(shares: Array, attractors: Array) -> bool:
    tail = shares[:, -max(2, shares.shape[1] // 3) :]
    near = np.abs(tail - attractors[:, :, None]).max(axis=(1, 2)) < _ARRIVED
    # A population that has crashed is invisible, but not at rest while it is still multiplying.
    grown = np.abs(shares[:, -1]) > _RECOVERY * np.abs(shares[:, :-1]).min(axis=1)
    recovering = grown & (shares.min(axis=1) * shares.max(axis=1) >= 0)
    return bool(near.any() or (np.ptp(shares, axis=1).max() < _STILL and not recovering.any()))


def _repeating_steps(states: Array, step: float) -> Cycle | None:
    swing = np.ptp(states, axis=1)[:, None] + _LEAST_SWING * np.abs(states).max(axis=1)[:, None]
    back = np.abs(states[:, -2::-1] - states[:, -1:]) <= _RECURS * swing
    lengths = 1 + np.flatnonzero(back.all(axis=0)[: states.shape[1] // 3])
    for length in lengths[:_MOST_RECURRENCES]:
        last, earlier = states[:, -length:], states[:, -2 * length : -length]
        if length > 1 and (np.abs(last - earlier) <= _RECURS * swing).all():
            # Slow convergence to a shorter period can look like a longer one.
            halves_differ = np.abs(last - np.roll(last, length // 2, 1))
            if length % 2 == 0 and (halves_differ < _NEARLY_RECURS * swing).all():
                return None
            return Cycle(float(length * step), "stable", states[:, -length - 1 :])
    return None


def _swings(times: Array, states: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """When the liveliest variable rises through its middle; the samples there; and its peaks."""
    # By the mean distance from its median, so that a spike between two samples is not chosen.
    spread = np.abs(states - np.median(states, axis=1, keepdims=True)).mean(axis=1)
    values = states[np.argmax(spread / sizes[:, 0])]
    values = (values - values.min()) / np.ptp(values) - 0.5
    (rises,) = np.nonzero((values[:-1] < 0) & (values[1:] >= 0))
    share = values[rises] / (values[rises] - values[rises + 1])
    moments = times[rises] + share * (times[rises + 1] - times[rises])
    peaks = np.maximum.reduceat(values, rises)[:-1] if rises.size else np.empty(0)
    return moments, rises, peaks


def _repeating_swings(times: Array, states: Array, sizes: Array) -> Cycle | None:
    moments, rises, peaks = _swings(times, states, sizes)
    # A sudden rise is placed only to within a sample.
    jump = float(np.nanmax(np.abs(np.diff(states)).max(axis=1) / np.ptp(states, axis=1)))
    blur = 2 * (times[1] - times[0]) if jump > _SUDDEN else 0.0
    peak_error = max(_SAME_PEAK, jump / _RISE_OVER_PEAK_ERROR)
    for count in range(1, min(_LONGEST_PATTERN, len(peaks) // 2) + 1):
        periods = moments[count:] - moments[:-count]
        drift = max(np.ptp(peaks[phase::count]) for phase in range(count))
        if np.ptp(periods) < max(_SAME_PERIOD * periods[-1], blur) and drift < peak_error:
            turns = max(1, len(periods) // count // 2)  # the later half
            period = (moments[-1] - moments[-1 - turns * count]) / turns
            return Cycle(float(period), "stable", states[:, rises[-1 - count] : rises[-1] + 2])
    return None


def _mean_swing(times: Array, states: Array, sizes: Array, step: float) -> Cycle | None:
    """A map that circles on a closed curve has no exact period, but it has a mean one."""
    moments, rises, peaks = _swings(times, states, sizes)
    if len(peaks) < _FEWEST_PEAKS:
        return None
    early, late = (half.max() for half in np.array_split(peaks, 2))
    gaps = np.diff(moments)
    if abs(early - late) > _SAME_ENVELOPE:
        return None
    if np.ptp(gaps) > step or gaps.mean() < _SHORTEST_TURN * step:
        return None
    first = rises[-min(len(rises), _RISES_DRAWN)]
    return Cycle(float(gaps.mean()), "stable", states[:, first:], exact=False)
