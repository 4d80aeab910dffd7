"""Equilibria that are not isolated: lines, curves and surfaces of them."""

from dataclasses import dataclass

import numpy as np

from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import Guesses, is_root
from models.base.arrays import Array, apply
from models.base.formats import listed, number_text, symbol_text
from models.reports.wording import point_text


@dataclass(frozen=True)
class Continuum:
    points: Array  # (variables, samples)
    shape: str  # "line", or "curve" for anything else
    description: str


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


def describe(points: Array, sizes: Array, variables: tuple[str, ...]) -> Continuum:
    scaled = points / sizes[:, None]
    extents = np.linalg.svd(scaled - scaled.mean(axis=1, keepdims=True), compute_uv=False)
    straight = int(np.sum(extents > 1e-6 * extents[0]))
    fixed = np.ptp(scaled, axis=1) <= 1e-9
    equations = [
        f"{symbol_text(name)} = {number_text(np.median(row).round(12), 6)}"
        for name, row, constant in zip(variables, points, fixed, strict=True)
        if constant
    ]
    order = np.argsort(scaled[np.argmax(np.ptp(scaled, axis=1))])
    points = points[:, order]
    ends = [point_text(points[:, end]) for end in (0, -1)]
    shape = "line" if straight == 1 else "curve"
    if straight == 1 and len(equations) == len(variables) - 1:
        where = f"the line {listed(equations)}" if equations else "the whole line"
    elif straight == 1:
        where = f"the line through {listed(ends)}"
    else:
        where = f"whole curves or regions, through {listed(ends)}"
    return Continuum(points, shape, f"Equilibria fill {where}; they are not isolated points.")
