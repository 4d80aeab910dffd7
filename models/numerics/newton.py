"""The Gauss–Newton method, on many independent problems at once.

`newton` owns the iteration: it damps and projects the steps, and lets each lane leave as soon as it
has converged or failed, so that no lane's answer depends on another's. The caller owns the linear
algebra. For dense equations that is one call of `least_squares`:

    def correction(points, lanes):
        return least_squares(jacobian(points, lanes), residual(points, lanes))

Convergence is quadratic near a simple root and linear near a multiple one. There is no line search.
With more equations than unknowns, a lane converges to a least-squares point, which may be no root.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.base.arrays import TINY, Array, apply, quiet, solve
from models.base.budget import checkpoint

# `lanes` says which of the starting lanes the columns of the other arguments belong to.
Correction = Callable[[Array, Array], Array]  # (points, lanes) -> the steps to subtract
Projection = Callable[[Array, Array, Array], Array]  # (moved, points, lanes) -> the next points
Norm = Callable[[Array, Array], Array]  # (steps, lanes) -> their lengths


@dataclass(frozen=True)
class NewtonOptions:
    """Holds the knobs of `newton`. A step's length is its largest entry, in units of the scales."""

    iterations: int = 20  # at most
    tolerance: float = 1e-10  # a lane has converged once it has taken a step no longer than this
    relative: bool = False  # whether each unknown's own size is added to its scale
    longest_step: float = np.inf  # a longer step is shortened to this
    patience: int = 1  # the first steps, which the next two tests spare
    contraction: float = np.inf  # a lane fails if a step is over this many times the one before
    divergence: float = np.inf  # a lane fails if a step is longer than this
    retreats: bool = False  # whether a step that is not finite goes half-way back, or fails


class NewtonResult(NamedTuple):
    """Says where each lane ended, and how."""

    points: Array  # (unknowns, lanes): the last iterates, also of lanes that failed
    converged: Array  # (lanes,)
    iterations: Array  # (lanes,): the steps that each took
    error: Array  # (lanes,): the length of the last step, before any shortening; NaN if it had none

    @property
    def roots(self) -> Array:
        """Returns the points, with NaN in the lanes that did not converge."""
        return np.where(self.converged, self.points, np.nan)


@quiet
def newton(
    correction: Correction,
    start: Array,
    options: NewtonOptions,
    scale: Array | float = 1.0,
    project: Projection | None = None,
    norm: Norm | None = None,
) -> NewtonResult:
    """Returns where Newton's method leads from each column of `start`, real or complex.

    `scale` is a number, (unknowns, 1) or (unknowns, lanes); a `norm` takes its place. `project`
    may change each new point, to keep it in a region or on a subspace. A lane whose point it sets
    to NaN is given up.
    """
    count = start.shape[1]
    ends, taken = np.array(start, np.result_type(start, float)), np.zeros(count, int)
    error = np.full(count, np.nan)
    lanes, points, behind, before = np.arange(count), start, start, error.copy()
    scale = np.asarray(scale) + TINY
    own_scales = scale.ndim == 2 and scale.shape[1] > 1
    for iteration in range(1, options.iterations + 1 if count else 0):
        checkpoint()
        step = correction(points, lanes)
        moved = points - step
        if norm:
            length = norm(step, lanes)
        else:
            units = scale + np.abs(moved) if options.relative else scale
            length = (np.abs(step) / units).max(axis=0)
        if options.longest_step < np.inf:
            moved = points - step / np.maximum(1, length / options.longest_step)
        going = (length > options.tolerance) & (length < np.inf)
        if iteration > options.patience and min(options.contraction, options.divergence) < np.inf:
            going &= ~(length > np.fmin(options.contraction * before, options.divergence))
        if options.retreats and np.count_nonzero(outside := ~(length < np.inf)):
            moved = np.where(outside, (points + behind) / 2, moved)
            points, going = np.where(outside, behind, points), going | (outside & (iteration > 1))
        if project:
            moved = project(moved, points, lanes)
            lost = np.isnan(moved).any(axis=0)
            going, length = going & ~lost, np.where(lost, np.nan, length)
        points, behind, before = moved, points, length
        if iteration == options.iterations or np.count_nonzero(going) < len(lanes):
            ends[:, lanes], error[lanes], taken[lanes] = points, length, iteration
            if not (kept := going.nonzero()[0]).size:
                break
            lanes, before = lanes[kept], before[kept]
            points, behind = points.take(kept, axis=1), behind.take(kept, axis=1)
            scale = scale.take(kept, axis=1) if own_scales else scale
    return NewtonResult(ends, error <= options.tolerance, taken, error)


def least_squares(jacobian: Array, residual: Array, damping: float = 0.0) -> Array:
    """Returns the Gauss–Newton steps (unknowns, lanes), which are not finite where singular.

    `jacobian` is (lanes, equations, unknowns), and `residual` (equations, lanes). With too few
    equations the step is the shortest (Moore–Penrose). `damping` is Levenberg's, and makes a
    singular system solvable. Unless the system is square and undamped, this goes by the normal
    equations, which square the condition number.
    """
    _, equations, unknowns = jacobian.shape
    if equations == unknowns and not damping:
        return solve(jacobian, residual)
    adjoint, ridge = jacobian.conj().swapaxes(1, 2), damping * np.eye(min(equations, unknowns))
    if equations <= unknowns:
        return apply(adjoint, solve(jacobian @ adjoint + ridge, residual))
    return solve(adjoint @ jacobian + ridge, apply(adjoint, residual))


def truncated_least_squares(jacobian: Array, residual: Array, rank: Array | int) -> Array:
    """Returns the shortest steps within each real Jacobian's `rank` steepest directions, by SVD."""
    finite = np.nan_to_num(jacobian, posinf=0, neginf=0)
    left, strengths, right = np.linalg.svd(finite, full_matrices=False)
    used = (np.arange(strengths.shape[1])[:, None] < rank) & (strengths.T > 0)
    lengths = apply(left.swapaxes(1, 2), residual) / np.where(used, strengths.T, np.inf)
    return apply(right.swapaxes(1, 2), lengths)
