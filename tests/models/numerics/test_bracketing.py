"""Chandrupatla's method, on floats and on arrays."""

import math

import numpy as np
import pytest

from models.numerics.bracketing import find_root

SHAPES = {  # of a function that is zero at 0, with the most evaluations that it may take
    "straight": (lambda u: u, 5),
    "smooth": (lambda u: u + u * u * u, 14),
    "steep": (lambda u: np.expm1(40 * u), 20),
    "flat": (lambda u: u * u * u, 80),
    "upright": (np.cbrt, 60),
    "jump": (lambda u: (u > 0) - 0.1, 60),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ends", [(0.0, 1.0), (1.0, 0.0)])
def test_floats_and_arrays_take_the_same_steps_to_the_root(shape, ends):
    function, most = SHAPES[shape]
    roots = np.random.default_rng(2).uniform(size=20)
    together = find_root(lambda x: function(x - roots), *(np.full(20, end) for end in ends))
    np.testing.assert_allclose(together.root, roots, atol=1e-15, rtol=0)
    assert ((together.high - together.low) * (ends[1] - ends[0]) >= 0).all()
    for lane, root in enumerate(roots.tolist()):
        seen = []
        alone = find_root(lambda x, r=root, s=seen: s.append(x) or float(function(x - r)), *ends)
        assert alone == tuple(part[lane] for part in together)
        assert type(alone.root) is float
        assert len(seen) <= most


def test_a_root_at_an_end_and_no_root():
    assert find_root(lambda x: x, 0.0, 1.0).root == 0
    assert find_root(lambda x: x - 1, 0.0, 1.0).root == 1
    assert math.isnan(find_root(lambda x: x + 1, 0.0, 1.0).root)
    found = find_root(lambda x: x - np.array([0, 0.3, 2]), np.zeros(3), np.ones(3))
    np.testing.assert_allclose(found.root, [0, 0.3, np.nan])


def test_a_pole_and_the_edge_of_a_domain_show_in_the_values():
    pole = find_root(math.tan, 1.0, 2.0, tolerance=1e-9)
    assert pole.root == pytest.approx(math.pi / 2, abs=1e-9)
    assert pole.at_low > 1e8 > -1e8 > pole.at_high
    edge = find_root(lambda x: 1.0 if x < 0.3 else math.nan, 0.0, 1.0)
    assert edge.root == pytest.approx(0.3)
    assert math.isnan(edge.at_high)


def test_a_predicate_keeps_its_sides():
    found = find_root(lambda x: (x * x > 2) - 0.5, 0.0, 2.0, tolerance=1e-6)
    assert found.low < math.sqrt(2) < found.high <= found.low + 1e-6
    found = find_root(lambda x: (x < np.array([0.2, 0.7])) - 0.5, np.zeros(2), np.ones(2))
    np.testing.assert_allclose(found.root, [0.2, 0.7])


def test_a_negligible_value_ends_the_search():
    found = find_root(lambda x: x**3, -1.0, 2.0, negligible=1e-3)
    assert found.low == found.high
    assert 1e-6 < abs(found.at_low) <= 1e-3
