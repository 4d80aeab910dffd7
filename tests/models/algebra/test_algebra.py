import re

import numpy as np
import pytest

from models.algebra.abbreviation import abbreviated
from models.algebra.expression import substitute, symbol
from models.algebra.intervals import Interval, enclose
from models.algebra.lanewise import lanewise
from models.base.arrays import quiet
from models.catalogue.lookup import load
from models.language.resolve import read_system

FORMULAS = [
    "x*y - x/(1 + y^2)",
    "x^y + y^3 - x^-2",
    "sin(x*y) + cos(x)*tan(y/3)",
    "exp(-x)*ln(y) + log10(x) + sqrt(x + y)",
    "asin(x/4) + acos(y/4) + atan(x) + atan2(y, x)",
    "sinh(x) - cosh(y) + tanh(x - y)",
    "abs(x - 1) + max(x, y)*min(x, 2) + mod(x, y)",
    "if(x > y)then(x^2)else(y*x) + heav(x - 1)*y",
    "erf(x) + erfc(y) + lgamma(x + y) + besselj(1, x) + besseli(0, y)",
]
POINTS = np.random.default_rng(7).uniform(0.2, 3, (2, 200))


def system_of(formula):
    return read_system(f"x' = {formula}\ny' = 0")


@pytest.mark.parametrize("formula", FORMULAS)
def test_derivatives_agree_with_differences(formula):
    system = system_of(formula)

    def value(points):
        return system.change((200,), [0], points, [])[0]

    shifts = 1e-6 * np.eye(2)[:, :, None]
    differences = [(value(POINTS + shift) - value(POINTS - shift)) / 2e-6 for shift in shifts]
    slopes = system.change_jacobian((200,), [0], POINTS, [])[:2]
    np.testing.assert_allclose(slopes, differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("width", [1e-9, 0.1, 5])
@quiet
def test_bounds_hold_every_value_in_the_box(formula, width):
    system, nothing = system_of(formula), Interval([0.0], [0.0])
    low = POINTS - 1
    bounds = enclose(system.change, (200,), nothing, Interval(low, low + width), nothing)
    for shares in np.random.default_rng(8).uniform(size=(20, 2, 200)):
        values = system.change((200,), [0], low + shares * width, [])
        defined = np.isfinite(values)
        assert (bounds.low[defined] <= values[defined]).all()
        assert (values[defined] <= bounds.high[defined]).all()


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("twin", ["{}", "a*b - 2", "x", "a*({})"])
@quiet
def test_a_solvers_own_evaluation_gives_the_compiled_numbers(formula, twin):
    mirrored = re.sub(r"\b[xy]\b", lambda name: "xy"[name[0] == "x"], formula)
    system = read_system(f"par a=1, b=2\nx' = b*({formula}) + a^2\ny' = {twin.format(mirrored)}")
    constants, time, nothing = POINTS[:, ::-1], np.zeros((1, 200)), np.empty((0, 200))
    for function in (system.rate, system.jacobian):
        quick = lanewise(function, constants)
        for points in (POINTS, 1 - POINTS):
            expected = function((200,), time, points, nothing, constants)
            np.testing.assert_allclose(quick(time, points, nothing), expected, rtol=1e-13)


@pytest.mark.parametrize("formula", [*FORMULAS, "(x < y) + (x >= 1 & y <= 2) + (x > 2 | y > 2)"])
@quiet
def test_one_point_in_floats_agrees_with_arrays_even_outside_a_domain(formula):
    system = system_of(formula)
    for point in [*(POINTS[:, :20] - 1).T.tolist(), [0.0, 0.0], [np.nan, 1.0], [1e300, -1e300]]:
        expected = system.change((1,), [0], np.array(point)[:, None], [])[:, 0]
        np.testing.assert_allclose(system.change.at_one_point([0.0], point, []), expected, 1e-12)


def test_abbreviated_formulas_give_the_originals_back():
    system = load("herd-overlap").system
    entries = list(system.jacobian.outputs)
    short, parts = abbreviated(entries, "UVW")
    assert parts and max(one.size for one in short) < max(one.size for one in entries) / 2
    for _ in parts:
        short = substitute(short, {symbol(name): formula for name, formula in parts})
    assert short == entries
