"""Runs with noise: the choice of their step, and their reading between steps.

Each setting has a step of its own, which is the end time over a power of two. The run without noise
gives a first one. The noisy paths are then made, and if they went where the rates are quicker, made
again along the same Brownian paths with a shorter step. A stiff run can end early, at the limit on
steps. Where the rates switch in time, the drift is also taken through the points of the run without
noise, so no pulse is lost. Other switches, and events, wait for a step's end.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, as_matrices
from models.solvers.brownian import increments
from models.solvers.fixed_step import Forcing, iterate
from models.solvers.methods.euler_maruyama import EulerMaruyama
from models.solvers.pulses import pulse_clock
from models.solvers.run import ROUGH, SAME_TIME, Run, SolverOptions, Stop
from models.system.batch import Batch


class _Resolution(NamedTuple):
    share: float  # of the usual time scale, that a step may be
    fewest: int  # steps, for a path to look rough


class _NoiseRules(NamedTuple):
    loose: float = 1e-5  # a looser tolerance takes the coarse resolution
    coarse: _Resolution = _Resolution(0.5, 256)
    fine: _Resolution = _Resolution(0.15, 1024)
    stable: float = 1.0  # of the time scale at a path's extremes, that a step may be
    stretch: float = (
        2.0  # times the step that is wanted: with a longer one, a run ends early instead
    )
    refinement: int = 8  # times as many steps, after a path has broken
    same_end: float = 0.1  # relative
    roomier: int = 4  # times the cells, since a step stores one state and no interpolant
    samples: int = 24  # evenly along the paths, at which the time scale is read
    bridged_at_once: int = 4096  # rows, which bounds the memory
    calm_steps: int = 1000  # of the run without noise
    pulsed_steps: int = 100_000  # if that must also find every pulse


_RULES = _NoiseRules()
_BREAKS = Stop.OVERFLOW, Stop.UNDEFINED


def solve_noisy(
    batch: Batch,
    starts: Array,
    paths: Array,
    until: float,
    options: SolverOptions,
    simulate: Callable[..., list[Run]],
) -> list[Run]:
    """Returns the runs at every step. `paths` numbers each lane's Brownian path."""
    system, everything = batch.system, np.arange(batch.lanes)
    method = system.derived(EulerMaruyama, lambda: EulerMaruyama(system))
    options = replace(options, cells=_RULES.roomier * options.cells)
    room = options.cells // (batch.lanes * (system.size + len(system.noise)))
    room = max(min(room, options.steps), 1)

    def made(lanes: Array, count: float, pulses: Array) -> list[Run]:
        levels = min(math.ceil(math.log2(max(count, 1))), math.floor(math.log2(room)))
        step = 1.0 if system.discrete else min(until / 2**levels, _RULES.stretch * until / count)
        distinct, which = np.unique(paths[lanes], return_inverse=True)
        kicks = np.full((2**levels, len(system.noise) + 1, len(distinct)), step)
        shape = len(system.noise), levels, step * 2**levels
        for index, path in enumerate(distinct.tolist()):
            kicks[:, :-1, index] = increments(batch.seed or 0, path, *shape)
        some, forcing = (
            replace(batch.take(lanes), step=0 * which + step),
            Forcing(kicks, which, pulses),
        )
        return iterate(method.step, some, starts[:, lanes], until, options, forcing)

    if system.discrete:
        return made(everything, until, np.zeros(0))
    share, fewest = _RULES.coarse if options.tolerance > _RULES.loose else _RULES.fine
    settings, pulsed = _alike(batch.parameters), pulse_clock(system) is not None
    steps = _RULES.pulsed_steps if pulsed else _RULES.calm_steps
    firsts = np.array([lanes[0] for lanes in _alike(np.vstack([batch.parameters, starts]))])
    rough = replace(options, tolerance=ROUGH, steps=steps, traced_from=0.0)
    runs = dict(
        zip(
            firsts.tolist(),
            simulate(replace(batch.take(firsts), seed=None), starts[:, firsts], until, None, rough),
            strict=True,
        )
    )
    calm = [[runs[lane] for lane in lanes.tolist() if lane in runs] for lanes in settings]
    each = batch.take([lanes[0] for lanes in settings])
    needed = until / share * _speeds(each, method, calm)[:, : _RULES.samples].max(axis=1)
    points = [max(fewest, *(len(run.times) for run in own)) for own in calm]
    wanted, ends = _doubling(np.maximum(needed, points)), np.full(len(settings), np.nan)
    pending = np.ones(len(settings), bool)
    while pending.any():
        # Settings with the same step run together, unless each has pulses of its own.
        count = wanted[pending].min()
        chosen = np.flatnonzero(pending & (wanted == count))[: 1 if pulsed else None]
        lanes = np.concatenate([settings[one] for one in chosen])
        pulses = np.unique(calm[chosen[0]][0].times if pulsed else [])
        runs.update(zip(lanes.tolist(), made(lanes, count, pulses), strict=True))
        found = [[runs[lane] for lane in settings[one].tolist()] for one in chosen]
        speeds = until * _speeds(each.take(chosen), method, found)
        usual = np.median(speeds[:, : _RULES.samples], axis=1)
        needed = np.maximum(usual / share, speeds.max(axis=1) / _RULES.stable)
        # A real end comes at the same time with a shorter step, and an instability moves.
        broken = np.array(
            [min([run.end for run in own if run.stop in _BREAKS], default=np.nan) for own in found]
        )
        real, ends[chosen] = np.isclose(broken, ends[chosen], _RULES.same_end, 0), broken
        needed = np.where(np.isnan(broken), needed, np.where(real, 0, np.inf))
        wanted[chosen] = _doubling(needed.clip(count, _RULES.refinement * count))
        pending[chosen] = (wanted[chosen] > count) & (count <= _RULES.stretch * room)
    return [runs[lane] for lane in everything.tolist()]


def _doubling(counts: Array) -> Array:
    return 2 ** np.ceil(np.log2(counts))


def _alike(columns: Array) -> list[Array]:
    """Returns the indices of each set of equal columns."""
    sets = defaultdict(list)
    for index, column in enumerate(columns.T.tolist()):
        sets[tuple(column)].append(index)
    return list(map(np.array, sets.values()))


def _speeds(batch: Batch, method: EulerMaruyama, runs: list[list[Run]]) -> Array:
    """Returns each setting's quickest rates: evenly along its runs, and then at their extremes."""
    system, size, points = batch.system, batch.system.size, []
    for own in runs:
        path = np.hstack([np.vstack([run.times, run.states]) for run in own])
        clock = np.diff(path[0], prepend=0).clip(0).cumsum()  # through one run after another
        evenly = clock.searchsorted(np.linspace(0, clock[-1], _RULES.samples, endpoint=False))
        points.append(path[:, [*evenly, *path[1:].argmin(axis=1), *path[1:].argmax(axis=1)]])
    times, states = np.split(np.hstack(points), [1])
    values = batch.parameters.repeat(points[0].shape[1], axis=1)
    inputs = times.shape[1:], times, states, states[system.delayed_rows], values
    jacobian = np.abs(as_matrices(system.jacobian(*inputs), size))
    jacobian = jacobian[..., :size] + jacobian[..., size:] @ np.eye(size)[system.delayed_rows]
    # This has no units, and is the largest eigenvalue where one stands out.
    speeds = np.sqrt(np.einsum("lij,lji->li", jacobian, jacobian).max(axis=1))
    factors = method.diffusion(*inputs).reshape(size, len(system.noise), -1)
    speeds += ((factors**2).sum(axis=1) * method.logarithmic).max(axis=0)
    return np.nan_to_num(speeds, posinf=0).reshape(len(runs), -1)


def bridged(batch: Batch, run: Run, times: Array, path: int) -> Run:
    """Returns one setting's run at these times. Between steps it is a Brownian bridge."""
    system = batch.system
    method = system.derived(EulerMaruyama, lambda: EulerMaruyama(system))
    times = times[times <= run.end * (1 + 1e3 * SAME_TIME)]
    states = np.array([np.interp(times, run.times, row) for row in run.states])
    step = run.times[1] if run.end else 1.0
    share, chance = times / step % 1, np.random.default_rng([batch.seed or 0, path, 1])
    normals = chance.standard_normal((len(system.noise), len(times)))
    for rows in np.array_split(np.arange(len(times)), 1 + len(times) // _RULES.bridged_at_once):
        some, spread = states[:, rows], np.sqrt(share[rows] * (1 - share[rows]) * step)
        inputs = [times[rows]], some, some[system.delayed_rows], batch.parameters
        factors = method.diffusion(rows.shape, *inputs).reshape(system.size, -1, len(rows))
        states[:, rows] = method.moved(some, (factors * normals[:, rows]).sum(axis=1) * spread)
    return run._replace(times=times, states=states)
