"""The oscillation that one run settles into, for any kind of time and any number of variables."""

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

_SAMPLES = 20_000
_LONGEST_PATTERN = 64


class Settled(NamedTuple):
    outcome: str  # "cycle", "rest", "unbounded", "cut short" or "unknown"
    end: float  # how far the run was followed
    cycle: Cycle | None = None


@quiet
def settle(batch: Batch, start: Array, until: float, attractors: Array, search: Search) -> Settled:
    """Runs for longer and longer, until the second half of the run is steady."""
    step, sizes = float(batch.step[0]), search.sizes[:, None]
    horizon = max(2 * until, 30 * batch.lags.max(initial=0), 150 * step)
    effort = replace(search.effort, tolerance=5e-7, bounds=escape_bounds(search, attractors))
    effort = replace(effort, steps=5000 if batch.lags.any() and not step else 40_000)
    reached, nearly = 0.0, None
    for _ in range(3 if step else 4):
        times = np.append(0, np.linspace(horizon / 2, horizon, _SAMPLES))
        (run,) = simulate(batch, start[:, None], horizon, times, effort)
        if run.stop is not Stop.FINISHED:
            if run.stop in ESCAPES:
                return Settled("unbounded", run.end)
            return Settled("cycle", reached, nearly) if nearly else Settled("cut short", run.end)
        late = run.times >= horizon / 2
        times, states, reached = run.times[late], run.states[:, late], horizon
        if _at_rest(states / sizes, attractors / sizes.T):
            return Settled("rest", horizon)
        if (
            cycle := _repeating_steps(states, step)
            if step
            else _repeating_swings(times, states, sizes)
        ):
            neutral = _is_neutral(batch, cycle, horizon, sizes, effort)
            return Settled(
                "cycle", horizon, cycle._replace(stability="marginal") if neutral else cycle
            )
        nearly = _mean_swing(times, states, sizes, step) if step else None
        horizon *= 4
    return Settled("cycle" if nearly else "unknown", reached, nearly)


def _is_neutral(batch: Batch, cycle: Cycle, horizon: float, sizes: Array, effort: Effort) -> bool:
    """Whether an orbit just inside this one keeps its distance, as where something is conserved."""
    if batch.lags.any() or batch.forced.any() or batch.step[0]:
        return False
    middle, swing = cycle.states.mean(axis=1, keepdims=True), np.ptp(cycle.states, axis=1)
    start = middle + 0.97 * (cycle.states[:, [cycle.states.shape[1] // 5]] - middle)
    both, row = np.hstack([start, cycle.states[:, :1]]), np.argmax(swing / sizes[:, 0])
    for until in (4 * cycle.period, horizon / 2):  # the short run settles most cases
        times = np.append(0, np.linspace(until - cycle.period, until, 2000))
        inner, own = simulate(batch.take([0, 0]), both, until, times, effort)
        if not inner.stop is own.stop is Stop.FINISHED:
            return False
        if not 0.95 < np.ptp(inner.states[row, 1:]) / np.ptp(own.states[row, 1:]) < 0.985:
            return False
    return True


def _at_rest(shares: Array, attractors: Array) -> bool:
    tail = shares[:, -max(2, shares.shape[1] // 3) :]
    near = np.abs(tail - attractors[:, :, None]).max(axis=(1, 2)) < 1e-3
    # A population that has crashed is invisible, but not at rest while it is still multiplying.
    recovering = (np.abs(shares[:, -1]) > 2 * np.abs(shares[:, :-1]).min(axis=1)) & (
        shares.min(axis=1) * shares.max(axis=1) >= 0
    )
    return bool(near.any() or (np.ptp(shares, axis=1).max() < 1e-6 and not recovering.any()))


def _repeating_steps(states: Array, step: float) -> Cycle | None:
    swing = np.ptp(states, axis=1)[:, None] + 1e-9 * np.abs(states).max(axis=1)[:, None]
    back = np.abs(states[:, -2::-1] - states[:, -1:]) <= 1e-6 * swing
    for length in 1 + np.flatnonzero(back.all(axis=0)[: states.shape[1] // 3])[:8]:
        last, earlier = states[:, -length:], states[:, -2 * length : -length]
        if length > 1 and (np.abs(last - earlier) <= 1e-6 * swing).all():
            # Slow convergence to a shorter period can look like a longer one.
            if (
                length % 2 == 0
                and (np.abs(last - np.roll(last, length // 2, 1)) < 1e-3 * swing).all()
            ):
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
    return moments, rises, np.maximum.reduceat(values, rises)[:-1] if rises.size else share


def _repeating_swings(times: Array, states: Array, sizes: Array) -> Cycle | None:
    moments, rises, peaks = _swings(times, states, sizes)
    # A sudden rise is placed only to within a sample.
    jump = float(np.nanmax(np.abs(np.diff(states)).max(axis=1) / np.ptp(states, axis=1)))
    blur = 2 * (times[1] - times[0]) * (jump > 0.1)
    for count in range(1, min(_LONGEST_PATTERN, len(peaks) // 2) + 1):
        periods = moments[count:] - moments[:-count]
        drift = max(np.ptp(peaks[phase::count]) for phase in range(count))
        if np.ptp(periods) < max(2e-4 * periods[-1], blur) and drift < max(5e-4, jump / 50):
            turns = max(1, len(periods) // count // 2)  # the later half
            period = (moments[-1] - moments[-1 - turns * count]) / turns
            return Cycle(float(period), "stable", states[:, rises[-1 - count] : rises[-1] + 2])
    return None


def _mean_swing(times: Array, states: Array, sizes: Array, step: float) -> Cycle | None:
    """A map that circles on a closed curve has no exact period, but it has a mean one."""
    moments, rises, peaks = _swings(times, states, sizes)
    if len(peaks) < 8:
        return None
    early, late = (half.max() for half in np.array_split(peaks, 2))
    gaps = np.diff(moments)
    if abs(early - late) > 5e-3 or np.ptp(gaps) > step or gaps.mean() < 3 * step:
        return None
    return Cycle(float(gaps.mean()), "stable", states[:, rises[-min(len(rises), 6)] :], exact=False)
