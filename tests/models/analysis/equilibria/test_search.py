"""Systems whose roots are known by construction, written so that no factor shows."""

from itertools import product

import numpy as np
import pytest

from tests.support import rest_states, setting


def expanded(roots, variable):
    coefficients = np.poly(roots).tolist()
    return " + ".join(f"({c!r})*{variable}^{len(roots) - k}" for k, c in enumerate(coefficients))


def constructed(seed, size, gap, decades, rational):
    """Each mixture u of the variables has its own roots, and each rate mixes their polynomials."""
    chance, names = np.random.default_rng(seed), "xyz"[:size]
    units = 10.0 ** chance.uniform(-decades, decades, size)
    mix, blend = (np.eye(size) + chance.uniform(-0.4, 0.4, (size, size)) for _ in range(2))
    roots = [np.arange(count) * 1.5 + chance.uniform(-3, -2, count) for count in (3, 2, 2)[:size]]
    roots[0][1] = roots[0][0] + gap
    lines = []
    for row, name in enumerate(names):
        lines.append(
            f"u{row} = " + " + ".join(map("({!r})*{}".format, (mix[row] / units).tolist(), names))
        )
        lines.append(f"p{row} = {expanded(roots[row], f'u{row}')}")
        rate = " + ".join(f"({weight!r})*p{k}" for k, weight in enumerate(blend[row].tolist()))
        lines.append(f"{name}' = {units.tolist()[row]!r}*({rate})")
    if rational:
        lines = [f"{line}/(u0 - 7.3)" if line.startswith("p1") else line for line in lines]
        lines = [line.replace("p1 = ", "p1 = (").replace("/(u0", ")/(u0") for line in lines]
    return "\n".join(lines), np.linalg.solve(mix, np.array(list(product(*roots))).T).T, units


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("size", "gap", "decades", "rational"),
    [
        (1, 1e-5, 8, False),
        (2, 1, 0, False),
        (2, 1e-4, 0, False),
        (2, 1e-3, 6, False),
        (2, 1e-3, 3, True),
        (3, 1e-2, 2, False),
    ],
)
def test_every_root_is_found_once(seed, size, gap, decades, rational):
    text, expected, units = constructed(seed, size, gap, decades, rational)
    found = rest_states(setting(text)).reshape(-1, size) / units
    assert len(found) == len(expected)
    assert np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < 1e-6


def test_a_near_miss_is_no_root():
    assert len(rest_states(setting("x' = x^2 - 2x + 1.0000000001\ny' = -y"))) == 0


def test_a_jump_is_no_root():
    """Unless both sides push towards it."""
    assert len(rest_states(setting("x' = 2heav(x - 1) - 1\ny' = -y"))) == 0
    assert rest_states(setting("x' = 1 - 2heav(x - 1)\ny' = -y")).tolist() == [[1, 0]]
