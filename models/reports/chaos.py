"""Lyapunov exponents in words: whether a motion is chaos, and what that means for a forecast."""

import math
from typing import NamedTuple

from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.variational.lyapunov import Exponents, Finding
from models.analysis.attractors.variational.tangent import has_jumps
from models.base.formats import number_text
from models.reports.remarks import ending
from models.scenario.scenario import Scenario, batch_of
from models.system.totals import amounts

_ERROR_DIGITS, _MOST_DIGITS = 2, 5
_ROUGHLY = 0.1  # a rate with a larger relative error gives a time with one digit
_FORECAST = 1000  # times as large: what an error of 0.1 % must grow by to spoil a forecast


class Verdict(NamedTuple):
    title: str
    reason: str


def unit_of(scenario: Scenario) -> str:
    return "per step" if scenario.model.system.discrete else "per unit of time"


def estimate_text(value: float, error: float) -> str:
    """Returns the estimate with no more digits than the error leaves meaning."""
    error = max(error, abs(value) * 10.0 ** (1 - _MOST_DIGITS))
    place = math.floor(math.log10(error or 1)) - _ERROR_DIGITS + 1
    rounded, error = round(value, -place), math.ceil(round(error / 10.0**place, 6)) * 10.0**place
    if -_MOST_DIGITS - 1 <= place <= 0:
        return f"{rounded + 0.0:.{-place}f} ± {error:.{-place}f}".replace("-", "−")
    return f"{number_text(rounded, _MOST_DIGITS + 1)} ± {number_text(error, _ERROR_DIGITS)}"


def time_to_change(scenario: Scenario, rate: float, factor: float = 2, error: float = 0) -> str:
    """Returns how long a gap takes to grow or shrink by that factor."""
    rough = bool(error > _ROUGHLY * abs(rate))
    length = number_text(math.log(factor) / abs(rate), 1 if rough else 2)
    unit = "step" if scenario.model.system.discrete else "time unit"
    return f"{'about ' * rough}{length} {unit}{'s' * (length != '1')}"


def meaning(scenario: Scenario, value: float, error: float) -> str:
    """Returns what a gap in that direction does."""
    if abs(value) <= error:
        return "no clear change"
    return f"{'doubles' if value > 0 else 'halves'} in {time_to_change(scenario, value)}"


def verdict_on_chaos(scenario: Scenario, fate: Fate, found: Exponents | None) -> Verdict:
    end = number_text(fate.end)
    if fate.kind is FateKind.CHAOS and found:
        rate = found.values[0]
        return Verdict(
            "This run is chaotic",
            f"The largest exponent is clearly positive. Two runs that start almost alike drift "
            f"apart: on average the gap doubles in {time_to_change(scenario, rate)}. So an error "
            f"of 0.1 % in the start spoils a forecast after about "
            f"{time_to_change(scenario, rate, _FORECAST)}.",
        )
    if fate.kind is FateKind.EQUILIBRIUM:
        return Verdict("Not chaos: the run comes to rest", _at_rest(scenario, fate))
    if fate.kind is FateKind.CYCLE:
        return Verdict("Not chaos: the run repeats", _on_a_cycle(scenario, fate))
    if fate.kind is FateKind.TORUS:
        return Verdict(
            "Not chaos: two rhythms that never line up",
            "The run never repeats exactly, but a small gap between two runs does not multiply. "
            "Forecasts stay good for long.",
        )
    if fate.kind is FateKind.HETEROCLINIC:
        return Verdict(
            "Not chaos: a heteroclinic cycle",
            "The run visits the same saddles in the same order, and stays ever longer at each. "
            "So there is no steady motion to measure.",
        )
    if fate.kind is FateKind.EXTINCTION:
        return Verdict(
            "Not chaos: a population dies out",
            f"It reaches zero at t = {end}, so there is no lasting motion to measure.",
        )
    if fate.kind is FateKind.UNBOUNDED:
        return Verdict(
            "Not chaos: the run leaves all bounds",
            "Chaos is a motion that stays within bounds for ever, so no exponents are measured.",
        )
    if found:
        return _undecided(found.finding, end)
    if not fate.could_go_on:
        return Verdict("Undecided", f"The run {ending(fate.stop, fate.end)}.")
    if not fate.lasting:
        return Verdict(
            "No sign of chaos",
            f"By t = {end} the run had neither settled nor reached swings of a steady size, so "
            "there is no lasting motion to measure.",
        )
    return Verdict("Undecided", f"The run keeps swinging, with no repeat by t = {end}.")


def _undecided(finding: Finding, end: str) -> Verdict:
    if finding is Finding.CALM:
        return Verdict(
            "No sign of chaos",
            f"The run had not repeated by t = {end}, but no exponent is positive beyond its "
            "error. It may have several rhythms, or be slow to settle.",
        )
    if finding is Finding.TRANSIENT:
        return Verdict(
            "Erratic, but probably not for ever",
            f"Up to t = {end} small gaps grow, but some of the runs beside this one have settled "
            "or left. That is the mark of transient chaos. The exponents mix both kinds.",
        )
    return Verdict(
        "Undecided",
        "Small gaps seem to grow, but they were not seen to do so steadily and for long enough "
        "to call it chaos.",
    )


def _at_rest(scenario: Scenario, fate: Fate) -> str:
    spectrum = fate.point.spectrum if fate.point else None
    if not (spectrum and len(spectrum.growth)):
        return "There is no lasting motion to measure."
    rate = float(spectrum.growth[0]) / (scenario.step or 1)
    source = "multipliers" if scenario.discrete else "eigenvalues"
    words = f"At rest the exponents follow from the {source}. The largest is {number_text(rate)}"
    if rate < 0:
        return (
            f"{words} {unit_of(scenario)}: a small gap halves in {time_to_change(scenario, rate)}."
        )
    if rate > 0:
        return f"{words} {unit_of(scenario)}, as the rest is unstable: try another start."
    return f"{words}: a small gap does not multiply."


def _on_a_cycle(scenario: Scenario, fate: Fate) -> str:
    if fate.cycle and fate.cycle.stability == "unstable":
        return "The run is exactly on a cycle that repels its neighbours: try another start."
    words = "It is on a cycle, where a small gap between two runs does not multiply."
    if scenario.discrete or scenario.forced:
        return words
    return f"{words} One exponent is 0, since a run that is a little ahead stays as far ahead."


def about_method(scenario: Scenario, fate: Fate, found: Exponents | None) -> list[str]:
    """Returns notes on where the figures come from, and why any are missing."""
    batch = batch_of([scenario])
    delayed, notes = bool(batch.lags.any()), []
    if found and found.running:
        length = number_text(found.running.times[-1], 2)
        runs = f"{found.lanes} runs" if found.lanes > 1 else "a run"
        notes.append(f"Averaged over {runs} of length {length}. Each ± is a margin of about 95 %.")
    elif found:
        notes.append("From the cycle's Floquet multipliers. Each ± is the numerical error.")
    elif fate.lasting and delayed and has_jumps(batch):
        notes.append("Exponents are not computed for a model with both a delay and jumps.")
    elif fate.lasting and scenario.discrete and has_jumps(batch) and batch.timed:
        notes.append("Exponents are not computed for steps with events, if time drives the model.")
    elif fate.kind is FateKind.CYCLE and scenario.discrete and not delayed:
        notes.append("Here a gap closes too fast for that rate to be measured.")
    elif fate.lasting:
        notes.append("The exponents could not be measured: the runs broke down, or are too costly.")
    if found and delayed:
        notes.append("With a delay, only the largest is computed.")
    elif found and len(found.values) < found.directions:
        notes.append("The others are not computed: their gaps are too many, or close too fast.")
    if found and not delayed and found.directions < len(scenario.start):
        held = "conserved total" if amounts(batch) else "population that is absent"
        notes.append(f"There is no exponent for a {held}.")
    if scenario.noisy:
        notes.append(
            "All this is for the model without its noise. Noise makes runs differ too, but that "
            "is not chaos."
        )
    return notes
