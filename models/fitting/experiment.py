"""One run of the model for each group: with shared parameters, its own doses and its own start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ZERO, Node
from models.analysis.response import sensitivity as forward
from models.base.arrays import Array
from models.data.grouping import Group
from models.data.observations import Observations
from models.fitting.readings import Readings, with_a_length
from models.fitting.thresholds import THRESHOLDS
from models.fitting.unknowns import Unknown
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import within_limits
from models.solvers.run import SolverOptions
from models.system.batch import Batch


class Batches(NamedTuple):
    """These bound one batch of runs, and say what it costs in the units of `Run.work`."""

    cells: int = 2_000_000  # numbers that it may give
    lanes: int = 3000
    work: float = 1e5  # of all its runs together, where there is a choice
    work_with_events: float = 1.5e4  # which arrays make no quicker
    nodes: float = 40.0  # in the rates, for a step of one unit of work
    call: float = 100.0  # the work of even the smallest batch
    together: float = 25.0  # as arrays, runs cost this many times the longest
    share: float = 0.1  # and this share of their sum


class Drawing(NamedTuple):
    points: tuple[int, int] = (200, 1000)  # the fewest and the most on a curve
    between: int = 6  # of them, from one count to the next
    tolerance: float = 1e-7  # of a curve at today's values
    accurate: float = 1e-10  # and of one at the estimates, which also gives the residuals


BATCHES, DRAWING = Batches(), Drawing()


class Experiment:
    """Candidates are rows of (count, unknowns). A setting is the parameters, then the start."""

    def __init__(
        self, scenario: Scenario, data: Observations, unknowns: Sequence[Unknown] = ()
    ) -> None:
        self.scenario, self.data, self.unknowns, groups = scenario, data, unknowns, data.groups
        self.work = 0.0  # of all its runs so far
        observed = np.unique(data.rows).tolist()
        self._readings = Readings(scenario.model.system, observed, data.after_events)
        self.frees = list(dict.fromkeys(one.free for one in unknowns))
        self._batch, self._parameters = batch_of([scenario]), len(scenario.values)
        self.step = float(self._batch.step[0])
        self.known = np.array([self._setting_of(group) for group in groups]).T
        # Which unknown each free value is in each group; −1 where its species is absent.
        self.index = np.full((len(self.frees), len(groups)), -1)
        self._sources = np.full(self.known.shape, -1)
        for at, (free, own, _) in enumerate(unknowns):
            where = slice(None) if own is None else own
            self.index[self.frees.index(free), where] = at
            self._sources[list(free.rows), where] = at
        self._tied = scenario.tied[:, None] & (self._sources[self._parameters :] < 0)
        self._sets: dict[object, list[int]] = {}  # of groups that run in one batch
        apart = len(groups) * self._cells(np.unique(data.times)) > BATCHES.cells
        for at, group in enumerate(groups):
            self._tied[list(group.absent), at] = False
            self._sets.setdefault(at if apart else self._history_of(group), []).append(at)

    @property
    def numbers(self) -> int:
        """Returns how many the sensitivities take: at one group's counts, and on all curves."""
        data = self.data
        times = [np.unique(data.times[data.members == at]) for at in range(len(data.groups))]
        drawn = self._readings.count * sum(len(self.drawn_times(own)) for own in times)
        return (1 + len(self.frees)) * (max(map(self._cells, times)) + drawn)

    def drawn_times(self, counted: Array) -> Array:
        """Returns those of a curve. With events it passes through the counts, at a jump's tip."""
        counted = np.unique(counted if counted.any() else self.data.times)
        until, (fewest, most) = counted[-1] or self.step or 1.0, DRAWING.points
        times = np.linspace(0, until, np.clip(DRAWING.between * len(counted), fewest, most) + 1)
        if self.step:
            times = self.step * np.unique(np.rint(times / self.step))
        if not self.scenario.model.system.events or len(counted) > most:
            return times
        apart = np.abs(times[:, None] - counted).min(axis=1) > THRESHOLDS.same_time * until
        return np.unique(np.r_[0, times[apart], counted])

    def _cells(self, times: Array) -> int:
        """Returns how many numbers one run gives. A map keeps every step."""
        return self._readings.count * (int(times[-1] / self.step) + 1 if self.step else len(times))

    def _setting_of(self, group: Group) -> Array:
        dosed = self.scenario.with_values(dict(group.doses))
        setting = np.append(dosed.values, dosed.start)
        setting[[self._parameters + row for row in group.absent]] = 0.0
        return setting

    def _history_of(self, group: Group) -> tuple[Node | None, ...]:
        pasts = enumerate(self._batch.history)
        return tuple(ZERO if past and row in group.absent else past for row, past in pasts)

    def predicted(
        self, candidates: Array, data: Observations, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (candidates, observations), NaN past a run's end; and each one's longest work."""
        found, work = np.empty((len(candidates), len(data.values))), np.zeros(len(candidates))
        for groups in self._sets.values():
            own = np.flatnonzero(np.isin(data.members, groups))
            times, places = with_a_length(data.times[own], data.times.max())
            chosen = np.searchsorted(groups, data.members[own]), data.rows[own], places
            width = max(1, BATCHES.cells // (len(groups) * self._cells(times)))
            for first in range(0, len(candidates), width):
                some = slice(first, first + width)
                readings, spent = self.readings(candidates[some], groups, times, options)
                found[some, own], work[some] = readings[:, *chosen], np.maximum(work[some], spent)
        return found, work

    def readings(
        self, candidates: Array, groups: list[int], times: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (candidates, groups, quantities, times) for groups of one history, and work."""
        found, work = self._readings.at(*self._lanes(candidates, groups), times, options)
        as_arrays = BATCHES.together * work.max() + BATCHES.share * work.sum()
        each_alone = self.scenario.model.system.events or work.sum() < as_arrays
        self.work += BATCHES.call + (work.sum() if each_alone else as_arrays)
        shape = len(candidates), len(groups)
        return found.reshape(*shape, -1, len(times)), work.reshape(shape).max(axis=1)

    def sensitivities(
        self, values: Array, knees: Array, group: int, times: Array
    ) -> tuple[Array, Array, Array]:
        """Returns a group's unknowns, its readings, and their derivatives (its unknowns, ...).

        They are exact, or else central differences in asinh(value/knee). All are NaN past its end.
        """
        own = self.index[self.index[:, group] >= 0, group]
        batch, start = self._lanes(values[None], [group])
        if own.size and self._readings.smooth and within_limits(batch)[0]:
            directions = (self._sources[:, [group]] == own).astype(float)
            moves = forward.carrying_starts(batch, self._tied[:, group], directions)
            options = SolverOptions(DRAWING.accurate)
            run, derivatives, _ = forward.sensitivity(batch, start[:, 0], moves, times, options)
            found = np.full((1 + len(own), self._readings.count, len(times)), np.nan)
            reached = slice(len(start)), slice(len(run.times))
            found[0, *reached], found[1:, *reached] = run.states, derivatives
            self._readings.complete(batch, times, found, directions[: self._parameters])
            return own, found[0], found[1:]
        steps = forward.SENSITIVITY.step * np.hypot(values, knees)
        moves = np.diag(steps)[own]
        options = SolverOptions(forward.SENSITIVITY.tolerance)
        shifted = np.vstack([values, values + moves, values - moves])
        found = self.readings(shifted, [group], times, options)[0][:, 0]
        changes = forward.central_difference(*np.split(found, [1, 1 + len(own)]))
        return own, found[0], changes / steps[own, None, None]

    def _lanes(self, candidates: Array, groups: list[int]) -> tuple[Batch, Array]:
        """Returns a lane for each candidate in each of these groups, and the lanes' starts."""
        sources = self._sources[:, None, groups]
        chosen = np.column_stack([candidates, np.zeros(len(candidates))])[:, sources[:, 0]]
        settings = np.where(sources >= 0, chosen.swapaxes(0, 1), self.known[:, None, groups])
        if self._tied.any():
            written = self._batch.system.written_starts(settings[: self._parameters])[0]
            np.copyto(settings[self._parameters :], written, where=self._tied[:, None, groups])
        parameters, starts = np.split(settings.reshape(len(settings), -1), [self._parameters])
        step = np.full(starts.shape[1], self.step)
        history = self._history_of(self.data.groups[groups[0]])
        return replace(self._batch, parameters=parameters, step=step, history=history), starts
