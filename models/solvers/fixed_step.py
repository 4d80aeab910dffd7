"""The one fixed-step loop, for maps, for schemes that make a map of a flow, and for noise.

There is no error control. Every iterate is stored, so a long run of many lanes ends early at the
limit on cells. A run is cut before its first value that overflows or is undefined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.lanewise import lanewise
from models.algebra.tracing import inlined, traced
from models.base import progress
from models.base.arrays import Array
from models.base.budget import checkpoint
from models.base.lazy import cached_property
from models.solvers.events import StepEvents
from models.solvers.run import HUGE, SAME_TIME, WORK, Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.system import System


class _LoopRules(NamedTuple):
    most_traced: int = 3000  # operations: a larger step gains too little from floats
    on_floats: int = 1024  # steps between looks at whether the run goes on
    on_arrays: int = 8
    runaway: float = 1e30  # a run that breaks after passing this has overflowed inside its rates
    most_counted: float = 1e15  # steps; keeps the count within an integer


_RULES = _LoopRules()


class Moment(NamedTuple):
    """Holds what a method is given for one step. The last axis of each array is the lanes."""

    call: Callable[[Compiled, Array, Array, Array], Array]  # (function, time, state, delayed)
    time: Array
    length: Array
    state: Array
    kicks: Array  # the increments of the noises, and last the time over which they fall
    past: Array  # (3, delays, lanes): a step before the whole steps of each lag, at them, and after
    lags: Array  # (delays, lanes), in steps
    parameters: Array


@dataclass(frozen=True, eq=False)
class FixedStep:
    """Is a method on one system."""

    system: System
    advance: Callable[[Moment], Array]
    evaluations: int  # of the rates, in a step
    failure: Stop = Stop.UNDEFINED  # what it means when a step has no value
    traceable: bool = True
    kicks: int = 0

    @property
    def operations(self) -> int:
        return self.evaluations * (len(self.system.rate.nodes) + 6 * self.system.size) + 30

    @cached_property
    def on_floats(self) -> Compiled:
        """Is `advance` for one lane. Its first group is the time, the length and the kicks."""
        system = self.system

        def advance(clock: Array, state: Array, past: Array, lags: Array, values: Array) -> Array:
            def call(function: Compiled, time: Array, *groups: Array) -> Array:
                return inlined(function, time[None], *groups, values)  # type: ignore[return-value]

            past = past.reshape(3, len(lags), 1)
            return self.advance(
                Moment(call, clock[0], clock[1], state, clock[2:], past, lags, values)
            )

        delays = len(system.delays)
        return traced(
            advance, 2 + self.kicks, system.size, 3 * delays, delays, len(system.parameters)
        )


class Forcing(NamedTuple):
    """Holds the noise of a run."""

    kicks: Array  # (steps, noises + 1, paths)
    paths: Array  # (lanes,): which of them each lane feels
    pulses: Array  # times at which a step is divided, so that it sees a pulse in the drift


def iterate(
    method: FixedStep,
    batch: Batch,
    starts: Array,
    until: float,
    options: SolverOptions,
    forcing: Forcing | None = None,
) -> list[Run]:
    """Returns every iterate up to `until`, each lane with its own `batch.step`."""
    system, (size, lanes) = batch.system, starts.shape
    wanted = np.minimum(until / batch.step, _RULES.most_counted) * (1 + SAME_TIME)
    wanted = np.floor(wanted).astype(np.int64)
    quick = method.traceable and not system.events and method.operations <= _RULES.most_traced
    cost = max(method.operations / WORK.operations, 0 if quick else WORK.on_arrays)
    room = min(options.steps, options.cells // starts.size, options.work / cost + 1)
    goals = np.minimum(wanted, int(min(room, len(forcing.kicks) if forcing else room)))
    lags = (
        system.lags(batch.parameters) / batch.step
        if forcing and not system.discrete
        else batch.lag_steps
    )
    lead = int(lags.max(initial=-1)) + 1
    states = np.empty((lead + goals.max() + 1, size, lanes))
    if lead:
        states[:lead] = batch.past(np.arange(-lead, 0)[:, None] * batch.step, starts).swapaxes(0, 1)
    states[lead] = starts
    loop = _Loop(method, batch, states, lead, lags, goals, forcing)
    if quick and lanes <= options.few_lanes:
        taken, happened = np.array(list(map(loop.on_floats, range(lanes)))), [0] * lanes
    else:
        events = StepEvents(batch)
        taken, happened = (
            np.minimum(loop.on_arrays(events, options.vectorised), goals),
            events.count.tolist(),
        )
    states = states[lead : lead + taken.max() + 1]
    broken = ~(np.abs(states) <= HUGE).all(axis=1)
    intact = np.where(broken.any(axis=0), np.minimum(broken.argmax(axis=0) - 1, taken), taken).clip(
        0
    )
    counts, runs = np.arange(len(states)), []
    for lane, (last, goal) in enumerate(zip(intact.tolist(), wanted.tolist(), strict=True)):
        if last == goal:
            stop = Stop.FINISHED
        elif last < taken[lane]:
            sizes = np.abs(states[last : last + 2, :, lane])
            overflowed = sizes[0].max() > _RULES.runaway or (sizes[1] > HUGE).any()
            stop = Stop.OVERFLOW if overflowed else method.failure
        else:
            stop = Stop.STEP_LIMIT if last == goals[lane] else Stop.INTERRUPTED
        times, path = batch.step[lane] * counts[: last + 1], states[: last + 1, :, lane].T
        runs.append(Run(times, path, stop, times.item(-1), happened[lane], last * cost))
    return runs


class _Loop(NamedTuple):
    """Fills `states` (steps, variables, lanes) from the row `lead` on."""

    method: FixedStep
    batch: Batch
    states: Array
    lead: int
    lags: Array
    goals: Array
    forcing: Forcing | None

    def _behind(self) -> Array:
        """Returns how many numbers before the end of the present state each of `past` lies."""
        steps = np.maximum(self.lags.astype(int) + np.array([1, 0, -1])[:, None, None], 0)
        return (steps + 1) * self.batch.system.size - self.batch.system.delayed_rows[:, None]

    def _parts(self, count: int, step: float) -> list[tuple[float, float]]:
        """Returns the beginnings and lengths of the parts into which pulses divide a step."""
        assert self.forcing
        ends = count * step, (count + 1) * step
        inside = self.forcing.pulses[slice(*self.forcing.pulses.searchsorted(ends))].tolist()
        return [(begin, end - begin) for begin, end in pairwise([ends[0], *inside, ends[1]])]

    def _goes_on(self, count: int, state: Array) -> bool:
        checkpoint()
        progress.report(count / len(self.states))
        return bool(np.isfinite(state).all(axis=0).any()) and not progress.interrupted()

    def on_floats(self, lane: int) -> int:
        """Takes one lane, and returns the number of its steps."""
        advance, states, lead = (
            self.method.on_floats.at_one_point,
            self.states[:, :, lane],
            self.lead,
        )
        behind, step, goal = (
            (-self._behind()[..., lane]).ravel().tolist(),
            self.batch.step.item(lane),
            int(self.goals[lane]),
        )
        constants = (
            self.lags[:, lane].astype(float).tolist(),
            self.batch.parameters[:, lane].tolist(),
        )
        pulsed, past = bool(self.forcing and self.forcing.pulses.size), list[float]()
        for first in range(0, goal, _RULES.on_floats):
            if not self._goes_on(first, states[lead + first]):
                return first
            last = min(first + _RULES.on_floats, goal)
            clocks = np.zeros((last - first, 2 + self.method.kicks))
            clocks[:, 0], clocks[:, 1] = step * np.arange(first, last), step
            if self.forcing:
                clocks[:, 2:] = self.forcing.kicks[first:last, :, self.forcing.paths[lane]]
            path, state = (
                states[first : lead + first + 1].ravel().tolist(),
                states[lead + first].tolist(),
            )
            for count, clock in enumerate(clocks.tolist(), first):
                if behind:
                    past = [path[place] for place in behind]
                for clock[:2] in self._parts(count, step) if pulsed else ():
                    state, clock[2:] = (
                        advance(clock, state, past, *constants),
                        [0.0] * self.method.kicks,
                    )
                if not pulsed:
                    state = advance(clock, state, past, *constants)
                path += state
            states[first : lead + last + 1] = np.reshape(path, (-1, states.shape[1]))
        return goal

    def on_arrays(self, events: StepEvents, vectorised: bool | None) -> int:
        """Takes all lanes together, and returns the number of steps."""
        batch, states, lead, forcing = self.batch, self.states, self.lead, self.forcing
        bound = cache(lambda function: lanewise(function, batch.parameters, vectorised))

        def call(function: Compiled, time: Array, state: Array, delayed: Array) -> Array:
            return bound(function)(time[None], state, delayed)

        flat, lanes, ends = states.reshape(-1), batch.lanes, set(self.goals.tolist())
        behind = (lead + 1) * states[0].size - self._behind() * lanes + np.arange(lanes)
        state, kicks, past = states[lead], states[0, :0], np.empty(behind.shape)
        for count in range(len(states) - lead):
            time = count * batch.step
            if lead:
                past = flat[count * states[0].size :].take(behind)
            if batch.system.events:
                state = states[lead + count] = events.after_step(time, state, past[1])
                past = flat[count * states[0].size :].take(behind)
            if count in ends:  # a lane that is done must not make work for an implicit scheme
                state = np.where(self.goals > count, state, np.nan)
            if (count % _RULES.on_arrays == 0 or count in ends) and not self._goes_on(count, state):
                break
            if forcing:
                kicks = forcing.kicks[count].take(forcing.paths, axis=1)
            parts: list[Any] = [(time, batch.step)]
            if forcing and forcing.pulses.size:
                parts = [
                    np.repeat(part, lanes).reshape(2, -1)
                    for part in self._parts(count, batch.step.item(0))
                ]
            for begin, length in parts:
                state = self.method.advance(
                    Moment(call, begin, length, state, kicks, past, self.lags, batch.parameters)
                )
                kicks = 0 * kicks if len(parts) > 1 else kicks
            states[lead + count + 1] = state
        return count
