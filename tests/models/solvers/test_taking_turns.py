"""A server pauses one run in the middle, to do another."""

import time

import numpy as np

from models.base.budget import on_clock
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from tests.support import assert_close, setting


def stiff_run(wave):
    """Prothero and Robinson's equation, whose solution is sin(wave·t)."""
    scenario = setting("x' = -1e6*(x - sin(w*t)) + w*cos(w*t)\npar w=1", w=wave)
    (run,) = simulate(batch_of([scenario]), np.zeros((1, 1)), 100, None, SolverOptions(1e-8))
    assert run.stop is Stop.FINISHED
    assert_close(run.states[0], np.sin(wave * run.times))


def test_a_stiff_run_may_be_paused_for_another():
    readings = []

    def clock():
        readings.append(time.monotonic())
        if len(readings) == 20:
            with on_clock(time.monotonic):
                stiff_run(2)
        return readings[-1]

    with on_clock(clock):
        stiff_run(1)
    assert len(readings) > 40
