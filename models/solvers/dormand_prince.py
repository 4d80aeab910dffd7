"""The Dormand–Prince 5(4) pair, stepping every lane with its own size and error control.

An explicit Runge–Kutta method with a quartic interpolant, which suits smooth rates that are not
stiff. On a stiff lane stability keeps the steps tiny, and the caller must change method. At a jump
that no switch announces, as in a history or at the cut of atan2, steps shrink until one crosses it
harmlessly. The tolerance bounds the error of one step, not that of the run.

A step's cost is by the numpy call. One that broadcasts, or converts a float, costs twice as much as
one that does not, so the constants here are arrays and some rows are repeated for each variable.
"""

from collections.abc import Callable

import numpy as np

from models.base.arrays import Array
from models.numerics.richardson import filled_in
from models.solvers.run import ERROR_FLOOR, HUGE, Stop

NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = [
    np.array(row)
    for row in (
        [],
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    )
]
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


def _dense_weights() -> Array:
    """Shampine's quartic interpolant: the cubic Hermite one, plus a multiple of θ²(1 − θ)²."""
    first, last, whole = np.eye(7)[0], np.eye(7)[6], np.append(_STAGES[6], 0)
    bump = np.array(
        [
            -12715105075 / 11282082432,
            0,
            87487479700 / 32700410799,
            -10690763975 / 1880347072,
            701980252875 / 199316789632,
            -1453857185 / 822651844,
            69997945 / 29380423,
        ]
    )
    square, cube = 3 * whole - 2 * first - last, first + last - 2 * whole
    return np.array([first, square + bump, cube - 2 * bump, bump])


_DENSE = _dense_weights()
_SMALLEST_STEP = np.array(1e-13)  # relative to the time reached
_TINY = np.array(1e-290)  # keeps an error's scale and the smallest step above zero

_ZERO_START_SIZE = 1e-12  # of the largest start: the size given to a variable that starts at 0

# The first step is a cautious share of the time in which the fastest variable changes by its own
# size. A start at rest has no such time, so the run is taken to last at least ten of them.
_FIRST_STEP_SAFETY = 0.3
_FEWEST_TIME_SCALES = 10
# Later steps aim below the tolerance, so that few fail, and one estimate moves them only so far.
_SAFETY = np.array(0.9)
_LEAST_FACTOR, _MOST_FACTOR = np.array(0.1), np.array(6.0)

# A failed step is pardoned, as the crossing of a jump, if it is this short and moves this little.
_JUMP_STEP = np.array(1e-10)  # of the time reached
_JUMP_CHANGE = 1e-6  # of the largest size that the lane has had
_MOST_PARDONS = 4  # in a row
_PARDONS_LAPSE = 1e-7  # of the time reached: a gap this long ends the row
_PARDONED_ERROR = 1e-3  # well within tolerance, so that the steps grow again

_NEAR_OVERFLOW = 1e150  # a product of two such values is HUGE
_BLOW_UP_GROWTH = 20  # a stall above this size, and this many times the start, is a blow-up

# (stage, time, state) -> the rates, one row a variable
Rates = Callable[[int, Array, Array], Array | tuple[Array, ...]]


class Stepper:
    """Holds each lane's time, state and next step size. States are (variables, lanes)."""

    ERROR_ORDER = 5

    def __init__(
        self,
        starts: Array,
        kolmogorov: Array,
        until: float,
        tolerance: float,
        floor: float = ERROR_FLOOR,
    ) -> None:
        size, lanes = starts.shape
        self.until, self.tolerance = until, tolerance
        self.time, self.state = np.zeros(lanes), starts.astype(float)
        self.stop = np.full(lanes, Stop.RUNNING)
        self.running = np.ones(lanes, bool)
        self.slopes = np.zeros((7, size, lanes))
        flat = self.slopes.reshape(7, -1)
        self._earlier = [(stage, _STAGES[stage], flat[:stage]) for stage in range(1, 7)]
        self.start_size = np.abs(starts).max(axis=0)
        # From exactly zero no step is accurate relative to the value itself.
        self.peak = np.where(
            self.state != 0, np.abs(self.state), _ZERO_START_SIZE * self.start_size
        )
        # A population that cannot cross zero is followed to relative accuracy however rare it
        # gets. Any other variable is measured against the largest size that it has had.
        self._floor = np.where(kolmogorov, 0.0, floor)[:, None].repeat(lanes, axis=1)
        self.proposed = self.step = self.error = np.zeros(lanes)
        self.reached = self.scale = self.state
        self._pardons, self._pardoned_at = np.zeros(lanes, int), np.zeros(lanes)

    def begin(self, rates: Rates) -> None:
        """Take the first slope, and size the first step from it."""

        def slopes(state: Array) -> Array:
            return np.array(np.broadcast_arrays(self.time, *rates(0, self.time, state))[1:])

        self.slopes[0] = filled_in(slopes, self.state)
        speed = np.where(self.state != 0, np.abs(self.slopes[0] / self.state), 0).max(axis=0)
        speed = np.fmax(speed, _FEWEST_TIME_SCALES / self.until)
        self.proposed = _FIRST_STEP_SAFETY * self.tolerance**0.2 / speed
        self.halt(~np.isfinite(self.slopes[0]).all(axis=0), Stop.UNDEFINED)

    def restart(self, rates: Rates) -> None:
        """Take the first slope afresh, as is needed after a jump in the rates."""
        self._evaluate(rates, 0, self.time, self.state)
        self.expect(_ZERO_START_SIZE * np.abs(self.slopes[0] * self.proposed) * (self.peak == 0))

    def expect(self, sizes: Array | float) -> None:
        """Sizes for a lane that has stood at zero, and so has none to measure errors by."""
        self.peak = np.maximum(self.peak, sizes)
        np.copyto(self.peak, _ZERO_START_SIZE * self.peak.max(axis=0), where=self.peak == 0)

    @property
    def floor(self) -> Array:
        """(variables, lanes): the sizes below which an error counts as absolute."""
        return self._floor * self.peak

    def aim(self, landing: Array | float) -> None:
        """Choose steps that do not pass `landing`. Stopped lanes take steps of zero."""
        remaining = landing - self.time
        self._landing = landing
        self._lands = self.proposed >= remaining
        self._set_step(np.where(self.running, np.minimum(self.proposed, remaining), 0.0))

    def _set_step(self, step: Array) -> None:
        self.step, self._steps = step, step[None].repeat(len(self.state), axis=0)

    def attempt(self, rates: Rates) -> None:
        """Work out the state that each lane would reach, and the error in units of tolerance."""
        shape, begun, steps = self.state.shape, self.state.ravel(), self._steps.ravel()
        times = self.time + NODES[:, None].dot(self.step[None])
        for stage, weights, earlier in self._earlier:
            flat = weights.dot(earlier)
            flat *= steps
            flat += begun
            self._evaluate(rates, stage, times[stage], state := flat.reshape(shape))
        self._judge(state, _ERROR.dot(self.slopes.reshape(7, -1)).reshape(shape))

    def _judge(self, reached: Array, error_per_time: Array) -> None:
        self.reached = reached
        size = np.maximum(np.abs(self.state), np.abs(reached))
        self.scale = self.tolerance * (size + self._floor * self.peak) + _TINY
        worst = np.maximum.reduce(np.abs(error_per_time) / self.scale)
        self.error = np.fmin(worst * self.step, np.inf)

    def polynomial(self) -> Array:
        """The attempted step as (5, variables, lanes) coefficients of powers of θ in [0, 1]."""
        coefficients = np.empty((5, *self.state.shape))
        coefficients[0] = self.state
        rises = coefficients[1:].reshape(4, -1)
        _DENSE.dot(self.slopes.reshape(7, -1), rises)
        rises *= self._steps.ravel()
        return coefficients

    def cut(self, shares: Array, reached: Array) -> None:
        """Keep only these shares of the attempted steps."""
        short = shares < 1
        self._set_step(self.step * shares)
        self.reached = np.where(short, reached, self.reached)
        self._landing = np.where(short, self.time + self.step, self._landing)
        self._lands = self._lands | short

    def settle(self, repeat: Array | None = None) -> Array:
        """Advance the lanes whose step was good, and return them. `repeat` lanes try it again."""
        self._pardon_jumps()
        accepted = (self.error <= 1) & self.running
        factor = _SAFETY * self.error ** (-1 / self.ERROR_ORDER)
        proposed = self.step * np.minimum(np.maximum(factor, _LEAST_FACTOR), _MOST_FACTOR)
        if repeat is not None:
            accepted &= ~repeat
            proposed = np.where(repeat, self.proposed, proposed)
        # A step cut short to land somewhere says nothing against the size it was cut from.
        time = self.time + self.step * accepted
        if np.count_nonzero(landed := accepted & self._lands):
            np.putmask(proposed, landed, np.maximum(proposed, self.proposed))
            np.putmask(time, landed, self._landing)
        self.time, self.proposed = time, proposed
        rows, self.state = accepted[None].repeat(len(self.state), axis=0), self.state.copy()
        np.putmask(self.state, rows, self.reached)
        np.putmask(self.slopes[0], rows, self.slopes[6])
        np.maximum(self.peak, sizes := np.abs(self.state), out=self.peak)
        self._find_stops(sizes)
        return accepted

    def _pardon_jumps(self) -> None:
        """No step across a jump in the rates is accurate, but a tiny one does no harm.

        Only a few in a row are let through, so that a rate which keeps switching ends its run.
        """
        tiny = self.step < _JUMP_STEP * self.time
        if not np.count_nonzero(tiny & self.running):
            return
        size = self.peak.max(axis=0)
        change = np.abs(self.reached - self.state).max(axis=0)
        harmless = change <= np.where(size > 0, _JUMP_CHANGE * size, HUGE)
        recent = self.time - self._pardoned_at < _PARDONS_LAPSE * self.time
        self._pardons[~recent] = 0
        failed = (self.error > 1) & np.isfinite(self.error)
        pardoned = tiny & harmless & failed & (self._pardons < _MOST_PARDONS)
        self._pardons += pardoned
        self._pardoned_at[pardoned] = self.time[pardoned]
        self.error[pardoned] = _PARDONED_ERROR

    def halt(self, lanes: Array, reason: Stop) -> None:
        """Stop the lanes in this mask. One that has stopped already keeps its first reason."""
        if np.count_nonzero(halted := lanes & self.running):
            self.stop[halted] = reason.value
            self.running = self.running ^ halted

    def _evaluate(self, rates: Rates, stage: int, time: Array, state: Array) -> None:
        if isinstance(found := rates(stage, time, state), tuple):
            for row, rate in enumerate(found):
                self.slopes[stage, row] = rate
        else:
            self.slopes[stage] = found

    def _find_stops(self, sizes: Array) -> None:
        self.halt(self.time >= self.until, Stop.FINISHED)
        if np.count_nonzero(sizes > HUGE):
            self.halt(sizes.max(axis=0) > HUGE, Stop.OVERFLOW)
        stalled = (self.proposed <= _SMALLEST_STEP * self.time + _TINY) & self.running
        if np.count_nonzero(stalled):
            for lane in np.flatnonzero(stalled):
                self.stop[lane] = why_stalled(sizes[:, lane].max(), self.start_size[lane])
            self.running = self.running & ~stalled


def why_stalled(size: float, start_size: float) -> Stop:
    """Steps that shrink to nothing have met infinity, or else the edge of the rates' domain."""
    if size > _NEAR_OVERFLOW and size > start_size:
        return Stop.OVERFLOW
    if size > _BLOW_UP_GROWTH * start_size and size > _BLOW_UP_GROWTH:
        return Stop.BLOW_UP
    return Stop.UNDEFINED
