"""Runs that begin with, or pass through, populations that are very rare."""

import numpy as np
import pytest

from tests.models.analysis.attractors.test_fates import analysed

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


@pytest.mark.parametrize(
    "consumer",
    [
        "J' = 2R A - 2J; A' = J - 2A - A^2; init J=0.1, A=0.1",
        "A' = A(R - 2 - A); c' = 0.002; global 1 c-1 {A=0.9A; c=0}; init A=0.1",
    ],
)
def test_a_population_that_underflows_is_not_taken_for_absent(consumer):
    fate = analysed(f"R' = 0.002R(1 - R/10); init R=0.01; {consumer}")["fate"]
    assert fate["kind"] != "equilibrium" or fate["state"][1] > 1
    assert fate["kind"] != "cycle" or fate["period"] == pytest.approx(500)


def test_stages_that_cannot_invade_die_out():
    text = "R' = 0.002R(1 - R); J' = R A - 2J; A' = J - 2A; init R=0.01, J=0.1, A=0.1"
    assert analysed(text)["fate"] == {"kind": "equilibrium", "state": pytest.approx([1, 0, 0])}


def test_a_population_that_an_event_removes_is_absent():
    fate = analysed("N' = N(1 - N); global 1 t-5 {N=0}; init N=0.5")["fate"]
    assert fate == {"kind": "equilibrium", "state": [0]}


@pytest.mark.parametrize(("whole", "inoculum"), [(1, 1e-40), (1e15, 1)])
def test_an_epidemic_from_a_tiny_inoculum_has_its_final_size(whole, inoculum):
    report = analysed(f"S' = -3S I/{whole}; I' = 3S I/{whole} - I; init S={whole}, I={inoculum}")
    left = report["fate"]["state"][0] / whole
    assert np.log(left) == pytest.approx(3 * (left - 1))
    assert 0.3 < report["window"]["I"][1] / whole < 1


@pytest.mark.parametrize("rare", [1e-3, 1e-6])
def test_a_closed_orbit_that_passes_close_to_saddles_is_marginal(rare):
    rates = "R' = R(S - P); P' = P(R - S); S' = S(P - R)"
    report = analysed(f"{rates}; init R={1 - 2 * rare}, P={rare}, S={rare}")
    assert [one["stability"] for one in report["cycles"]] == ["marginal"]


def test_a_closed_orbit_beside_a_homoclinic_loop_has_no_positive_exponent():
    report = analysed("x' = y; y' = x - x^3; init x=1e-3, y=0")
    assert report["fate"]["lyapunov"][0] <= report["fate"]["lyapunov_error"][0]
    assert not report["cycles"]


def test_a_run_that_solver_error_stirs_across_a_separatrix_is_undecided():
    assert analysed("x' = y; y' = x - x^3; init x=1e-5, y=0")["fate"]["kind"] == "undecided"


def test_the_exponent_of_a_cycle_whose_troughs_underflow():
    fate = analysed("N' = N(0.1 + 3sin(2pi t/1000) - N); init N=0.5")["fate"]
    assert fate["lyapunov"] == pytest.approx([-0.1])  # the mean of N is the mean growth rate


def test_a_deep_trough_stays_above_zero():
    (cycle,) = analysed("N' = N(1 - N(t - 5)); init N=0.5")["cycles"]
    assert 0 < cycle["min"][0] < 1e-50


def test_the_fate_of_a_noisy_model_is_said_to_be_without_noise():
    notes = analysed("dN = 0.1*N*(1 - N)*dt + N*dW; N(0)=0.5")["notes"]
    assert "Without noise, the trajectory comes to rest at 1." in notes
