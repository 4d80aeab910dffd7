"""Everything that `symbioscope analyse` says about a scenario, as plain data."""

from dataclasses import replace
from typing import Any

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.plane.contours import polylines
from models.analysis.plane.nullclines import nullclines
from models.analysis.plane.plane import Plane, Window
from models.analysis.stability.stability import Equilibrium, find_equilibria
from models.reports import framing, remarks
from models.reports.long_run import long_run
from models.reports.verdict import verdict
from models.scenario.scenario import Scenario, batch_of

_MOST_ROOTS = 40  # of the endless ones that a delay brings


def analyse(
    scenario: Scenario, window: Window | None = None, focus: tuple[float, ...] | None = None
) -> dict[str, Any]:
    """With a window, which is on the first two variables, only the equilibria in it are listed.

    The model's conditions and a slice are those of the equilibrium nearest to `focus`.
    """
    system, batch = scenario.model.system, batch_of([scenario])
    search = framing.usual_search(scenario.model)
    if window:
        search = replace(search, window=_within(search.window, window))
    (equilibria,) = find_equilibria(batch, search)
    ranges = search.window if window else framing.home_ranges(scenario, equilibria)
    notes = remarks.about_lags(scenario) + remarks.about_search(scenario, equilibria)
    shown = [point for point in equilibria.isolated if not window or _inside(point, ranges)]
    if hidden := len(equilibria.isolated) - len(shown):
        notes.append(f"Equilibria outside the window, and not listed: {hidden}.")
    chosen = equilibria.chosen(focus, search.sizes)
    conditions, warnings = remarks.about_model(scenario, chosen.state if chosen else None)
    wide = replace(search, window=framing.home_ranges(scenario, equilibria))
    cycles, about_cycles = long_run(scenario, scenario.start, equilibria, wide)
    notes = [*scenario.model.reading_notes, *warnings, *notes, *conditions, *about_cycles]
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
        "parameters": scenario.parameters,
        "time": "discrete" if scenario.discrete else "continuous",
        "equilibria": [_entry(point, scenario) for point in shown],
        "nullclines": curves,
        "cycles": [
            {
                "period": cycle.period,
                "stability": cycle.stability,
                "min": cycle.states.min(axis=1).tolist(),
                "max": cycle.states.max(axis=1).tolist(),
            }
            for cycle in cycles
        ],
        "notes": notes,
    }


def _within(ranges: Interval, window: Window) -> Interval:
    low, high = ranges.low.copy(), ranges.high.copy()
    low[:2], high[:2] = window[::2][: len(low)], window[1::2][: len(low)]
    return Interval(low, high)


def _inside(point: Equilibrium, ranges: Interval) -> bool:
    offsets = np.abs(point.state - ranges.middle) / ranges.radius
    return bool((offsets[:2] <= 1 + 1e-9).all())


def _entry(point: Equilibrium, scenario: Scenario) -> dict[str, Any]:
    roots = point.spectrum.roots
    if len(roots) > _MOST_ROOTS:
        parts_a_pair = roots[_MOST_ROOTS - 1].imag > 0
        roots = roots[: _MOST_ROOTS + 1] if parts_a_pair else roots[:_MOST_ROOTS]
    return {
        "state": point.state.tolist(),
        "stability": point.spectrum.stability,
        "type": point.spectrum.kind,
        "eigenvalues": [[z.real + 0.0, z.imag + 0.0] for z in roots[np.isfinite(roots)].tolist()],
        "verdict": verdict(point, scenario.step),
    }
