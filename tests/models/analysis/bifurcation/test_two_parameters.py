from dataclasses import replace

import numpy as np
import pytest

import symbioscope as sy
from models.analysis.bifurcation.codimension_two import coverage
from models.analysis.bifurcation.codimension_two.bifurcation_set import bifurcation_set
from models.analysis.bifurcation.codimension_two.tracing import CurveEnd
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.plane.polylines import within
from models.base import progress
from models.numerics import continuation
from models.reports import framing
from models.reports.bifurcation_set import about_bifurcation_set
from models.scenario.scenario import STEP, batch_of
from models.scenario.sweep import Sweep
from tests.support import assert_close, setting

CATALYST = (
    "par q=1, k=0.4\nz = 1 - x - y - s\nx' = 5*z^2 - 2*x^2 - 10*x*y\n"
    "y' = q*z - 0.1*y - 10*x*y\ns' = 0.0675*(z - k*s)"
)
SQUARE = ("a", -1, 1), ("b", -1, 1)


def inputs(model, across, up, **values):
    scenario = setting(model, **values)
    sweeps = [Sweep.of(scenario.model, *one) for one in (across, up)]
    search = replace(framing.usual_search(scenario), thorough=False)  # as on the page
    return batch_of([scenario]), *sweeps, search


def followed(model, across, up, **values):
    return bifurcation_set(*inputs(model, across, up, **values))


def in_a_and_b(equations, ranges=SQUARE):
    return followed(f"par a=0.5, b=0.5\n{equations}", *ranges)


def of_kind(found, kind):
    return [curve for curve in found.curves if curve.kind == kind]


def points(found):
    return [(point.kind, pytest.approx(point.values, abs=1e-8)) for point in found.points]


def test_the_catalyst_has_its_five_points_and_no_more():
    found = followed(CATALYST, ("q", 0.5, 2), ("k", 0.1, 1.5))
    kinds = ["bautin", "bautin", "cusp", "bogdanov-takens", "bogdanov-takens"]
    assert [point.kind for point in found.points] == kinds
    values = np.array([point.values for point in found.points])
    assert np.abs(values[:2] - [(0.891319, 0.232487), (0.924255, 0.305879)]).max() < 1e-6
    expected = [(1.00640833, 0.35599127), (1.16119871, 0.72233907), (1.41762764, 0.97139757)]
    assert np.abs(values[2:] - expected).max() < 1e-8
    assert sorted(curve.kind for curve in found.curves) == ["fold", "hopf"]
    assert of_kind(found, "hopf")[0].ends == (CurveEnd.DOUBLE_ROOT, CurveEnd.DOUBLE_ROOT)
    assert about_bifurcation_set(found) == []


def test_gray_scott_has_its_exact_points():
    model = "par F=0.04, k=0.06\nu' = -u*v^2 + F*(1 - u)\nv' = u*v^2 - (F + k)*v"
    found = followed(model, ("k", 0.01, 0.08), ("F", 0.002, 0.3))
    assert points(found) == [("bautin", (9 / 256, 3 / 256)), ("bogdanov-takens", (1 / 16, 1 / 16))]
    (fold,), (hopf,) = of_kind(found, "fold"), of_kind(found, "hopf")
    assert_close(4 * fold.values.sum(axis=0) ** 2, fold.values[1], 1e-9)
    assert set(hopf.criticality[hopf.values[0] < 0.035]) == {"supercritical"}
    assert set(hopf.criticality[abs(hopf.values[0] - 0.049) < 0.013]) == {"subcritical"}


def test_the_budworm_has_its_cusp():
    found = in_a_and_b("x' = b*x*(1 - x/a) - x^2/(1 + x^2)", [("a", 1, 40), ("b", 0.05, 0.8)])
    assert points(found) == [("cusp", (27**0.5, 27**0.5 / 8))]


def test_a_neutral_saddle_is_no_hopf_point():
    found = in_a_and_b("x' = y\ny' = a + b*x + x^2 - x*y")
    (hopf,) = of_kind(found, "hopf")
    assert points(found) == [("bogdanov-takens", (0, 0))]
    assert hopf.values[1].max() < 1e-8


@pytest.mark.parametrize(
    "equations",
    [
        "x' = a*x + y\ny' = -0.25*x + b*y",  # centres end in a double zero
        "x' = a*x + b*x^3 - x^5",  # mirror-image folds turn back
        "x' = a*x - y + x*z\ny' = x + a*y + y*z\nz' = b + z^2 + x^2 + y^2",  # a pole at fold–Hopf
    ],
)
def test_look_alikes_are_not_marked(equations):
    found = in_a_and_b(equations)
    assert found.curves
    assert found.points == []


def test_a_small_closed_curve_far_from_todays_values_is_found():
    (fold,) = in_a_and_b("x' = 0.0016 - (a + 0.6)^2 - (b + 0.3)^2 - x^2").curves
    assert fold.ends == (CurveEnd.CLOSED, CurveEnd.CLOSED)
    assert np.hypot(fold.values[0] + 0.6, fold.values[1] + 0.3) == pytest.approx(0.04, abs=1e-9)
    assert np.ptp(fold.values, axis=1) == pytest.approx(0.08, abs=1e-4)


def test_a_curve_closes_after_a_whole_turn_of_an_angle():
    (fold,) = in_a_and_b("x' = 0.5 - a*sin(x) - b*cos(x)").curves
    assert fold.ends == (CurveEnd.CLOSED, CurveEnd.CLOSED)
    assert np.hypot(*fold.values) == pytest.approx(0.5, abs=1e-9)


def test_every_hopf_curve_of_hutchinsons_equation():
    found = followed("hutchinson", ("tau", 0, 8), ("r", 0, 2.6))
    products = sorted(found.curves, key=lambda curve: curve.values[:, 0].prod())
    assert [curve.decisive.all() for curve in products] == [True, False, False, False]
    for turns, curve in enumerate(products):
        assert curve.values.prod(axis=0) == pytest.approx(np.pi / 2 + 2 * np.pi * turns, abs=1e-8)
        assert set(curve.criticality) == {"supercritical"}


def test_no_delay_unsettles_the_main_model():
    (curve,) = followed("wolin-lawlor", ("r", -1, 5), ("tau", 0, 10)).curves
    assert curve.kind == "transcritical"
    assert curve.values[0] == pytest.approx(0, abs=1e-9)


def test_a_lag_of_whole_steps_breaks_the_curve_into_levin_and_mays_thresholds():
    found = followed("hutchinson", ("tau", 0.6, 2.2), ("r", 0.1, 2.5), step=0.5)
    assert len(found.curves) == 4
    for curve in found.curves:
        (lag,) = set(np.rint(curve.values[0] / 0.5))
        assert 0.5 * curve.values[1] == pytest.approx(
            2 * np.cos(lag * np.pi / (2 * lag + 1)), abs=1e-8
        )
    assert "whole number of steps" in about_bifurcation_set(found)[0]


@pytest.mark.parametrize(("scheme", "kind"), [("euler", "flip"), ("heun", "transcritical")])
def test_a_scheme_fails_where_its_step_times_the_rate_is_two(scheme, kind):
    (curve,) = followed("logistic", (STEP, 0, 2.5), ("r", 0.1, 4), scheme=scheme).curves
    assert curve.kind == kind
    assert curve.values.prod(axis=0) == pytest.approx(2, abs=1e-8)


def test_the_double_multiplier_of_two_like_species_is_followed():
    found = followed("wolin-lawlor", (STEP, 0, 2.5), ("r", -3, -0.1), scheme="euler")
    (flip,) = found.curves
    assert flip.values.prod(axis=0) == pytest.approx(-2, abs=1e-8)


def test_the_henon_map():
    model = "par a=1, b=0.3\nx(t+1) = 1 - a*x^2 + y\ny(t+1) = b*x"
    found = followed(model, ("a", -1.2, 4), ("b", -1.5, 0.5))
    (fold,), (flip,), (torus,) = (of_kind(found, k) for k in ("fold", "flip", "neimark-sacker"))
    assert_close(fold.values[0], -((1 - fold.values[1]) ** 2) / 4, 1e-8)
    assert_close(flip.values[0], 3 * (1 - flip.values[1]) ** 2 / 4, 1e-8)
    assert torus.values[1] == pytest.approx(-1, abs=1e-8)
    assert_close(torus.values[0, [0, -1]], [-1, 3], 1e-4)


def test_an_epidemic_with_a_conserved_total_and_no_factors():
    model = "S' = 0.1*R - a*S*I\nE' = a*S*I - E\nI' = E - b*I\nR' = b*I - 0.1*R\ninit S=1.9, E=0.1"
    found = in_a_and_b(model, [("a", 0.1, 1), ("b", 0.1, 1)])
    (curve,) = [one for one in found.curves if one.decisive.any()]
    assert curve.kind == "transcritical"
    assert_close(2 * curve.values[0], curve.values[1], 1e-8)


def test_two_branches_that_cross_in_no_subspace():
    (curve,) = in_a_and_b("x' = x^2 - (a^2 + b)*x + a^2*b").curves
    assert curve.kind == "transcritical"
    assert_close(curve.values[0] ** 2, curve.values[1], 1e-7)


def test_the_zero_root_of_a_linear_system_is_called_degenerate():
    (note,) = about_bifurcation_set(in_a_and_b("x' = (a + b)*x"))
    assert "a whole line of equilibria" in note


def test_branches_that_meet_at_a_pole_are_no_bifurcation():
    assert in_a_and_b("x' = b*x*(a - x)/a", [("a", -1, 1), ("b", 0.5, 1)]).curves == []


def test_a_fold_is_followed_where_a_species_is_absent():
    found = in_a_and_b("x' = x*(a + b*x - x^2 - y)\ny' = y*(x - 5)")
    (fold,) = of_kind(found, "fold")
    assert not fold.states[1].any()
    assert_close(fold.values[0], -(fold.values[1] ** 2) / 4, 1e-9)


def test_the_lorenz_system():
    model = "x' = b*(y - x)\ny' = x*(a - z) - y\nz' = x*y - 8*z/3"
    found = in_a_and_b(model, [("a", 0, 60), ("b", 1, 30)])
    (fork,), (hopf,) = of_kind(found, "pitchfork"), of_kind(found, "hopf")
    assert fork.values[0] == pytest.approx(1, abs=1e-8)
    rayleigh, prandtl = hopf.values
    assert_close(rayleigh, prandtl * (prandtl + 17 / 3) / (prandtl - 11 / 3), 1e-8)


def test_a_ring_of_ten_meets_the_secant_condition():
    ring = "".join(f"\nx{at}' = x{at - 1} - b*x{at}" for at in range(1, 10))
    found = in_a_and_b(f"x0' = -a*tanh(x9) - b*x0{ring}", [("a", 0.5, 3), ("b", 0.8, 1.2)])
    (hopf,) = found.curves
    assert_close(hopf.values[0], (hopf.values[1] / np.cos(np.pi / 10)) ** 10, 1e-8)


def test_a_symmetric_network_keeps_its_fold_whatever_the_scales():
    rates = [f"{x}' = a - {x}^2 + b*({y} + {z} - 2*{x})" for x, y, z in ("xyz", "yzx", "zxy")]
    found = in_a_and_b("\n".join(rates), [("a", -1, 0.5), ("b", 0.1, 1)])
    (fold,) = [one for one in found.curves if one.decisive.all()]
    assert fold.values[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("equations", "end", "words"),
    [
        ("x' = a - x^2 - 3*abs(b)", CurveEnd.CORNER, "at (a, b) = (0, 0): the rates have a corner"),
        ("x' = a*x^2 + b*x + 0.2", CurveEnd.INFINITY, "runs off to infinity"),
    ],
)
def test_a_curve_that_is_cut_short_says_why(equations, end, words):
    found = in_a_and_b(equations)
    assert [set(curve.ends) for curve in found.curves] == [{CurveEnd.EDGE, end}] * 2
    assert words in about_bifurcation_set(found)[0]


def test_curves_keep_what_they_have_when_interrupted(monkeypatch):
    steps, advance = [], continuation.advance

    def counted(*given):
        steps.append(1)
        work.interrupted = len(steps) >= 5
        return advance(*given)

    monkeypatch.setattr(continuation, "advance", counted)
    with progress.followed() as work:
        found = followed("par a=0, b=1\nx' = a + b*x - x^3", *SQUARE)
    assert CurveEnd.INTERRUPTED in found.curves[0].ends
    assert_close(27 * found.curves[0].values[0] ** 2, 4 * found.curves[0].values[1] ** 3, 1e-8)
    assert "the work was interrupted" in about_bifurcation_set(found)[0]


def test_among_too_many_curves_the_one_that_matters_is_kept(monkeypatch):
    monkeypatch.setattr(coverage, "COVERAGE", coverage.COVERAGE._replace(most_numbers=0))
    found = followed("hutchinson", ("tau", 0, 45), ("r", 0, 2.5))
    assert found.crowded
    assert found.curves[0].values.prod(axis=0) == pytest.approx(np.pi / 2, abs=1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_random_systems_agree_with_the_diagram_along_a_line(seed):
    random = np.random.default_rng(seed)
    c = [f"({one:.2f})" for one in random.uniform(-1, 1, 5)]
    lagged = "x(t - 1)" if seed % 2 else "x"
    model = f"par a=0, b=0\nx' = a + x + {c[0]}*x^2 - x^3 - y\n"
    model += f"y' = (1 + {c[1]}/2)*({lagged}*(1 + b) + {c[2]}*x^2/4 - y + {c[3]}*a*b/4)"
    batch, across, up, search = inputs(model, *SQUARE)
    found, share = bifurcation_set(batch, across, up, search), random.uniform(0.1, 0.4, 1)
    line = diagram(up.applied(batch, share), across, search).points
    (height,) = up.values(share)
    crossings = sum(np.count_nonzero(np.diff(one.values[1] > height)) for one in found.curves)
    assert crossings == len(line) > 0
    for point in line:
        place = np.array([[point.value], [height]])
        assert any(within(place, one.values, 1e-3)[0] for one in of_kind(found, point.kind))


@pytest.mark.parametrize(
    ("against", "words"),
    [
        (("r1", 0, 1), "two different parameters"),
        (("N1", 0, 1), "is a variable"),
        (("b", 1, 1), "from a smaller to a larger"),
        ("b", "name, from, to"),
    ],
)
def test_a_bad_second_range_is_refused(against, words):
    with pytest.raises(sy.InputError, match=words):
        sy.bifurcations("wolin-lawlor", "r", 0, 1, against=against)
