"""Itô equations by Euler–Maruyama with Heun's step for the drift, and maps with noise.

A variable that is a factor of both its drift and its noise is stepped in its logarithm, so it keeps
its sign; one whose terms only vanish at zero is absorbed there. The strong order is in general ½,
which suits ensembles better than one exact path. The step is fixed, from the runs without noise,
and has no error control: it can be too long where noise leads somewhere faster, and a stiff run
can end early at the limit on steps. Where the rates switch in time, the drift is also taken through
the points of those runs, so no pulse is lost. Other switches, and events, wait for a step's end.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from models.algebra.expression import ZERO
from models.algebra.simplify import divide_out, simplify
from models.base.arrays import Array, as_matrices, eigenvalues
from models.solvers.brownian import increments
from models.solvers.events import StepEvents
from models.solvers.run import HUGE, RUNAWAY, Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.system import System

_TIME_SLACK = 1e-9  # so that rounding does not lose the last step or the last time

# The step is a share of the quickest time scale, and short enough for a path to look rough.
_LOOSE_TOLERANCE = 1e-5  # a looser effort than this takes the coarse values
_COARSE_STEP, _FINE_STEP = 0.5, 0.15
_FEWEST_COARSE_STEPS, _FEWEST_FINE_STEPS = 256, 1024
# That time scale needs eigenvalues, so it is sampled: on some lanes, at these shares of each run.
_SAMPLED_LANES = 24
_SAMPLED_SHARES = np.linspace(0, 0.9, 12)


class _Terms:
    """The drift and the noise's factors; per capita, for a variable stepped in its logarithm."""

    def __init__(self, system: System) -> None:
        rows, logarithmic, absorbed = [], [], []
        for index, name in enumerate(system.state_symbols):
            whole = [system.rates[index], *(source[index] for source in system.noise)]
            shares = [share for term in whole if (share := divide_out(term, name))]
            logarithmic.append(len(shares) == len(whole) and not system.discrete)
            absorbed.append(set(simplify(whole, {name: ZERO})) == {ZERO} and not system.discrete)
            rows.append(shares if logarithmic[-1] else whole)
        self.logarithmic, self.absorbed = np.array([logarithmic, absorbed])[:, :, None]
        self.drift = system.moving([row[0] for row in rows])
        self.spread = system.moving([term for row in rows for term in row[1:]])

    def moved(self, state: Array, change: Array) -> Array:
        if self.logarithmic.all():
            return state * np.exp(change)
        moved = np.where(self.logarithmic, state * np.exp(change), state + change)
        return np.where(self.absorbed & (moved * state < 0), 0.0, moved)


def solve_noisy(
    batch: Batch,
    starts: Array,
    paths: Array,
    calm: Sequence[Run],
    times: Array | None,
    until: float,
    effort: SolverOptions,
) -> list[Run]:
    """`paths` numbers each lane's Brownian path. `calm` are the runs without noise."""
    system, seed = batch.system, batch.seed or 0
    terms = system.derived(_Terms, lambda: _Terms(system))
    wanted = until if system.discrete else _steps_needed(batch, terms, calm, until, effort)
    room = min(effort.steps, 4 * effort.cells // (batch.lanes * (system.size + len(system.noise))))
    levels = max(0, min(math.ceil(math.log2(max(wanted, 1))), math.floor(math.log2(max(room, 1)))))
    # A step up to twice what was wanted is still sound; past that the run ends early instead.
    step = 1.0 if system.discrete else min(until / 2**levels, 2 * until / wanted)
    count = min(2**levels, math.floor(until / step + _TIME_SLACK))
    distinct, which = np.unique(paths, return_inverse=True)
    shape = (len(system.noise), levels, step * 2**levels)
    kicks = np.stack([increments(seed, path, *shape) for path in distinct.tolist()], axis=2)
    events, stops = StepEvents(batch), _pulse_times(batch, calm)
    states = _advance(batch, terms, starts, kicks[:count, :, which], step, stops, events, effort)
    complete = (count + 1) * step > until * (1 + _TIME_SLACK)
    if len(states) <= count:
        ending = Stop.TIME_LIMIT
    elif complete:
        ending = Stop.FINISHED
    else:
        ending = Stop.STEP_LIMIT
    runs = [_intact(states[:, :, lane].T, step, ending) for lane in range(batch.lanes)]
    runs = [run._replace(events=own) for run, own in zip(runs, events.count.tolist(), strict=True)]
    if times is None or system.discrete:
        return runs
    return [_read(batch.take([i]), terms, run, times, int(paths[i])) for i, run in enumerate(runs)]


def _steps_needed(
    batch: Batch, terms: _Terms, calm: Sequence[Run], until: float, effort: SolverOptions
) -> float:
    """Enough to follow the quickest thing that the runs without noise meet, and to look rough."""
    system = batch.system
    lanes = np.unique(np.linspace(0, batch.lanes - 1, _SAMPLED_LANES).astype(int))
    runs = [calm[lane] for lane in lanes]
    states = np.hstack(
        [run.states[:, np.searchsorted(run.times, _SAMPLED_SHARES * run.times[-1])] for run in runs]
    )
    values = batch.parameters[:, np.repeat(lanes, len(_SAMPLED_SHARES))]
    shape = states.shape[1:]
    inputs = (np.zeros(1), states, states[system.delayed_rows], values)
    slopes = as_matrices(system.jacobian(shape, *inputs), system.size)
    speed = np.abs(eigenvalues(slopes[:, :, : system.size])).max(axis=1)
    speed += np.abs(slopes[:, :, system.size :]).max(axis=(1, 2), initial=0)
    spread = terms.spread(shape, *inputs).reshape(system.size, len(system.noise), -1)
    speed += ((spread**2).sum(axis=1) * terms.logarithmic).max(axis=0)
    if effort.tolerance > _LOOSE_TOLERANCE:
        share, fewest = _COARSE_STEP, _FEWEST_COARSE_STEPS
    else:
        share, fewest = _FINE_STEP, _FEWEST_FINE_STEPS
    needed = until * np.nan_to_num(speed, posinf=0).max() / share
    return max(needed, fewest, *(len(run.times) for run in runs))


def _pulse_times(batch: Batch, calm: Sequence[Run]) -> Array:
    """A pulse in time is the same on every path, so one run of each setting resolves it."""
    if batch.system.discrete or not switches_of(batch.system).timed:
        return np.zeros(0)
    settings = np.vstack([batch.parameters, batch.step])
    distinct = np.unique(settings, axis=1, return_index=True)[1]
    return np.unique(np.concatenate([calm[lane].times for lane in distinct]))


def _advance(
    batch: Batch,
    terms: _Terms,
    starts: Array,
    kicks: Array,
    step: float,
    stops: Array,
    events: StepEvents,
    effort: SolverOptions,
) -> Array:
    """(steps + 1, variables, lanes), or fewer if time runs out."""
    system, parameters = batch.system, list(batch.parameters)
    shape = (batch.lanes,)
    states = np.zeros((len(kicks) + 1, *starts.shape))
    states[0] = starts

    def inputs(count: int) -> tuple[Any, ...]:
        delayed = _recalled(batch, states, count, step) if system.delays else states[0, :0]
        return (np.float64(count * step),), states[count], delayed, parameters

    def let_events_happen(count: int) -> None:
        if system.events:
            states[count] = events.after_step(count * step, *inputs(count)[1:3])

    let_events_happen(0)
    firsts = np.searchsorted(stops, step * np.arange(len(states))).tolist()
    for count, kick in enumerate(kicks):
        if effort.overdue:
            return states[: count + 1]
        now = inputs(count)
        spread = terms.spread(shape, *now).reshape(system.size, -1, batch.lanes)
        push = (spread * kick).sum(axis=1)
        # Itô's correction, for the variables stepped in their logarithm.
        push -= (spread * spread).sum(axis=1) * (terms.logarithmic * step / 2)
        if system.discrete:
            states[count + 1] = terms.drift(shape, *now) + push
        elif inside := stops[firsts[count] : firsts[count + 1]].tolist():
            times = [count * step, *inside, (count + 1) * step]
            states[count + 1] = _drifted(terms, terms.moved(states[count], push), times, *now[2:])
        else:
            drift = terms.drift(shape, *now)
            states[count + 1] = terms.moved(states[count], push + step * drift)
            drift += terms.drift(shape, *inputs(count + 1))
            states[count + 1] = terms.moved(states[count], push + step / 2 * drift)
        let_events_happen(count + 1)
    return states


def _drifted(
    terms: _Terms, state: Array, times: list[float], delayed: Array, parameters: list[Array]
) -> Array:
    """By the midpoint rule, which never reads a rate at the moment that it switches."""
    for begin, end in pairwise(times):
        middle, ahead = (np.float64(begin + end) / 2,), state
        for share in (0.5, 1.0):
            drift = terms.drift(state.shape[1:], middle, ahead, delayed, parameters)
            ahead = terms.moved(state, share * (end - begin) * drift)
        state = ahead
    return state


def _recalled(batch: Batch, states: Array, count: int, step: float) -> Array:
    """(delays, lanes): the delayed values at step `count`."""
    rows, lanes = batch.system.delayed_rows, np.arange(batch.lanes)
    places = count - batch.lags / step
    before = np.floor(places).clip(0, count).astype(int)
    early = states[before, rows[:, None], lanes]
    late = states[np.minimum(before + 1, count), rows[:, None], lanes]
    values = early + (places - before) * (late - early)
    if places.min() >= 0:
        return values
    past = batch.past(np.minimum(places * step, 0), states[0])[rows, np.arange(len(rows))]
    return np.where(places < 0, past, values)


def _intact(states: Array, step: float, ending: Stop) -> Run:
    broken = np.flatnonzero(~(np.abs(states) <= HUGE).all(axis=0))
    if broken.size:
        large = np.abs(states[:, : broken[0] + 1]) > RUNAWAY
        states = states[:, : broken[0]]
        ending = Stop.OVERFLOW if large.any() else Stop.UNDEFINED
    times = step * np.arange(states.shape[1])
    return Run(times, states, ending, float(times[-1]))


def _read(batch: Batch, terms: _Terms, run: Run, times: Array, path: int) -> Run:
    """Between steps the path is a Brownian bridge; a straight line would be too quiet."""
    system = batch.system
    times = times[times <= run.end * (1 + _TIME_SLACK)]
    states = np.array([np.interp(times, run.times, row) for row in run.states])
    step = run.times[1] if run.end else 1.0
    share = times / step % 1
    normals = np.random.default_rng([batch.seed or 0, path, 1]).standard_normal(
        (len(system.noise), len(times))
    )
    spread = terms.spread(
        times.shape, [times], states, states[system.delayed_rows], batch.parameters
    )
    swing = (spread.reshape(system.size, -1, len(times)) * normals).sum(axis=1)
    return run._replace(
        times=times, states=terms.moved(states, swing * np.sqrt(share * (1 - share) * step))
    )
