"""One run of the model for each group: with shared parameters, its own doses and its own start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.algebra.expression import ZERO, Node
from models.analysis.response.sensitivity import carrying_starts, sensitivity
from models.base.arrays import Array
from models.data.grouping import Group
from models.data.observations import Observations
from models.fitting.readings import Readings
from models.fitting.unknowns import Unknown
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import within_limits
from models.solvers.run import SolverOptions
from models.system.batch import Batch

_DIFFERENCE_STEP = 1e-4  # relative; the truncation error is of the order of its square
_DIFFERENCE_TOLERANCE = 1e-10  # the solver's error is divided by that step


class Experiment:
    """Candidates are rows of (count, unknowns). A setting is the parameters, then the start."""

    def __init__(
        self, scenario: Scenario, data: Observations, unknowns: Sequence[Unknown] = ()
    ) -> None:
        self.scenario, self.groups = scenario, (groups := data.groups)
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
        self._pasts: dict[tuple[Node | None, ...], list[int]] = {}
        for at, group in enumerate(groups):
            self._tied[list(group.absent), at] = False
            self._pasts.setdefault(self._history_of(group), []).append(at)

    def _setting_of(self, group: Group) -> Array:
        dosed = self.scenario.with_values(dict(group.doses))
        setting = np.append(dosed.values, dosed.start)
        setting[[self._parameters + row for row in group.absent]] = 0.0
        return setting

    def _history_of(self, group: Group) -> tuple[Node | None, ...]:
        pasts = enumerate(self._batch.history)
        return tuple(ZERO if past and row in group.absent else past for row, past in pasts)

    def settings(self, candidates: Array) -> Array:
        """(parameters + variables, candidates, groups)."""
        padded = np.column_stack([candidates, np.zeros(len(candidates))])
        chosen = padded[:, self._sources].swapaxes(0, 1)
        settings = np.where(self._sources[:, None] >= 0, chosen, self.known[:, None])
        if self._tied.any():
            parameters, starts = np.split(settings, [self._parameters])
            written = self._batch.system.written_starts(parameters)[0]
            np.copyto(starts, written, where=self._tied[:, None])
        return settings

    def states(self, candidates: Array, times: Array, effort: SolverOptions) -> tuple[Array, Array]:
        """(candidates, groups, quantities, times), NaN past a run's end; and each one's work."""
        settings, count = self.settings(candidates), self._readings.count
        states = np.empty((*settings.shape[1:], count, len(times)))
        work = np.zeros(settings.shape[1:])
        for history, groups in self._pasts.items():
            lanes = self._lanes(settings[:, :, groups], history)
            found, cost = self._readings.at(*lanes, times, effort)
            states[:, groups] = found.reshape(len(candidates), len(groups), count, len(times))
            work[:, groups] = cost.reshape(len(candidates), len(groups))
        return states, work.max(axis=1)

    def slopes(self, values: Array, group: int, times: Array, effort: SolverOptions) -> Array:
        """One group's readings come first, then their slopes: (1 + unknowns, quantities, times).

        NaN past the run's end.
        """
        own = self.index[self.index[:, group] >= 0, group]
        exact = own.size and self._readings.smooth
        reached = (self._exact if exact else self._differenced)(values, own, group, times, effort)
        found = np.zeros((1 + len(values), *reached.shape[1:]))
        found[np.append(0, 1 + own)] = reached
        return np.where(np.isnan(reached[0]), np.nan, found)

    def _exact(
        self, values: Array, own: Array, group: int, times: Array, effort: SolverOptions
    ) -> Array:
        setting = self.settings(values[None])[:, :, [group]]
        batch, start = self._lanes(setting, self._history_of(self.groups[group]))
        found = np.full((1 + len(own), len(start), len(times)), np.nan)
        directions = (self._sources[:, [group]] == own).astype(float)
        if within_limits(batch)[0]:
            moves = carrying_starts(batch, self._tied[:, group], directions)
            run, slopes, _ = sensitivity(batch, start[:, 0], moves, times[-1], times, effort)
            reached = self._at(np.concatenate([run.states[None], slopes]), times)
            found[..., : reached.shape[-1]] = reached
        return self._readings.carried(batch, times, found, directions[: self._parameters])

    def _differenced(
        self, values: Array, own: Array, group: int, times: Array, effort: SolverOptions
    ) -> Array:
        """The differences are central, but for a value that can be moved only one way."""
        steps = _DIFFERENCE_STEP * np.where(values == 0, 1.0, np.abs(values))
        moves = np.diag(steps)[own]
        settings = self.settings(np.vstack([values, values + moves, values - moves]))
        lanes = self._lanes(settings[:, :, [group]], self._history_of(self.groups[group]))
        effort = replace(effort, tolerance=min(effort.tolerance, _DIFFERENCE_TOLERANCE))
        here, up, down = np.split(self._readings.at(*lanes, times, effort)[0], [1, 1 + len(own)])
        ahead, behind = up - here, here - down
        change = np.where(np.isnan(behind), ahead, (ahead + behind) / 2)
        return np.concatenate([here, change / steps[own, None, None]])

    def _lanes(self, settings: Array, history: tuple[Node | None, ...]) -> tuple[Batch, Array]:
        parameters, starts = np.split(settings.reshape(len(settings), -1), [self._parameters])
        step = np.full(starts.shape[1], self.step)
        return replace(self._batch, parameters=parameters, step=step, history=history), starts

    def _at(self, rows: Array, times: Array) -> Array:
        """A flow was read at the times, but a map gives every step."""
        if not self.step:
            return rows
        steps = np.rint(times / self.step).astype(int)
        return rows[..., steps[steps < rows.shape[-1]]]
