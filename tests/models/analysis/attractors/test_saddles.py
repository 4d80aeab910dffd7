import numpy as np
import pytest

from models.analysis.attractors.basins import Label, basins
from models.analysis.attractors.manifolds import manifolds
from models.analysis.plane.plane import Plane
from models.reports.orbits import basin_name
from models.scenario.scenario import batch_of
from models.solvers.run import Stop
from tests.support import assert_close, equilibria, run_of, search_of, setting

THRESHOLD = {"r": -1, "K": -1, "alpha": 1.5}


def curves(scenario, stable):
    (found,) = manifolds(batch_of([scenario]), [equilibria(scenario)], search_of(scenario))
    points = np.hstack([one.states for one in found if one.stable == stable])
    return points[:, np.isfinite(points[0])]


def areas(scenario, window):
    plane = Plane((0, 1)[: len(scenario.start)], window, np.array(scenario.start)[:, None])
    found = basins(batch_of([scenario]), equilibria(scenario), plane, 15, search_of(scenario))
    return {
        basin_name(basin): np.nansum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2
        for basin in found
        for x, y in [basin.outline]
    }, found


@pytest.mark.parametrize(
    ("model", "stable", "share"),
    [
        ("x' = x\ny' = -y + x^2", False, 1 / 3),
        ("x' = -x\ny' = y - x^2", True, 1 / 3),
        ("x(t+1) = 2*x\ny(t+1) = y/2 + x^2", False, 2 / 7),
        ("x(t+1) = -x/2\ny(t+1) = 2*y - x^2", True, 4 / 7),
    ],
)
def test_manifolds_that_are_parabolas(model, stable, share):
    x, y = curves(setting(model), stable)
    assert x.min() < -3 and x.max() > 3
    assert_close(y, share * x**2, 1e-4)


def test_a_saddle_on_a_removable_singularity():
    scenario = setting("x' = x/(1 - exp(-x)) - y\ny' = 1 - y")
    x, y = curves(scenario, False)
    assert x.min() < -3 and x.max() > 3
    assert_close(y, np.ones_like(y), 1e-9)
    # With u = y − 1, x' = x/2 + x²/12 + O(x⁴) − u and u' = −u, which fixes the series of x(u).
    x, y = curves(scenario, True)
    x, u = x[np.abs(y - 1) < 0.5], y[np.abs(y - 1) < 0.5] - 1
    assert u.min() < -0.4 and u.max() > 0.4
    assert_close(x, 2 / 3 * u - 2 / 135 * u**2 + 4 / 8505 * u**3, 1e-5)


@pytest.mark.parametrize(("gain", "squeeze", "stable"), [(4, 0.5, False), (1, 2, True)])
def test_a_maps_saddle_on_a_removable_singularity(gain, squeeze, stable):
    """y − x² is only multiplied at each step, so the parabola is invariant."""
    model = f"f = {gain}*(x/(1 - exp(-x)) - 1)\nx(t+1) = f\ny(t+1) = f^2 + {squeeze}*(y - x^2)"
    x, y = curves(setting(model), stable)
    assert x.min() < -1 and x.max() > 1
    assert_close(y, x**2, 1e-4)


def test_the_stable_manifold_parts_extinction_from_explosion():
    points = curves(setting("lv-mutualism", **THRESHOLD), True)
    for x, y in points[:, np.abs(points).max(axis=0) < 5].T[::25]:
        below, above = (
            run_of(setting("lv-mutualism", N1=x * f, N2=y * f, **THRESHOLD), 40, tolerance=1e-7)
            for f in (0.999, 1.001)
        )
        assert below.states[:, -1].max() < 1e-6 and above.stop is Stop.BLOW_UP


def test_equal_rivals_share_the_plane_equally():
    found, _ = areas(setting("lv-competition", alpha=1.5), (0, 2, 0, 2))
    assert_close([found["to (1, 0)"], found["to (0, 1)"]], [2, 2], 0.03)


def test_unbounded_growth_is_a_fate_of_its_own():
    found, regions = areas(setting("q = x^2 + y^2 - 1\nx' = x*q - y\ny' = y*q + x"), (-2, 2, -2, 2))
    assert_close([found["to (0, 0)"], found["unbounded growth"]], [np.pi, 16 - np.pi], 0.03)
    assert [region.label for region in regions] == [0, Label.UNBOUNDED]


def test_a_cycle_has_a_basin():
    assert list(areas(setting("predator-prey"), (0, 4, 0, 3))[0]) == ["keeps oscillating"]


def test_one_variable_has_strips():
    found, _ = areas(setting("x' = x*(x - 0.3)*(1 - x)"), (0, 2, 0, 1))
    assert_close([found["to (0)"], found["to (1)"]], [0.3, 1.7], 0.01)
