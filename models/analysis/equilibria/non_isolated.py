"""Equilibria that are not isolated: lines, curves and surfaces of them.

One predictor–corrector step tests a singular root: along the Jacobian's null vector, and back by
Gauss–Newton with a truncated SVD. On a continuum it lands on another root; beside a multiple root
it does not. The set is only sampled, never traced, so separate continua of one setting are
reported as one, and one that is much shorter than the step passes for isolated points.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from models.algebra.intervals import around
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.roots import Guesses, is_root, rounding_box
from models.analysis.equilibria.subdivision import spread_over
from models.base.arrays import TINY, Array
from models.numerics.newton import NewtonOptions, newton, truncated_least_squares


class ContinuumOptions(NamedTuple):
    """Holds the knobs of the test for a continuum."""

    stride: float = 0.02  # of the window, or of the root's distance from 0 if that is more
    most_slip: float = 0.3  # of the stride: a corrector that moves further may have gone back
    rank_tolerance: float = 1e-6  # singular values below this, relative to their scale, are zero
    first_tested: int = 24  # roots; if they show a line, the others on it are spared
    corrector: NewtonOptions = NewtonOptions(30, 1e-15, relative=True, patience=8, contraction=0.9)
    level_spread: float = 1e-9  # of the window: a variable that varies less is constant
    level_decimals: int = 12  # rounds the noise off such a constant


_TEST = ContinuumOptions()


@dataclass(frozen=True)
class Continuum:
    """Holds samples of a set of equilibria that are not isolated."""

    points: Array  # (variables, samples), in order along it
    shape: Literal["line", "curve"]  # anything that is not straight counts as a curve
    levels: dict[int, float]  # the variables that are constant on it, by their row
    attracting: tuple[tuple[float, float], ...] = ()  # of a line, as shares of the way along it

    def at(self, shares: Array) -> Array:
        """Returns the states (variables, shares) so far along it, if it is a line."""
        first, last = self.points[:, [0]], self.points[:, [-1]]
        states = first + shares * (last - first)
        states[list(self.levels)] = np.reshape(list(self.levels.values()), (-1, 1))
        return states

    def holds(self, states: Array, sizes: Array) -> Array:
        """Returns which of the states lie on it, if it is a line."""
        offsets = (states - self.points[:, [0]]) / sizes[:, None]
        along = (self.points[:, -1] - self.points[:, 0]) / sizes
        aside = offsets - np.outer(along, along @ offsets / (along @ along))
        return (np.abs(aside).max(axis=0) < _TEST.rank_tolerance) & (self.shape == "line")


def neighbours(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Returns which singular roots have other roots beside them, and some of those others.

    Once a few show a line, whatever else lies on it needs no test. At its end one might fail.
    """
    count = len(roots.branch)
    joined, first = np.zeros(count, bool), spread_over(count, _TEST.first_tested)
    joined[first], others = _stepped_off(whole, roots.take(first), sizes)
    if joined.any():
        line = continuum_through(np.hstack([roots.states[:, joined], others]), sizes)
        joined |= line.holds(roots.states, sizes)
    if (rest := np.setdiff1d(np.flatnonzero(~joined), first)).size:
        joined[rest], more = _stepped_off(whole, roots.take(rest), sizes)
        others = np.hstack([others, more])
    return joined, others


def _stepped_off(whole: Branches, roots: Guesses, sizes: Array) -> tuple[Array, Array]:
    """Steps off each root along its null direction, both ways, and returns as `neighbours` does."""
    states, branch, parameters = roots
    at_root = np.nan_to_num(whole.jacobian(branch, states, parameters) * sizes)
    noise = whole.jacobian_bounds(branch, rounding_box(states), around(parameters)).radius * sizes
    # A row that is all rounding must not be scaled up into an equation.
    heights = np.abs(at_root) + np.nan_to_num(noise, posinf=0.0) / _TEST.rank_tolerance
    _, strengths, directions = np.linalg.svd(at_root / (heights.max(axis=2, keepdims=True) + TINY))
    rank = (strengths[:, :-1] > _TEST.rank_tolerance).sum(axis=1).clip(1)
    stride = _TEST.stride * np.maximum(1.0, np.abs(states / sizes[:, None]).max(axis=0))
    offset = directions[:, -1].T * stride * sizes[:, None]
    aimed = roots.at(states + offset, states - offset)

    def correction(points: Array, lanes: Array) -> Array:
        """Keeps to the steepest directions, and gives less weight to an equation that bends."""
        own = lanes % len(branch)
        jacobian, values = whole.linearised(branch[own], points, parameters[:, own])
        jacobian = np.nan_to_num(jacobian * sizes, posinf=0, neginf=0)
        bend = np.maximum(np.abs(jacobian - at_root[own]), _TEST.stride * np.abs(jacobian))
        weights = 1 / (bend.max(axis=2) + TINY**0.5)
        weighted = jacobian * weights[:, :, None], values * weights.T
        return truncated_least_squares(*weighted, rank[own]) * sizes[:, None]

    landed = newton(correction, aimed.states, _TEST.corrector, scale=0.0).points
    # Where the rates are all rounding noise, so is their Jacobian, and it would lead astray.
    defined = np.isfinite(whole.values(aimed.branch, aimed.states, aimed.parameters)).all(axis=0)
    landed = np.where(defined & is_root(whole, aimed), aimed.states, landed)
    slipped = np.linalg.norm((landed - aimed.states) / sizes[:, None], axis=0) / np.tile(stride, 2)
    others = is_root(whole, aimed.at(landed)) & (slipped < _TEST.most_slip)
    return others.reshape(2, -1).any(axis=0), landed[:, others]


def continuum_through(points: Array, sizes: Array) -> Continuum:
    """Returns the continuum through (variables, samples), sorted by what varies most."""
    scaled = points / sizes[:, None]
    extents = np.linalg.svd(scaled - scaled.mean(axis=1, keepdims=True), compute_uv=False)
    dimensions = int(np.sum(extents > _TEST.rank_tolerance * extents[0]))
    constant = np.flatnonzero(np.ptp(scaled, axis=1) <= _TEST.level_spread).tolist()
    levels = {row: float(np.median(points[row]).round(_TEST.level_decimals)) for row in constant}
    order = np.argsort(scaled[np.argmax(np.ptp(scaled, axis=1))])
    return Continuum(points[:, order], "line" if dimensions == 1 else "curve", levels)
