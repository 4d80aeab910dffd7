"""One attempt at a step: the method's proposal, its error, what it crosses, and the next length.

This is plain numpy with no branch on a value. Many lanes run it as it is, and a lone lane runs its
trace on floats.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.lanewise import lanewise
from models.algebra.tracing import inlined, traced
from models.base.arrays import TINY, Array
from models.base.lazy import cached_property
from models.solvers.adaptive.controller import CONTROL, error_scale, step_factor, time_error
from models.solvers.adaptive.equations import Equations
from models.solvers.adaptive.layout import (
    ATTEMPTS,
    FLOOR_SHARE,
    PROPOSED,
    STIFFNESS,
    TIME,
    TOLERANCE,
    UNDEFINED,
    UNTIL,
    WEIGHT,
    Layout,
)
from models.solvers.adaptive.step import SWEEPS, Functions, StepEquations
from models.solvers.adaptive.watching import NOT_CROSSED, SAMPLES, watch
from models.solvers.methods.method import Method


@dataclass(frozen=True, eq=False)
class Stepper:
    """Is a method on some equations."""

    equations: Equations
    method: Method
    layout: Layout
    stability: float  # of the explicit method, by which stiffness is measured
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
        equations, method, size = self.equations, self.method, self.layout.size
        rates = len(equations.rates.nodes) + 60 * len(equations.system.delays)
        count = len(method.shares) * rates + size * method.terms
        count += method.implicit * (2 * size**3 + 25 * size**2)
        watching = len(SAMPLES) * (len(equations.rooms.nodes) + 10 * len(equations.watched))
        return count * (SWEEPS if equations.overlaps else 1) + watching + 200

    @cached_property
    def bare(self) -> "Stepper":
        """Is the stepper for a step that nobody will read."""
        reads_itself = self.equations.watched or self.equations.system.delays
        return self if reads_itself else replace(self, dense=False)

    @cached_property
    def on_floats(self) -> Compiled:
        """Is `attempt` for one lane, without its last argument."""
        equations, layout = self.equations, self.layout

        def attempt(position: Array, settings: Array, constants: Array, past: Array) -> Array:
            def call(function: Compiled, *groups: Array) -> Any:
                return inlined(function, *groups, constants)

            jacobian = equations.jacobian if self.method.implicit else equations.rates
            functions = Functions(partial(call, equations.rates), partial(call, jacobian), call)
            return self.attempt(position, settings, constants, past, functions)

        delays, constants = len(equations.system.delays), len(equations.rates.inputs[-1])
        past = 1 + len(self.shares) * delays if delays else 0
        return traced(attempt, layout.position, layout.settings, constants, past)

    def on_arrays(self, constants: Array, vectorised: bool | None) -> Functions:
        """Returns the functions that `attempt` needs for lanes with these constants."""

        def call(function: Compiled, times: Array, *groups: Array) -> Array:
            return function(times.shape[1:], times, *groups, constants)

        rates = jacobian = lanewise(self.equations.rates, constants, vectorised)
        if self.method.implicit:
            jacobian = lanewise(self.equations.jacobian, constants, vectorised)
        return Functions(rates, jacobian, call)

    def attempt(
        self, position: Array, settings: Array, constants: Array, past: Array, functions: Functions
    ) -> Array:
        """Returns the result, as `Layout` has it. A lane whose step has no length stays as it is.

        With delays, `past` holds the time that the step may not pass, and then each delayed value
        at each of `shares`.
        """
        equations, rows, logs = self.equations, self.layout, self.equations.logs
        time, proposed, state = position[TIME], position[PROPOSED], position[rows.coordinates]
        landing, tolerance = past[0] if len(past) else settings[UNTIL], settings[TOLERANCE]
        left, floor, bases = landing - time, position[rows.floor], constants[-rows.size :]
        lands, length = proposed >= left, np.minimum(proposed, left)
        delayed = past[1:].reshape(-1, len(self.shares), len(time))
        step = StepEquations(
            equations,
            functions,
            time,
            length,
            state,
            bases,
            settings[rows.lags],
            self.shares,
            delayed,
        )
        proposal, unsettled = step.proposal(self.method)
        reached, least = proposal.reached, floor if logs.every else floor + settings[rows.seed]
        scale = error_scale(logs, state, reached, least, tolerance)
        if not (logs.every or (equations.autonomous and not equations.watched)):
            scale = scale + time_error(time, length, proposal.interpolant[1])
        inside = proposal.errors_inside if self.dense else []
        measured = [proposal.probe, proposal.response, *proposal.errors, *inside]
        measured += [] if unsettled is None else [unsettled]
        probe, response, *norms = np.maximum.reduce(
            np.abs(np.concatenate(measured).reshape(-1, *state.shape)) / scale, axis=1
        )
        error = self._error(norms, len(proposal.errors), len(inside), settings[WEIGHT])
        moves, factor = length > 0, step_factor(self.method.order, error, logs, state, reached)
        accepted = (error <= 1) & moves
        escaped = np.bitwise_or.reduce(np.abs(logs.decoded(reached, bases)) > settings[rows.bound])

        interpolant = rows.interpolant(self.method.degree if self.dense else -1)
        exits, doubts, turns = len(equations.regime.exits), [], np.False_
        result = np.empty_like(position, shape=(interpolant.stop + exits, len(time)))
        if equations.watched:
            seen = watch(
                equations, functions.call, step.samples(proposal.interpolant), tolerance, least
            )
            doubts, factor = [seen.doubtful], np.minimum(factor, seen.factor)
            if exits:
                result[interpolant.stop :] = seen.crossed
                turns = np.minimum.reduce(seen.crossed) < NOT_CROSSED
                escaped = escaped & ~turns
        if self.walled:
            doubts.append(np.bitwise_or.reduce(reached + scale < settings[rows.wall]) & ~turns)
            reached = np.maximum(reached, settings[rows.wall])
        if doubts:
            doubtful = (doubts[0] | doubts[-1]) & (length > CONTROL.resolution * time)
            accepted = accepted & ~doubtful
            factor = np.where(doubtful, np.minimum(factor, CONTROL.doubt_factor), factor)
        if not logs.every:  # a variable that has been negative is no population
            floor = np.maximum(floor, -logs.linear * (settings[FLOOR_SHARE] * ~turns) * reached)

        # A step cut short to land somewhere says nothing against the length that it was cut from.
        following = np.maximum(length * factor, proposed * (lands & accepted))
        result[PROPOSED] = np.where(moves, following * ~(accepted & escaped), proposed)
        result[UNDEFINED] = position[UNDEFINED] + ~(error < np.inf)
        result[ATTEMPTS] = position[ATTEMPTS] + moves
        result[TIME] = np.where(lands, landing, time + length)
        stiffness = np.fmin(response / (self.stability * probe + TINY), 1.0)
        result[STIFFNESS] = stiffness + CONTROL.memory * (position[STIFFNESS] - stiffness)
        result[rows.coordinates], result[rows.floor] = reached, floor
        kept = slice(TIME, rows.position)
        result[kept] = np.where(accepted, result[kept], position[kept])
        result[rows.accepted], result[rows.turns] = accepted, turns
        result[rows.begin], result[rows.length], result[rows.bases] = time, length, bases
        if self.dense:
            result[interpolant] = np.concatenate(proposal.interpolant)
        return result

    def _error(self, norms: list[Array], at_the_end: int, inside: int, weight: Array) -> Array:
        """Returns the error in tolerances, from the norms of the estimates in their order."""
        error = self.method.error(*norms[:at_the_end])
        if self.method.implicit:
            error = weight * error
        for index, norm in enumerate(norms[at_the_end:]):
            error = np.maximum(error, weight * norm if index < inside else norm)
        return error
