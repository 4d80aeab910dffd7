"""What is being minimised: residuals and their slopes, as functions of the unknowns.

This is nonlinear least squares by single shooting: one run from t = 0 for each group is compared
with all its data. It suits errors of observation that are of one size, on the plain or the
logarithmic scale. Residuals are not weighted, so on the plain scale the largest variable dominates.
Noise in the dynamics is left out.
"""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import number_text, symbol_text
from models.data.observations import Observations
from models.fitting.experiment import Experiment
from models.fitting.rounded_times import at_their_events
from models.fitting.unknowns import free_values, unknowns_of
from models.scenario.model import Range
from models.scenario.scenario import Scenario
from models.scenario.times import check_until
from models.solvers.run import SolverOptions

_ON_A_STEP = 1e-6  # of a map's step: how far rounding may leave an observation's time from it
_JUMP = 1e-3  # of a value: a larger change across one instant is an event's
_STRAY = 10  # times
_OUTLIER = 0.1  # on the softened scale: a larger miss may be on the wrong side of an event
_NO_VARIATION = 1e-12  # of the data's squares: with less, the data are taken as constant
_SOFT_QUANTILE = 0.1  # of a variable's sizes; the softened scale is linear below it


class Problem:
    """A scenario, its data and the values to fit. Candidates are rows of (count, unknowns)."""

    def __init__(
        self,
        scenario: Scenario,
        data: Observations,
        free: Sequence[str],
        logarithmic: bool,
        bounds: Mapping[str, Range],
    ) -> None:
        self.scenario, self.logarithmic = scenario, logarithmic
        frees = free_values(scenario, data, free, bounds)
        data = at_their_events(scenario, data, frees)
        self.unknowns = unknowns_of(frees, data, len(scenario.values))
        self.experiment = Experiment(scenario, data, self.unknowns)
        self.names = [one.name for one in self.unknowns]
        ends = [(one.free.today, one.free.low, one.free.high) for one in self.unknowns]
        self.today, self.low, self.high = np.array(ends, float).T
        self._knees: Array | None = None
        self._forgiving = False
        self._observe(data)
        self._check()

    def _observe(self, data: Observations) -> None:
        self.data, self.until = data, float(data.times.max())
        self._times, places = np.unique(np.append(0, data.times), return_inverse=True)
        self._places = places[1:]

    def _check(self) -> None:
        data, step = self.data, self.experiment.step
        if len(data.values) <= len(self.names) or not self.until:
            raise InputError(
                f"{len(self.names)} values cannot be fitted to {len(data.values)} observations at "
                f"{len(set(data.times.tolist()))} times; more are needed."
            )
        check_until(self.scenario, self.until)
        if self.logarithmic and (data.values <= 0).any():
            at = int(np.argmax(data.values <= 0))
            raise InputError(
                f"Line {data.lines[at]}: {number_text(data.values[at])} has no logarithm. Fit on "
                "the linear scale, or leave that cell empty."
            )
        if step:
            steps = data.times / step
            if (between := np.abs(steps - np.rint(steps)) > _ON_A_STEP).any():
                raise InputError(
                    f"Line {data.lines[between.argmax()]} is between the map's steps of {step:g}."
                )

    def part(self, which: Array, softened: bool = False) -> "Problem":
        """With some of the observations.

        Softened, each variable is compared on its own scale, which is logarithmic but for its
        smallest values. Growth is then nearly linear in its rate, and no variable drowns another.
        With events, large misses count less, or one count beside a jump would hold a descent back.
        """
        part, data = copy(self), self.data
        part._observe(data.taken(which))
        part._forgiving = softened and bool(self.scenario.model.system.events)
        if softened and not self.logarithmic:
            knees = np.ones(data.rows.max() + 1)
            for row in np.unique(data.rows):
                values = data.values[data.rows == row]
                if (sizes := np.abs(values[values != 0])).size:
                    knees[row] = np.quantile(sizes, 1.0 if values.min() < 0 else _SOFT_QUANTILE)
            part._knees = knees[part.data.rows]
        return part

    @property
    def cells(self) -> int:
        """How many numbers the runs of one candidate give."""
        return len(self.data.groups) * len(self.scenario.start) * len(self._times)

    @property
    def size(self) -> float:
        """The length of the residuals if every value were wrong by its own size."""
        values = self.data.values
        if self.logarithmic or self._knees is not None:
            return float(np.sqrt(len(values)))
        return float(np.linalg.norm(values)) or 1.0

    @property
    def stray_starts(self) -> str:
        """A sentence about a start that is held far from its first count, or "" if none is."""
        data = self.data.taken(self.data.rows < len(self.scenario.start))
        count = len(self.scenario.values)
        fitted = {one.free.rows[0] - count for one in self.unknowns}
        held = ~np.isin(data.rows, [*fitted, *np.flatnonzero(self.scenario.tied)])
        starts = self.experiment.known[count + data.rows, data.members]
        sizes = np.abs([starts, data.values])
        stray = held & (data.times == 0) & (sizes.max(axis=0) > _STRAY * sizes.min(axis=0))
        for at in np.flatnonzero(stray & sizes.all(axis=0))[:1]:
            name = symbol_text(self.scenario.model.system.variables[data.rows[at]])
            return (
                f"{name}(0) is held at {number_text(starts[at])}, but line {data.lines[at]} has "
                f"{number_text(data.values[at])} then. Fit that start too, or set it."
            )
        return ""

    def unexplained(self, rss: float) -> float:
        """As a share of the squares about each variable's own mean."""
        rows, values = self.data.rows, self.scaled(self.data.values)
        means = np.bincount(rows, values) / np.bincount(rows).clip(1)
        variation = float(np.sum((values - means[rows]) ** 2))
        return rss / variation if variation > _NO_VARIATION * self.size**2 else 0.0

    def scaled(self, values: Array) -> Array:
        """(..., observations) on the fit's scale."""
        if self._knees is not None:
            return np.arcsinh(values / self._knees)
        return np.log(values) if self.logarithmic else values

    def misses(self, candidates: Array, effort: SolverOptions) -> tuple[Array, Array]:
        """Predicted minus observed (candidates, observations), NaN past a run's end; and work."""
        data = self.data
        states, work = self.experiment.states(candidates, self._times, effort)
        predicted = states[:, data.members, data.rows, self._places]
        misses = self.scaled(predicted) - self.scaled(data.values)
        if self._forgiving:
            misses = np.sign(misses) * _OUTLIER * np.sqrt(np.log1p((misses / _OUTLIER) ** 2))
        return misses, work

    def differenced(
        self, candidates: Array, steps: Array, effort: SolverOptions
    ) -> tuple[Array, Array, Array]:
        """As `misses`, with the slopes (candidates, observations, unknowns) between the two.

        A group feels only its own start, so one more run of each gives the slopes in all of them.
        """
        index, count = self.experiment.index, len(candidates)
        each = np.arange(len(self.names))
        moved = np.array([each < 0, *(np.isin(each, own) for own in index)])
        shifted = (candidates + moved[:, None] * steps).reshape(-1, len(self.names))
        misses, work = self.misses(shifted, effort)
        here, *others = misses.reshape(len(moved), count, -1)
        slopes = np.zeros((*here.shape, len(self.names)))
        for own, there in zip(index[:, self.data.members], others, strict=True):
            felt = np.flatnonzero(own >= 0)
            slopes[:, felt, own[felt]] = (there - here)[:, felt] / steps[:, own[felt]]
        return here, slopes, work[:count]

    def linearised(self, values: Array, effort: SolverOptions) -> tuple[Array, Array]:
        """These are the misses, and their exact slopes (observations, unknowns)."""
        data = self.data
        chosen = np.empty((1 + len(values), len(data.values)))
        for group in range(len(data.groups)):
            own = data.members == group
            needed, places = np.unique(np.append(0, self._places[own]), return_inverse=True)
            if len(needed) == 1:  # a run must have some length
                needed = np.array([0, len(self._times) - 1])
            found = self.experiment.slopes(values, group, self._times[needed], effort)
            chosen[:, own] = found[:, data.rows[own], places[1:]]
        predicted, slopes = chosen[0], chosen[1:]
        slopes = slopes / predicted if self.logarithmic else slopes
        return self.scaled(predicted) - self.scaled(data.values), slopes.T

    def on_events(self, values: Array, effort: SolverOptions) -> Array:
        """These are the observations for which the side of an event matters."""
        data = self.data
        if not self.scenario.model.system.events:
            return np.zeros(len(data.values), bool)
        other = data._replace(after_events=not data.after_events)
        first, second = (
            one.states(values[None], self._times, effort)[0][
                0, data.members, data.rows, self._places
            ]
            for one in (self.experiment, Experiment(self.scenario, other, self.unknowns))
        )
        sizes = np.maximum(np.abs(first), np.abs(second))
        return np.abs(first - second) > _JUMP * np.maximum(sizes, _JUMP * sizes.max())
