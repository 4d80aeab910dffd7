"""What a run gives at the times of the counts: its variables, and then its `aux` quantities.

Counts are often written at the very time of a cull or a dilution. All are read on one side of it.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import jacobian
from models.algebra.expression import TIME, ZERO, Node, symbol, walk
from models.algebra.simplify import build
from models.base.arrays import Array
from models.fitting.thresholds import THRESHOLDS
from models.scenario.sweep import within_limits
from models.solvers.run import SAME_TIME, SolverOptions
from models.solvers.simulate import simulate
from models.system.batch import Batch, whole_steps
from models.system.system import System

_TOGETHER = 24  # lanes with different lags, each of which adds its own times to the run


def extras_of(system: System) -> dict[str, Node]:
    """Returns the `aux` quantities, but for those with a variable's or a parameter's name."""
    taken = {*system.variables, *system.parameters}
    return {label: formula for label, formula in system.extras if label not in taken}


def quantities_of(system: System) -> dict[str, Node]:
    return dict(zip(system.variables, system.state_symbols, strict=True)) | extras_of(system)


class Readings:
    """Only the `aux` quantities among the `observed` rows are worked out, and the others are 0."""

    def __init__(self, system: System, observed: Collection[int], after_events: bool) -> None:
        self._system, self._after = system, after_events
        every = list(quantities_of(system).values())
        self.count = len(every)
        self._rows = sorted(row for row in observed if row >= system.size)
        self._formulas = [every[row] for row in self._rows]
        self._delays = [node for node in walk(self._formulas) if node.op == "delay"]
        self._key = (Readings, *self._rows)

    @property
    def smooth(self) -> bool:
        """Returns whether the readings have exact derivatives."""
        return not (self._system.events or self._delays)

    def at(
        self, batch: Batch, starts: Array, times: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (lanes, quantities, times), NaN past a run's end; and each lane's work."""
        found = np.full((batch.lanes, self.count, len(times)), np.nan)
        work, lags = np.zeros(batch.lanes), self._lags(batch)
        usable = within_limits(batch) & np.isfinite(starts).all(axis=0) & (lags >= 0).all(axis=0)
        lanes = np.flatnonzero(usable)
        varied = lanes.size and np.ptp(lags[:, lanes], axis=1).any()
        for some in np.array_split(lanes, 1 + len(lanes) // _TOGETHER if varied else 1):
            own = batch.take(some), starts[:, some]
            found[some], work[some] = self._with_extras(*own, lags[:, some], times, options)
        return found, work

    def complete(self, batch: Batch, times: Array, found: Array, moves: Array) -> None:
        """Fills the `aux` rows of one lane's readings and derivatives, (1 + directions, ...).

        `moves` is (parameters, directions).
        """
        system, size = self._system, self._system.size
        found[:, size:], leaves = 0.0, [*system.state_symbols, *system.parameter_symbols]
        for row, formula in zip(self._rows, self._formulas, strict=True):
            function = system.steady([formula, *jacobian([formula], leaves)])
            table = function(times.shape, [times], found[0, :size], batch.parameters[:, 0])
            found[0, row], changes = table[0], [*found[1:, :size].swapaxes(0, 1), *moves[..., None]]
            # What is not moved adds nothing, even where its derivative is infinite.
            for partial, change in zip(table[1:], changes, strict=True):
                found[1:, row] += np.where(change == 0, 0.0, partial * change)

    def _lags(self, batch: Batch) -> Array:
        """Returns the lags in the `aux` formulas, as (delays, lanes)."""
        if not self._delays:
            return np.zeros((0, batch.lanes))
        system, formulas = self._system, [node.args[1] for node in self._delays]
        function = system.derived(
            (*self._key, "lags"), lambda: Compiled(formulas, system.parameter_symbols)
        )
        lags = function((batch.lanes,), batch.parameters)
        return whole_steps(lags, batch.step) * batch.step if batch.step.any() else lags

    def _with_extras(
        self, batch: Batch, starts: Array, lags: Array, times: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        system, delayed = self._system, []
        found = np.zeros((batch.lanes, self.count, len(times)))
        if not self._delays:
            states, work = self._states(batch, starts, times, options)
        else:
            moments = times - np.vstack([np.zeros(batch.lanes), lags])[..., None]
            moments = np.rint(moments / (grain := SAME_TIME * times[-1])) * grain
            grid, places = np.unique(moments.clip(0), return_inverse=True)
            every, work = self._states(batch, starts, grid, options)
            states, *earlier = (
                np.take_along_axis(every, own[:, None], axis=2)
                for own in places.reshape(moments.shape)
            )
            for node, then, own in zip(self._delays, moments[1:], earlier, strict=True):
                row = system.variables.index(node.args[0].name)
                past = batch.past(then.clip(max=0).T, starts)[row].T
                delayed.append(np.where(then < 0, past, own[:, row]))
        found[:, : system.size] = states
        if self._rows:
            groups = [TIME], system.state_symbols, self._delays, system.parameter_symbols
            function = system.derived(self._key, lambda: Compiled(self._formulas, *groups))
            inputs = [times], states.swapaxes(0, 1), delayed, batch.parameters[..., None]
            values = function((batch.lanes, len(times)), *inputs)
            found[:, self._rows] = np.where(np.isnan(states[:, 0]), np.nan, values).swapaxes(0, 1)
        return found, work

    def _states(
        self, batch: Batch, starts: Array, times: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (lanes, variables, times), and each lane's work. The times rise from 0."""
        system, size = self._system, self._system.size
        before = bool(system.events) and not self._after
        if batch.step.any():
            places = np.rint(times / batch.step[0]).astype(int)
            moments = times
            if before:
                tallied = system.derived(_tallied, lambda: _tallied(system))
                batch = replace(batch, system=tallied, history=(*batch.history, *[None] * size))
                starts = np.vstack([starts, np.zeros(starts.shape)])
        elif system.events:
            beside = times + (-1 if before else 1) * THRESHOLDS.beside * times[-1]
            moments, places = np.unique(np.append(0, beside.clip(0)), return_inverse=True)
            places = places[1:]
        else:
            moments, places = times, np.arange(len(times))
        runs = simulate(batch, starts, float(moments[-1]), moments, options)
        found = np.full((batch.lanes, size, len(times)), np.nan)
        for lane, run in enumerate(runs):
            states = run.states
            if len(states) > size:
                states = states[:size] - np.diff(states[size:], axis=1, prepend=0)
            reached = places[places < states.shape[1]]
            found[lane, :, : len(reached)] = states[:, reached]
        if before:  # an event at the start has already happened in a run's first row
            found[:, :, 0] = starts[:size].T
        return found, np.array([run.work for run in runs])


def _tallied(system: System) -> System:
    """Returns a map that adds up each variable's jumps, since a run has only states after them."""
    tallies = [symbol(f"#jumps of {name}") for name in system.variables]

    def with_jumps(after: tuple[Node, ...]) -> tuple[Node, ...]:
        jumps = (build("sub", *pair) for pair in zip(after, system.state_symbols, strict=True))
        return (*after, *(build("add", *pair) for pair in zip(tallies, jumps, strict=True)))

    return System(
        variables=(*system.variables, *(one.name for one in tallies)),
        parameters=system.parameters,
        defaults=system.defaults,
        rates=(*system.rates, *(one if system.discrete else ZERO for one in tallies)),
        start=(),
        history=(*system.history, *[None] * system.size),
        discrete=system.discrete,
        events=tuple(one._replace(after=with_jumps(one.after)) for one in system.events),
    )
