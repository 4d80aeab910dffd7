"""Dense output: every lane's accepted steps as quartics, so that it can be read at any time.

It serves both drawing and the look back of a delay. Nothing is forgotten, and every lane has as
much room as the longest, so memory grows as lanes × steps.
"""

import numpy as np

from models.base.arrays import Array
from models.solvers.dormand_prince import Stepper
from models.solvers.run import SAME_TIME

POWERS = np.arange(5)
FIRST_CAPACITY = 32  # steps a lane; doubled whenever one fills it
# A slot's key is its lane plus a fraction, which must stay below 1 for the keys to be sorted.
_END_KEY = 0.5  # the fraction at the end time
_UNUSED_KEY = 0.75  # after every time in the lane
_SAG = 0.008  # of a variable's range: a drawn chord that strays further from the path is seen
_POINTS_ON_A_BEND = 16
_MOST_BENDS = 1000  # steps of a lane. Among more, no single one is seen


def horner(coefficients: Array, theta: Array) -> Array:
    """Coefficients (5, ...) of rising powers of θ."""
    value = coefficients[4] * theta
    for power in (3, 2, 1):
        value += coefficients[power]
        value *= theta
    return value + coefficients[0]


def still(states: Array) -> Array:
    """The coefficients of a step that stays where it is."""
    coefficients = np.zeros((len(POWERS), *states.shape))
    coefficients[0] = states
    return coefficients


def sampled(
    begins: Array, lengths: Array, coefficients: Array, counts: Array, points: int
) -> list[tuple[Array, Array]]:
    """Each lane's (times, states), from so many steps of each and then a still one at its end."""
    samples = _evenly(begins, lengths, coefficients, counts, points)
    if (bent := _bends_too_much(coefficients, counts, points)).any():
        own = bent.repeat(counts + 1)
        steps = begins[own], lengths[own], coefficients[:, :, own]
        finer = iter(_evenly(*steps, counts[bent], _POINTS_ON_A_BEND))
        return [next(finer) if again else one for again, one in zip(bent, samples, strict=True)]
    return samples


def _evenly(
    begins: Array, lengths: Array, coefficients: Array, counts: Array, points: int
) -> list[tuple[Array, Array]]:
    theta = np.arange(points) / points
    states = coefficients.reshape(len(POWERS), -1).T @ theta ** POWERS[:, None]
    states = states.reshape(coefficients.shape[1], -1)
    times = np.dot(lengths[:, None], theta[None]).ravel() + begins.repeat(points)
    ends = np.cumsum(counts + 1) * points
    spans = map(slice, (ends - (counts + 1) * points).tolist(), (ends - points + 1).tolist())
    return [(times[span], states[:, span]) for span in spans]


def _bends_too_much(coefficients: Array, counts: Array, points: int) -> Array:
    """For each lane. A parabola, as in free fall, has no error that would keep its steps short."""
    firsts = np.cumsum(counts + 1) - counts - 1
    low = np.minimum.reduceat(coefficients[0], firsts, axis=1)
    high = np.maximum.reduceat(coefficients[0], firsts, axis=1)
    sags = np.maximum.reduceat(np.abs(coefficients[2]), firsts, axis=1) / (4 * points**2)
    with np.errstate(all="ignore"):
        seen = sags > _SAG * (high - low + _SAG * np.abs(high))
    return seen.any(axis=0) & (counts < _MOST_BENDS)


class Record:
    """Lane l's step k is in slot l × capacity + k. The slot after its last step is scratch."""

    def __init__(self, size: int, lanes: int, until: float) -> None:
        self.lanes, self.until = np.arange(lanes), until
        self.count = np.zeros(lanes, int)
        self.capacity = 0
        self.coefficients = np.empty((5, size, 0))
        self.begins = self.lengths = self._keys = np.empty(0)
        self._grow(FIRST_CAPACITY)

    @property
    def cells(self) -> int:
        """How many numbers are stored."""
        return self.coefficients.size + 3 * self.begins.size

    @property
    def scratch(self) -> Array:
        return self.lanes * self.capacity + self.count

    def draft(self, begins: Array, lengths: Array, coefficients: Array) -> None:
        """Write each lane's next step, which `keep` may then make final."""
        slots = self.scratch
        self.coefficients[:, :, slots] = coefficients
        self.begins[slots], self.lengths[slots] = begins, lengths
        self._keys[slots] = self._key(self.lanes, begins)

    def keep(self, accepted: Array) -> None:
        """Make final the drafts of the lanes in this mask."""
        self.count += accepted
        if self.count.max() == self.capacity:
            self._grow(2 * self.capacity)

    def mark(self, lanes: Array, times: Array, states: Array) -> None:
        """Keep these lanes' states as steps of no length, as they are just before a switch."""
        if lanes.any():
            self._draft_still(times, states, 1e-300)
            self.keep(lanes)

    def locate(self, lanes: Array, times: Array, last: Array, nudge: Array) -> tuple[Array, Array]:
        """The slots that hold the times, no later than step `last`, and θ within them.

        At a jump, the sign of `nudge` picks the side.
        """
        slots = self._keys.searchsorted(self._key(lanes, times + nudge), side="right") - 1
        first = lanes * self.capacity
        slots = np.maximum(np.minimum(slots, first + last), first)
        return slots, (times - self.begins[slots]) / self.lengths[slots]

    def at(self, times: Array, stepper: Stepper) -> list[tuple[Array, Array]]:
        """Each lane's (times, states) at those of the given times that it reached."""
        self._draft_still(stepper.time, stepper.state, 1.0)
        last = self.count[:, None]
        slots, theta = self.locate(self.lanes[:, None], times, last, SAME_TIME * times)
        states = horner(self.coefficients.take(slots, axis=2), theta.clip(0, 1))
        reached = np.searchsorted(times, stepper.time, side="right")
        return [(times[:end], states[:, lane, :end]) for lane, end in enumerate(reached.tolist())]

    def traced(self, points: int, stepper: Stepper) -> list[tuple[Array, Array]]:
        """Each lane's (times, states) at several points a step: dense where the path bends."""
        slots = np.flatnonzero(np.arange(self.capacity) <= self.count[:, None])
        self._draft_still(stepper.time, stepper.state, 1.0)
        steps = self.begins[slots], self.lengths[slots], self.coefficients.take(slots, axis=2)
        return sampled(*steps, self.count, points)

    def _draft_still(self, times: Array, states: Array, length: float) -> None:
        self.draft(times, np.full(times.shape, length), still(states))

    def _key(self, lanes: Array, times: Array) -> Array:
        """Lane and time as one rising number, so that one search serves every lane."""
        return lanes + times * (_END_KEY / self.until)

    def _grow(self, capacity: int) -> None:
        def widened(old: Array, fill: Array | float) -> Array:
            new = np.empty((*old.shape[:-1], len(self.lanes), capacity))
            new[..., : self.capacity] = old.reshape(*new.shape[:-1], self.capacity)
            new[..., self.capacity :] = fill
            return new.reshape(*old.shape[:-1], -1)

        self.coefficients = widened(self.coefficients, 0.0)
        self.begins, self.lengths = widened(self.begins, 0.0), widened(self.lengths, 1.0)
        self._keys = widened(self._keys, self.lanes[:, None] + _UNUSED_KEY)
        self.capacity = capacity
