"""Switches and narrow features in time alone, which are known before a run is made."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import TIME, Node, make, names_in, substitute
from models.algebra.linear import total
from models.base.arrays import Array, quiet
from models.solvers.adaptive.loop import solve_adaptive
from models.solvers.run import ROUGH, SolverOptions, Stop
from models.system.batch import Batch
from models.system.features import narrow_features
from models.system.switches import SwitchKind, switches_of
from models.system.system import System


class _LookAhead(NamedTuple):
    reach: float = 1e9  # end times
    options: SolverOptions = SolverOptions(ROUGH, steps=2000)  # more pulses count as endless


_LOOK_AHEAD = _LookAhead()


def pulse_clock(system: System) -> System | None:
    """Returns a system that stands still, and has this one's switches and features in time."""

    def made() -> System | None:
        switches, sides = switches_of(system), dict[Node, Node]()
        for one in switches.each[: switches.timed]:
            step = "flr" if one.kind is SwitchKind.STAIR else "heav"
            sides[one.side] = make(step, *substitute([one.guard], sides))
        sharp, kinks = narrow_features(system, switches.rates, set(), set())
        marks = [*(make("tanh", one) for one in sharp), *(make("heav", one) for one in kinks)]
        known = {TIME.name, *system.parameters}
        marks = [
            one
            for one in substitute(marks, sides)
            if TIME.name in (names := names_in([one])) and names <= known
        ]
        if not (marks := [*sides.values(), *marks]):
            return None
        # Not simplified: the solver must find the marks in the rate.
        rate = make("mul", make("sub", TIME, TIME), total(marks))
        return System(("#still",), system.parameters, (), (rate,), (), (None,), discrete=False)

    return system.derived(pulse_clock, made)


@quiet
def last_landing(batch: Batch, until: float) -> float:
    """Returns when one setting's switches and pulses in time are over, or 0 if they never are."""
    if (clock := pulse_clock(batch.system)) is None:
        return 0.0
    batch = replace(batch, system=clock, history=(None,))
    reach, options = _LOOK_AHEAD.reach * until, _LOOK_AHEAD.options
    (run,), _ = solve_adaptive(batch, np.zeros((1, 1)), reach, None, options)
    gaps: Array = np.diff(run.times[:-1][run.times[:-1] < reach / 2])
    held_back = np.flatnonzero(gaps[1:] < gaps[:-1] / 2)  # elsewhere the steps only grow
    return (
        float(run.times[held_back[-1] + 2]) if held_back.size and run.stop is Stop.FINISHED else 0.0
    )
