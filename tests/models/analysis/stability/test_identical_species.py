"""Competitors that are all alike, whose equilibria and repeated roots have closed forms."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import lambertw

from models.analysis.stability.spectrum import exponent_table
from models.analysis.stability.stability import find_equilibria
from models.reports import framing
from models.scenario.scenario import batch_of
from tests.support import assert_close, equilibria, setting


def community(size, overlap, delay=0.0, thorough=True):
    felt = [f"delay(n{row}, {delay})" if delay else f"n{row}" for row in range(size)]
    lines = [
        f"n{row}' = n{row}*(1 - {own} - {overlap}*({' + '.join(felt[:row] + felt[row + 1 :])}))"
        for row, own in enumerate(felt)
    ]
    scenario = setting("\n".join(lines))
    search = replace(
        framing.usual_search(scenario), populations=np.ones(size, bool), thorough=thorough
    )
    return (batch := batch_of([scenario])), find_equilibria(batch, search)[0]


def all_together(found):
    (point,) = [one for one in found.isolated if one.state.all()]
    return point


@pytest.mark.parametrize("overlap", [0.5, 1 - 1e-4, 1 + 1e-4, 2])
def test_four_competitors_change_stability_by_a_triple_eigenvalue(overlap):
    _, found = community(4, overlap)
    point, level = all_together(found), 1 / (1 + 3 * overlap)
    assert len(found.points) == 16 and found.exhaustive
    assert_close(point.state, np.full(4, level), 1e-11)
    assert_close(point.spectrum.roots, [(overlap - 1) * level] * 3 + [-1], 1e-11)
    assert len(set(point.spectrum.roots[:3])) == 1


@pytest.mark.parametrize("size", [4, 9])
def test_neutral_competitors_rest_anywhere_on_a_simplex(size):
    _, found = community(size, 1)
    assert [point.state.tolist() for point in found.isolated] == [[0] * size]
    assert_close(found.continuum.points.sum(axis=0) - 1, 0 * found.continuum.points[0], 1e-9)


@pytest.mark.parametrize(("size", "thorough"), [(3, True), (4, False), (10, False)])
def test_a_delay_repeats_a_pair_of_roots(size, thorough):
    batch, found = community(size, -0.05, 1.45, thorough)
    point = all_together(found)
    growth = lambertw(-1.05 * point.state[0] * 1.45).real / 1.45
    assert point.spectrum.certain and growth > 0
    assert_close(point.spectrum.growth[point.spectrum.growth > 0], [growth] * 2 * (size - 1), 1e-9)
    assert (exponent_table(batch, point.state[:, None]).real > 0).sum() == 2 * (size - 1)


@pytest.mark.parametrize("thorough", [False, True])
def test_a_community_too_large_to_list_keeps_its_stable_state(thorough):
    _, found = community(12, 0.3, thorough=thorough)
    assert_close(found.attractors(12), np.full((1, 12), 1 / 4.3), 1e-12)


def test_a_long_lag_in_a_large_ring_is_judged_in_little_memory():
    """Each mode of the ring obeys u' = −2u + 0.3·exp(iθ)·u(t − 1), and θ = 0 leads."""
    lines = [f"x{row}' = 1 - 2x{row} + 0.3 delay(x{(row + 1) % 30}, 1)" for row in range(30)]
    tracemalloc.start()
    (point,) = equilibria(setting("\n".join(lines), step=0.001)).points
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8
    assert_close(point.spectrum.growth[0] / 0.001, lambertw(0.3 * np.exp(2)).real - 2, 2e-3)
