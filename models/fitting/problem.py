"""Nonlinear least squares by single shooting: the residuals, and their Jacobian in the unknowns.

One run from t = 0 for each group is compared with all its data. That suits errors of observation
that are of one size, on the plain or the logarithmic scale. Residuals are not weighted, so on the
plain scale the largest variable dominates. Noise in the dynamics is left out.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from models.algebra.expression import walk
from models.base import limits
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import number_text, symbol_text
from models.data.observations import Observations
from models.fitting.experiment import BATCHES, Experiment
from models.fitting.rounded_times import at_their_events
from models.fitting.starts import Starts
from models.fitting.thresholds import THRESHOLDS
from models.fitting.unknowns import Unknown, free_values, unknowns_of
from models.numerics.bordered import Pattern
from models.scenario.model import Range
from models.scenario.scenario import Scenario
from models.scenario.times import check_until
from models.solvers.run import SolverOptions

NO_COST = 1e300  # of a point that has no run


class Softening(NamedTuple):
    quantile: float = 0.1  # of a variable's sizes: the softened scale is linear below it
    outlier: float = 0.1  # on that scale: a larger residual may be on the wrong side of an event


_SOFT = Softening()


def _pattern_of(unknowns: Sequence[Unknown], index: Array) -> Pattern:
    shared = np.flatnonzero([one.group is None for one in unknowns])
    if len(unknowns) <= THRESHOLDS.most_dense or len(shared) == len(unknowns):
        return Pattern.dense(len(unknowns))
    return Pattern(index[~np.isin(index[:, 0], shared)].T, shared)


class FitProblem:
    """It holds a scenario, its data and the values to fit. Candidates are rows of unknowns."""

    def __init__(
        self,
        scenario: Scenario,
        data: Observations,
        free: Sequence[str],
        logarithmic: bool,
        bounds: Mapping[str, Range],
    ) -> None:
        self.scenario, self.system, self.logarithmic = scenario, scenario.model.system, logarithmic
        frees = free_values(scenario, data, free, bounds)
        self.data = at_their_events(scenario, data, frees)
        self.unknowns = unknowns_of(frees, data, len(scenario.values))
        self.experiment = Experiment(scenario, self.data, self.unknowns)
        self.starts = Starts(self.experiment)
        self.today, self.low, self.high = self.starts.today, self.starts.low, self.starts.high
        self.names, self.until = [one.name for one in self.unknowns], float(self.data.times.max())
        self.step_work = max(1.0, sum(1 for _ in walk(self.system.rates)) / BATCHES.nodes)
        self.pattern = _pattern_of(self.unknowns, self.experiment.index)
        self._knees: Array | None = None
        self._forgiving = False
        self._check()

    def _check(self) -> None:
        data, step = self.data, self.experiment.step
        if len(data.values) <= len(self.names) or not self.until:
            raise InputError(
                f"{len(self.names)} values cannot be fitted to {len(data.values)} observations at "
                f"{len(set(data.times.tolist()))} times; more are needed."
            )
        check_until(self.scenario, self.until)
        numbers = max(len(self.names) * len(data.values), self.experiment.numbers)
        if len(self.names) > limits.FIT_VALUES or numbers > limits.FIT_NUMBERS:
            raise InputError(
                f"This fit has {len(self.names):,} values and needs {numbers:,} numbers, where the "
                f"limits are {limits.FIT_VALUES:,} and {limits.FIT_NUMBERS:,}. Free fewer values, "
                "or fit fewer rows."
            )
        if self.logarithmic and (data.values <= 0).any():
            at = int(np.argmax(data.values <= 0))
            raise InputError(
                f"Line {data.lines[at]}: {number_text(data.values[at])} has no logarithm. Fit on "
                "the linear scale, or leave that cell empty."
            )
        if step:
            steps = data.times / step
            if (between := np.abs(steps - np.rint(steps)) > THRESHOLDS.on_a_step).any():
                raise InputError(
                    f"Line {data.lines[between.argmax()]} is between the map's steps of {step:g}."
                )

    def part(self, which: Array, softened: bool = False) -> "FitProblem":
        """Returns the problem with some of the observations.

        Softened, each variable is compared on its own scale, which is logarithmic but for its
        smallest values. Growth is then nearly linear in its rate, and no variable drowns another.
        With events, large residuals count less, or one count beside a jump would stop a descent.
        """
        part, data = copy(self), self.data
        part.data, part._forgiving = data.taken(which), softened and bool(self.system.events)
        if softened and not self.logarithmic:
            knees = np.ones(data.rows.max() + 1)
            for row in np.unique(data.rows):
                values = data.values[data.rows == row]
                if (sizes := np.abs(values[values != 0])).size:
                    knees[row] = np.quantile(sizes, 1.0 if values.min() < 0 else _SOFT.quantile)
            part._knees = knees[part.data.rows]
        return part

    def options(self, tolerance: float, work: float, steps: int = 0) -> SolverOptions:
        """Returns those for runs of this much work, or of these steps. A map's run is never cut."""
        most = np.inf if self.scenario.discrete else max(work, steps * self.step_work)
        if self.system.events:
            tolerance = min(tolerance, THRESHOLDS.event_tolerance)
        return SolverOptions(tolerance=tolerance, work=most)

    def affordable(self, work: float, differenced: bool = False) -> int:
        """Returns how many candidates one batch may hold, if a run takes this much work."""
        runs = 1 + differenced * len(self.experiment.frees)
        allowed = BATCHES.work_with_events if self.system.events else BATCHES.work
        lanes = min(BATCHES.lanes / len(self.data.groups), allowed / (work + 1))
        cells = len(self.data.values) * (1 + differenced * len(self.names))
        return int(min(lanes / runs, BATCHES.cells / cells))

    @property
    def size(self) -> float:
        """Returns the length of the residuals if every value were wrong by its own size."""
        values = self.data.values
        if self.logarithmic or self._knees is not None:
            return float(np.sqrt(len(values)))
        return float(np.linalg.norm(values)) or 1.0

    @property
    def stray_starts(self) -> str:
        """Returns a sentence about a start that is held far from its first count, or ""."""
        data = self.data.taken(self.data.rows < len(self.scenario.start))
        count = len(self.scenario.values)
        fitted = {one.free.rows[0] - count for one in self.unknowns}
        held = ~np.isin(data.rows, [*fitted, *np.flatnonzero(self.scenario.tied)])
        starts = self.experiment.known[count + data.rows, data.members]
        sizes = np.abs([starts, data.values])
        stray = sizes.all(axis=0) & (sizes.max(axis=0) > THRESHOLDS.stray * sizes.min(axis=0))
        for at in np.flatnonzero(stray & held & (data.times == 0))[:1]:
            name = symbol_text(self.system.variables[data.rows[at]])
            return (
                f"{name}(0) is held at {number_text(starts[at])}, but line {data.lines[at]} has "
                f"{number_text(data.values[at])} then. Fit that start too, or set it."
            )
        return ""

    def unexplained(self, rss: float) -> float:
        """Returns it as a share of the squares about each variable's own mean."""
        rows, values = self.data.rows, self.scaled(self.data.values)
        means = np.bincount(rows, values) / np.bincount(rows).clip(1)
        variation = float(np.sum((values - means[rows]) ** 2))
        return rss / variation if variation > THRESHOLDS.constant * self.size**2 else 0.0

    def scaled(self, values: Array) -> Array:
        """Returns (..., observations) on the fit's scale."""
        if self._knees is not None:
            return np.arcsinh(values / self._knees)
        return np.log(values) if self.logarithmic else values

    def residuals(self, candidates: Array, options: SolverOptions) -> tuple[Array, Array]:
        """Returns predicted minus observed, NaN past a run's end; and each candidate's work."""
        predicted, work = self.experiment.predicted(candidates, self.data, options)
        found = self.scaled(predicted) - self.scaled(self.data.values)
        if self._forgiving:
            found = np.sign(found) * _SOFT.outlier * np.sqrt(np.log1p((found / _SOFT.outlier) ** 2))
        return found, work

    def differenced(
        self, candidates: Array, steps: Array, held: Array, options: SolverOptions
    ) -> tuple[Array, Array]:
        """Returns (candidates, observations, frees + 1), and the work.

        These are each residual's forward differences in its own group's unknowns, 0 for those that
        are `held`, and then the residual. A group feels only its own start, so one more run of each
        gives the columns of all of them.
        """
        index, count, each = self.experiment.index, len(candidates), np.arange(len(self.names))
        moved = np.array([*(np.isin(each, own) for own in index), each < 0])
        shifted = (candidates + moved[:, None] * steps).reshape(-1, len(each))
        residuals, work = self.residuals(shifted, options)
        found = residuals.reshape(len(moved), count, -1)
        for own, there in zip(index[:, self.data.members], found, strict=False):
            there[:] = np.where((own < 0) | held[:, own], 0.0, (there - found[-1]) / steps[:, own])
        return found.transpose(1, 2, 0), work[-count:]

    def normal_equations(self, differenced: Array) -> Array:
        """Returns each candidate's JᵀJ, and beside it Jᵀr."""
        size = len(self.names)
        found = np.zeros((len(differenced), size + 1, size + 2))  # the last are for absent species
        for group, own in enumerate(self.experiment.index.T):
            rows = differenced.compress(self.data.members == group, axis=1)
            found[:, own[:, None], [*own, size]] += rows[..., :-1].swapaxes(1, 2) @ rows
        return found[:, :-1, :-1]

    def on_events(self, values: Array, fitted: Array, options: SolverOptions) -> Array:
        """Returns which of the `fitted` values would be others on the other side of an event."""
        if not self.system.events:
            return np.zeros(len(fitted), bool)
        data = self.data._replace(after_events=not self.data.after_events)
        experiment = Experiment(self.scenario, data, self.unknowns)
        other = experiment.predicted(values[None], data, options)[0][0]
        sizes, jump = np.maximum(np.abs(fitted), np.abs(other)), THRESHOLDS.jump
        return np.abs(fitted - other) > jump * np.maximum(sizes, jump * sizes.max())
