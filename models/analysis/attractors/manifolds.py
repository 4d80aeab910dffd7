"""Every stable or unstable manifold of a saddle that has one dimension, grown from its eigenvector.

A flow is integrated from just beside the saddle, backwards for a stable manifold. A map iterates a
fundamental domain, with Newton's method for its inverse. No points are added on the way, so a
map's curve ends where it is stretched too thin, and only one preimage is followed where there are
several. A curve ends early in a stiff flow, and at once if the rates are 0/0 all along it. A
scheme's map is given the manifolds of its flow. With a delay they are not curves: none is drawn.
Nor is any with events, or of a rest on a threshold. With totals, they are those on the level.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.search import Search
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array, apply, as_matrices, inverse, quiet
from models.solvers.dormand_prince import Stepper
from models.solvers.record import Record
from models.solvers.run import Stop
from models.solvers.stepping import finished_runs, rates_of, stepping
from models.system.batch import Batch
from models.system.totals import levels, moves_on_level

_MOST_SADDLES = 12  # for each setting
_ROUNDING = 1e-13  # a smaller part of a unit eigenvector is 0, so that a curve stays on its axis

_E_FOLDS = 50.0  # how long a flow is followed, in those of the saddle's slowest direction
_SLOWED = 50  # a curve has arrived once it is this many times slower than the slowest start
_FAR_OUTSIDE = 2  # window widths from the middle

_MAP_OFFSET = 1e-3  # of the window: the outer end of the fundamental domain
_NEWTON_STEPS = 8
_CONVERGED = 1e-8  # Newton's last step, relative to the preimage
_IN_VIEW = 0.7  # window widths from the middle: the window and a margin
_WIDEST_GAP = 0.08  # of the window, between points that may be joined


class _Detail(NamedTuple):
    offset: float  # of the window: how far from the saddle a flow starts
    tolerance: float
    steps: int
    points: int  # in a map's fundamental domain
    double_steps: int  # of a map


_THOROUGH = _Detail(offset=2e-4, tolerance=1e-7, steps=700, points=400, double_steps=60)
_QUICK = _Detail(offset=3e-3, tolerance=1e-4, steps=70, points=40, double_steps=20)


class Manifold(NamedTuple):
    """One of the two halves."""

    stable: bool
    states: Array  # (variables, points), outwards from the saddle, with NaN at any break


class _Seed(NamedTuple):
    lane: int
    stable: bool
    saddle: Array
    direction: Array  # one window long
    root: float
    slowest: float


@quiet
def manifolds(batch: Batch, found: Sequence[Equilibria], search: Search) -> list[list[Manifold]]:
    """One list a lane, from the equilibria `found` for it. Populations' curves end at zero."""
    curves: list[list[Manifold]] = [[] for _ in found]
    if not (seeds := _seeds(batch, found, search)):
        return curves
    follow = _iterated if batch.system.discrete else _flowed
    paths = follow(batch.take([seed.lane for seed in seeds]), seeds, search)
    for seed, path in zip(seeds, paths, strict=True):
        if (outside := np.flatnonzero(search.is_negative(path))).size:
            path = path[:, : outside[0]]
        curves[seed.lane].append(Manifold(seed.stable, np.hstack([seed.saddle[:, None], path])))
    return curves


def _seeds(batch: Batch, found: Sequence[Equilibria], search: Search) -> list[_Seed]:
    system = batch.system
    saddles = []
    for lane in np.flatnonzero(~system.lags(batch.parameters).any(axis=0)).tolist():
        points = [one for one in found[lane].isolated if one.flow.kind == "saddle"]
        saddles += [(lane, one.state) for one in points[:_MOST_SADDLES] if not one.flow.sliding]
    if not saddles or system.events:
        return []
    return [
        seed
        for some, level in levels(batch.take([lane for lane, _ in saddles]))
        for seed in _seeds_on(level, [saddles[index] for index in some], search)
    ]


def _seeds_on(level: Batch, saddles: list[tuple[int, Array]], search: Search) -> list[_Seed]:
    """`level` has a lane for each saddle."""
    system, sizes = level.system, search.sizes
    at, free = np.transpose([state for _, state in saddles]), sizes[system.free_rows]
    # The Jacobian that made them saddles, which has its limit at a removable singularity.
    slopes = linearise(level, at, jacobian_at(level, at), system.discrete).total
    values, vectors = np.linalg.eig(slopes * free / free[:, None])
    vectors = (moves_on_level(level) * free / sizes[:, None]) @ vectors
    if system.discrete:
        roots = values + 1  # the slopes are those of the change in one step
        growth = np.log(np.abs(roots))
    else:
        roots = values
        growth = roots.real
    seeds = []
    for index, (lane, state) in enumerate(saddles):
        for stable in (True, False):
            (own,) = np.nonzero((growth[index] < 0) == stable)
            if len(own) != 1:
                continue
            root = roots[index, own[0]].real
            slowest = np.abs(growth[index]).min()
            for sign in (1, -1):
                unit = sign * vectors[index, :, own[0]].real
                direction = np.where(np.abs(unit) < _ROUNDING, 0.0, unit) * sizes
                if not search.is_negative(direction * (state == 0)):
                    seeds.append(_Seed(lane, stable, state, direction, root, slowest))
    return seeds


def _flowed(batch: Batch, seeds: list[_Seed], search: Search) -> list[Array]:
    detail = _THOROUGH if search.thorough else _QUICK
    starts = np.array([seed.saddle + detail.offset * seed.direction for seed in seeds]).T
    pace = np.array([(-1 if seed.stable else 1) / seed.slowest for seed in seeds])
    stepper = Stepper(starts, batch.system.kolmogorov, _E_FOLDS, detail.tolerance)
    record = Record(batch.system.size, len(seeds), _E_FOLDS)
    middle, sizes = search.window.middle[:, None], search.sizes[:, None]
    effort = replace(search.effort, tolerance=detail.tolerance, steps=detail.steps)
    for _ in stepping(stepper, record, rates_of(batch, pace), effort):
        resting = np.abs(stepper.slopes[0] / sizes).max(axis=0) < detail.offset / _SLOWED
        outside = (np.abs(stepper.state - middle) > _FAR_OUTSIDE * sizes).any(axis=0)
        stepper.halt(resting | outside, Stop.FINISHED)
    return [run.states for run in finished_runs(stepper, record, None, effort)]


def _iterated(batch: Batch, seeds: list[_Seed], search: Search) -> list[Array]:
    """Images of a short piece beside the saddle. Two steps at a time keep them on one side."""
    detail = _THOROUGH if search.thorough else _QUICK
    count = detail.points
    stretch = np.array([np.abs(seed.root) ** (-2 if seed.stable else 2) for seed in seeds])
    reach = _MAP_OFFSET * stretch[:, None] ** (np.arange(count) / count - 1)
    states = np.hstack(
        [
            seed.saddle[:, None] + seed.direction[:, None] * row
            for seed, row in zip(seeds, reach, strict=True)
        ]
    )
    values = np.repeat(batch.parameters, count, axis=1)
    backwards = np.repeat([seed.stable for seed in seeds], count)
    images = [states]
    for _ in range(2 * detail.double_steps):
        ahead = images[-1] + batch.system.change(backwards.shape, AT_REST, images[-1], values)
        images.append(np.where(backwards, _preimage(batch, images[-1], values), ahead))
        if search.effort.overdue:
            break
    whole = np.stack(images[::2], axis=1).reshape(len(states), -1, len(seeds), count)
    return [
        _resolved(whole[:, :, index].reshape(len(states), -1), search)
        for index in range(len(seeds))
    ]


def _preimage(batch: Batch, target: Array, values: Array) -> Array:
    """By Newton's method from the target itself; NaN where that does not converge."""
    system, shape = batch.system, target.shape[1:]
    guess = target
    for _ in range(_NEWTON_STEPS):
        slopes = as_matrices(system.change_jacobian(shape, AT_REST, guess, values), system.size)
        miss = guess + system.change(shape, AT_REST, guess, values) - target
        step = apply(inverse(slopes + np.eye(system.size)), miss)
        guess = guess - step
    converged = (np.abs(step) <= _CONVERGED * np.abs(guess).max(axis=0)).all(axis=0)
    return np.where(converged, guess, np.nan)


def _resolved(path: Array, search: Search) -> Array:
    """Up to where its points, in the window, are too far apart to be joined."""
    shares = (path - search.window.middle[:, None]) / search.sizes[:, None]
    inside = (np.abs(shares) < _IN_VIEW).all(axis=0)
    apart = np.abs(np.diff(shares)).max(axis=0) > _WIDEST_GAP
    ends = np.flatnonzero(apart & inside[1:] & inside[:-1])
    return np.where(inside, path, np.nan)[:, : ends[0] + 1 if ends.size else None]
