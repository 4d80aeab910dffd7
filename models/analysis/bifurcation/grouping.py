"""Sorting points and pieces of curves: which belong together, and a few that stand for the rest."""

from collections.abc import Iterable

import numpy as np

from models.base.arrays import Array


def connected_components(count: int, links: Iterable[tuple[int, int]]) -> Array:
    """Returns a label for each of so many things, which all that are linked to it share."""
    labels = np.arange(count)
    for one, other in links:
        labels[labels == labels[one]] = labels[other]
    return labels


def far_apart(places: Array, worth: Array, count: int, least: float = 0.0) -> list[int]:
    """Returns up to so many columns, each the furthest from those before it, for its worth."""
    chosen: list[int] = []
    gaps = np.ones(len(worth))
    while len(chosen) < count and gaps.max(initial=0) > least:
        chosen.append(int(np.where(gaps > least, gaps * worth, 0).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[:, chosen[-1:]], axis=0))
    return chosen
