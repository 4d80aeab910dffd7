import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.scenario.scenario import batch_of
from models.system.invariant_bounds import invariant_bounds
from models.system.periods import angle_periods, forcing_period
from models.system.switches import SwitchKind, switches_of
from models.system.totals import amounts, levels
from tests.support import assert_close, setting

BIRTHS = "par b=2, d=2\nS' = b(S + I) - S I/(S + I) - d S\nI' = S I/(I + S) - d I\ninit S=3, I=1"
REPLICATOR = "mean = 5x y; x' = x(2y - mean); y' = y(3x - mean)"


def batch(text, **values):
    return batch_of([setting(text.replace("; ", "\n"), **values)])


def totals(text, **values):
    return [(*one.weights.tolist(), one.value) for one in amounts(batch(text, **values))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "a' = c - 2a b; b' = c - 2b a; c' = 2a b - c; init a=3, b=2",
            [(1, 0, 1, 3), (0, 1, 1, 2)],
        ),
        ("m' = 2d - 2m^2; d' = m*m - d; init m=1, d=2", [(1, 2, 5)]),
        ("par Y=0.4; s' = -s x/(1 + s)/Y; x' = x s/(s + 1); init s=5, x=2", [(1, 2.5, 10)]),
        ("x' = x(y - 1); y' = x y - x; init x=1, y=4", [(1, -1, -3)]),
        ("x' = -1e9x y - 1e-9x; y' = 1e9x y; z' = 1e-9x; init x=1", [(1, 1, 1, 1)]),
        ("x' = -1e9x y - 1e-9x; y' = 1e9x y; init x=1", []),
        ("x' = heav(y - 1) - x; y' = x - heav(y - 1); init x=2", [(1, 1, 2)]),
        ("x' = heav(y - 5) - x; y' = x - heav(y - 7)", []),
        ("x(t+1) = 0.9x + 0.3y; y(t+1) = 0.1x + 0.7y; init x=7", [(1, 1, 7)]),
        ("x' = y(t - 1) - x; y' = x - y(t - 1); init x=2", [(1, 1, 2)]),
        ("x' = y(t - 1) - x; y' = x - y", []),
        ("x' = -x; y' = x; global 1 t-1 {x=x+1}", []),
        ("x' = -x; y' = x; init x=1\nglobal 1 t-1 {x=x+y;y=0}", [(1, 1, 1)]),
        ("x' = x(1 - y); y' = y(x - 1)", []),
        (BIRTHS, [(1, 1, 4)]),
        (f"{REPLICATOR}; init x=0.25, y=0.75", [(1, 1, 1)]),
        (f"{REPLICATOR}; init x=0.25, y=0.5", []),
        (f"{REPLICATOR} - max(x - 0.99, 0); init x=0.25, y=0.75", []),
        (f"{REPLICATOR} + exp(-1e4(x - 0.99)^2); init x=0.25, y=0.75", []),
        ("f = 2y heav(y - 0.5); x' = x(f - x f); y' = -y x f; init y=1", [(1, 1, 1)]),
        ("S' = 0.1 - S I - 0.1S; I' = S I - 0.1I; init S=0.75, I=0.25", []),
    ],
)
def test_totals(text, expected):
    assert totals(text) == expected


def test_a_total_may_hold_in_only_some_lanes():
    lanes = batch_of([setting(BIRTHS, b=b) for b in (1, 2, 3, 2)])
    found = {tuple(some.tolist()): len(level.system.totals) for some, level in levels(lanes)}
    assert found == {(0, 2): 0, (1, 3): 1}


def test_a_level_follows_a_start_that_is_written_in_parameters():
    text = "par N=10; s' = -s i; i' = s i; s(0)=N-1; init i=1"
    assert (totals(text), totals(text, N=50)) == ([(1, 1, 10)], [(1, 1, 50)])


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(-2, 2), min_size=4, max_size=4), min_size=1, max_size=4))
def test_totals_span_the_left_null_space_of_a_network(reactions):
    matrix = np.array(reactions).T
    fluxes = ["1e4a b", "c/(1 + d)", "1e-4exp(a)", "b^2 d"]
    lines = [
        f"{name}' = "
        + " + ".join(f"({count})*{flux}" for count, flux in zip(row, fluxes, strict=False))
        for name, row in zip("abcd", matrix, strict=True)
    ]
    weights = np.reshape([one[:-1] for one in totals("\n".join(lines))], (-1, 4))
    assert len(weights) == (4 - np.linalg.matrix_rank(matrix)) % 4
    assert_close(weights @ matrix, np.zeros((len(weights), len(reactions))), 1e-9)


@pytest.mark.parametrize(
    ("text", "turns"),
    [
        ("x' = y; y' = -sin(x) - y", [1, 0]),
        ("x' = 1 + sin(y - x); y' = 2 + cos(2x - 2y)", [1, 1]),
        ("x' = sin(2x) + cos(3x)", [1]),
        ("par L=4; x' = sin(2pi x/L)", [2 / np.pi]),
        ("x' = 1 - sin(x(t - 1))", [1]),
        ("x' = sin(x) - x/10", [0]),
        ("x' = sin(x^2)", [0]),
        ("x' = sin(x y); y' = 1", [0, 0]),
        ("x' = sin(x) + sin(sqrt(2) x)", [0]),
        ("x' = sin(x + flr(x))", [0]),
        ("x' = 1 - cos(x); global 1 x-3 {x=-3}", [0]),
    ],
)
def test_angles(text, turns):
    assert_close(angle_periods(batch(text)) / (2 * np.pi), turns)


@pytest.mark.parametrize(
    ("rate", "period"),
    [("cos(pi t) + sin(2pi t/3)", 6), ("mod(t, 7) < 1", 7), ("sin(t) exp(-t)", 0), ("t > 3", 0)],
)
def test_seasons(rate, period):
    assert_close(forcing_period(batch(f"x' = ({rate}) - x")), period)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("a' = c - a b; b' = c - a b; c' = a b - c", [0, 0, 0], [np.inf] * 3),
        ("x' = x(1 - x)(3y - 1); y' = y(1 - y)(1 - 2x)", [0, 0], [1, 1]),
        ("x' = y; y' = -x", [-np.inf] * 2, [np.inf] * 2),
        ("x' = y - x; y' = 3 - z; z' = 2 - z", [-np.inf, -np.inf, 0], [np.inf] * 3),
        ("x' = 5x(t - 1)/(1 + x(t - 1)^10) - x", [0], [np.inf]),
        ("x' = -x(t - 1)", [-np.inf], [np.inf]),
        ("x' = x; global 1 t-1 {x=x-1}", [-np.inf], [np.inf]),
        ("x(t+1) = 3x exp(-x)", [0], [np.inf]),
    ],
)
def test_walls(text, low, high):
    assert [end.tolist() for end in invariant_bounds(batch(text))] == [low, high]


def test_switches_are_sorted_by_what_they_depend_on():
    text = "par a=1\nx' = heav(x - 1) + (x >= 1) + (mod(t, 2) > 1) + heav(a) + (x == 2)"
    found = [(one.kind, one.timed) for one in switches_of(setting(text).model.system).each]
    assert found == [
        (SwitchKind.STAIR, True),
        (SwitchKind.THRESHOLD, True),
        (SwitchKind.THRESHOLD, False),
    ]
