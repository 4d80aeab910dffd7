"""Equilibria that are not isolated: lines, curves and surfaces of them.

One predictor–corrector step tests a singular root: along the Jacobian's null vector, and back by
Gauss–Newton with a truncated SVD. On a continuum it lands on another root; beside a multiple root
it does not. The set is only sampled, never traced, so separate continua of one setting are
reported as one, and one that is much shorter than the step passes for isolated points.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import Guesses, is_root
from models.base.arrays import Array, apply

_STRIDE = 0.02  # of the window, or of the root's distance from 0 if that is more
_MOST_SLIP = 0.3  # of the stride: a corrector that moves further may have gone back to the root
_RANK_TOLERANCE = 1e-6  # singular values below this, relative to their scale, count as zero
_FIRST_TESTED = 24
_CORRECTIONS = 30
_SETTLED = 1e-15  # relative: a step of a few roundings
_LEVEL_SPREAD = 1e-9  # of the window: a variable that varies less is constant on the continuum
_LEVEL_DECIMALS = 12  # rounds the noise off such a constant


@dataclass(frozen=True)
class Continuum:
    """Samples of a set of equilibria that are not isolated."""

    points: Array  # (variables, samples), in order along it
    shape: Literal["line", "curve"]  # anything that is not straight counts as a curve
    levels: dict[int, float]  # the variables that are constant on it, by their row
    attracting: tuple[tuple[float, float], ...] = ()  # of a line, as shares of the way along it

    def at(self, shares: Array) -> Array:
        """(variables, shares) on a line."""
        first, last = self.points[:, [0]], self.points[:, [-1]]
        states = first + shares * (last - first)
        states[list(self.levels)] = np.reshape(list(self.levels.values()), (-1, 1))
        return states

    def holds(self, states: Array, sizes: Array) -> Array:
        """Which of them lie on it, if it is a line."""
        offsets = (states - self.points[:, [0]]) / sizes[:, None]
        along = (self.points[:, -1] - self.points[:, 0]) / sizes
        aside = offsets - np.outer(along, along @ offsets / (along @ along))
        return (np.abs(aside).max(axis=0) < _RANK_TOLERANCE) & (self.shape == "line")


def neighbours(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Which singular roots have other roots beside them, and some of those others.

    Once a few show a line, whatever else lies on it needs no test. At its end one might fail.
    """
    count = len(roots.branch)
    joined, first = np.zeros(count, bool), np.arange(0, count, count // _FIRST_TESTED + 1)
    joined[first], others = _stepped_off(whole, roots.take(first), sizes)
    if joined.any():
        line = continuum_through(np.hstack([roots.states[:, joined], others]), sizes)
        joined |= line.holds(roots.states, sizes)
    if (rest := np.setdiff1d(np.flatnonzero(~joined), first)).size:
        joined[rest], more = _stepped_off(whole, roots.take(rest), sizes)
        others = np.hstack([others, more])
    return joined, others


def _stepped_off(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Step off each root along its null direction, both ways, and solve again."""
    states, branch, parameters = roots
    slopes = np.nan_to_num(whole.slopes(branch, states, parameters) * sizes)
    rows = slopes / np.maximum(np.abs(slopes).max(axis=2, keepdims=True), 1e-300)
    _, strengths, directions = np.linalg.svd(rows)
    direction = directions[:, -1].T
    rank = (strengths[:, :-1] > _RANK_TOLERANCE).sum(axis=1).clip(1)
    stride = _STRIDE * np.maximum(1.0, np.abs(states / sizes[:, None]).max(axis=0))
    offset = direction * stride * sizes[:, None]
    twice = roots.take(np.tile(np.arange(len(branch)), 2))
    aimed = np.hstack([states + offset, states - offset])
    at_root = np.tile(slopes, (2, 1, 1))
    landed = _projected(whole, twice._replace(states=aimed), at_root, np.tile(rank, 2), sizes)
    # Where the rates are all rounding noise, so are their slopes, and they would lead astray.
    defined = np.isfinite(whole.values(twice.branch, aimed, twice.parameters)).all(axis=0)
    landed = np.where(defined & is_root(whole, twice._replace(states=aimed)), aimed, landed)
    slipped = np.linalg.norm((landed - aimed) / sizes[:, None], axis=0) / np.tile(stride, 2)
    others = is_root(whole, twice._replace(states=landed)) & (slipped < _MOST_SLIP)
    return others.reshape(2, -1).any(axis=0), landed[:, others]


def _projected(
    whole: Branches, guesses: Guesses, at_root: Array, rank: Array, sizes: Array
) -> Array:
    """Newton's method in the `rank` steepest directions only, so that it cannot slide along.

    An equation counts for less the more its slopes differ from those `at_root`: it bends too much.
    """
    states, branch, parameters = guesses
    for _ in range(_CORRECTIONS):
        slopes = np.nan_to_num(whole.slopes(branch, states, parameters) * sizes, posinf=0, neginf=0)
        bend = np.maximum(np.abs(slopes - at_root), _STRIDE * np.abs(slopes))
        weights = 1 / np.maximum(bend.max(axis=2), 1e-150)
        left, strengths, right = np.linalg.svd(slopes * weights[:, :, None])
        used = (np.arange(len(sizes)) < rank[:, None]) & (strengths > 0)
        misses = apply(left.swapaxes(1, 2), whole.values(branch, states, parameters) * weights.T)
        lengths = np.where(used.T, misses / strengths.T, 0)
        step = apply(right.swapaxes(1, 2), lengths) * sizes[:, None]
        states = states - step
        if not (np.abs(step) > _SETTLED * np.abs(states)).any():
            break
    return states


def continuum_through(points: Array, sizes: Array) -> Continuum:
    """From (variables, samples) in any order. They are sorted by the variable that varies most."""
    scaled = points / sizes[:, None]
    extents = np.linalg.svd(scaled - scaled.mean(axis=1, keepdims=True), compute_uv=False)
    dimensions = int(np.sum(extents > _RANK_TOLERANCE * extents[0]))
    constant = np.flatnonzero(np.ptp(scaled, axis=1) <= _LEVEL_SPREAD).tolist()
    levels = {row: float(np.median(points[row]).round(_LEVEL_DECIMALS)) for row in constant}
    order = np.argsort(scaled[np.argmax(np.ptp(scaled, axis=1))])
    return Continuum(points[:, order], "line" if dimensions == 1 else "curve", levels)
