"""Chooses the step and tolerance with which XPPAUT can follow a run, from a pilot run here."""

import math
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.formats import round_up
from models.base.lazy import cached_property
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate
from models.system.switches import switches_of


class XppautSettings(NamedTuple):
    """These say what XPPAUT is asked for, how that is chosen, and what it has room for."""

    rows: int = 4000  # that it stores
    tolerance: float = 1e-11  # CVODE's relative one
    usual_floor: float = 1e-12  # CVODE's absolute tolerance, unless a variable gets smaller
    lowest_floor: float = 1e-140  # CVODE squares the inverse of it
    least_steps: int = 200_000  # of a fixed size
    most_steps: int = 10_000_000  # XPPAUT takes seconds for these
    fine: float = 0.002  # the fixed step that is wanted, as a share of the run's shortest time
    fine_if_smooth: float = 0.02  # likewise, without delays, events or switches
    coarse: float = 0.1  # likewise, the longest that will still do
    deep: float = 1e-9  # a trough that needs a fixed step, as a share of the next peak
    event_margin: float = 1e-8  # of a condition's size: XPPAUT misses a zero at a step's end
    unknown_size: float = 1e9  # it solves an implicit step only to 0.001, so sizes are magnified
    residual_size: float = 1e7  # less, or another test ends that solve and leaves stale quantities
    pilot_tolerance: float = 1e-7  # of our own run
    pilot_steps: int = 50_000  # that it may take
    places: int = 200  # along it, at which the Jacobian is evaluated
    flow_nudge: float = 1e-6  # how far a flow's twin starts from it, as a share of its size
    map_nudge: float = 1e-11  # likewise, for a map
    apart: float = 0.02  # likewise, how far it is once the two have parted
    longest_line: int = 1000  # characters
    longest_history: int = 70  # characters
    most_quantities: int = 1900  # in a file


XPPAUT = XppautSettings()


class Numerics(NamedTuple):
    method: str
    step: float
    steps_a_row: int = 1
    floor: float = XPPAUT.usual_floor  # the absolute tolerance
    too_coarse: bool = False


class TwinRuns:
    """This makes a run beside a twin that starts a hair away, as far as a short budget allows."""

    def __init__(self, scenario: Scenario, until: float) -> None:
        self.scenario, self.until, self.system = scenario, until, scenario.model.system

    @cached_property
    def _runs(self) -> list[Run]:
        nudge = XPPAUT.map_nudge if self.scenario.discrete else XPPAUT.flow_nudge
        if self.system.delays and self.system.events and not self.scenario.discrete:
            nudge = XPPAUT.fine  # XPPAUT smears a delayed jump over a step
        starts = np.outer(self.scenario.start, [1, 1 + nudge])
        options = SolverOptions(XPPAUT.pilot_tolerance, steps=XPPAUT.pilot_steps)
        times = np.linspace(0, self.until, XPPAUT.rows + 1)
        return simulate(batch_of([self.scenario] * 2), starts, self.until, times, options)

    @quiet
    def parting_time(self) -> float | None:
        """Returns when rounding errors have grown too large for any two programs to agree."""
        count = min(len(run.times) for run in self._runs)
        own, twin = (run.states[:, :count] for run in self._runs)
        sizes = np.abs(own).max(axis=1, keepdims=True, initial=0)
        apart = (np.abs(own - twin) > XPPAUT.apart * sizes).any(axis=0)
        lasting = np.flatnonzero(apart[:-1] & apart[1:])  # a lone row may fall between two jumps
        return float(self._runs[0].times[lasting[0]]) if lasting.size else None

    def numerics(self) -> Numerics:
        """Returns XPPAUT's method and step for a flow.

        XPPAUT's adaptive methods suit only a smooth one, and have one absolute tolerance for all
        variables. A fixed step keeps the error relative in a trough of any depth.
        """
        system, row = self.system, round_up(self.until / XPPAUT.rows)
        least = XPPAUT.least_steps // XPPAUT.rows
        if self.scenario.noisy:
            return Numerics("euler", row / least, least)
        smooth = not (system.delays or system.events or switches_of(system).each)
        adaptive = Numerics("cvode", row, floor=self._floor()) if smooth else None
        if adaptive and not self._has_deep_troughs():
            return adaptive
        pace = self._pace()
        wanted = round_up(row * pace / (XPPAUT.fine_if_smooth if smooth else XPPAUT.fine))
        count = math.ceil(np.clip(wanted, least, XPPAUT.most_steps // XPPAUT.rows))
        fixed = Numerics(
            "rungekutta", row / count, count, too_coarse=row / count * pace > XPPAUT.coarse
        )
        return adaptive if adaptive and fixed.too_coarse else fixed

    @cached_property
    def _troughs(self) -> tuple[Array, Array]:
        """Returns each size from which a population grows, and the most that it then reaches."""
        # Any other variable's small values may be rounding errors, which no solver can follow.
        sizes = np.abs(self._runs[0].states[self.system.kolmogorov | self.scenario.populations])
        later = np.maximum.accumulate(sizes[:, ::-1], axis=1)[:, ::-1]
        grows = (sizes > 0) & (later > 2 * sizes)
        return sizes[grows], later[grows]

    def _has_deep_troughs(self) -> bool:
        lows, highs = self._troughs
        return bool((lows < XPPAUT.deep * highs).any())

    def _floor(self) -> float:
        """Returns an absolute tolerance far below every trough, start and peak."""
        peaks = np.abs(self._runs[0].states).max(axis=1, initial=0)
        sizes = np.concatenate([self._troughs[0], np.abs(self.scenario.start), peaks])
        floor = min(XPPAUT.tolerance * sizes[sizes > 0].min(initial=1), XPPAUT.usual_floor)
        return 10.0 ** math.floor(math.log10(max(floor, XPPAUT.lowest_floor)))

    @quiet
    def _pace(self) -> float:
        """Returns the inverse of the shortest time: of a rate, a delay or a wait for an event."""
        run, system, lags = self._runs[0], self.system, self.scenario.lags
        every = max(len(run.times) // XPPAUT.places, 1)
        times, states = run.times[::every], run.states[:, ::every]
        paces = [*(1 / lags[lags > 0]), run.events / run.end if run.end else 0]
        if times.size:
            pasts = [
                np.interp(times - lag, run.times, run.states[row])
                for row, lag in zip(system.delayed_rows, lags, strict=True)
            ]
            inputs = times[None], states, np.reshape(pasts, (-1, times.size)), self.scenario.values
            jacobians = system.jacobian(times.shape, *inputs).T.reshape(times.size, system.size, -1)
            paces.append(_largest_eigenvalue(jacobians, system.delayed_rows))
        return float(max(paces))


def _largest_eigenvalue(jacobians: Array, delayed_rows: Array) -> float:
    """Returns its modulus, with each delayed value's column added to its variable's."""
    size = jacobians.shape[1]
    matrices = jacobians @ np.eye(size)[[*range(size), *delayed_rows]]
    finite = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    return float(np.abs(np.linalg.eigvals(finite)).max(initial=0))
