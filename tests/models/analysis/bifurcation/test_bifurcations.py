import signal

import numpy as np
import pytest
from scipy.optimize import nnls

import cli
import symbioscope as sy
from models.analysis.bifurcation.attractors import attractors
from models.analysis.bifurcation.equilibria import bifurcations
from models.analysis.bifurcation.periodic_orbits.branch import Walk
from models.reports import framing
from models.reports.diagram import about_diagram
from models.scenario.scenario import STEP, batch_of
from models.scenario.sweep import Sweep
from tests.support import UNEQUAL, assert_close, setting

PLANE = "par a=0\ny' = -y\nx' = "


class Worded(bifurcations.Diagram):
    notes = property(about_diagram)


def diagram(*arguments):
    return Worded(*bifurcations.diagram(*arguments))


def swept(model, name, low, high, **values):
    scenario = setting(model, **values)
    return (
        batch_of([scenario]),
        Sweep.of(scenario.model, name, low, high),
        framing.usual_search(scenario),
    )


def decisive(*arguments, **values):
    return [point for point in diagram(*swept(*arguments, **values)).points if point.decisive]


@pytest.mark.parametrize(
    ("model", "sweep", "values", "expected"),
    [
        ("wolin-lawlor", (STEP, 0, 2.5), {}, [("flip", 1.612372436)]),
        ("wolin-lawlor", ("r", 0.5, 5), {"step": 1}, [("flip", 1.577783415)]),
        ("wolin-lawlor", (STEP, 0, 1), UNEQUAL, [("flip", 0.472629034)]),
        ("wolin-lawlor", (STEP, 0, 1), UNEQUAL | {"scheme": "euler"}, [("flip", 0.472629034)]),
        (
            "wolin-lawlor",
            (STEP, 0, 1),
            UNEQUAL | {"scheme": "heun"},
            [("transcritical", 0.472629034)],
        ),
        (
            "wolin-lawlor",
            (STEP, 0, 0.69),
            UNEQUAL | {"scheme": "rk4"},
            [("transcritical", 0.658205303)],
        ),
        ("wolin-lawlor", ("tau", 0, 10), {}, []),
        ("graves-limited", ("c", -6, -1), {"m": 3, "d": 1}, [("fold", -4.389056099)]),
        ("lagged-crowding", ("tau", 0, 3), {}, [("hopf", 1.368134782)]),
        (
            "chemostat",
            ("D", 0.05, 1),
            {},
            [("transcritical", 0.360846544), ("transcritical", 6 / 11)],
        ),
        ("hutchinson", ("tau", 0, 3), {"r": 0.8}, [("hopf", np.pi / 1.6)]),
        ("wright", ("alpha", 0.5, 9), {}, [("hopf", np.pi / 2)]),
        ("predator-prey", ("K", 0.2, 8), {}, [("transcritical", 1), ("hopf", 3)]),
        (
            "par r=1\nx(t+1) = r x (1 - x(t-1))",
            ("r", 0.5, 2.5),
            {},
            [("transcritical", 1), ("neimark-sacker", 2)],
        ),
        (PLANE + "a - x^2", ("a", -1, 1), {}, [("fold", 0)]),
        (PLANE + "a x - x^3", ("a", -1, 1), {}, [("pitchfork", 0)]),
        (PLANE + "a*tanh(x) - x", ("a", 0, 3), {}, [("pitchfork", 1)]),
        (
            PLANE + "(a - 0.3)(x - sin(a)) - (x - sin(a))^2",
            ("a", -1, 1),
            {},
            [("transcritical", 0.3)],
        ),
        (PLANE + "a + x - x^3", ("a", -2, 2), {}, [("fold", -2 / 27**0.5), ("fold", 2 / 27**0.5)]),
        (PLANE + "1 - (a - 0.1)^2 - x^2", ("a", -2, 2), {}, [("fold", -0.9), ("fold", 1.1)]),
        (
            PLANE + "x(0.0009 - (a - 0.04)^2 - x^2)",
            ("a", -1, 1),
            {},
            [("pitchfork", 0.01), ("pitchfork", 0.07)],
        ),
    ],
)
def test_points_are_named_and_located(model, sweep, values, expected):
    points = decisive(model, *sweep, **values)
    assert [point.kind for point in points] == [kind for kind, _ in expected]
    assert_close([point.value for point in points], [value for _, value in expected])


def test_a_fold_has_its_state_and_a_hopf_point_its_frequency():
    assert_close(decisive("graves-limited", "c", -6, -1, m=3, d=1)[0].state, [2, 2])
    assert_close(decisive("lagged-crowding", "tau", 1, 2)[0].frequency, 0.970671878)


def test_a_branch_is_followed_round_its_folds():
    branches = diagram(*swept(PLANE + "a + x - x^3", "a", -2, 2)).branches
    a, x, growing = np.hstack([[one.values, one.states[1], one.growing] for one in branches])
    assert_close(a, x**3 - x, 1e-8)
    assert np.diff(np.sort(x)).max() < 0.6 and x.min() < -1.5 and x.max() > 1.5
    clear = np.abs(np.abs(x) - 3**-0.5) > 1e-6
    assert (growing[clear] == (np.abs(x[clear]) < 3**-0.5)).all()


def test_a_change_of_lag_is_no_bifurcation():
    found = diagram(*swept("wolin-lawlor", "tau1", 0, 1.2, r=1.6, step=1))
    assert not found.points and "At τ₁ = 0.5 stability jumps" in found.notes[0]


def test_the_orbit_diagram_doubles():
    batch, sweep, search = swept("logistic", STEP, 0, 3, scheme="euler")
    found = attractors(batch, sweep, np.array([0.1]), 10, search)
    for step, count in ((1.5, 0), (2.25, 2), (2.505, 4)):
        iterates = found.states[0, np.abs(found.values - step).argmin()]
        assert len(set(iterates[np.isfinite(iterates)].round(6))) == count


def test_the_range_of_a_cycle():
    batch, sweep, search = swept(
        "par a=0\nq = a - x^2 - y^2\nx' = q x - y\ny' = q y + x", "a", -1, 1
    )
    found = attractors(batch, sweep, np.array([0.5, 0]), 20, search)
    assert np.isnan(found.states[0, found.values < -0.01]).all()
    assert_close(
        found.states[0, found.values > 0.1, 1], np.sqrt(found.values[found.values > 0.1]), 0.01
    )


def test_endless_equilibria_fold_at_one_value():
    found = diagram(*swept("par a=0\nx' = a - sin(x)", "a", 0.5, 1.5))
    assert {(point.kind, round(point.value, 7)) for point in found.points} == {("fold", 1)}
    assert len(found.points) == 1 and not found.notes
    assert (
        "could not rule out"
        in diagram(*swept("par a=0\nx' = a - sin(x^2)", "a", 0.5, 1.5)).notes[0]
    )


@pytest.mark.parametrize("ends", [(0.1, 5), (1, 3), (0, 10), (1.9, 2.3)])
def test_a_fork_is_listed_once(ends):
    found = diagram(*swept("par a=1\nx' = a/(1 + y^2) - x\ny' = a/(1 + x^2) - y", "a", *ends))
    assert [point.kind for point in found.points] == ["pitchfork"] and not found.notes
    assert_close([found.points[0].value, *found.points[0].state], [2, 1, 1], 1e-8)


def found_values(kind, *arguments, **values):
    return [one.value for one in diagram(*swept(*arguments, **values)).points if one.kind == kind]


@pytest.mark.parametrize("seed", range(8))
def test_a_small_closed_branch_anywhere(seed):
    chance = np.random.default_rng(seed)
    across, middle, radius = *chance.uniform(-4, 4, 2), 10 ** chance.uniform(-2, -0.5)
    text = f"{PLANE}{radius**2} - (x - {across})^2 - (a - {middle})^2"
    assert_close(found_values("fold", text, "a", -10, 10), [middle - radius, middle + radius])


def test_gray_scott_has_a_closed_branch_beside_an_open_one():
    text = "par F=0.5\nu' = F(1 - u) - u v^2\nv' = u v^2 - (F + 0.06)v"
    assert_close(found_values("fold", text, "F", 0, 1), [0.04, 0.09])


def test_two_hopf_points_within_a_step():
    text, a = "par a=1, b=1\nx' = a y + x^2 y - x\ny' = b - a y - x^2 y", 0.12499
    expected = np.sqrt((1 - 2 * a + np.array([-1, 1]) * np.sqrt(1 - 8 * a)) / 2)
    assert_close(found_values("hopf", text, "b", 0, 2, a=a), expected)


def test_a_slightly_broken_pitchfork_is_one_fold():
    found = diagram(*swept(f"{PLANE}1e-6 + a x - x^3", "a", -1, 1))
    assert [one.kind for one in found.points] == ["fold"] and not found.notes
    assert_close(found.points[0].value, 3 * (1e-6 / 2) ** (2 / 3), 1e-9)


def test_every_hopf_point_of_a_delay():
    expected = np.pi / 2 + 2 * np.pi * np.arange(16)
    assert_close(found_values("hopf", "hutchinson", "r", 0.1, 100), expected)


def of_populations(text, *sweep):
    scenario = sy.load(text)._scenario
    search = framing.usual_search(scenario)
    return diagram(batch_of([scenario]), Sweep.of(scenario.model, *sweep), search)


def competitors(count):
    names = [f"n{at}" for at in range(count)]
    rates = [
        f"{one}' = {one}*(1 - {one} - a*({' + '.join(other for other in names if other != one)}))"
        for one in names
    ]
    return "\n".join(["par a=0.5", *rates])


@pytest.mark.parametrize("count", [3, 4, 6])
def test_identical_species_lose_stability_by_one_multiple_root(count):
    found = of_populations(competitors(count), "a", 0.2, 2)
    assert_close([one.value for one in found.points], np.ones(len(found.points)), 1e-9)
    present = [one.state > 1e-9 for one in found.points]
    assert len({tuple(own) for own in present}) == len(present)
    for point, own in zip(found.points, present, strict=True):
        assert_close(point.state, own / own.sum(), 1e-8)
        assert (point.kind, point.decisive) == ("transcritical", own.sum() in (1, count))
    assert any(own.all() for own in present) and found.all_located and not found.jumps


def oscillator(name, frequency):
    x, y = f"x{name}", f"y{name}"
    growth = f"(a - {x}^2 - {y}^2)"
    return f"\n{x}' = {growth}*{x} - {frequency}*{y}\n{y}' = {growth}*{y} + {frequency}*{x}"


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (oscillator(1, 1) + oscillator(2, 1), [("hopf", 1)]),
        (oscillator(1, 1) + oscillator(2, 1.7), [("hopf", 1), ("hopf", 1.7)]),
        (oscillator(1, 1) + "\nz' = a*z - z^3", [("hopf", 1), ("pitchfork", 0)]),
        ("\nx' = a*x - x^3\ny' = 2*a*y - y^3\nz' = 3*a*z - z^3", [("pitchfork", 0)]),
        ("\nx' = a - x^2\ny' = a - y^2\nz' = a - z^2", [("fold", 0)]),
    ],
)
def test_roots_that_cross_together_are_each_named_once(equations, expected):
    found = diagram(*swept(f"par a=-1{equations}", "a", -1, 0.7))
    assert sorted((one.kind, round(one.frequency, 8)) for one in found.points) == expected
    assert all(one.decisive and abs(one.value) < 1e-8 for one in found.points) and not found.jumps


@pytest.mark.parametrize(("seed", "size"), [(0, 5), (1, 9), (2, 14)])
def test_a_community_changes_wherever_its_linear_complementarity_problem_does(seed, size):
    """With a positive definite matrix, the one attractor solves a least-squares problem."""
    chance = np.random.default_rng(seed)
    effects = np.triu(chance.uniform(0, 1.2 / size**0.5, (size, size)).round(2), 1)
    effects, growth = effects + effects.T + np.eye(size), chance.uniform(0.5, 1.5, size).round(2)
    factor = np.linalg.cholesky(effects)
    losses = ["".join(f" - {a}*n{j}" for j, a in enumerate(row)) for row in effects]
    lines = [f"n{i}' = n{i}*({growth[i] if i else 'r'}{own})" for i, own in enumerate(losses)]

    def attractor(r):
        return nnls(factor.T, np.linalg.solve(factor, [r, *growth[1:]]))[0]

    found = of_populations("\n".join([*lines, "par r=1"]), "r", 0.1, 4)
    values = np.linspace(0.1, 4, 3000)
    changes = np.diff([attractor(r) > 0 for r in values], axis=0).any(axis=1)
    assert_close([one.value for one in found.points if one.decisive], values[1:][changes], 2e-3)
    stable = [
        (one.values[one.growing == 0], one.states.T[one.growing == 0]) for one in found.branches
    ]
    assert sum(np.ptp(own) for own, _ in stable if own.size) == pytest.approx(3.9)
    for own, states in stable:
        assert_close(states, np.reshape(list(map(attractor, own)), states.shape), 1e-7)
    assert "no absent species can invade" in found.notes[0]


def test_an_interrupted_diagram_keeps_what_it_has(monkeypatch, capsys):
    def interrupt(_walk):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Walk, "step", interrupt)
    assert cli.main(["bifurcations", "predator-prey", "--vary", "K", "0.5", "5"]) == 130
    printed = capsys.readouterr()
    assert "hopf at K = 3" in printed.out and "interrupted" in printed.out + printed.err
