"""What is being minimised: residuals and their slopes, as functions of the free values.

This is nonlinear least squares by single shooting: one run from t = 0 is compared with all the
data, and slopes come from its forward sensitivities. It suits errors of observation that are of one
size, on the plain or the logarithmic scale. Residuals are not weighted, so on the plain scale the
largest variable dominates. Noise in the dynamics is left out, and over many oscillations or in
chaos the cost has many local minima.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.algebra.expression import names_in
from models.analysis.response.sensitivity import carrying_starts, sensitivity
from models.base.arrays import Array
from models.base.errors import InputError, quoted
from models.base.formats import number_text
from models.data.observations import Observations
from models.scenario.scenario import STEP, Scenario, batch_of, targets
from models.scenario.sweep import within_limits
from models.scenario.times import check_until
from models.solvers.run import Effort, Run
from models.solvers.simulate import simulate
from models.system.batch import Batch

_ON_A_STEP = 1e-6  # of a map's step: how far rounding may leave an observation's time from it
_STEEPEST = 1e100  # a larger slope counts as no run, well before its square can overflow


class Problem:
    """A scenario, its data and the values to fit. Candidates are columns of (free, count)."""

    def __init__(
        self, scenario: Scenario, data: Observations, free: Sequence[str], logarithmic: bool
    ) -> None:
        self.scenario, self.data, self.logarithmic = scenario, data, logarithmic
        model, system = scenario.model, scenario.model.system
        self.names, self.directions = _directions(scenario, free)
        self.known = np.append(scenario.values, scenario.start)
        self.is_start = np.asarray(self.directions[len(system.parameters) :].any(axis=0))
        self._tied = scenario.tied & ~self.directions[len(system.parameters) :].any(axis=1)
        floors = {
            name: one.least for one in model.sliders for name in one.sets if one.least is not None
        }
        floors |= dict.fromkeys(
            names_in([node.args[1] for node in system.delays if node.args[1].op == "symbol"]), 0.0
        )
        if model.nonnegative:
            floors |= dict.fromkeys(system.variables, 0.0)
        self.floors = np.array(
            [floors.get(targets(model, name)[0], -np.inf) for name in self.names]
        )
        self.times, self.places = np.unique(np.append(0, data.times), return_inverse=True)
        self.places = self.places[1:]
        self.until = float(self.times[-1])
        self._batch = batch_of([scenario])
        self._check()

    def _check(self) -> None:
        data, step = self.data, float(self._batch.step[0])
        if len(data.values) <= len(self.names) or not self.until:
            raise InputError(
                f"{len(self.names)} values cannot be fitted to {len(data.values)} observations at "
                f"{len(set(data.times.tolist()))} times; more are needed."
            )
        check_until(self.scenario, self.until)
        if self.logarithmic and (data.values <= 0).any():
            at = int(np.argmax(data.values <= 0))
            raise InputError(
                f"Line {data.lines[at]}: {number_text(data.values[at])} has no logarithm."
            )
        if step:
            self.places = np.rint(data.times / step).astype(int)
            if (between := np.abs(data.times / step - self.places) > _ON_A_STEP).any():
                raise InputError(
                    f"Line {data.lines[between.argmax()]} is between the map's steps of {step:g}."
                )

    @property
    def today(self) -> Array:
        """(free,): the values as the scenario has them."""
        return self.known[self.directions.argmax(axis=0)]

    def lanes(self, candidates: Array) -> tuple[Batch, Array]:
        """The batch, and its starts."""
        free = self.directions.any(axis=1, keepdims=True)
        values = np.where(free, self.directions @ candidates, self.known[:, None])
        count = len(self.scenario.values)
        if self._tied.any():
            written = self._batch.system.written_starts(values[:count])[0]
            values[count:][self._tied] = written[self._tied]
        batch = self._batch.take(np.zeros(candidates.shape[1], int))
        return replace(batch, parameters=values[:count]), values[count:]

    def predicted(self, run: Run) -> Array:
        """NaN past the end of a run that stopped early."""
        reached = self.places < len(run.times)
        places = np.where(reached, self.places, 0)
        return np.where(reached, run.states[self.data.rows, places], np.nan)

    def residuals(self, predicted: Array) -> Array:
        """(observations,): predicted minus observed, on the fit's scale."""
        if self.logarithmic:
            return np.log(predicted / self.data.values)
        return predicted - self.data.values

    def costs(self, candidates: Array, effort: Effort) -> Array:
        """(count,): each sum of squares, or ∞ where no run gets through the data."""
        batch, starts = self.lanes(candidates)
        costs = np.full(batch.lanes, np.inf)
        lanes = np.flatnonzero(within_limits(batch))
        runs = simulate(batch.take(lanes), starts[:, lanes], self.until, self.times, effort)
        costs[lanes] = [np.sum(self.residuals(self.predicted(run)) ** 2) for run in runs]
        return np.nan_to_num(costs, nan=np.inf, posinf=np.inf)

    def linearised(self, values: Array, effort: Effort) -> tuple[Array, Array]:
        """The residuals, and their slopes (observations, free). NaN where there is no run."""
        batch, starts = self.lanes(values[:, None])
        if not within_limits(batch)[0]:
            return self.data.values * np.nan, np.zeros((len(self.places), len(values)))
        directions = carrying_starts(batch, self._tied, self.directions)
        run, slopes, _ = sensitivity(
            batch, starts[:, 0], directions, self.until, self.times, effort
        )
        predicted = self.predicted(run)
        slopes = slopes[:, self.data.rows, self.places.clip(max=len(run.times) - 1)]
        slopes = (slopes / predicted if self.logarithmic else slopes).T
        usable = (np.abs(slopes) < _STEEPEST).all()
        return np.where(usable, self.residuals(predicted), np.nan), slopes


def _directions(scenario: Scenario, free: Sequence[str]) -> tuple[list[str], Array]:
    """The free values' names, and (parameters + variables, free): 1 where one sets the other."""
    system = scenario.model.system
    names, columns = [], []
    everything = [*system.parameters, *system.variables]
    for name in free:
        own = targets(scenario.model, name)
        if own == (STEP,):
            raise InputError("The step size cannot be fitted.")
        names.append(name if len(own) > 1 else own[0])
        columns.append(np.isin(everything, own))
        if (np.sum(columns, axis=0) > 1).any():
            raise InputError(f"{quoted(name)} is among the values to fit twice.")
    if not names:
        raise InputError("Choose at least one value to fit.")
    return names, np.array(columns, float).T
