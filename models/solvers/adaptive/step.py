"""The equations over one step, with the delayed values that each of its stages needs.

A step may be longer than a delay. The delayed value is then the stage's own state plus its change
over the delay, read from a draft of the step (waveform relaxation). The first draft is the tangent,
and each sweep gains a factor of about the delay times the rates' slope. So a tiny delay forces no
tiny steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.base.arrays import TINY, Array
from models.solvers.adaptive.equations import Equations
from models.solvers.adaptive.watching import SAMPLES
from models.solvers.methods.method import Field, Method, Proposal, interpolate

SWEEPS = 3


class Functions(NamedTuple):
    """Holds the ways to call the equations, with the constants given."""

    rates: Callable[[Array, Array, Array], Array]
    jacobian: Callable[[Array, Array, Array], Array]
    call: Callable[..., Array]  # (function, *groups), whose later axes broadcast together


class StepEquations(NamedTuple):
    equations: Equations
    functions: Functions
    time: Array
    length: Array
    state: Array
    bases: Array
    lags: Array
    shares: list[float]
    past: Array  # (delays, shares, lanes): as the history has it

    def proposal(self, method: Method) -> tuple[Proposal, Array | None]:
        """Returns the method's proposal, and if a delay is overlapped, the last sweep's change."""
        if not self.equations.overlaps:
            return self._by(method, self.past), None
        inside = np.where(self.lags < self.length, 1.0, 0.0)[:, None]
        at_start = np.concatenate([self.past[:, 0], 0 * self.lags])
        tangent = self.functions.rates(self.time[None], self.state, at_start)
        draft, reached, shares = (
            [self.state, self.length * tangent],
            self.state,
            np.array(self.shares),
        )
        marks = np.repeat(inside, len(shares), axis=1)
        for _ in range(SWEEPS):
            offsets = self._delayed(draft) - inside * self._looked_at(draft, shares[:, None])
            before, proposal = reached, self._by(method, np.concatenate([offsets, marks]))
            draft, reached = proposal.interpolant, proposal.reached
        return proposal, reached - before

    def samples(self, interpolant: list[Array]) -> tuple[Array, Array, Array]:
        """Returns the time, the variables and the delayed values, as (rows, samples, lanes)."""
        path = interpolate([one[:, None] for one in interpolant], SAMPLES[:, None])
        path = self.equations.logs.decoded(path, self.bases[:, None])
        delayed = path[:0]
        if self.equations.looks_back:
            delayed = self._delayed(interpolant)[:, list(map(self.shares.index, SAMPLES))]
        return (self.time + SAMPLES[:, None] * self.length)[None], path, delayed

    def _by(self, method: Method, delayed: Array) -> Proposal:
        functions, autonomous, begin = self.functions, self.equations.autonomous, self.time[None]
        nothing = delayed[:, 0]

        def rates(share: float, state: Array) -> Array:
            if autonomous:
                return functions.rates(begin, state, nothing)
            time = begin + share * self.length
            return functions.rates(time, state, delayed[:, self.shares.index(share)])

        def jacobian(state: Array) -> Array:
            return functions.jacobian(begin, state, nothing).reshape(len(state), len(state), -1)

        return method.step(Field(rates, jacobian, autonomous), self.state, self.length)

    def _delayed(self, interpolant: list[Array]) -> Array:
        if not self.equations.overlaps:
            return self.past
        then = np.array(self.shares)[:, None] - (self.lags / (self.length + TINY))[:, None]
        return np.where(then > 0, self._looked_at(interpolant, np.maximum(then, 0.0)), self.past)

    def _looked_at(self, interpolant: list[Array], shares: Array) -> Array:
        """Returns each delay's variable at these shares of the step."""
        rows = self.equations.system.delayed_rows
        coordinates = interpolate(list(np.stack(interpolant)[:, rows, None]), shares)
        return self.equations.delayed_logs.decoded(coordinates, self.bases[rows, None])
