"""Seeded Brownian paths that stay the same when they are sampled more finely."""

import numpy as np

from models.base.arrays import Array


def increments(seed: int, path: int, sources: int, levels: int, until: float) -> Array:
    """(2**levels, sources), over equal steps from 0 to `until`, by Lévy's halving."""
    normals = np.random.default_rng([seed, path]).standard_normal((2**levels, sources))
    rises = normals[:1] * np.sqrt(until)
    for level in range(levels):
        count = 2**level
        swing = normals[count : 2 * count] * np.sqrt(until / count) / 2
        rises = np.stack([rises / 2 + swing, rises / 2 - swing], axis=1).reshape(-1, sources)
    return rises
