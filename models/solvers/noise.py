"""Runs with noise: the choice of their step, and their reading between steps.

Each setting has a step of its own, which is the end time over a power of two. The run without noise
gives a first one. The noisy paths are then made, and if they went where the rates are quicker, made
again along the same Brownian paths with a shorter step. A stiff run can end early, at the limit on
steps. Where the rates switch in time, the drift is also taken through the points of the run without
noise, so no pulse is lost. Other switches, and events, wait for a step's end.
"""

import math
from collections.abc import Callable, Sequence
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


class _Rules(NamedTuple):
    loose: float = 1e-5  # a looser tolerance takes the coarse resolution
    coarse: _Resolution = _Resolution(0.5, 256)
    fine: _Resolution = _Resolution(0.15, 1024)
    stable: float = 1.0  # of the time scale at a path's extremes, that a step may be
    stretch: float = (
        2.0  # times the step that is wanted: with a longer one, a run ends early instead
    )
    refinement: int = 8  # times as many steps, after a path has broken
    samples: int = 12  # evenly along a path, at which the time scale is read
    calm_steps: int = 1000  # of the run without noise
    pulsed_steps: int = 100_000  # if that must also find every pulse


_RULES = _Rules()


def solve_noisy(
    batch: Batch,
    starts: Array,
    paths: Array,
    until: float,
    times: Array | None,
    options: SolverOptions,
    simulate: Callable[..., list[Run]],
) -> list[Run]:
    """Returns the runs. `paths` numbers each lane's Brownian path."""
    system = batch.system
    method = system.derived(EulerMaruyama, lambda: EulerMaruyama(system))
    room = max(
        min(options.steps, 4 * options.cells // (batch.lanes * (system.size + len(system.noise)))),
        1,
    )
    roomy = replace(options, cells=4 * options.cells)

    def made(lanes: Array, wanted: float, pulses: Array) -> list[Run]:
        levels = min(math.ceil(math.log2(max(wanted, 1))), math.floor(math.log2(room)))
        step = 1.0 if system.discrete else min(until / 2**levels, _RULES.stretch * until / wanted)
        distinct, which = np.unique(paths[lanes], return_inverse=True)
        kicks = np.full((2**levels, len(system.noise) + 1, len(distinct)), step)
        for index, path in enumerate(distinct.tolist()):
            kicks[:, :-1, index] = increments(
                batch.seed or 0, path, len(system.noise), levels, step * 2**levels
            )
        some = replace(batch.take(lanes), step=np.full(len(lanes), step))
        return iterate(
            method.step, some, starts[:, lanes], until, roomy, Forcing(kicks, which, pulses)
        )

    if system.discrete:
        return made(np.arange(batch.lanes), until, np.zeros(0))
    resolution = _RULES.coarse if options.tolerance > _RULES.loose else _RULES.fine
    settings = _labels(batch.parameters)
    _, firsts = np.unique(_labels(np.vstack([batch.parameters, starts])), return_index=True)
    pulsed = pulse_clock(system) is not None
    rough = replace(
        options,
        tolerance=ROUGH,
        steps=_RULES.pulsed_steps if pulsed else _RULES.calm_steps,
        traced_from=0.0,
    )
    calm = simulate(replace(batch.take(firsts), seed=None), starts[:, firsts], until, None, rough)
    speeds = _speeds(batch.take(firsts), method, calm)[:, : _RULES.samples].max(axis=1)
    wanted = np.full(settings.max() + 1, float(resolution.fewest))
    needed = np.maximum(until * speeds / resolution.share, [len(run.times) for run in calm])
    np.maximum.at(wanted, settings[firsts], needed)
    wanted, pending = 2 ** np.ceil(np.log2(wanted)), np.ones(len(wanted), bool)
    runs: dict[int, Run] = {}
    while pending.any():
        # Settings with the same step run together, unless each has pulses of its own.
        chosen = pending & (wanted == wanted[pending].min())
        pulses = np.zeros(0)
        if pulsed:
            chosen &= np.arange(len(wanted)) == chosen.argmax()
            pulses = np.unique(calm[int(chosen[settings[firsts]].argmax())].times)
        lanes, count = np.flatnonzero(chosen[settings]), wanted[chosen].max()
        found = made(lanes, count, pulses)
        needed = _steps_needed(batch.take(lanes), method, found, resolution) * until
        for index, (lane, run) in enumerate(zip(lanes.tolist(), found, strict=True)):
            if run.stop in (Stop.OVERFLOW, Stop.UNDEFINED):
                # A real end comes at the same time with a shorter step. An instability moves.
                real = lane in runs and math.isclose(run.end, runs[lane].end, rel_tol=0.1)
                needed[index] = 0 if real else _RULES.refinement * count
            runs[lane] = run
        needed = np.minimum(needed, _RULES.refinement * count)
        np.maximum.at(wanted, settings[lanes], 2 ** np.ceil(np.log2(np.maximum(needed, 1))))
        pending[chosen] = (wanted[chosen] > count) & (count <= room * _RULES.stretch)
    if times is None:
        return [runs[lane] for lane in range(batch.lanes)]
    return [
        _read(batch.take([at]), method, runs[at], times, int(paths[at]))
        for at in range(batch.lanes)
    ]


def _labels(columns: Array) -> Array:
    """Returns a number for each column, from 0, which equal columns share."""
    numbers: dict[tuple[float, ...], int] = {}
    return np.array([numbers.setdefault(tuple(one), len(numbers)) for one in columns.T.tolist()])


def _steps_needed(
    batch: Batch, method: EulerMaruyama, runs: Sequence[Run], resolution: _Resolution
) -> Array:
    """Returns, for each path, the steps in a unit of time that its own states call for."""
    speeds = _speeds(batch, method, runs)
    usual = np.median(speeds[:, : _RULES.samples], axis=1)
    return np.maximum(usual / resolution.share, speeds.max(axis=1) / _RULES.stable)


def _speeds(batch: Batch, method: EulerMaruyama, runs: Sequence[Run]) -> Array:
    """Returns the quickest rates (runs, points): evenly along each, and then at its extremes."""
    system, size, shares = (
        batch.system,
        batch.system.size,
        np.arange(_RULES.samples) / _RULES.samples,
    )
    chosen = [
        (
            run,
            [
                *run.times.searchsorted(shares * run.end),
                *run.states.argmin(axis=1),
                *run.states.argmax(axis=1),
            ],
        )
        for run in runs
    ]
    times = np.concatenate([run.times[points] for run, points in chosen])
    states = np.hstack([run.states[:, points] for run, points in chosen])
    values = batch.parameters.repeat(len(times) // len(runs), axis=1)
    inputs = (times[None], states, states[system.delayed_rows], values)
    jacobian = np.abs(as_matrices(system.jacobian(times.shape, *inputs), size))
    jacobian = jacobian[..., :size] + jacobian[..., size:] @ np.eye(size)[system.delayed_rows]
    # This has no units, and is the largest eigenvalue where one stands out.
    speeds = np.sqrt(np.einsum("lij,lji->li", jacobian, jacobian).max(axis=1))
    factors = method.diffusion(times.shape, *inputs).reshape(size, len(system.noise), -1)
    speeds += ((factors**2).sum(axis=1) * method.logarithmic).max(axis=0)
    return np.nan_to_num(speeds, posinf=0).reshape(len(runs), -1)


def _read(batch: Batch, method: EulerMaruyama, run: Run, times: Array, path: int) -> Run:
    """Returns the run at these times. Between steps it is a Brownian bridge."""
    system = batch.system
    times = times[times <= run.end * (1 + 1e3 * SAME_TIME)]
    states = np.array([np.interp(times, run.times, row) for row in run.states])
    step = run.times[1] if run.end else 1.0
    share, chance = times / step % 1, np.random.default_rng([batch.seed or 0, path, 1])
    normals = chance.standard_normal((len(system.noise), len(times)))
    inputs = [times], states, states[system.delayed_rows], batch.parameters
    factors = method.diffusion(times.shape, *inputs).reshape(system.size, -1, len(times))
    swing = (factors * normals).sum(axis=1) * np.sqrt(share * (1 - share) * step)
    return run._replace(times=times, states=method.moved(states, swing))
