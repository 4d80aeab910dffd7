"""One run of the model for each group: with shared parameters, its own doses and its own start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.algebra.expression import ZERO, Node
from models.analysis.response.sensitivity import carrying_starts, sensitivity
from models.base.arrays import Array
from models.data.grouping import Group
from models.fitting.unknowns import Unknown
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import within_limits
from models.solvers.run import Effort
from models.solvers.simulate import simulate
from models.system.batch import Batch


class Experiment:
    """Candidates are rows of (count, unknowns). A setting is the parameters, then the start."""

    def __init__(
        self, scenario: Scenario, groups: Sequence[Group], unknowns: Sequence[Unknown] = ()
    ) -> None:
        self.scenario, self.groups = scenario, groups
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

    def states(self, candidates: Array, times: Array, effort: Effort) -> tuple[Array, Array]:
        """(candidates, groups, variables, times), NaN past a run's end; and each one's work."""
        settings, size = self.settings(candidates), self._batch.system.size
        states = np.full((*settings.shape[1:], size, len(times)), np.nan)
        work = np.zeros(settings.shape[1:])
        for history, groups in self._pasts.items():
            batch, starts = self._lanes(settings[:, :, groups], history)
            lanes = np.flatnonzero(within_limits(batch) & np.isfinite(starts).all(axis=0))
            runs = simulate(batch.take(lanes), starts[:, lanes], float(times[-1]), times, effort)
            for lane, run in zip(lanes.tolist(), runs, strict=True):
                place = lane // len(groups), groups[lane % len(groups)]
                reached = self._at(run.states, times)
                states[place][:, : reached.shape[-1]], work[place] = reached, run.work
        return states, work.max(axis=1)

    def slopes(self, values: Array, group: int, times: Array, effort: Effort) -> Array:
        """One group's states, then their slope in each unknown: (1 + unknowns, variables, times).

        NaN past the run's end.
        """
        setting = self.settings(values[None])[:, :, [group]]
        batch, start = self._lanes(setting, self._history_of(self.groups[group]))
        found = np.full((1 + len(values), len(start), len(times)), np.nan)
        if not within_limits(batch)[0]:
            return found
        own = self.index[self.index[:, group] >= 0, group]
        if not own.size:
            found[1:] = 0.0
            found[0] = self.states(values[None], times, effort)[0][0, group]
            return found
        directions = (self._sources[:, [group]] == own).astype(float)
        directions = carrying_starts(batch, self._tied[:, group], directions)
        run, slopes, _ = sensitivity(batch, start[:, 0], directions, times[-1], times, effort)
        reached = self._at(np.concatenate([run.states[None], slopes]), times)
        found[..., : reached.shape[-1]] = 0.0
        found[np.append(0, 1 + own), :, : reached.shape[-1]] = reached
        return found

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
