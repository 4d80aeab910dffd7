"""Every case of the commensal model, where p = 1.25 and q = 0.6 unless they are changed."""

import numpy as np
import pytest

from models.algebra.typeset import sum_tex
from models.analysis.response.displacement import response
from models.reports import modes
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions
from tests.support import assert_close, equilibria, search_of, setting

P, Q, C = 1.25, 0.6, 0.5
L = C * P * 0.1 / (P - Q)


def displaced(which, offset, model="commensal", **values):
    scenario = setting(model, **values)
    point, offset = equilibria(scenario).points[which], np.array(offset, float)
    found = response(
        batch_of([scenario]), point, offset, (0, 1), search_of(scenario).sizes, SolverOptions()
    )
    return found, (found.matrix, offset, point.spectrum)


def test_washed_out():
    found, linear = displaced(0, (0.01, 0.1))
    t = found.linear.times
    assert_close(found.linear.states, [0.01 * np.exp(P * t), 0.1 * np.exp(-Q * t)])
    assert_close(found.reversal, 1.244640591)
    assert modes.path_shape(*linear) == "hyperbolic"


def test_coexistence():
    found, linear = displaced(1, (0.2, 0.1))
    t = found.linear.times
    assert_close(found.linear.states[0], (0.2 - L) * np.exp(-P * t) + L * np.exp(-Q * t))
    assert_close(found.reversal, 5.070518255)
    assert modes.path_shape(*linear) == "a power curve with exponent 1.25/0.6 = 2.083"
    assert "0.10385" in sum_tex(modes.solution_terms(*linear)[0])


def test_a_start_on_the_eigenvector_is_straight_and_never_reverses():
    found, linear = displaced(1, (L, 0.1))
    assert modes.path_shape(*linear).startswith("straight") and found.reversal is None


def test_no_reversal_when_its_formula_is_negative():
    assert displaced(1, (0.098, 0.1))[0].reversal is None


def test_a_slower_commensal():
    found, linear = displaced(1, (0.05, 0.1), a22=0.8)
    level = C * P * 0.1 / (P - 2.4)
    assert_close(found.reversal, np.log((0.05 - level) / (0.1 - level)) / (P - 2.4))
    assert "1.25/2.4" in modes.path_shape(*linear)


def test_a_repeated_root():
    found, linear = displaced(1, (0.05, 0.1), a11=0.24)
    t = found.linear.times
    assert_close(found.linear.states[0], (0.05 + C * Q * 0.1 * t) * np.exp(-Q * t))
    assert_close(found.reversal, 0.05 / (C * Q * 0.1))
    assert r"0.03\,t" in sum_tex(modes.solution_terms(*linear)[0])


@pytest.mark.parametrize("values", [{}, {"tau": 2}, {"step": 0.5, "tau1": 1, "scheme": "heun"}])
def test_the_gap_to_the_truth_is_of_second_order(values):
    def gap(size):
        found, _ = displaced(-1, (size, -size / 2), "wolin-lawlor", **values)
        return np.abs(found.true.states - found.linear.states).max()

    assert gap(0.01) / gap(0.001) == pytest.approx(100, rel=0.03)
