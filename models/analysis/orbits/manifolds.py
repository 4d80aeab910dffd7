"""The curves that enter and leave saddles: every stable or unstable manifold of one dimension.

A scheme's map is given those of its flow. With a delay they are not curves, and none is drawn.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array, apply, as_matrices, inverse, quiet
from models.solvers.dormand_prince import Stepper
from models.solvers.ordinary import finished_runs, rates_of, stepping
from models.solvers.record import Record
from models.solvers.run import Stop
from models.system.batch import Batch

_MOST_SADDLES = 12
_E_FOLDS = 50.0  # of the saddle's slowest direction
_AT_REST = np.zeros(1)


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
    """One list a lane."""
    curves: list[list[Manifold]] = [[] for _ in found]
    if not (seeds := _seeds(batch, found, search)):
        return curves
    follow = _iterated if batch.system.discrete else _flowed
    paths = follow(batch.take([seed.lane for seed in seeds]), seeds, search)
    for seed, path in zip(seeds, paths, strict=True):
        if search.nonnegative and (outside := np.flatnonzero((path < 0).any(axis=0))).size:
            path = path[:, : outside[0]]
        curves[seed.lane].append(Manifold(seed.stable, np.hstack([seed.saddle[:, None], path])))
    return curves


def _seeds(batch: Batch, found: Sequence[Equilibria], search: Search) -> list[_Seed]:
    system, sizes = batch.system, search.sizes
    saddles = [
        (lane, point.state)
        for lane in np.flatnonzero(~batch.system.lags(batch.parameters).any(axis=0)).tolist()
        for point in [one for one in found[lane].isolated if one.flow.kind == "saddle"][
            :_MOST_SADDLES
        ]
    ]
    if not saddles:
        return []
    lanes, states = zip(*saddles, strict=True)
    slopes = system.change_slopes(
        (len(lanes),), _AT_REST, np.transpose(states), batch.parameters[:, lanes]
    )
    values, vectors = np.linalg.eig(as_matrices(slopes, system.size) * sizes / sizes[:, None])
    roots = values + system.discrete
    growth = np.log(np.abs(roots)) if system.discrete else roots.real
    seeds = []
    for index, (lane, state) in enumerate(saddles):
        for stable in (True, False):
            (own,) = np.nonzero((growth[index] < 0) == stable)
            for sign in (1, -1) if len(own) == 1 else ():
                unit = sign * vectors[index, :, own[0]].real
                direction = np.where(np.abs(unit) < 1e-13, 0.0, unit) * sizes
                root, slowest = roots[index, own[0]].real, np.abs(growth[index]).min()
                if not (search.nonnegative and (direction[state == 0] < 0).any()):
                    seeds.append(_Seed(lane, stable, state, direction, root, slowest))
    return seeds


def _flowed(batch: Batch, seeds: list[_Seed], search: Search) -> list[Array]:
    offset, tolerance, steps = (2e-4, 1e-7, 700) if search.thorough else (3e-3, 1e-4, 70)
    starts = np.array([seed.saddle + offset * seed.direction for seed in seeds]).T
    pace = np.array([(-1 if seed.stable else 1) / seed.slowest for seed in seeds])
    stepper = Stepper(starts, batch.system.keeps_sign, _E_FOLDS, tolerance)
    record = Record(batch.system.size, len(seeds), _E_FOLDS)
    middle, sizes = search.window.middle[:, None], search.sizes[:, None]
    effort = replace(search.effort, tolerance=tolerance, steps=steps)
    for _ in stepping(stepper, record, rates_of(batch, pace), effort):
        resting = np.abs(stepper.slopes[0] / sizes).max(axis=0) < offset / 50
        stepper.halt(
            resting | (np.abs(stepper.state - middle) > 2 * sizes).any(axis=0), Stop.FINISHED
        )
    return [run.states for run in finished_runs(stepper, record, None, effort)]


def _iterated(batch: Batch, seeds: list[_Seed], search: Search) -> list[Array]:
    """Images of a short piece beside the saddle. Two steps at a time keep them on one side."""
    count, rounds = (400, 60) if search.thorough else (40, 20)
    stretch = np.array([np.abs(seed.root) ** (-2 if seed.stable else 2) for seed in seeds])
    reach = 1e-3 * stretch[:, None] ** (np.arange(count) / count - 1)
    states = np.hstack(
        [
            seed.saddle[:, None] + seed.direction[:, None] * row
            for seed, row in zip(seeds, reach, strict=True)
        ]
    )
    values = np.repeat(batch.parameters, count, axis=1)
    backwards = np.repeat([seed.stable for seed in seeds], count)
    images = [states]
    for _ in range(2 * rounds):
        ahead = images[-1] + batch.system.change(backwards.shape, _AT_REST, images[-1], values)
        images.append(np.where(backwards, _preimage(batch, images[-1], values), ahead))
        if search.effort.overdue:
            break
    whole = np.stack(images[::2], axis=1).reshape(len(states), -1, len(seeds), count)
    return [
        _resolved(whole[:, :, index].reshape(len(states), -1), search)
        for index in range(len(seeds))
    ]


def _preimage(batch: Batch, target: Array, values: Array) -> Array:
    system, guess, shape = batch.system, target, target.shape[1:]
    for _ in range(8):
        slopes = as_matrices(system.change_slopes(shape, _AT_REST, guess, values), system.size)
        miss = guess + system.change(shape, _AT_REST, guess, values) - target
        guess = guess - (step := apply(inverse(slopes + np.eye(system.size)), miss))
    return np.where((np.abs(step) <= 1e-8 * np.abs(guess).max(axis=0)).all(axis=0), guess, np.nan)


def _resolved(path: Array, search: Search) -> Array:
    """Up to where its points, in the window, are too far apart to be joined."""
    shares = (path - search.window.middle[:, None]) / search.sizes[:, None]
    inside = (np.abs(shares) < 0.7).all(axis=0)
    apart = np.abs(np.diff(shares)).max(axis=0) > 0.08
    ends = np.flatnonzero(apart & inside[1:] & inside[:-1])
    return np.where(inside, path, np.nan)[:, : ends[0] + 1 if ends.size else None]
