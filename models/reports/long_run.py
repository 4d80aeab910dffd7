"""Whether a scenario cycles, by whichever method suits it, and what to say about that."""

from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.basins import Basin
from models.analysis.orbits.cycles import Cycle, limit_cycles
from models.analysis.orbits.fates import Fate
from models.analysis.orbits.monotone import Monotone, monotone
from models.analysis.orbits.oscillation import settle
from models.analysis.stability.stability import Equilibria
from models.base.formats import number_text, symbol_text
from models.base.removable import skew
from models.reports.wording import point_text
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import usual_until

_NO_OSCILLATION = {
    "rest": "No oscillation was found: the trajectory comes to rest.",
    "unbounded": "No oscillation was found: the trajectory grows out of all bounds.",
    "cut short": "No settled oscillation was found by t = {end}, where the search had to stop.",
    "unknown": "No settled oscillation was found by t = {end}: the motion is irregular, or slow.",
}
_FATES = {
    Fate.UNDECIDED: "undecided",
    Fate.UNBOUNDED: "unbounded growth",
    Fate.OSCILLATING: "keeps oscillating",
    Fate.ELSEWHERE: "at rest elsewhere",
    Fate.UNDEFINED: "rates undefined",
}


class LongRun(NamedTuple):
    cycles: list[Cycle]
    notes: list[str]


def long_run(
    scenario: Scenario, start: tuple[float, ...], found: Equilibria, search: Search
) -> LongRun:
    """Of the model without noise. `start` is used where only one run can be followed."""
    batch, size = batch_of([scenario]), scenario.model.system.size
    steady_flow = not (scenario.discrete or scenario.forced)
    plain = steady_flow and not scenario.lags.any()
    signs = monotone(batch, search) if steady_flow and size > 1 else None
    if plain and size == 1:
        return LongRun([], ["With one variable and no delay, a flow cannot cycle."])
    if plain and size == 2 and signs:
        return LongRun([], [_monotone_note(signs, "its orbits cannot cycle")])
    notes = []
    if plain and size == 2:
        cycles = limit_cycles(batch, found, search)
        notes = [_cycle_note(scenario, cycle, "limit cycle") for cycle in cycles.found]
        if cycles.closed_family:
            notes.append("Closed orbits fill a region; they are not isolated cycles.")
        if not cycles.complete:
            notes.append("The search for cycles is incomplete.")
        if cycles.complete or cycles.found or cycles.closed_family:
            return LongRun(cycles.found, notes or ["No limit cycle was found."])
    elif signs and signs.cooperative:
        notes.append(_monotone_note(signs, "no cycle can attract"))
    followed = _followed(scenario, start, found, search)
    return LongRun(followed.cycles, notes + followed.notes)


def _followed(
    scenario: Scenario, start: tuple[float, ...], found: Equilibria, search: Search
) -> LongRun:
    until = usual_until(scenario)
    point = np.array(start)
    if any(
        one.spectrum.stability != "stable" and (one.state == point).all() for one in found.points
    ):
        point = point + 0.01 * search.sizes * skew(len(point))[:, 0]  # or it would never leave
    settled = settle(batch_of([scenario]), point, until, found.attractors(len(start)), search)
    if not settled.cycle:
        return LongRun([], [_NO_OSCILLATION[settled.outcome].format(end=number_text(settled.end))])
    return LongRun([settled.cycle], [_cycle_note(scenario, settled.cycle, "")])


def _monotone_note(signs: Monotone, consequence: str) -> str:
    kind = "cooperative" if signs.cooperative else "competitive"
    if signs.proved:
        return f"The system is {kind}, so {consequence}."
    return f"The system is {kind} at all 3,000 points tried; if it is everywhere, {consequence}."


def _cycle_note(scenario: Scenario, cycle: Cycle, kind: str) -> str:
    period = number_text(cycle.period, 5 if cycle.exact else 3)
    if scenario.step and cycle.exact:
        period += f" ({round(cycle.period / scenario.step):,} steps)"
    if kind:
        opening = f"{'An' if cycle.stability == 'unstable' else 'A'} {cycle.stability} {kind}"
    elif cycle.stability == "marginal":
        opening = "The trajectory keeps to a closed orbit, which does not attract its neighbours,"
    else:
        opening = "The trajectory settles into an oscillation"
    name = symbol_text(scenario.model.system.variables[0])
    low, high = (number_text(end(cycle.states[0]), 4) for end in (np.min, np.max))
    measure = "period" if cycle.exact else "mean period"
    return f"{opening} of {measure} {period}: {name} runs from {low} to {high}."


def basin_name(basin: Basin) -> str:
    if basin.attractor is None:
        return _FATES[Fate(basin.fate)]
    return f"to {point_text(basin.attractor)}"
