"""One attempt at a step: the method's proposal, its error, what it crosses, and the next length.

This is plain numpy with no branch on a value. Many lanes run it as it is, and a lone lane runs its
trace on floats, with the same operations in the same order.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.tracing import inlined, traced
from models.base.arrays import TINY, Array
from models.base.lazy import cached_property
from models.solvers.equations import Equations, decoded
from models.solvers.methods.method import Field, Method, Proposal, interpolate


class Control(NamedTuple):
    """The step-size controller."""

    safety: float = 0.9  # steps aim below the tolerance, so that few fail
    least_factor: float = 0.1  # from one step's length to the next
    most_factor: float = 6.0
    doubt_factor: float = 0.25  # after a step that may have passed over something
    resolution: float = 1e-13  # of the time: so short a step is not doubted
    # The estimates for an interpolant, and for a stiff step, are of lower order than the result, so
    # they overstate more at tighter tolerances. As in RADAU5, they then count for less.
    overstated_below: float = 1e-7  # a tolerance: its ratio to this is their weight, squared
    least_weight: float = 0.03
    time_blur: float = 1e-14  # relative: the rounding of a time
    most_blurred: float = 0.01  # of a step's change, that this may excuse
    underflow: float = 1e-290  # an error below this does not count
    deep: float = 1e-4  # a logarithm's error is relative to itself beyond 1 / deep e-folds
    e_folds: float = 2.0  # that a logarithm should move in a step, plus half its depth
    bend: float = 0.25  # of its room: how far a watched value should bend between samples
    depth: float = 100  # tolerances: a shallower crossing may be the steps' own error
    blur: float = 1e-6  # relative: but even a rough run notices a crossing that is this deep
    memory: float = 0.8  # of the running mean of stiffness, from one step to the next
    sweeps: int = 3  # of the waveform relaxation in a step that overlaps a delay


CONTROL = Control()
SAMPLES = np.linspace(0, 1, 5)  # the shares of a step at which watched values are read
NOT_CROSSED = 2.0  # in place of a share

# A lane's numbers are a column of a table. These are the rows that every table of its kind has.
UNTIL, TOLERANCE, WEIGHT, FLOOR_SHARE = range(4)  # of the settings
TIME, PROPOSED, STIFFNESS, UNDEFINED, ATTEMPTS = range(
    5
)  # of the position, with which a result begins


def blur(tolerance: Any) -> Any:
    """Returns the relative error of a state, as far as a crossing goes."""
    return np.minimum(CONTROL.depth * tolerance, CONTROL.blur)


def _rows(first: int, *counts: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(counts, initial=first))]


class Layout:
    """The other rows, for a system of a given size."""

    def __init__(self, size: int, delays: int) -> None:
        # Below `floor` plus `seed`, a coordinate's error counts as absolute.
        self.seed, self.bound, self.wall, self.lags = _rows(FLOOR_SHARE + 1, *[size] * 3, delays)
        self.settings = self.lags.stop
        self.coordinates, self.floor = _rows(ATTEMPTS + 1, size, size)
        self.position = self.floor.stop
        # After the new position, a result holds the step itself, and last the shares at which
        # the regime's exits were first seen to be crossed.
        self.accepted, self.turns, self.begin, self.length = range(self.position, self.position + 4)
        self.bases = slice(self.length + 1, self.length + 1 + size)
        self._size = size

    def interpolant(self, degree: int) -> slice:
        return slice(self.bases.stop, self.bases.stop + (degree + 1) * self._size)


class Functions(NamedTuple):
    """The ways to call the equations, with the constants given."""

    rates: Callable[[Array, Array, Array], Array]
    jacobian: Callable[[Array, Array, Array], Array]
    call: Callable[..., Array]  # (function, *groups), whose later axes broadcast together


@dataclass(frozen=True, eq=False)
class Stepper:
    """A method on some equations. `stability` is that of the explicit method that may stand in."""

    equations: Equations
    method: Method
    layout: Layout
    stability: float
    walled: bool
    dense: bool = True  # without an interpolant, its trace is a third shorter

    @cached_property
    def shares(self) -> list[float]:
        """Lists the shares of a step at which delayed values are needed."""
        samples = SAMPLES.tolist() if self.equations.looks_back else []
        return sorted({*self.method.shares, *samples})

    @cached_property
    def operations(self) -> int:
        """Estimates how many an attempt takes on floats."""
        equations, method, size = self.equations, self.method, len(self.equations.logs)
        count = len(method.shares) * (
            len(equations.rates.nodes) + 60 * len(equations.system.delays)
        )
        count += size * method.terms + method.implicit * (2 * size**3 + 25 * size**2)
        count *= CONTROL.sweeps if equations.overlaps else 1
        return (
            count + len(SAMPLES) * (len(equations.rooms.nodes) + 10 * len(equations.watched)) + 200
        )

    @cached_property
    def bare(self) -> "Stepper":
        """Is the stepper for a step that nobody will read."""
        reads_itself = self.equations.watched or self.equations.system.delays
        return self if reads_itself else replace(self, dense=False)

    @cached_property
    def on_floats(self) -> Compiled:
        """Is `attempt` for one lane, with the constants in place of the functions."""
        equations, layout = self.equations, self.layout

        def attempt(position: Array, settings: Array, constants: Array, past: Array) -> Array:
            def call(function: Compiled, *groups: Array) -> Array:
                return inlined(function, *groups, constants)  # type: ignore[return-value]

            functions = Functions(
                lambda *groups: call(equations.rates, *groups),
                lambda *groups: call(equations.jacobian, *groups),
                call,
            )
            return self.attempt(position, settings, constants, past, functions)

        delays = len(equations.system.delays)
        past = 1 + len(self.shares) * delays if delays else 0
        return traced(
            attempt, layout.position, layout.settings, len(equations.rates.inputs[3]), past
        )

    def attempt(
        self, position: Array, settings: Array, constants: Array, past: Array, functions: Functions
    ) -> Array:
        """Returns the result, as `Layout` has it. A lane whose step has no length is left as it is.

        With delays, `past` holds the time that the step may not pass, and then the delayed values
        at each of `shares`.
        """
        equations, rows = self.equations, self.layout
        time, proposed, state = position[TIME], position[PROPOSED], position[rows.coordinates]
        landing = past[0] if len(past) else settings[UNTIL]
        lands, length = proposed >= landing - time, np.minimum(proposed, landing - time)
        bases = constants[len(constants) - len(state) :]
        step = _Step(self, functions, time, length, state, bases, settings[rows.lags], past[1:])
        proposal, unsettled = step.proposal()
        reached, floor = proposal.reached, position[rows.floor]
        weight = np.where(equations.logs, CONTROL.deep, 1.0)[:, None]
        least = floor + settings[rows.seed]
        sizes = weight * np.maximum(np.abs(state), np.abs(reached))
        scale = settings[TOLERANCE] * (sizes + least) + CONTROL.underflow
        if not (equations.logs.all() or (equations.autonomous and not equations.watched)):
            # No step is more accurate than its time, as is felt where a variable sets off from 0.
            blurred = np.minimum(CONTROL.time_blur * time / (length + TINY), CONTROL.most_blurred)
            scale = scale + blurred * np.abs(reached - state)

        def norm(values: Array) -> Array:
            return np.maximum.reduce(np.abs(values) / scale)

        error = self.method.error(*map(norm, proposal.errors))
        if self.method.implicit:
            error = settings[WEIGHT] * error
        for inside in proposal.errors_inside if self.dense else ():
            error = np.maximum(error, settings[WEIGHT] * norm(inside))
        if unsettled is not None:
            error = np.maximum(error, norm(unsettled))
        accepted, factor = (error <= 1) & (length > 0), self._factor(error, state, reached)
        variables = decoded(reached, bases, equations.logs)
        turns, crossed, doubtful = 0 * time, position[:0], None
        if equations.watched:
            watch = step.watch(proposal, variables, settings[TOLERANCE], least)
            crossed, doubtful, factor = (
                watch.crossed,
                watch.doubtful,
                np.minimum(factor, watch.factor),
            )
            if len(crossed):
                turns = np.minimum.reduce(crossed) < NOT_CROSSED
        if self.walled:
            wall = settings[rows.wall]
            through = np.bitwise_or.reduce(reached + scale < wall) & (turns == 0)
            doubtful = through if doubtful is None else doubtful | through
            reached = np.maximum(reached, wall)
        if doubtful is not None:
            doubtful = doubtful & (length > CONTROL.resolution * time)
            accepted = accepted & ~doubtful
            factor = np.where(doubtful, np.minimum(factor, CONTROL.doubt_factor), factor)
        # A step cut short to land somewhere says nothing against the length that it was cut from.
        following = np.where(
            lands & accepted, np.maximum(length * factor, proposed), length * factor
        )
        escaped = np.bitwise_or.reduce(np.abs(variables) > settings[rows.bound]) & (turns == 0)
        decay = norm(proposal.response) / (self.stability * norm(proposal.probe) + TINY)
        stiffness = position[STIFFNESS]
        mean = CONTROL.memory * stiffness + (1 - CONTROL.memory) * np.where(decay < 1, decay, 1.0)
        reached = np.where(accepted, reached, state)
        if not equations.logs.all():  # a variable that has been negative is no population
            share = -1.0 * ~equations.logs[:, None] * (settings[FLOOR_SHARE] * (turns == 0))
            floor = np.maximum(floor, share * reached)
        numbers = [
            np.where(accepted, np.where(lands, landing, time + length), time),
            np.where(accepted & escaped, 0.0, following),
            np.where(accepted, mean, stiffness),
            position[UNDEFINED] + ~(error < np.inf),
            position[ATTEMPTS] + (length > 0),
        ]
        facts = [one[None] for one in (accepted, turns, time, length)]
        parts = [*(one[None] for one in numbers), reached, floor, *facts, bases]
        return np.concatenate([*parts, *(proposal.interpolant if self.dense else ()), crossed])

    def _factor(self, error: Array, state: Array, reached: Array) -> Array:
        """Returns the next step's length over this one's."""
        # Square roots give the same bits on every machine, which a power does not.
        root = np.sqrt(np.sqrt(np.sqrt(error + TINY)))
        factor = CONTROL.safety / (root if self.method.order == 8 else root * np.sqrt(root))
        if (logs := np.flatnonzero(self.equations.logs)).size:  # so that the run can be drawn
            begun, ended = (
                (state, reached) if len(logs) == len(state) else (state[logs], reached[logs])
            )
            allowed = CONTROL.e_folds - 0.5 * np.minimum(np.maximum(begun, ended), 0.0)
            moves = np.maximum.reduce(np.abs(ended - begun) / allowed)
            factor = np.minimum(factor, 1 / (moves + TINY))
        factor = np.minimum(factor, CONTROL.most_factor)
        return np.where(factor > CONTROL.least_factor, factor, CONTROL.least_factor)


class _Watch(NamedTuple):
    crossed: Array  # (exits, lanes): the first sample that is beyond each, or NOT_CROSSED
    doubtful: Array  # whether the step may have passed over something between its samples
    factor: Array  # the most that the next step may grow, if its samples are to resolve them


class _Step(NamedTuple):
    """The equations over one step."""

    stepper: Stepper
    functions: Functions
    time: Array
    length: Array
    state: Array
    bases: Array
    lags: Array
    past: Array

    def proposal(self) -> tuple[Proposal, Array | None]:
        """Returns the method's proposal, and if a delay is overlapped, its last sweep's change.

        The step then needs its own interpolant. It is first taken along the tangent, and each
        sweep gains a factor of about the delay times the rates' slope.
        """
        if not self.stepper.equations.overlaps:
            return self._by(self._looked_up), None
        inside = np.where(self.lags < self.length, 1.0, 0.0)
        at_start = np.concatenate([self._looked_up(0.0), 0 * inside])
        tangent = self.functions.rates(self.time[None], self.state, at_start)
        draft, reached = [self.state, self.length * tangent], self.state

        def offsets(share: float) -> Array:
            present = self._delayed_rows(draft, share)
            return np.concatenate([self._delayed(draft, share) - inside * present, inside])

        for _ in range(CONTROL.sweeps):
            before, proposal = reached, self._by(offsets)
            draft, reached = proposal.interpolant, proposal.reached
        return proposal, reached - before

    def _by(self, delayed: Callable[[float], Array]) -> Proposal:
        equations, functions = self.stepper.equations, self.functions

        def rates(share: float, state: Array) -> Array:
            time = self.time if equations.autonomous else self.time + share * self.length
            return functions.rates(time[None], state, delayed(share))

        def jacobian(state: Array) -> Array:
            entries = functions.jacobian(self.time[None], state, delayed(0.0))
            return entries.reshape(len(state), len(state), -1)

        field = Field(rates, jacobian, equations.autonomous)
        return self.stepper.method.step(field, self.state, self.length)

    def _looked_up(self, share: float) -> Array:
        count = len(self.lags)
        first = count and count * self.stepper.shares.index(share)
        return self.past[first : first + count]

    def _delayed(self, interpolant: list[Array], share: float) -> Array:
        if not self.stepper.equations.overlaps:
            return self._looked_up(share)
        then = share - self.lags / (self.length + TINY)
        own = self._delayed_rows(interpolant, np.maximum(then, 0.0))
        return np.where(then > 0, own, self._looked_up(share))

    def _delayed_rows(self, interpolant: list[Array], share: Array | float) -> Array:
        equations = self.stepper.equations
        rows = equations.system.delayed_rows
        coordinates = interpolate([one[rows] for one in interpolant], share)
        return decoded(coordinates, self.bases[rows], equations.logs[rows])

    def watch(self, proposal: Proposal, variables: Array, tolerance: Array, least: Array) -> _Watch:
        """Reads the watched values along the step.

        Between two samples, a convex value lies above the lines through the pairs on either side.
        Where those lines pass below zero and the samples do not, it may have crossed and come back.
        """
        equations, call, shares = self.stepper.equations, self.functions.call, SAMPLES[:, None]
        path = interpolate([one[:, None] for one in proposal.interpolant], shares)
        path = decoded(path, self.bases[:, None], equations.logs)
        times, delayed = (self.time + shares * self.length)[None], path[:0]
        if equations.looks_back:
            each = [self._delayed(proposal.interpolant, share) for share in SAMPLES.tolist()]
            delayed = np.stack(each, axis=1)
        rooms = call(equations.rooms, times, path, delayed)
        margins = np.abs(variables - path[:, 0]) + 1.0 * ~equations.logs[:, None] * least
        margins = np.concatenate([blur(tolerance)[None], margins])
        noise = call(equations.noise, times[:, -1], variables, delayed[:, -1], margins)
        exits, kinks = len(equations.regime.exits), len(rooms) - len(equations.features.kinks)
        rooms[kinks:] = rooms[kinks:] * np.where(rooms[kinks:, :1] < 0, -1.0, 1.0)
        level = -noise[:, None]
        beyond, twice = rooms[:, 1:] < level, 2 * rooms[:, 1:-1]
        from_left, from_right = twice - rooms[:, :-2] < level, twice - rooms[:, 2:] < level
        from_left = np.concatenate([(rooms[:, 0] > noise)[:, None], from_left], axis=1)
        from_right = np.concatenate([from_right, from_left[:, -1:]], axis=1)
        doubtful = np.bitwise_or.reduce(
            (from_left & from_right & ~beyond).reshape(-1, len(noise[0]))
        )
        if kinks < len(rooms):  # error control sees one kink, but two may hide what lies between
            passed = np.where(np.bitwise_or.reduce(beyond[kinks:], axis=1), 2.0, 0.0)
            doubtful = doubtful | (np.add.reduce(passed - beyond[kinks:, -1]) > 1)
        crossed = np.minimum.reduce(np.where(beyond[:exits], shares[1:], NOT_CROSSED), axis=1)
        bends = np.maximum.reduce(np.abs(twice - rooms[:, :-2] - rooms[:, 2:]), axis=1)
        bends = np.maximum.reduce(bends / (np.maximum.reduce(np.abs(rooms), axis=1) + noise + TINY))
        factor = np.sqrt(CONTROL.bend / (bends + TINY))
        return _Watch(crossed, doubtful, np.where(factor < np.inf, factor, np.inf))
