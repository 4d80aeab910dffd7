"""The exponents of a lasting motion, their errors, and whether they show chaos.

An exponent is the growth of a gap over the time taken, summed over the lanes of a swarm. The first
part of every lane is left out, while it parts from its neighbours and its gaps find their
directions. The error comes from the spread between lanes, and from any drift along them.

On a torus or among closed orbits a gap grows too, but only in proportion to time. So chaos needs
growth by many e-folds at a steady rate. It must also go on in every lane: if some settle or leave,
the motion is a chaotic transient. One that outlasts the whole swarm passes for chaos.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.lyapunov.delays import DelayedFlowSwarm, DelayedMapSwarm
from models.analysis.attractors.lyapunov.flows import FlowSwarm
from models.analysis.attractors.lyapunov.maps import MapSwarm
from models.analysis.attractors.lyapunov.separations import SeparationSwarm
from models.analysis.attractors.lyapunov.swarm import Directions, Motion, Swarm
from models.base.arrays import Array, quiet
from models.base.budget import give_way
from models.solvers.run import Run
from models.system.batch import Batch
from models.system.switches import switches_of

_WARM_UP = 0.4  # of each lane
_FEWEST_MARKS, _FEWEST_LANES = 8, 8
_STANDARD_ERRORS = 2.4  # for 95 %: more than 2, as the lanes are few and not quite independent
# Growth in proportion to time leaves this many times the drift between the halves in the estimate.
_LEFT_BY_DRIFT = 2.5
_PARTED_FOLDS = 3
_OWN_BIAS = 0.2  # strong contraction is averaged better than the largest exponent is
_ROUNDING = 1e-12

_CHAOTIC_FOLDS = 12  # by which a gap must have grown, warm-up included
_CLEARLY = 2  # times its error
_SUSTAINED = 0.7  # the rate over the second half, as a share of that over both
_WATCHED_FROM = 0.6  # of each lane: after this its gap must reach new sizes
_AWAKE_FOLDS = 2.0  # beyond its greatest size before
_PATIENCE = 8  # times the swarm's length, for the last lanes to wake
_SETTLED_FOLDS = 30  # that the others gain while a lane sleeps, for it to seem settled
_ALL_MISSED = 70  # the same over all that sleep, for the wait to end early
_MANY_ASLEEP = 0.25
_LEAST_FACTOR, _MOST_FACTOR = 1.25, 2.0  # from one look to the next
_SPARE = 1.05  # beyond the length that should just be enough
_KEEPS_VOLUME = 0.05  # the sum of the exponents, as a share of the largest
_RUNNING_POINTS = 200


class Finding(Enum):
    CHAOS = "chaos"
    TRANSIENT = "gaps grow, but some runs settle or leave"
    UNCLEAR = "gaps may grow, but too slowly or unevenly to be sure"
    CALM = "no exponent is positive beyond its error"


class Budget(NamedTuple):
    """Work, as `Run.work` counts it."""

    regardless: float
    if_growing: float  # it sets the precision, and how long a transient must be to pass for chaos
    most: float  # while it may yet show chaos
    if_chaotic: float = 0.0  # while the largest exponent's relative error is above `precision`
    precision: float = 0.0


class Running(NamedTuple):
    """The estimates as they stood after each length of the lanes."""

    times: Array
    values: Array  # (exponents, times)
    errors: Array  # from the spread alone


class Exponents(NamedTuple):
    """Per unit of time, largest first. The last may be missing; see `directions`."""

    values: Array
    errors: Array  # half-widths, meant to hold the true value at least 19 times in 20
    finding: Finding
    directions: int  # how many there are, without a delay
    running: Running | None = None  # these three are for a swarm
    paths: tuple[Run, ...] = ()  # without the warm-up
    lanes: int = 0
    work: float = 0.0


def jumps(batch: Batch) -> bool:
    """Whether a gap can gain from a jump, which a Jacobian would miss."""
    return bool(batch.system.events or (switches_of(batch.system).on_state and not batch.step[0]))


@quiet
def measured(motion: Motion, budget: Budget) -> Exponents | None:
    """None for jumps with a delay or in a driven map, or if the lanes broke down or had no time."""
    if (swarm := _swarm(motion)) is None:
        return None
    going = swarm.extend(1, np.inf)
    while going and (factor := _wanted(swarm, budget)):
        going = swarm.extend(float(np.clip(factor, _LEAST_FACTOR, _MOST_FACTOR)), budget.most)
    if not _is_readable(swarm):
        return None
    grown = _Reading(swarm).folds >= _CHAOTIC_FOLDS
    finding = _watched(swarm, budget.most) if grown else None
    while finding is Finding.CHAOS and _is_worth_more(swarm, budget):
        going = swarm.extend(min(budget.if_chaotic / swarm.work, _MOST_FACTOR), budget.most)
        # A look that is cut short takes nothing back, unless it has seen lanes settle.
        if (later := _watched(swarm, budget.most)) is Finding.TRANSIENT:
            finding = later
        if not going:
            break
    return _exponents(swarm, finding) if _is_readable(swarm) else None


def _swarm(motion: Motion) -> Swarm | None:
    batch = motion.batch
    if not Directions(motion).count:
        return None
    if batch.lags.any():
        if jumps(batch):
            return None
        return DelayedMapSwarm(motion) if batch.step[0] else DelayedFlowSwarm(motion)
    if jumps(batch) or not batch.system.is_small:
        return None if batch.step[0] and motion.batch.timed else SeparationSwarm(motion)
    return MapSwarm(motion) if batch.step[0] else FlowSwarm(motion)


def _is_readable(swarm: Swarm) -> bool:
    return len(swarm.times) > _FEWEST_MARKS and (~swarm.lost).sum() >= _FEWEST_LANES


def _wanted(swarm: Swarm, budget: Budget) -> float:
    """How many times longer the lanes should get, or 0."""
    if swarm.lost.any():
        return 0.0
    if not _is_readable(swarm):
        return _MOST_FACTOR
    reading = _Reading(swarm)
    folds = reading.folds
    hoped = (folds + reading.spread[0] * reading.length) * budget.most / swarm.work
    promising = hoped >= _CHAOTIC_FOLDS
    least = budget.if_growing if promising else budget.regardless
    if folds >= _CHAOTIC_FOLDS and _many_asleep(swarm):
        return 0.0
    if promising and not _grows(swarm):
        return _SPARE * _CHAOTIC_FOLDS / max(folds, 1)
    return least / swarm.work if swarm.work * _LEAST_FACTOR < least else 0.0


def _is_worth_more(swarm: Swarm, budget: Budget) -> bool:
    reading = _Reading(swarm)
    rough = reading.errors[0] > budget.precision * reading.values[0]
    return bool(rough and swarm.work * _LEAST_FACTOR < budget.if_chaotic)


def _grows(swarm: Swarm) -> bool:
    reading = _Reading(swarm)
    largest = reading.values[0]
    return bool(
        reading.folds >= _CHAOTIC_FOLDS
        and largest > _CLEARLY * reading.errors[0]
        and reading.lately[0] > _SUSTAINED * largest
    )


def _watched(swarm: Swarm, most: float) -> Finding:
    """Chaos has calm spells too, so lanes that seem to have settled get time to wake."""
    since, shares = _WATCHED_FROM * swarm.times[-1], [1.0, 1.0]
    while not swarm.lost.any():
        # Where volume is kept there is nothing to settle on, and calm spells have no bound.
        keeps_volume, asleep = _keeps_volume(swarm), _asleep(swarm, since)
        if asleep <= (_MANY_ASLEEP if keeps_volume else 0):
            return Finding.CHAOS if _grows(swarm) else Finding.UNCLEAR
        waited = np.median(swarm.times[-1] / since)
        missed = _Reading(swarm).folds * (1 - 1 / waited)
        long_asleep = missed > _SETTLED_FOLDS
        stay = long_asleep and asleep >= shares[-2] and missed * asleep * swarm.lanes > _ALL_MISSED
        if waited > _PATIENCE or stay or (asleep >= shares[-1] and _many_asleep(swarm)):
            return Finding.UNCLEAR if keeps_volume else Finding.TRANSIENT
        if not swarm.extend(_LEAST_FACTOR, most):
            return Finding.TRANSIENT if long_asleep and not keeps_volume else Finding.UNCLEAR
        shares.append(asleep)
    return Finding.TRANSIENT


def _asleep(swarm: Swarm, since: Array) -> float:
    """The share of lanes whose gap has hardly passed the greatest size it had by these times."""
    sizes = swarm.growth[:, :, 0]
    record = np.where(swarm.times <= since, sizes, -np.inf).max(axis=0)
    return float(np.mean(sizes.max(axis=0) < record + _AWAKE_FOLDS))


def _many_asleep(swarm: Swarm) -> bool:
    return _asleep(swarm, _WATCHED_FROM * swarm.times[-1]) > _MANY_ASLEEP


def _keeps_volume(swarm: Swarm) -> bool:
    growth = swarm.growth[-1]
    if growth.shape[1] < swarm.directions.count or swarm.motion.batch.lags.any():
        return False
    return bool(abs(growth.sum()) < _KEEPS_VOLUME * growth[:, 0].sum())


class _Reading:
    """Of the lanes that are left, in the order of their gaps."""

    def __init__(self, swarm: Swarm) -> None:
        self.times, self.growth = swarm.times[:, ~swarm.lost], swarm.growth[:, ~swarm.lost]
        clock = self.times.mean(axis=1)
        self.length, last = float(clock[-1]), len(clock) - 1
        self.first = min(int(np.searchsorted(clock, _WARM_UP * self.length)), last - 2)
        middle = (self.first + last) // 2
        self.values, self.spread = self.between(self.first, last)
        self.folds = float(self.values[0] * self.length)
        early, early_spread = self.between(self.first, middle)
        self.lately, late_spread = self.between(middle, last)
        chance = np.hypot(early_spread, late_spread)
        drift = (np.abs(self.lately - early) - chance).clip(0)
        bias = (swarm.bias + _ROUNDING) * (abs(self.values[0]) + _OWN_BIAS * np.abs(self.values))
        self.errors = self.spread + _LEFT_BY_DRIFT * drift + bias

    def between(self, first: int, last: int) -> tuple[Array, Array]:
        """The rates between two marks, and their 95 % half-widths as ratio estimates."""
        give_way()
        spans = (self.times[last] - self.times[first])[:, None]
        gains = self.growth[last] - self.growth[first]
        rates = gains.sum(axis=0) / spans.sum()
        deviation = (gains - rates * spans).std(axis=0, ddof=1)
        return rates, _STANDARD_ERRORS * deviation / (spans.mean() * len(spans) ** 0.5)


def _exponents(swarm: Swarm, finding: Finding | None) -> Exponents | None:
    reading = _Reading(swarm)
    values, errors, first = reading.values, reading.errors, reading.first
    clock = reading.times.mean(axis=1) - reading.times[first].mean()
    if swarm.motion.has_zero_exponent and len(values) == swarm.directions.count:
        errors = np.hypot(errors, np.abs(values).min())  # how far off the known one is
    if finding is None:  # less than an e-fold in the whole time cannot be told from none
        errors = errors + 1 / clock[-1]
        finding = Finding.UNCLEAR if values[0] > errors[0] else Finding.CALM
        if finding is Finding.UNCLEAR and swarm.lost.any():
            finding = Finding.TRANSIENT
    if not np.isfinite([values, errors]).all():
        return None
    order = np.argsort(-values, kind="stable")
    values, errors = values[order], errors[order] + _unparted(values[order], clock[-1])
    marks = np.unique(np.linspace(first + 1, len(clock) - 1, _RUNNING_POINTS).astype(int))
    so_far = np.array([reading.between(first, mark) for mark in marks.tolist()])
    running = Running(clock[marks], *so_far.transpose(1, 2, 0)[:, order])
    paths = tuple(map(_without_warm_up, swarm.paths()))
    lanes, count = int((~swarm.lost).sum()), swarm.directions.count
    return Exponents(values, errors, finding, count, running, paths, lanes, swarm.work)


def _unparted(values: Array, length: float) -> Array:
    """Two exponents may be one and the same if their gaps have not parted by several e-folds."""
    apart = -np.diff(values)
    doubts = np.where(apart * length < _PARTED_FOLDS, np.minimum(apart, 1 / length), 0.0)
    return np.maximum(np.append(doubts, 0), np.append(0, doubts))


def _without_warm_up(path: Run) -> Run:
    first = int(_WARM_UP * len(path.times))
    return path._replace(times=path.times[first:], states=path.states[:, first:])
