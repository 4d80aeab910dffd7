"""What the adaptive solver reads off a batch before it starts, and the steppers that it may use."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError
from models.solvers.adaptive.equations import Equations, in_kolmogorov_form
from models.solvers.adaptive.layout import Layout
from models.solvers.adaptive.stepper import Stepper
from models.solvers.methods.method import Method
from models.solvers.methods.rosenbrock import RODAS
from models.solvers.methods.runge_kutta import DORMAND_PRINCE_5, DORMAND_PRINCE_8
from models.system.batch import Batch
from models.system.features import GENTLE_POWER, Features, narrow_features
from models.system.invariant_bounds import invariant_bounds
from models.system.switches import Switches, SwitchKind, switches_of
from models.system.system import System

_HIGH_ORDER = 1e-6  # a tighter tolerance takes the method of order 8, unless a delay makes kinks


@dataclass(frozen=True)
class InitialValueProblem:
    system: System = field(compare=False)  # a copy with another start shares its steppers
    switches: Switches
    logs: tuple[bool, ...]  # the variables that are stepped in their logarithm
    features: Features
    explicit: Method
    walled: bool  # whether any other variable must be kept from a leap over zero

    def stepper(self, stiff: bool, overlaps: bool, slots: int) -> Stepper:
        system, shape = self.system, (self.switches, slots, self.logs, self.features, overlaps)

        def made() -> Stepper:
            equations = system.derived((Equations, shape), lambda: Equations(system, *shape))
            method, layout = (
                RODAS if stiff else self.explicit,
                Layout(system.size, len(system.delays)),
            )
            return Stepper(equations, method, layout, self.explicit.stability, self.walled)

        return system.derived((self, stiff, overlaps, slots), made)

    @property
    def has_jacobian(self) -> bool:
        """Tells whether the system is small enough to differentiate."""

        def tried() -> bool:
            try:
                return bool(self.stepper(True, False, 0).equations.jacobian)
            except InputError:
                return False

        return self.system.derived(self, tried)


def problem_of(
    batch: Batch, starts: Array, tolerance: float, edges: bool
) -> tuple[InitialValueProblem, Array]:
    """Returns the problem, and the walls (variables, lanes): 0 where a run cannot pass, else −∞.

    With `edges`, a variable may reach zero, and the ends of roots' domains are switches.
    """
    system, switches = batch.system, switches_of(batch.system, edges)
    logs = np.array(in_kolmogorov_form(system, switches))
    if edges and all(one.kind is not SwitchKind.EDGE for one in switches.each):
        logs[:] = False  # then the stall may be that of x·(1 − H/x), on its way through zero
    held = (starts >= 0) & logs[:, None]
    if not (edges or logs.all()):
        held |= _held_above_zero(batch, starts)
    walls = np.where(held & ~logs[:, None], 0.0, -np.inf)
    signs = np.concatenate([held, batch.parameters >= 0, np.abs(batch.parameters) <= GENTLE_POWER])
    features = _features(system, switches, signs.all(axis=1).tobytes())
    explicit = (
        DORMAND_PRINCE_8 if tolerance < _HIGH_ORDER and not system.delays else DORMAND_PRINCE_5
    )
    walled = bool((walls == 0).any())
    return InitialValueProblem(
        system, switches, tuple(logs.tolist()), features, explicit, walled
    ), walls


def _held_above_zero(batch: Batch, starts: Array) -> Array:
    """Tells, for each variable in each lane, whether its rate is proved to keep it from below 0."""
    lowest = np.minimum(starts, batch.past(np.zeros(batch.lanes), starts))
    signed, large = lowest.max(axis=1) < 0, (starts.max(axis=1) > 1) | any(batch.history)
    held = invariant_bounds(batch, signed, batch.system.kolmogorov & ~signed, large).low == 0
    return held[:, None] & (lowest[held] >= 0).all(axis=0)


@lru_cache(maxsize=64)
def _features(system: System, switches: Switches, signs: bytes) -> Features:
    symbols = [*system.state_symbols, *system.parameter_symbols, *system.parameter_symbols]
    count = system.size + len(system.parameters)
    positive, gentle = (
        {symbol for symbol, holds in zip(symbols[some], signs[some], strict=True) if holds}
        for some in (slice(count), slice(count, None))
    )
    formulas = [*switches.rates, *(one.guard for one in switches.each)]
    return narrow_features(system, formulas, positive, gentle)
