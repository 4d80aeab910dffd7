"""Everything that `symbioscope analyse` says about a scenario, as plain data."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.classify import classify
from models.analysis.attractors.cycles import find_cycles, with_negative_cycles
from models.analysis.attractors.exponents import exponents_of
from models.analysis.attractors.fate import Fate
from models.analysis.attractors.invasion.rates import Invader, invaders_at, rates_by_row
from models.analysis.attractors.options import PRECISE
from models.analysis.attractors.selection import has_one_coexistence, including, selected
from models.analysis.attractors.shooting import Cycle
from models.analysis.plane.contours import polylines
from models.analysis.plane.nullclines import nullclines
from models.analysis.plane.plane import Plane, Window
from models.analysis.stability.stability import (
    NOT_SEARCHED,
    Equilibrium,
    find_equilibria,
    negative_equilibria,
)
from models.base.arrays import Array
from models.reports import framing, remarks
from models.reports.orbits import about_fate_and_cycles
from models.reports.verdict import verdict
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import usual_until
from models.system.system import System
from models.system.totals import amounts

_MOST_ROOTS = 40  # of the endless ones that a delay brings


def analyse(
    scenario: Scenario,
    window: Window | None = None,
    focus: tuple[float, ...] | None = None,
    shown_until: float | None = None,
    negative: bool = False,
) -> dict[str, Any]:
    """Returns the report. A window, on the first two variables, limits the equilibria listed.

    The model's conditions and a slice are those of the selected equilibrium; `focus` picks one.
    States with a negative population are counted, or with `negative` listed after the others.
    """
    system, batch = scenario.model.system, batch_of([scenario])
    search = framing.usual_search(scenario)
    if window:
        search = replace(search, window=_within(search.window, window))
    (equilibria,) = find_equilibria(batch, search)
    until, start = usual_until(scenario), np.array(scenario.start)
    home = framing.home_ranges(scenario, equilibria)
    wide = replace(search, window=home)
    fate = classify(batch, start, equilibria, until, wide, PRECISE)
    fate = replace(fate, exponents=exponents_of(batch, start, fate, wide))
    own = None if scenario.model.built_in and has_one_coexistence(equilibria) else fate
    equilibria = including(batch, equilibria, fate, search.sizes)
    ranges = search.window if window else wide.window
    totals = amounts(batch)
    notes = remarks.about_lags(scenario) + remarks.about_totals(scenario, totals, equilibria)
    notes += remarks.about_search(scenario, equilibria)
    beyond = NOT_SEARCHED
    if search.populations.any():
        (beyond,) = find_equilibria(batch, search.below_zero)
    below = tuple(negative_equilibria(equilibria, beyond, search.sizes))
    if negative or (focus and search.is_negative(np.array(focus))):
        equilibria, below = replace(equilibria, negative=below), ()
    every = replace(equilibria, points=(*equilibria.isolated, *equilibria.negative))
    shown = [(point, point.state) for point in every.points]
    if window:
        shown = [one for one in every.in_every_turn(ranges) if _inside(one[1], ranges)]
        below = tuple(one for one in below if _inside(one.state, ranges))
    else:
        notes += remarks.about_angles(scenario, equilibria)
    if outside := len(every.points) - len({id(point) for point, _ in shown}):
        notes.append(f"Equilibria outside the window, and not listed: {outside}.")
    chosen = selected(equilibria, search.sizes, focus, own)
    conditions, warnings = remarks.about_model(scenario, chosen.state if chosen else None)
    cycles = find_cycles(batch, equilibria, until, wide, lambda: fate)
    cycles = with_negative_cycles(cycles, batch, equilibria, wide)
    hidden = {"equilibria": len(below), "cycles": 0 if negative else len(cycles.negative)}
    states = [*(one.state for one in below), *(one.states for one in cycles.negative)]
    notes += remarks.about_negative(scenario.model, search, hidden, states, beyond.exhaustive)
    if negative and search.populations.any() and not beyond.exhaustive:
        notes.append("There may be more equilibria at which a population is negative.")
    notes = [*scenario.model.reading_notes, *warnings, *notes, *conditions]
    notes += about_fate_and_cycles(scenario, cycles, fate) + remarks.about_events(scenario)
    if system.events:
        notes.insert(0, remarks.WITHOUT_EVENTS)
    if scenario.forced:
        notes.append(remarks.FORCED)
    if scenario.noisy:
        notes.append(remarks.NOISY)
    curves = {}
    if system.size > 1:
        if system.size > 2 or scenario.forced:
            notes.append(
                f"The nullclines are {'those at t = 0' if scenario.forced else 'a slice'}."
            )
        through = chosen.state if chosen else np.array(scenario.start)
        edges = (ranges.low[0], ranges.high[0], ranges.low[1], ranges.high[1])
        plane = Plane((0, 1), edges, through[:, None])
        for index, name in enumerate(system.variables[:2]):
            curves[name] = [line.tolist() for line in polylines(nullclines(batch, plane, index)[0])]
    return {
        "model": scenario.model.id,
        "variables": list(system.variables),
        "populations": list(compress(system.variables, search.populations)),
        "parameters": scenario.parameters,
        "start": list(scenario.start),
        "until": shown_until or until,
        "window": {
            name: [low, high]
            for name, low, high in zip(system.variables, *np.array(home).tolist(), strict=True)
        },
        "time": "discrete" if scenario.discrete else "continuous",
        "equilibria": [
            _entry(point, state, scenario)
            | {"invasion": _invasion_entry(invaders_at(batch, point, search.populations), system)}
            | {"negative": bool(search.is_negative(state))}
            for point, state in shown
        ],
        "judged": chosen.state.tolist() if chosen else None,
        "conserved": [{"weights": one.weights.tolist(), "value": one.value} for one in totals],
        "fate": _fate_entry(fate, system.variables),
        "nullclines": curves,
        "cycles": [
            *(_cycle_entry(one, False) for one in cycles.found),
            *(_cycle_entry(one, True) for one in cycles.negative if negative),
        ],
        "hidden": hidden,
        "notes": notes,
    }


def _within(ranges: Interval, window: Window) -> Interval:
    low, high = ranges.low.copy(), ranges.high.copy()
    low[:2], high[:2] = window[::2][: len(low)], window[1::2][: len(low)]
    return Interval(low, high)


def _cycle_entry(cycle: Cycle, negative: bool) -> dict[str, Any]:
    return {
        "period": cycle.period,
        "stability": cycle.stability,
        "min": cycle.states.min(axis=1).tolist(),
        "max": cycle.states.max(axis=1).tolist(),
        "negative": negative,
    }


def _invasion_entry(invaders: list[Invader], system: System) -> dict[str, float | None]:
    rates = rates_by_row(invaders).items()
    return {system.variables[row]: rate if np.isfinite(rate) else None for row, rate in rates}


def _fate_entry(fate: Fate, names: tuple[str, ...]) -> dict[str, Any]:
    entry: dict[str, Any] = {"kind": fate.kind.value}
    if fate.state is not None:
        entry["state"] = (fate.state + 0.0).tolist()
    if fate.lost is not None:
        entry |= {"variable": names[fate.lost], "time": fate.end}
    if fate.cycle and fate.cycle.exact:
        entry["period"] = fate.cycle.period
    if fate.saddles is not None:
        entry["saddles"] = (fate.saddles + 0.0).tolist()
    if exponents := fate.exponents:
        entry["lyapunov"] = exponents.values.tolist()
        entry["lyapunov_error"] = exponents.errors.tolist()
    return entry


def _inside(state: Array, ranges: Interval) -> bool:
    offsets = np.abs(state - ranges.middle) / ranges.radius
    return bool((offsets[:2] <= 1 + 1e-9).all())


def _entry(point: Equilibrium, state: Array, scenario: Scenario) -> dict[str, Any]:
    roots = point.spectrum.roots
    if len(roots) > _MOST_ROOTS:
        parts_a_pair = roots[_MOST_ROOTS - 1].imag > 0
        roots = roots[: _MOST_ROOTS + 1] if parts_a_pair else roots[:_MOST_ROOTS]
    return {
        "state": state.tolist(),
        "stability": point.spectrum.stability,
        "type": point.spectrum.kind,
        "eigenvalues": [[z.real + 0.0, z.imag + 0.0] for z in roots[np.isfinite(roots)].tolist()],
        "verdict": verdict(point, scenario),
    }
