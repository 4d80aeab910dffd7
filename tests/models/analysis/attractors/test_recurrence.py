import tracemalloc

import numpy as np
import pytest

from models.analysis.attractors.poincare import Returns
from models.analysis.attractors.recurrence import neighbours_part


def orbit_of(step):
    points = [0.11]
    for _ in range(999):
        points.append(step(points[-1]))
    return Returns(np.arange(1000.0), np.array([points]))


@pytest.mark.parametrize(
    ("step", "chaotic"),
    [(lambda x: 3.9 * x * (1 - x), True), (lambda x: (x + 2**0.5) % 1, False)],
    ids=["logistic map", "rotation"],
)
def test_neighbours_part_in_chaos_alone_and_all_pairs_are_never_held(step, chaotic):
    returns = orbit_of(step)
    np.median(returns.times)  # its first call imports numpy.ma, which would be counted
    tracemalloc.start()
    try:
        assert neighbours_part(returns) is chaotic
        assert tracemalloc.get_traced_memory()[1] < 8 * 400 * 400
    finally:
        tracemalloc.stop()
