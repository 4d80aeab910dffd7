"""What a reader must be told about a result: runs that ended early, and searches left open."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import gt

import numpy as np

from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.base.formats import number_text, symbol_text
from models.scenario.scenario import Scenario
from models.solvers.run import Run, Stop
from models.system.batch import whole_steps

_ENDINGS = {
    Stop.BLOW_UP: "blows up at t ≈ {t}: it reaches infinity in a finite time",
    Stop.OVERFLOW: "overflows after t = {t}: its numbers grow past what a computer can hold",
    Stop.UNDEFINED: "stops at t ≈ {t}: there the rates are undefined or always switching",
    Stop.NO_IMPLICIT_STEP: (
        "stops at t = {t}: Newton's method finds no solution for the backward Euler step"
    ),
    Stop.ESCAPED: "leaves the plot, and is over 15 times its size by t ≈ {t}",
    Stop.STEP_LIMIT: "is incomplete: it reached the limit on steps at t = {t}",
    Stop.TIME_LIMIT: "is incomplete: it reached the limit on computing time at t = {t}",
}

FORCED = "The rates change with time, so there is no equilibrium to judge."
NOISY = "Equilibria and cycles are those of the model without its noise."


def about_runs(scenario: Scenario, runs: Sequence[Run], far: Sequence[float] = ()) -> list[str]:
    """One sentence for each thing that went wrong. Past `far`, a rising run counts as escaping."""
    events: dict[object, list[str]] = {}
    for run in runs:
        if run.stop is not Stop.FINISHED:
            ending = _ENDINGS[run.stop].format(t=number_text(run.end, 4))
            events.setdefault(run.stop, []).append(ending)
        elif escape := _escape(run, far):
            events.setdefault("escape", []).append(escape)
        if scenario.step and scenario.model.nonnegative and run.states.min() <= 0:
            for kind, text in _artefacts(scenario, run):
                events.setdefault(kind, []).append(text)
    subject = "The trajectory" if len(runs) == 1 else "A trajectory"
    return [f"{subject} {texts[0]}{_others(len(texts) - 1)}" for texts in events.values()]


def _others(count: int) -> str:
    return "." + ("", " So does one other.", f" So do {count} others.")[min(count, 2)]


def _escape(run: Run, far: Sequence[float]) -> str:
    last = list(map(abs, run.states[:, -1].tolist()))
    if not any(map(gt, last, far)) or max(last) < np.abs(run.states).max():
        return ""
    size, end = number_text(max(last)), number_text(run.end, 4)
    return f"leaves the plot and is still growing, at {size} by t = {end}"


def _artefacts(scenario: Scenario, run: Run) -> list[tuple[str, str]]:
    """What a scheme did to a population that the model itself cannot."""
    system, found = scenario.model.system, []
    negative = run.states < 0
    if negative.any():
        step = int(negative.any(axis=0).argmax())
        name = symbol_text(system.variables[int(negative[:, step].argmax())])
        cause = "the scheme overshoots zero, which no population can"
        found.append(("negative", f"makes {name} negative at step {step}: {cause}"))
    lost = (run.states[:, -1] == 0) & (run.states[:, 0] != 0) & system.keeps_sign
    if lost.any() and scenario.scheme == "piecewise":
        name = symbol_text(system.variables[int(lost.argmax())])
        found.append(("lost", f"takes {name} so low that it rounds to 0, and cannot recover"))
    return found


def about_lags(scenario: Scenario) -> list[str]:
    """The delays that a map really uses."""
    if not scenario.step or not (lags := scenario.lags).any():
        return []
    used = [
        f"{number_text(lag, 6)} is taken as {count:,} step{'s' * (count != 1)}"
        + f", which is {number_text(count * scenario.step, 6)}"
        * (not math.isclose(lag, count * scenario.step))
        for lag in sorted(set(lags[lags > 0].tolist()))[:6]
        for count in [int(whole_steps(np.array(lag), scenario.step))]
    ]
    return [f"A map looks back by whole steps: a delay of {'; '.join(used)}."]


def about_search(equilibria: Equilibria) -> list[str]:
    notes = [equilibria.continuum.description] if equilibria.continuum else []
    if not equilibria.exhaustive:
        notes.append("The search could not rule out further equilibria.")
    return notes


def about_model(scenario: Scenario, state: Array | None) -> tuple[list[str], list[str]]:
    """The model's own conditions at today's values: the plain ones, and the warnings."""
    plain: list[str] = []
    warnings: list[str] = []
    point = [np.nan] * len(scenario.start) if state is None else state.tolist()
    for cases in scenario.model.conditions:
        for case in cases:
            if text := case.text_at(scenario.values, point):
                (warnings if case.warning else plain).append(text)
                break
    if scenario.step and scenario.model.system.noise and replace(scenario, step=0.0).noisy:
        warnings.append("The noise is left out while h > 0: the schemes are for smooth equations.")
    return plain, warnings
