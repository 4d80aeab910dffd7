"""Seeded Brownian paths, by the Lévy–Ciesielski construction (midpoint displacement).

Each level halves the steps of the one before, so a path stays the same when it is sampled more
finely, and runs at different steps can be compared. It gives only 2, 4, 8, … equal steps, and the
same seed gives another path for another end time.
"""

import numpy as np

from models.base.arrays import Array


def increments(seed: int, path: int, sources: int, levels: int, until: float) -> Array:
    """Returns (2**levels, sources), over equal steps from 0 to `until`, by Lévy's halving."""
    normals = np.random.default_rng([seed, path]).standard_normal((2**levels, sources))
    rises = normals[:1] * np.sqrt(until)
    for level in range(levels):
        count = 2**level
        swing = normals[count : 2 * count] * np.sqrt(until / count) / 2
        rises = np.stack([rises / 2 + swing, rises / 2 - swing], axis=1).reshape(-1, sources)
    return rises
