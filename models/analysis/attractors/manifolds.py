"""Every stable or unstable manifold of a saddle that has one dimension, grown from its eigenvector.

A flow is integrated from just beside the saddle, backwards for a stable manifold. A map iterates a
fundamental domain, with Newton's method for its inverse. No points are added on the way, so a
map's curve ends where it is stretched too thin, and only one preimage is followed where there are
several. A curve ends at a limit on steps, and at once if the rates are 0/0 all along it. A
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
from models.base.arrays import Array, as_matrices, quiet
from models.numerics.newton import NewtonOptions, least_squares, newton
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.retiming import time_scaled
from models.system.totals import levels, moves_on_level


class _Growing(NamedTuple):
    """Lengths are shares of the window."""

    offset: float  # how far from the saddle a flow starts
    solver: SolverOptions
    points: int  # in a map's fundamental domain
    double_steps: int  # of a map
    most_saddles: int = 12  # for each setting
    rounding: float = 1e-13  # a smaller part of an eigenvector is 0, so a curve stays on its axis
    e_folds: float = 50  # how long a flow is followed, in those of the saddle's slowest direction
    slowed: float = 50  # a curve has arrived once it is this many times slower than at its start
    far_outside: float = 2  # from the middle, where a flow's curve ends
    domain: float = 1e-3  # the outer end of a map's fundamental domain
    preimage: NewtonOptions = NewtonOptions(iterations=8, tolerance=1e-8, relative=True)
    in_view: float = 0.7  # from the middle: the window and a margin
    widest_gap: float = 0.08  # between points of a map's curve that may be joined


_THOROUGH = _Growing(2e-4, SolverOptions(1e-6, steps=700, work=5000), 400, 60)
_QUICK = _Growing(3e-3, SolverOptions(3e-4, steps=48, work=500), 40, 20)


class Manifold(NamedTuple):
    """Is one of the two halves of a saddle's manifold."""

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
    """Returns a list for each lane, from its equilibria. Populations' curves end at zero."""
    curves: list[list[Manifold]] = [[] for _ in found]
    if not (seeds := _seeds(batch, found, search)):
        return curves
    follow = _iterated if batch.system.discrete else _flowed
    plan = _THOROUGH if search.thorough else _QUICK
    paths = follow(batch.take([seed.lane for seed in seeds]), seeds, search, plan)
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
        saddles += [
            (lane, one.state) for one in points[: _THOROUGH.most_saddles] if not one.flow.sliding
        ]
    if not saddles or system.events:
        return []
    return [
        seed
        for some, level in levels(batch.take([lane for lane, _ in saddles]))
        for seed in _seeds_on(level, [saddles[index] for index in some], search)
    ]


def _seeds_on(level: Batch, saddles: list[tuple[int, Array]], search: Search) -> list[_Seed]:
    """Returns the seeds of these saddles, for each of which `level` has a lane."""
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
                direction = np.where(np.abs(unit) < _THOROUGH.rounding, 0.0, unit) * sizes
                if not search.is_negative(direction * (state == 0)):
                    seeds.append(_Seed(lane, stable, state, direction, root, slowest))
    return seeds


def _flowed(batch: Batch, seeds: list[_Seed], search: Search, plan: _Growing) -> list[Array]:
    """Returns each curve until it arrives somewhere, or is far outside the window."""
    starts = np.array([seed.saddle + plan.offset * seed.direction for seed in seeds]).T
    paces = np.array([(-1 if seed.stable else 1) / seed.slowest for seed in seeds])
    middle, sizes = search.window.middle[:, None], search.sizes[:, None]
    bounds = np.abs(middle) + plan.far_outside * sizes
    options = replace(
        plan.solver, bounds=tuple(bounds[:, 0].tolist()), vectorised=search.options.vectorised
    )
    curves = []
    for run in simulate(time_scaled(batch, paces), starts, plan.e_folds, None, options):
        places = (run.states - middle) / sizes
        slow = np.abs(np.diff(places)).max(axis=0) < np.diff(run.times) * plan.offset / plan.slowed
        ends = np.flatnonzero(slow | (np.abs(places[:, 1:]) > plan.far_outside).any(axis=0))
        curves.append(run.states[:, : ends[0] + 2] if ends.size else run.states)
    return curves


def _iterated(batch: Batch, seeds: list[_Seed], search: Search, plan: _Growing) -> list[Array]:
    """Returns the images of a piece beside each saddle. Two steps keep them on one side."""
    count = plan.points
    stretch = np.array([np.abs(seed.root) ** (-2 if seed.stable else 2) for seed in seeds])
    reach = plan.domain * stretch[:, None] ** (np.arange(count) / count - 1)
    states = np.hstack(
        [
            seed.saddle[:, None] + seed.direction[:, None] * row
            for seed, row in zip(seeds, reach, strict=True)
        ]
    )
    values = np.repeat(batch.parameters, count, axis=1)
    backwards = np.repeat([seed.stable for seed in seeds], count)
    images = [states]
    for _ in range(2 * plan.double_steps):
        last = images[-1]
        images.append(last + batch.system.change(backwards.shape, AT_REST, last, values))
        earlier = _preimage(batch, last[:, backwards], values[:, backwards], plan.preimage)
        images[-1][:, backwards] = earlier
    whole = np.stack(images[::2], axis=1).reshape(len(states), -1, len(seeds), count)
    return [
        _resolved(whole[:, :, index].reshape(len(states), -1), search, plan)
        for index in range(len(seeds))
    ]


def _preimage(batch: Batch, targets: Array, values: Array, options: NewtonOptions) -> Array:
    """Returns what Newton's method finds from the targets themselves, or NaN."""
    system = batch.system

    def correction(points: Array, lanes: Array) -> Array:
        inputs = lanes.shape, AT_REST, points, values[:, lanes]
        jacobian = as_matrices(system.change_jacobian(*inputs), system.size) + np.eye(system.size)
        return least_squares(jacobian, points + system.change(*inputs) - targets[:, lanes])

    return newton(correction, targets, options, np.abs(targets).max(axis=0, keepdims=True)).roots


def _resolved(path: Array, search: Search, plan: _Growing) -> Array:
    """Returns the path up to where its points, in the window, are too far apart to be joined."""
    shares = (path - search.window.middle[:, None]) / search.sizes[:, None]
    inside = (np.abs(shares) < plan.in_view).all(axis=0)
    apart = np.abs(np.diff(shares)).max(axis=0) > plan.widest_gap
    ends = np.flatnonzero(apart & inside[1:] & inside[:-1])
    return np.where(inside, path, np.nan)[:, : ends[0] + 1 if ends.size else None]
