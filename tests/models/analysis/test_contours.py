import numpy as np
import pytest

from models.analysis.plane.contours import sampled, zero_contours
from models.base.arrays import quiet

SHIFTS = np.random.default_rng(0).uniform(0.2, 0.45, 12)


@quiet
def rough_zeros(height):
    def field(lane):
        return lambda x, y: height(SHIFTS[lane], x, y) + 0 * (x + y)

    lane, points = zero_contours(field, sampled(field, len(SHIFTS), 34), 0.01)
    kept = ~np.isnan(points[0])
    return SHIFTS[lane[kept]], points[:, kept]


@pytest.mark.parametrize("bent", [lambda u: u, np.cbrt, lambda u: np.expm1(60 * u)])
def test_rough_curves_lie_within_a_pixel_of_each_lanes_circle(bent):
    radii, points = rough_zeros(lambda r, x, y: bent(np.hypot(x - 0.5, y - 0.5) - r))
    assert set(radii) == set(SHIFTS)
    np.testing.assert_allclose(np.hypot(*(points - 0.5)), radii, atol=1e-3)


@pytest.mark.parametrize(
    "height",
    [
        lambda a, x, y: 1 / (x - a * y - 0.1),
        lambda a, x, y: np.where(x > a + y / 3, 1.0, -1e-3),
        lambda a, x, y: 1 + a * x,
    ],
)
def test_a_pole_or_a_jump_is_no_curve(height):
    assert not rough_zeros(height)[1].size
