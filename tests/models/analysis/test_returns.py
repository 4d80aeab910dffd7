import tracemalloc

import numpy as np
import pytest

from models.analysis.orbits.returns import Returns, neighbours_part


def returns_of(step, size):
    points = [np.linspace(0.11, 0.83, size)]
    for _ in range(999):
        points.append(step(points[-1]))
    return Returns(np.arange(1000.0), np.array(points).T)


@pytest.mark.parametrize(
    ("step", "chaotic"),
    [(lambda x: 3.9 * x * (1 - x), True), (lambda x: (x + 2**0.5) % 1, False)],
    ids=["logistic map", "rotation"],
)
def test_neighbours_part_in_chaos_alone_and_all_pairs_are_never_held(step, chaotic):
    returns = returns_of(step, 1)
    tracemalloc.start()
    try:
        assert neighbours_part(returns) is chaotic
        assert tracemalloc.get_traced_memory()[1] < 8 * 400 * 400
    finally:
        tracemalloc.stop()
