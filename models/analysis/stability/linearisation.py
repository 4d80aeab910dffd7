"""The linear system that a small displacement from an equilibrium obeys, under any scheme.

The Jacobian is symbolic, with its limit wherever it gives 0/0. A scheme's map is linearised by the
chain rule through its stages, with no finite differences. This needs rates that are differentiable
at the equilibrium: an infinite derivative or a jump gives a matrix that is not finite, and at a
kink one side stands for both. On a level of totals, or on a threshold, only the displacements
that stay there are left, so the matrices are smaller than the state.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.intervals import Interval, around, enclose
from models.analysis.equilibria.factors import AT_REST, NOW, branches_of
from models.base.arrays import TINY, Array, as_matrices, inverse, quiet
from models.numerics.richardson import filled_in
from models.solvers.schemes import SCHEMES
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import moves_on_level

STATE_ERROR = 1e-12  # relative: how far off an equilibrium is taken to be, if that is not known
_WIDER = 1000  # times: a box over which even a cube root rises more than twice as far


class Linear(NamedTuple):
    """Is the system u' = present·u + Σ delayed[k]·u(t − lags[k]).

    In discrete time the left side is u(n + 1) − u(n), and lags count steps. Leaving the identity
    out keeps the digits of a small step.
    """

    present: Array  # (lanes, n, n)
    delayed: Array  # (terms, lanes, n, n)
    lags: Array  # (terms, lanes)
    discrete: bool

    @property
    def total(self) -> Array:
        """Returns the matrix with every delay set to zero."""
        return self.present + self.delayed.sum(axis=0)

    @property
    def whole_present(self) -> Array:
        """Returns `present`, with the identity that a map's leaves out."""
        return self.present + (np.eye(self.present.shape[1]) if self.discrete else 0.0)

    @property
    def longest_lags(self) -> Array:
        """Returns the longest lag (lanes, variables) at which a rate reads each variable, or 0."""
        return ((self.delayed != 0).any(axis=2) * self.lags[:, :, None]).max(axis=0)

    @property
    def total_lag(self) -> Array:
        """Returns the sum of each lane's longest lags. Roots lie about 2π over it apart."""
        return self.longest_lags.sum(axis=1)

    def take(self, lanes: Array | list[int]) -> "Linear":
        return Linear(
            self.present[lanes], self.delayed[:, lanes], self.lags[:, lanes], self.discrete
        )

    def with_distinct_lags(self) -> "Linear":
        """Returns the system with those terms added up that have the same lag in every lane."""
        alike: dict[bytes, list[int]] = {}
        for term, lags in enumerate(self.lags):
            alike.setdefault(lags.tobytes(), []).append(term)
        delayed = np.array([self.delayed[terms].sum(axis=0) for terms in alike.values()])
        return self._replace(delayed=delayed, lags=self.lags[[own[0] for own in alike.values()]])

    def between(self, left: Array, right: Array) -> "Linear":
        return self._replace(
            present=left @ self.present @ right, delayed=left @ self.delayed @ right
        )

    def among(self, variables: Array) -> "Linear":
        """Returns the block that couples these variables to each other."""
        rows, columns = variables[:, None], variables
        return self._replace(
            present=self.present[:, rows, columns], delayed=self.delayed[:, :, rows, columns]
        )


@quiet
def jacobian_at(batch: Batch, states: Array) -> Array:
    """Returns the Jacobians (lanes, n, n + delays): by the variables, then the delayed values."""
    system = batch.system

    def entries(at: Array) -> Array:
        return system.jacobian(
            (batch.lanes,), AT_REST, at, at[system.delayed_rows], batch.parameters
        )

    found = as_matrices(filled_in(entries, states), system.size)
    if switches_of(system).on_state:
        found[_on_a_jump(batch, states)] = np.nan
    return found


@quiet
def clean_jacobian_at(batch: Batch, states: Array) -> Array:
    """Returns the Jacobians for a reader, with zero for an entry that may be only rounding."""
    noise = jacobian_bounds(batch, around(states, STATE_ERROR * np.abs(states))).is_noise
    jacobian = jacobian_at(batch, states)
    return np.where(noise & np.isfinite(jacobian), 0.0, jacobian)


def jacobian_bounds(batch: Batch, box: Interval) -> Interval:
    """Returns bounds on `jacobian_at`, while the system rests anywhere in the box."""
    bounds = _bounds(batch.system.jacobian, batch, box)
    return Interval(*(as_matrices(end, batch.system.size) for end in bounds))


def _bounds(function: Compiled, batch: Batch, box: Interval) -> Interval:
    delayed = Interval(*(end[batch.system.delayed_rows] for end in box))
    return enclose(function, (batch.lanes,), NOW, box, delayed, around(batch.parameters))


def _on_a_jump(batch: Batch, states: Array) -> Array:
    """Returns where the bounds on a rate stay as wide when the box round the state shrinks."""
    radius = STATE_ERROR * np.abs(states) + TINY**0.5
    boxes = around(states, radius), around(states, _WIDER * radius)
    narrow, wide = (_bounds(batch.system.rate, batch, box).radius for box in boxes)
    smooth = branches_of(batch.system, factored=False).smooth(boxes[1], around(batch.parameters))
    return ~smooth & (2 * narrow > wide).any(axis=0)


def linearise(batch: Batch, states: Array, jacobian: Array, discrete: bool) -> Linear:
    """Returns the flow's linear system, or with `discrete` the map's, if no step is zero."""
    linear, system = _of_every_variable(batch, states, jacobian, discrete), batch.system
    if system.totals:
        linear = linear.between(np.eye(system.size)[system.free_rows], moves_on_level(batch))
    return _on_thresholds(linear, system.shares) if system.shares else linear


def _on_thresholds(linear: Linear, count: int) -> Linear:
    """Returns the motion along the surfaces, where the shares take up any push off them."""
    pushes, normals = linear.present[:, :-count, -count:], linear.present[:, -count:, :-count]
    size = pushes.shape[1]
    along = np.linalg.svd(np.nan_to_num(normals, posinf=0, neginf=0)).Vh[:, count:]
    onto = np.eye(size) - pushes @ inverse(normals @ pushes) @ normals
    return linear.among(np.arange(size)).between(along @ onto, along.swapaxes(1, 2))


def _of_every_variable(batch: Batch, states: Array, jacobian: Array, discrete: bool) -> Linear:
    system, size = batch.system, batch.system.size
    delayed = np.zeros((len(system.delays), batch.lanes, size, size))
    for term, row in enumerate(system.delayed_rows):
        delayed[term, :, :, row] = jacobian[:, :, size + term]
    lags = batch.lag_steps if discrete else batch.lags
    linear = _without_zero_lags(Linear(jacobian[:, :, :size], delayed, lags, discrete))
    if not discrete:
        return linear
    if system.discrete:
        return linear._replace(present=linear.present - np.eye(size))
    step = batch.step[:, None, None]
    scaled = linear._replace(present=step * linear.present, delayed=step * linear.delayed)
    if batch.scheme == "piecewise":
        return _piecewise(scaled, states)
    if batch.scheme == "backward-euler":
        return _without_zero_lags(_backward_euler(scaled))
    return _without_zero_lags(_explicit(scaled, batch.scheme))


def _without_zero_lags(linear: Linear) -> Linear:
    """Returns the system with the terms that look back no time moved into `present`."""
    instant = (linear.lags <= 0)[:, :, None, None]
    return linear._replace(
        present=linear.present + np.where(instant, linear.delayed, 0.0).sum(axis=0),
        delayed=np.where(instant, 0.0, linear.delayed),
        lags=np.maximum(linear.lags, 0),
    )


def _piecewise(scaled: Linear, states: Array) -> Linear:
    """Returns Euler's system, but with an absent species multiplied by exp(h·g)."""
    absent = (states.T == 0)[:, :, None] & np.eye(len(states), dtype=bool)
    return scaled._replace(present=np.where(absent, np.expm1(scaled.present), scaled.present))


def _backward_euler(scaled: Linear) -> Linear:
    solve = inverse(np.eye(scaled.present.shape[1]) - scaled.present)
    return Linear(solve @ scaled.present, solve @ scaled.delayed, scaled.lags - 1, discrete=True)


def _explicit(scaled: Linear, scheme: str) -> Linear:
    """Carries the stages through as matrices on u(n), each u(n − m) and each u(n − m + 1)."""
    _, _, nodes, weights = SCHEMES[scheme]
    present, delayed = scaled.present[None], scaled.delayed
    stage = total = np.zeros((1 + 2 * len(delayed), *scaled.present.shape))
    for node, weight in zip(nodes, weights, strict=True):
        direct = np.concatenate([present, (1 - node) * delayed, node * delayed])
        stage = direct + node * present @ stage
        total = total + weight * stage
    lags = np.concatenate([scaled.lags, scaled.lags - 1])
    # Only a stage that starts part of the way through the step reads u(n − m + 1).
    used = 2 * len(delayed) if any(nodes) else len(delayed)
    return Linear(total[0], total[1 : 1 + used], lags[:used], discrete=True)
