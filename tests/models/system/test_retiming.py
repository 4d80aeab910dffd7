"""Runs that begin at another time."""

import numpy as np
import pytest

import symbioscope as sy
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate
from models.system.retiming import time_shifted
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


def test_one_shift_adds_to_another():
    batch = batch_of([sy.load("x'=cos(t)\ninit x=0")._scenario])
    twice = time_shifted(time_shifted(batch, np.array([0.3])), np.array([1.1]))
    (run,) = simulate(twice, np.zeros((1, 1)), 2.0, None, SolverOptions(1e-10))
    assert_close(run.states[0, -1], np.sin(3.4) - np.sin(1.4), 1e-8)


def test_a_seasonal_epidemic_whose_cycle_attracts_is_called_stable():
    """By scipy, the multipliers over its two years are 0.588 ± 0.399i."""
    text = (
        "S'=0.02-476*(1+0.08*cos(2*pi*t))*S*I-0.02*S\n"
        "I'=476*(1+0.08*cos(2*pi*t))*S*I-28.02*I\ninit S=0.06,I=0.001"
    )
    (cycle,) = sy.analyse(text)["cycles"]
    assert (cycle["period"], cycle["stability"]) == (pytest.approx(2), "stable")
