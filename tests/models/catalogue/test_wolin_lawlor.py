"""The main model's reference values, which were computed independently of this code."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import (
    UNEQUAL,
    assert_close,
    chosen,
    equilibria,
    run_of,
    setting,
    states_at,
    with_conjugates,
)


def test_default_equilibria():
    found = equilibria(setting())
    expected = [(0, 0), (2 / 3, 0), (0, 2 / 3), (0.966326495, 0.966326495)]
    assert_close([point.state for point in found.points], expected)
    assert [point.spectrum.kind for point in found.points] == ["star", "saddle", "saddle", "node"]
    assert found.exhaustive


def test_default_eigenvalues_and_coupling():
    roots = chosen(setting()).spectrum.roots
    assert_close(roots, [-0.759591794, -1.240408206])
    assert_close(1 - roots.prod().real, 0.057796105)  # their product is B − C


def test_unequal_coexistence():
    point = chosen(setting(**UNEQUAL))
    assert_close(point.state, [2.410976017, 3.09317122])
    assert_close(point.spectrum.roots, [-2.768351378, -4.231648622])


@pytest.mark.parametrize(
    ("values", "time", "state"),
    [
        ({}, 1, (0.232387147, 0.953526275)),
        ({}, 5, (0.898339358, 0.923192838)),
        ({"tau": 1}, 5, (0.882998531, 0.88522083)),
        ({"tau": 1}, 10, (0.961431174, 0.961432741)),
        ({"tau1": 0.5, "tau2": 2.5}, 5, (0.905162878, 0.918437544)),
    ],
)
def test_trajectories(values, time, state):
    assert_close(states_at(setting(N1=0.1, N2=2, **values), time)[0], state, 1e-5)


@pytest.mark.parametrize(
    ("values", "roots"),
    [
        ({"tau": 1}, [-0.573432435, -1.611973245 + 1.038140938j, -2.975948801 + 4.2798601j]),
        ({"tau": 5}, [-0.232230297, -0.262901707 + 0.507689076j, -0.32977765 + 1.055616677j]),
        ({"tau": 0.01}, [-0.75776315, -1.243416142]),
        ({"tau1": 0.5, "tau2": 2.5}, [-0.494919568]),
    ],
)
def test_rightmost_roots(values, roots):
    spectrum, expected = chosen(setting(**values)).spectrum, with_conjugates(*roots)
    assert_close(spectrum.roots[: len(expected)], expected)
    assert spectrum.certain
    assert len(spectrum.roots) >= 10


@pytest.mark.parametrize(
    ("values", "scheme", "limit"),
    [
        ({}, "piecewise", 1.612372436),
        (UNEQUAL, "piecewise", 0.472629034),
        (UNEQUAL, "euler", 0.472629034),
        (UNEQUAL, "heun", 0.472629034),
        (UNEQUAL, "rk4", 0.658205303),
    ],
)
def test_step_limits(values, scheme, limit):
    below, above = (chosen(setting(step=limit + e, scheme=scheme, **values)) for e in (-1e-6, 1e-6))
    assert (below.spectrum.stability, above.spectrum.stability) == ("stable", "unstable")
    assert_close(below.step_limit, limit)


@pytest.mark.parametrize("step", [0.5, 2.5, 1000])
def test_backward_euler_never_loses_stability(step):
    point = chosen(setting(step=step, scheme="backward-euler", **UNEQUAL))
    assert (point.spectrum.stability, point.step_limit) == ("stable", np.inf)


def test_flip_in_r():
    def beyond_minus_one(r):
        return chosen(setting(step=1, r=r)).spectrum.roots.real.min() + 1

    assert_close(brentq(beyond_minus_one, 1.2, 2, xtol=1e-9), 1.577783415)


def test_unequal_multipliers():
    roots = chosen(setting(step=1, **UNEQUAL)).spectrum.roots
    assert_close(roots, [-3.231648622, -1.768351378])


@pytest.mark.parametrize(
    ("scheme", "count", "state"),
    [
        ("piecewise", 1, (4.48168907, 12.182493961)),
        ("piecewise", 2, (0.724943291, 0.000368934)),
        ("euler", 1, (2.5, 3.5)),
        ("euler", 4, (3.387523225, -6.957910802)),
    ],
)
def test_unequal_iterates(scheme, count, state):
    run = run_of(setting(step=1, scheme=scheme, N1=1, N2=1, **UNEQUAL), 4)
    assert_close(run.states[:, count], state)


@pytest.mark.parametrize("scheme", ["piecewise", "euler"])
def test_a_small_step_reaches_coexistence(scheme):
    run = run_of(setting(step=0.1, scheme=scheme, N1=1, N2=1, **UNEQUAL), 20)
    assert_close(run.states[:, -1], [2.410976017, 3.09317122])


@pytest.mark.parametrize(
    ("values", "radius"),
    [
        ({"r": 1.6, "step": 1}, 1.028409547),
        ({"r": 1.6, "step": 1, "tau1": 1}, 0.852524874),
        ({"r": 1.6, "step": 1, "tau": 1}, 1.02000663),
        ({"tau": 5, "step": 0.01}, 0.997679836),
    ],
)
def test_spectral_radius(values, radius):
    spectrum = chosen(setting(**values)).spectrum
    assert_close(abs(spectrum.roots[0]), radius)
    assert spectrum.stability == ("stable" if radius < 1 else "unstable")
