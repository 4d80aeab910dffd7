"""The step and tolerance with which XPPAUT can follow a run, chosen from a trial of it here."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.formats import round_up
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.switches import switches_of

_ROWS = 4000
_LEAST_STEPS, _MOST_STEPS = 200_000, 10_000_000  # of a fixed size; XPPAUT takes seconds for these
# A fixed step as a share of the run's shortest time: what is wanted, and what will still do.
_FINE, _FINE_IF_SMOOTH, _COARSE = 0.002, 0.02, 0.1
_DEEP = 1e-9  # a trough, as a share of the next peak
_TRIAL_TOLERANCE, _TRIAL_STEPS, _PLACES = 1e-7, 50_000, 200
# How far a twin starts from a flow and from a map, and when it has parted, as shares of their size.
_FLOW_NUDGE, _MAP_NUDGE, _APART = 1e-6, 1e-11, 0.02
TOLERANCE = 1e-11
_USUAL_FLOOR, _LOWEST_FLOOR = 1e-12, 1e-140  # CVODE squares the inverse of it


class Numerics(NamedTuple):
    method: str
    step: float
    steps_a_row: int = 1
    floor: float = _USUAL_FLOOR  # the absolute tolerance
    too_coarse: bool = False


class Trial:
    """A run beside a twin that starts a hair away, as far as a short budget takes them."""

    def __init__(self, scenario: Scenario, until: float) -> None:
        self.scenario, self.until, self.system = scenario, until, scenario.model.system

    @cached_property
    def _runs(self) -> list[Run]:
        nudge = _MAP_NUDGE if self.scenario.discrete else _FLOW_NUDGE
        if self.system.delays and self.system.events and not self.scenario.discrete:
            nudge = _FINE  # XPPAUT smears a delayed jump over a step
        starts = np.outer(self.scenario.start, [1, 1 + nudge])
        effort = SolverOptions(_TRIAL_TOLERANCE, steps=_TRIAL_STEPS, begin_alone=True)
        times = np.linspace(0, self.until, _ROWS + 1)
        return simulate(batch_of([self.scenario] * 2), starts, self.until, times, effort)

    @quiet
    def parting_time(self) -> float | None:
        """Returns when rounding errors have grown too large for any two programs to agree."""
        count = min(len(run.times) for run in self._runs)
        own, twin = (run.states[:, :count] for run in self._runs)
        sizes = np.abs(own).max(axis=1, keepdims=True, initial=0)
        apart = (np.abs(own - twin) > _APART * sizes).any(axis=0)
        lasting = np.flatnonzero(apart[:-1] & apart[1:])  # a lone row may fall between two jumps
        return float(self._runs[0].times[lasting[0]]) if lasting.size else None

    def numerics(self) -> Numerics:
        """Returns those for a flow.

        XPPAUT's adaptive methods suit only a smooth one, and have one absolute tolerance for all
        variables. A fixed step keeps the error relative in a trough of any depth.
        """
        system, row = self.system, round_up(self.until / _ROWS)
        least = _LEAST_STEPS // _ROWS
        if self.scenario.noisy:
            return Numerics("euler", row / least, least)
        smooth = not (system.delays or system.events or switches_of(system).each)
        adaptive = Numerics("cvode", row, floor=self._floor()) if smooth else None
        if adaptive and not self._has_deep_troughs():
            return adaptive
        pace = self._pace()
        wanted = round_up(row * pace / (_FINE_IF_SMOOTH if smooth else _FINE))
        count = math.ceil(np.clip(wanted, least, _MOST_STEPS // _ROWS))
        fixed = Numerics("rungekutta", row / count, count, too_coarse=row / count * pace > _COARSE)
        return adaptive if adaptive and fixed.too_coarse else fixed

    @cached_property
    def _troughs(self) -> tuple[Array, Array]:
        """Holds each size from which a population grows, and the most that it then reaches."""
        # Any other variable's small values may be rounding errors, which no solver can follow.
        sizes = np.abs(self._runs[0].states[self.system.kolmogorov | self.scenario.populations])
        later = np.maximum.accumulate(sizes[:, ::-1], axis=1)[:, ::-1]
        grows = (sizes > 0) & (later > 2 * sizes)
        return sizes[grows], later[grows]

    def _has_deep_troughs(self) -> bool:
        lows, highs = self._troughs
        return self._runs[0].stop is Stop.UNDERFLOW or bool((lows < _DEEP * highs).any())

    def _floor(self) -> float:
        """Returns an absolute tolerance far below every trough, start and peak."""
        peaks = np.abs(self._runs[0].states).max(axis=1, initial=0)
        sizes = np.concatenate([self._troughs[0], np.abs(self.scenario.start), peaks])
        floor = min(TOLERANCE * sizes[sizes > 0].min(initial=1), _USUAL_FLOOR)
        return 10.0 ** math.floor(math.log10(max(floor, _LOWEST_FLOOR)))

    @quiet
    def _pace(self) -> float:
        """Returns the inverse of the shortest time: of a rate, a delay or a wait for an event."""
        run, system, lags = self._runs[0], self.system, self.scenario.lags
        every = max(len(run.times) // _PLACES, 1)
        times, states = run.times[::every], run.states[:, ::every]
        paces = [*(1 / lags[lags > 0]), run.events / run.end if run.end else 0]
        if times.size:
            pasts = [
                np.interp(times - lag, run.times, run.states[row])
                for row, lag in zip(system.delayed_rows, lags, strict=True)
            ]
            inputs = times[None], states, np.reshape(pasts, (-1, times.size)), self.scenario.values
            slopes = system.jacobian(times.shape, *inputs).T.reshape(times.size, system.size, -1)
            paces.append(_largest_eigenvalue(slopes, system.delayed_rows))
        return float(max(paces))


def _largest_eigenvalue(slopes: Array, delayed_rows: Array) -> float:
    """Returns its modulus, where each delayed value's slope counts as its variable's."""
    size = slopes.shape[1]
    matrices = slopes @ np.eye(size)[[*range(size), *delayed_rows]]
    finite = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    return float(np.abs(np.linalg.eigvals(finite)).max(initial=0))
