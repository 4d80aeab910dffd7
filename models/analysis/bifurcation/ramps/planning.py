"""Where a ramp sets out, and how slowly it moves, unless its user says.

Both are read off the model with the parameter held still: the fate of the start at each end, and
the time in which the stable equilibria along the way recover from a push.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import classify
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.options import GLANCE
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import NOT_SEARCHED, Equilibria, find_equilibria
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import number_text, round_up
from models.scenario.ramp import Ramp
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import forcing_period


class PlanOptions(NamedTuple):
    """Says how a ramp is chosen. A recovery time is that in which a push shrinks by a factor e."""

    looks: int = 9  # values at which equilibria are found
    off_the_end: float = 0.01  # of the range, where the model degenerates at its very end
    recoveries: float = 1000  # in a ramp: a fold is then overshot by a few per cent of the range
    end_time: float = 10  # recovery times, where no equilibrium gives one
    lengths: tuple[int, int, int] = (200, 4000, 400)  # delays, steps and seasons in it, at least
    settling: tuple[int, int, int] = (4, 40, 8)  # the same, in the rests before and after it
    arrived: float = 1e-3  # of the window: from here on, as long again brings the start to rest
    longest_wait: float = 200  # recovery times, unless it is for a stable equilibrium
    pause: float = 15  # likewise, so that a quick ramp's way back does not undo its tipping
    rest: float = 40  # likewise, after the ramp, at least
    most_ratio: float = 1e8  # of a run's length to its shortest part, or to the recovery time
    solver: SolverOptions = SolverOptions(1e-6, work=15_000)


_OPTIONS = PlanOptions()


class Wishes(NamedTuple):
    """Holds what the user has set."""

    first: float | None = None
    far: float | None = None
    duration: float | None = None
    pause: float | None = None


class Plan(NamedTuple):
    ramp: Ramp
    rest: float  # for which the run goes on once the ramp is over
    recovery: float  # the model's usual recovery time


@quiet
def planned(
    scenario: Scenario, sweep: Sweep, start: Array, until: float, search: Search, wishes: Wishes
) -> Plan:
    """Returns the ramp, with a wait in which the start reaches its attractor."""
    batch, ways = batch_of([scenario]), _ways(scenario, sweep, start, wishes)
    values = np.linspace(*ways[0], _OPTIONS.looks)
    lanes = held_at(batch, sweep, values)
    found = equilibria_along(lanes, search)
    ends = [0, -1][: len(ways)]
    fates = [classify(lanes.take([end]), start, found[end], until, search, GLANCE) for end in ends]
    best = max(range(len(ways)), key=lambda at: _promise(fates[at], search))
    (first, far), fate, lane = ways[best], fates[best], lanes.take([ends[best]])
    if _is_lost(fate):
        raise InputError(_no_attractor(sweep, [one for one, _ in ways]))
    recovery = _recovery_time(found, lane) or until / _OPTIONS.end_time
    beats = np.array([lane.lags.max(initial=0), lane.step[0], forcing_period(lane)])
    slow = max(_OPTIONS.recoveries * recovery, (beats * _OPTIONS.lengths).max())
    wait = _settling_time(lane, start, fate, search)
    wait = wait if _rests(fate) else min(wait, _OPTIONS.longest_wait * recovery)
    least = float((beats * _OPTIONS.settling).max())
    wait = round_up(max(wait, recovery, least))
    pause = (
        round_up(max(_OPTIONS.pause * recovery, least)) if wishes.pause is None else wishes.pause
    )
    duration = round_up(slow) if wishes.duration is None else wishes.duration
    ramp = Ramp(sweep, first, far, duration, wait, pause)
    _check_times(ramp, recovery, lane.step[0])
    return Plan(ramp, max(wait, _OPTIONS.rest * recovery), recovery)


def _check_times(ramp: Ramp, recovery: float, step: float) -> None:
    """Refuses times so unlike that one of them would be lost in the rounding of another."""
    if max(ramp.duration, ramp.pause) > (most := _OPTIONS.most_ratio * recovery):
        raise InputError(f"In this model a ramp or its pause may last {number_text(most)} at most.")
    if ramp.duration < (least := max((ramp.wait + ramp.pause) / _OPTIONS.most_ratio, 2 * step)):
        raise InputError(f"This ramp needs a duration of at least {number_text(round_up(least))}.")


def held_at(batch: Batch, sweep: Sweep, values: Array) -> Batch:
    """Returns a lane for each of these values of the parameter."""
    lanes = sweep.applied(batch, np.zeros(len(values)))
    lanes.parameters[list(sweep.rows)] = values
    return lanes


def equilibria_along(lanes: Batch, search: Search) -> list[Equilibria]:
    try:
        return find_equilibria(lanes, replace(search, thorough=False))
    except InputError:  # too large to differentiate
        return [NOT_SEARCHED] * lanes.lanes


def _ways(
    scenario: Scenario, sweep: Sweep, start: Array, wishes: Wishes
) -> list[tuple[float, float]]:
    """Returns the first and the far value: of the ramp that was asked for, or of both to try."""
    first, far, *_ = wishes
    for value in (first, far):
        if value is not None and not sweep.low <= value <= sweep.high:
            raise InputError(
                f"The ramp must stay within the diagram's range, and {sweep.label} = "
                f"{number_text(value, 6)} is outside it. Widen the range."
            )
    ends = [_usable(scenario, sweep, start, share) for share in (0, 1)]
    if first is None:
        if far is None:
            return [(ends[0], ends[1]), (ends[1], ends[0])]
        first = ends[sweep.share_of(far) < 0.5]
    far = ends[sweep.share_of(first) <= 0.5] if far is None else far
    Ramp.of(scenario.model, sweep.name, first, far, 1)
    return [(first, far)]


def _usable(scenario: Scenario, sweep: Sweep, start: Array, share: int) -> float:
    """Returns an end of the range, or a value just inside it if rates there are undefined or 0."""
    end = (sweep.low, sweep.high)[share]
    try:
        values = np.array(scenario.with_values({sweep.name: end}).values)
        states = np.column_stack([start, start * (1 - _OPTIONS.off_the_end)])
        changes = scenario.model.system.change((2,), np.zeros(1), states, values)
        if np.isfinite(changes).all() and (changes.any() or not start.any()):
            return end
    except InputError:
        pass
    return float(f"{sweep.value_at(abs(share - _OPTIONS.off_the_end)):.12g}")


def _is_lost(fate: Fate) -> bool:
    return fate.kind in (FateKind.UNBOUNDED, FateKind.EXTINCTION) or not fate.could_go_on


def _rests(fate: Fate) -> bool:
    return fate.point is not None and fate.point.spectrum.stability == "stable"


def _promise(fate: Fate, search: Search) -> tuple[bool, int, bool, bool]:
    """Ranks an end: a ramp shows most from a state that attracts, with most populations in it."""
    alive = search.populations & ~fate.vanished(search.sizes)
    return not _is_lost(fate), int(alive.sum()), _rests(fate), fate.lasting


def _no_attractor(sweep: Sweep, values: list[float]) -> str:
    places = " or ".join(f"{sweep.label} = {number_text(value, 6)}" for value in values)
    return (
        f"The ramp has no state to set out from: at {places}, the run from the start grows without "
        "bound, passes through zero or breaks down. Give another value under “From”, or another "
        "start."
    )


def _recovery_time(found: list[Equilibria], lane: Batch) -> float:
    """Returns the median over the stable equilibria, or 0 if there is none."""
    spectra = [point.spectrum for own in found for point in own.isolated]
    rates = [-one.growth[0] for one in spectra if one.stability == "stable" and len(one.growth)]
    return float((lane.step[0] or 1) / np.median(rates)) if rates else 0.0


def _settling_time(lane: Batch, start: Array, fate: Fate, search: Search) -> float:
    """Returns one whose second half is spent on the attractor.

    It is no longer than need be, since a population that is dying out grows rarer all the while.
    """
    if fate.state is None:
        return fate.end
    (run,) = simulate(lane, start[:, None], fate.end, None, _OPTIONS.solver)
    away = (np.abs(run.states.T - fate.state) > _OPTIONS.arrived * search.sizes).any(axis=1)
    return 2 * float(run.times[away].max(initial=0))
