"""Equilibria that are not isolated: lines, curves and surfaces of them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import Guesses, is_root
from models.base.arrays import Array, apply


@dataclass(frozen=True)
class Continuum:
    points: Array  # (variables, samples), in order along it
    shape: Literal["line", "curve"]  # anything that is not straight counts as a curve
    levels: dict[int, float]  # the variables that are constant on it, by their row


def neighbours(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Step off each singular root along its null direction, both ways, and solve again.

    Returns which roots have other roots there, and those others.
    """
    states, branch, parameters = roots
    slopes = np.nan_to_num(whole.slopes(branch, states, parameters) * sizes)
    rows = slopes / np.maximum(np.abs(slopes).max(axis=2, keepdims=True), 1e-300)
    _, strengths, directions = np.linalg.svd(rows)
    direction, rank = directions[:, -1].T, (strengths[:, :-1] > 1e-6).sum(axis=1).clip(1)
    stride = 0.02 * np.maximum(1.0, np.abs(states / sizes[:, None]).max(axis=0))
    offset = direction * stride * sizes[:, None]
    twice = roots.take(np.tile(np.arange(len(branch)), 2))
    aimed = np.hstack([states + offset, states - offset])
    landed = _projected(whole, twice._replace(states=aimed), np.tile(rank, 2), sizes)
    slipped = np.linalg.norm((landed - aimed) / sizes[:, None], axis=0) / np.tile(stride, 2)
    others = is_root(whole, twice._replace(states=landed)) & (slipped < 0.3)
    return others.reshape(2, -1).any(axis=0), landed[:, others]


def _projected(whole: Branches, guesses: Guesses, rank: Array, sizes: Array) -> Array:
    """Newton's method in the `rank` steepest directions only, so that it cannot slide along."""
    states, branch, parameters = guesses
    for _ in range(30):
        slopes = np.nan_to_num(whole.slopes(branch, states, parameters) * sizes, posinf=0, neginf=0)
        weights = 1 / np.maximum(np.abs(slopes).max(axis=2), 1e-150)
        left, strengths, right = np.linalg.svd(slopes * weights[:, :, None])
        used = (np.arange(len(sizes)) < rank[:, None]) & (strengths > 0)
        misses = apply(left.swapaxes(1, 2), whole.values(branch, states, parameters) * weights.T)
        step = (
            apply(right.swapaxes(1, 2), np.where(used.T, misses / strengths.T, 0)) * sizes[:, None]
        )
        states = states - step
        if not (np.abs(step) > 1e-15 * np.abs(states)).any():
            break
    return states


def continuum_through(points: Array, sizes: Array) -> Continuum:
    scaled = points / sizes[:, None]
    extents = np.linalg.svd(scaled - scaled.mean(axis=1, keepdims=True), compute_uv=False)
    dimensions = int(np.sum(extents > 1e-6 * extents[0]))
    constant = np.flatnonzero(np.ptp(scaled, axis=1) <= 1e-9).tolist()
    levels = {row: float(np.median(points[row]).round(12)) for row in constant}
    order = np.argsort(scaled[np.argmax(np.ptp(scaled, axis=1))])
    return Continuum(points[:, order], "line" if dimensions == 1 else "curve", levels)
