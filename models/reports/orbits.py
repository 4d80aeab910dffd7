"""Fates, cycles and basins in words."""

import numpy as np

from models.analysis.attractors.basins import Basin, Label
from models.analysis.attractors.criteria import Monotone
from models.analysis.attractors.cycles import CycleMethod, Cycles
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.shooting import Cycle
from models.analysis.attractors.variational.lyapunov import Finding
from models.base.formats import number_text, symbol_text
from models.reports.chaos import estimate_text, time_to_change, unit_of
from models.reports.remarks import ending, reaching_zero
from models.reports.wording import point_text
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Stop
from models.system.periods import angle_periods

_NOISE = 1e-9  # of a variable's swing
_LABELS = {
    Label.UNDECIDED: "undecided",
    Label.UNBOUNDED: "unbounded growth",
    Label.OSCILLATING: "keeps oscillating",
    Label.ELSEWHERE: "at rest elsewhere",
    Label.UNDEFINED: "rates undefined",
    Label.NEGATIVE: "a population turns negative",
    Label.EXTINCTION: "a population reaches zero",
}


def about_fate(scenario: Scenario, fate: Fate) -> str:
    end = number_text(fate.end)
    if fate.lost is not None:
        return f"The trajectory {reaching_zero(scenario, fate.lost, fate.end)}."
    if fate.cycle:
        return _cycle_note(scenario, fate.cycle, "")
    if fate.state is not None:
        where = point_text(fate.state, 6) if len(fate.state) > 1 else number_text(fate.state[0], 6)
        turns = ", give or take whole turns" if angle_periods(batch_of([scenario])).any() else ""
        return f"The trajectory comes to rest at {where}{turns}."
    if fate.kind is FateKind.TORUS:
        return "The trajectory keeps oscillating with two rhythms that never line up: a torus."
    if fate.saddles is not None:
        tour = " → ".join(map(point_text, [*fate.saddles, fate.saddles[0]]))
        return (
            f"The trajectory is drawn to a heteroclinic cycle: it visits the saddles {tour} in "
            "turn, and stays ever longer at each."
        )
    if fate.kind is FateKind.UNBOUNDED:
        if fate.stop is Stop.BLOW_UP:
            return f"The trajectory {ending(fate.stop, fate.end)}."
        return "The trajectory grows out of all bounds."
    if (found := fate.exponents) and fate.kind is FateKind.CHAOS:
        largest = f"{estimate_text(found.values[0], found.errors[0])} {unit_of(scenario)}"
        return (
            f"The trajectory is chaotic: its largest Lyapunov exponent is {largest}, so a small "
            f"gap doubles in {time_to_change(scenario, found.values[0])}."
        )
    if found and found.finding is Finding.TRANSIENT:
        return (
            f"The trajectory is still erratic at t = {end}, but probably not for ever: some runs "
            "beside it settle or leave."
        )
    if fate.lasting:
        return (
            "The trajectory stays bounded and keeps oscillating, but has not repeated by "
            f"t = {end}: it is irregular, or slow to settle."
        )
    if fate.could_go_on:
        return f"Where the trajectory goes is undecided: it had not settled by t = {end}."
    stopped = f"Where the trajectory goes is undecided: it {ending(fate.stop, fate.end)}"
    if fate.stop is Stop.ENDLESS:
        return f"{stopped}, near {point_text(fate.late[:, -1])}."
    return f"{stopped}."


def about_cycles(scenario: Scenario, cycles: Cycles, fate: Fate | None) -> list[str]:
    """Returns what there is to say besides where the chosen run goes, which is its `fate`."""
    if cycles.method is CycleMethod.ONE_VARIABLE:
        return ["With one variable, no delay and no step, it cannot cycle."]
    if cycles.method is CycleMethod.MONOTONE and cycles.signs:
        calm = "without a delay " if scenario.model.system.delays else ""
        return [_monotone_note(cycles.signs, f"{calm}they cannot cycle")]
    followed, notes = cycles.followed, []
    assert followed
    if cycles.method is CycleMethod.RUNS:
        if cycles.signs and cycles.signs.cooperative:
            notes.append(_monotone_note(cycles.signs, "no cycle can attract"))
        if followed is not fate:
            notes.append(about_fate(scenario, followed).replace("The trajectory", "One beside it"))
        elif followed.cycle:
            notes.append(about_fate(scenario, followed))
        return notes
    notes += [_cycle_note(scenario, cycle, "limit cycle") for cycle in cycles.found]
    if cycles.closed_family:
        notes.append("Closed orbits fill a region; they are not isolated cycles.")
    if not cycles.complete or (followed.kind is FateKind.UNDECIDED and not cycles.found):
        notes.append("The search for cycles is incomplete.")
    elif cycles.expected and not (cycles.found or cycles.closed_family or cycles.negative):
        notes.append("No limit cycle was found.")
    return notes


def about_fate_and_cycles(scenario: Scenario, cycles: Cycles, fate: Fate) -> list[str]:
    """Returns all of it, for a reader who has no headline."""
    first = about_fate(scenario, fate)
    if cycles.method is CycleMethod.PLANE and fate.cycle and fate.cycle.stability == "stable":
        first = f"The trajectory settles onto the cycle of period {_period(scenario, fate.cycle)}."
    first, *others = dict.fromkeys([first, *about_cycles(scenario, cycles, fate)])
    if scenario.noisy:
        first = f"Without noise, {first[0].lower()}{first[1:]}"
    return [first, *others]


def _monotone_note(signs: Monotone, consequence: str) -> str:
    effect, kind = ("help", "cooperative") if signs.cooperative else ("harm", "competitive")
    if signs.proved:
        return f"The variables only ever {effect} each other (a {kind} system), so {consequence}."
    return (
        f"The variables seem only to {effect} each other (a {kind} system), though that was "
        f"sampled and not proved. If it is so everywhere, {consequence}."
    )


def _period(scenario: Scenario, cycle: Cycle) -> str:
    period = number_text(cycle.period, 5 if cycle.exact else 3)
    if scenario.step and cycle.exact:
        return f"{period} ({round(cycle.period / scenario.step):,} steps)"
    return period


def _cycle_note(scenario: Scenario, cycle: Cycle, kind: str) -> str:
    if kind:
        opening = f"{'An' if cycle.stability == 'unstable' else 'A'} {cycle.stability} {kind}"
    elif cycle.stability == "stable":
        opening = "The trajectory settles into an oscillation"
    else:
        opening = "The trajectory keeps to a closed orbit, which does not attract its neighbours,"
    measure = "period" if cycle.exact else "mean period"
    repeats = "" if cycle.exact else " It never repeats exactly."
    return (
        f"{opening} of {measure} {_period(scenario, cycle)}: {_extent(scenario, cycle)}.{repeats}"
    )


def _extent(scenario: Scenario, cycle: Cycle) -> str:
    system, values = scenario.model.system, cycle.states[0]
    name, turn = symbol_text(system.variables[0]), angle_periods(batch_of([scenario]))[0]
    if turn and abs(values[-1] - values[0]) > turn / 2:
        return f"{name} goes round and round"
    noise = 0.0 if system.kolmogorov[0] else _NOISE * np.ptp(values)
    ends = (end if abs(end) > noise else 0.0 for end in (values.min(), values.max()))
    return "{} runs from {} to {}".format(name, *(number_text(end, 4) for end in ends))


def basin_name(basin: Basin) -> str:
    if basin.attractor is None:
        return _LABELS[Label(basin.label)]
    return f"to {point_text(basin.attractor)}"
