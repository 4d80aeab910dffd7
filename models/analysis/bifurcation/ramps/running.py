"""The run of a ramp: a wait, the way there, a pause, the way back and a rest, all in one.

One run carries a delay's history, a season's phase and a rare population's logarithm throughout.
It is nudged now and then. A slow ramp otherwise brings it so near to an equilibrium that only the
solver's error could take it away once that turns unstable, and long steps would damp even that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.extinction import exposed, extinction
from models.analysis.attractors.variational.rarity import invades, is_sinking, is_sunk
from models.analysis.bifurcation.ramps.envelopes import states_at, thinned
from models.analysis.bifurcation.ramps.planning import (
    Plan,
    Wishes,
    equilibria_along,
    held_at,
    planned,
)
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.base.formats import round_up
from models.scenario.ramp import Ramp, check_movable
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep
from models.scenario.times import check_until
from models.solvers.run import CUT_SHORT, Run, SolverOptions
from models.solvers.simulate import simulate
from models.system.ramps import nudged
from models.system.simplices import simplices
from models.system.totals import amounts


class RampOptions(NamedTuple):
    solver: SolverOptions = SolverOptions(1e-8, work=100_000, cells=2_000_000)
    nudge: float = 1e-5  # of a population, or of another variable's window: far above the tolerance
    nudges: int = 80  # in the run
    pulse: float = 0.005  # of the time between them
    tries: int = 3  # of a duration that was not given, each shorter than the last
    shortening: float = 4  # at least
    margin: float = 0.4  # of the duration that the work would just have sufficed for
    bins: int = 400  # of each of the run's five parts, whose extremes are kept
    least_told: float = 1e-250  # a smaller trough may have been reported as 0
    rows: int = 40  # of a table, at which it is asked whether the run is balanced
    balanced: float = 1e-3  # of the window: so near is it then to an unstable equilibrium


RAMPS = RampOptions()


class Trail(NamedTuple):
    ramp: Ramp
    run: Run  # thinned, with its highs and lows kept
    lost: int | None  # the population that passes through zero where the run ends
    underflow: float  # from when a population's size is not known; ∞ if it always is
    nudged: bool
    recovery: float  # the model's usual recovery time
    hurried: bool = False  # whether its duration was shortened, so that it could be finished

    @property
    def legs(self) -> dict[str, Array]:
        """Returns rows of the time, the parameter and the variables. Each has the stop after it."""
        ramp, run, found = self.ramp, self.run, {}
        spans = {"there": (ramp.wait, ramp.departure), "back": (ramp.departure, np.inf)}
        for name, (begin, end) in spans.items():
            if begin < (end := min(end, run.end)):
                inside = (run.times > begin) & (run.times < end)
                rims = states_at(run, np.array([begin, end]))
                times = np.hstack([begin, run.times[inside], end])
                states = np.column_stack([rims[:, 0], run.states[:, inside], rims[:, 1]])
                found[name] = np.vstack([times, ramp.values(times), states])
        return found


@quiet
def followed(
    scenario: Scenario, sweep: Sweep, start: Array, until: float, search: Search, wishes: Wishes
) -> Trail:
    """Returns the run. It is that of the model without noise."""
    check_movable(scenario.model, sweep)
    plan = planned(scenario, sweep, start, until, search, wishes)
    trail = _trail(scenario, plan, start, search)
    for _ in range(RAMPS.tries - 1 if wishes.duration is None else 0):
        ramp, run = trail.ramp, trail.run
        if run.end <= ramp.wait or not (
            run.stop in CUT_SHORT or _is_missed(scenario, trail, search)
        ):
            break
        shorter = min(ramp.duration / RAMPS.shortening, RAMPS.margin * (run.end - ramp.wait))
        duration = round_up(shorter)
        pause = (
            min(round_up(ramp.pause / RAMPS.shortening), duration)
            if wishes.pause is None
            else ramp.pause
        )
        ramp = replace(ramp, duration=duration, pause=pause)
        plan = plan._replace(ramp=ramp, rest=min(plan.rest, max(ramp.wait, duration)))
        trail = _trail(scenario, plan, start, search)._replace(hurried=True)
    return trail


def _is_missed(scenario: Scenario, trail: Trail, search: Search) -> bool:
    """Returns whether a population that was lost to underflow would grow once the ramp is over."""
    ramp, run = trail.ramp, trail.run
    if trail.underflow > ramp.end or run.end <= ramp.end:
        return False
    lane, late = (
        held_at(batch_of([scenario]), ramp.sweep, np.array([ramp.first])),
        run.times >= ramp.end,
    )
    sunk = search.populations & is_sinking(run.states) & is_sunk(run.states).any(axis=1)
    rest = run._replace(times=run.times[late], states=run.states[:, late])
    return not is_sunk(rest.states[sunk, -1]).all() or invades(lane, rest, sunk)


def _trail(scenario: Scenario, plan: Plan, start: Array, search: Search) -> Trail:
    ramp, system = plan.ramp, scenario.model.system
    check_until(scenario, ramp.duration + ramp.pause)
    batch, end = batch_of([ramp.applied(scenario)]), ramp.end + plan.rest
    mortal = exposed(batch, search.populations)[:, 0]
    nudges = not (amounts(batch_of([scenario])) or simplices(system))  # it would change a total
    if nudges:
        interval = end / RAMPS.nudges
        width = max(RAMPS.pulse * interval, batch.step[0])
        # Unequal amounts also break any symmetry between the variables.
        shares = RAMPS.nudge / np.sqrt(np.arange(1, system.size + 1))
        sizes = np.where(search.populations, 1, search.sizes)
        batch = nudged(batch, search.populations, shares * sizes, max(interval, width), width)
    (run,) = simulate(batch, start[:, None], end, None, RAMPS.solver)
    lost = extinction(run, mortal, search.sizes, RAMPS.solver.tolerance, system.discrete)
    run = lost.run._replace(end=lost.time) if lost else run
    underflow = underflow_time(scenario, run, search.populations)
    marks = np.array([0, ramp.wait, ramp.arrival, ramp.departure, ramp.end, end])
    edges = np.interp(np.arange(5 * RAMPS.bins + 1), RAMPS.bins * np.arange(6), marks)
    return Trail(ramp, thinned(run, edges), lost and lost.row, underflow, nudges, plan.recovery)


def underflow_time(scenario: Scenario, run: Run, populations: Array) -> float:
    """Returns when a population first gets too rare to be followed, or ∞.

    A flow keeps its logarithm to any depth. A map does not, and an event acts on the size itself.
    """
    if not (scenario.discrete or scenario.model.system.events):
        return np.inf
    sunk = is_sunk(run.states[populations & is_sinking(run.states)]).any(axis=0)
    return float(run.times[sunk].min(initial=np.inf))


@quiet
def balanced_from(scenario: Scenario, ramp: Ramp, run: Run, search: Search) -> float:
    """Returns when a run without nudges is first seen on an unstable equilibrium, or ∞.

    From then on it is at the mercy of the solver's error, unless the instability is the growth of
    a rare population, whose digits are kept.
    """
    rows = np.unique(np.linspace(0, len(run.times) - 1, RAMPS.rows).astype(int))[1:]
    if not rows.size:
        return np.inf
    lanes = held_at(batch_of([scenario]), ramp.sweep, ramp.values(run.times[rows]))
    for row, found in zip(rows.tolist(), equilibria_along(lanes, search), strict=True):
        for point in found.isolated:
            near = np.abs(run.states[:, row] - point.state) < RAMPS.balanced * search.sizes
            if near.all() and point.spectrum.stability == "unstable":
                lacks = (search.populations & (point.state == 0)).any()
                if not lacks or point.spectrum.roots[0].imag:
                    return float(run.times[row])
    return np.inf
