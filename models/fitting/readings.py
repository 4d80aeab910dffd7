"""What a run gives at the times of the counts: its variables, and then its `aux` quantities.

Counts are often written at the very time of a cull or a dilution. All are read on one side of it.
"""

from collections.abc import Collection, Sequence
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


def extras_of(system: System) -> dict[str, Node]:
    """Returns the `aux` quantities, but for those with a variable's or a parameter's name."""
    taken = {*system.variables, *system.parameters}
    return {label: formula for label, formula in system.extras if label not in taken}


def quantities_of(system: System) -> dict[str, Node]:
    return dict(zip(system.variables, system.state_symbols, strict=True)) | extras_of(system)


def with_a_length(times: Array, otherwise: float) -> tuple[Array, Array]:
    """Returns the distinct times from 0, and the place of each. A run must end after it starts."""
    end = times.max(initial=0) or otherwise
    grid, places = np.unique(np.r_[times, 0, end], return_inverse=True)
    return grid, places[: len(times)]


class Readings:
    """Only the `aux` quantities among the `observed` rows are worked out, and the others are 0."""

    def __init__(self, system: System, observed: Collection[int], after_events: bool) -> None:
        self._system, self._after = system, after_events
        every = list(quantities_of(system).values())
        self.count = len(every)
        self._rows = sorted(row for row in observed if row >= system.size)
        self._formulas = [every[row] for row in self._rows]
        self._delays = [node for node in walk(self._formulas) if node.op == "delay"]
        symbols = [TIME], system.state_symbols, self._delays, system.parameter_symbols
        self._function = Compiled(self._formulas, *symbols)
        self._lag_function = Compiled([node.args[1] for node in self._delays], symbols[-1])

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
        # Each set of lags adds its own times to a run, so it has a batch of its own.
        for own in set(map(tuple, lags[:, usable].T.tolist())):
            some = np.flatnonzero(usable & (np.array(own) == lags.T).all(axis=1))
            lanes = batch.take(some), starts[:, some]
            found[some], work[some] = self._with_extras(*lanes, own, times, options)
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
        lags = self._lag_function((batch.lanes,), batch.parameters)
        return whole_steps(lags, batch.step) * batch.step if batch.step.any() else lags

    def _with_extras(
        self,
        batch: Batch,
        starts: Array,
        lags: Sequence[float],
        times: Array,
        options: SolverOptions,
    ) -> tuple[Array, Array]:
        system, delayed, moments = self._system, [], times - np.append(0, lags)[:, None]
        moments[np.abs(moments) < SAME_TIME * times[-1]] = 0.0
        grid, places = np.unique(moments.clip(0), return_inverse=True)
        every, work = self._states(batch, starts, grid, options)
        states, *earlier = (every[..., own] for own in places.reshape(moments.shape))
        for node, then, own in zip(self._delays, moments[1:], earlier, strict=True):
            row = system.variables.index(node.args[0].name)
            past = batch.past(then.clip(max=0)[:, None].repeat(batch.lanes, axis=1), starts)
            delayed.append(np.where(then < 0, past[row].T, own[:, row]))
        found = np.zeros((batch.lanes, self.count, len(times)))
        found[:, : system.size] = states
        inputs = [times], states.swapaxes(0, 1), delayed, batch.parameters[..., None]
        values = self._function((batch.lanes, len(times)), *inputs)
        found[:, self._rows] = np.where(np.isnan(states[:, 0]), np.nan, values).swapaxes(0, 1)
        return found, work

    def _states(
        self, batch: Batch, starts: Array, times: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (lanes, variables, times), and each lane's work. The times rise from 0."""
        system, size = self._system, self._system.size
        before = bool(system.events) and not self._after
        moments, places = times, np.arange(len(times))
        if batch.step.any():
            places = np.rint(times / batch.step[0]).astype(int)
            if before:
                tallied = system.derived(_tallied, lambda: _tallied(system))
                batch = replace(batch, system=tallied, history=(*batch.history, *[None] * size))
                starts = np.vstack([starts, np.zeros(starts.shape)])
        elif system.events:
            beside = times + (-1 if before else 1) * THRESHOLDS.beside * times[-1]
            moments, places = with_a_length(beside.clip(0), times[-1])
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
