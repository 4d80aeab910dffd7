"""The files that the page can save, other than pictures."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from components.compute.drag_axes import DragAxes, far_bounds
from components.compute.trajectories import shared
from components.compute.view_analysis import request_options
from components.drawing.figure import Json
from components.state.stored import scenario_text
from components.state.view import View
from models.base.errors import InputError
from models.reports import remarks, tables
from models.reports.scripts.export import script
from models.reports.tables import Tabulated
from models.reports.xppaut.ode_file import ode_file
from models.scenario.aux_curves import extra_curves
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import output_times
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate_past


def _trajectories(view: View, drag_axes: DragAxes) -> Json:
    scenario, system = view.scenario, view.scenario.model.system
    if not drag_axes.starts:
        return {"note": "There is no trajectory to save."}
    starts = np.array(drag_axes.starts).T
    options = shared(request_options(1e-9), batch_of([scenario], noise=True), len(drag_axes.starts))
    found = tables.tabulated_runs(scenario, starts, drag_axes.until, None, options, aux=True)
    notes = remarks.about_runs(scenario, [one.run for one in found])
    if view.backward and not remarks.without_a_past(scenario):
        found = _with_pasts(view, drag_axes, found, options)
    rows = [
        np.vstack([np.full_like(run.times, n), run.times, run.states, extras])
        for n, (run, extras) in enumerate(found, 1)
    ]
    titles = ["trajectory", "t", *system.variables, *(label for label, _ in system.extras)]
    return {
        "text": tables.csv_text(titles, np.hstack(rows)),
        "note": f"In the saved table: {' '.join(notes)}" if notes else "",
    }


def _with_pasts(
    view: View, drag_axes: DragAxes, found: list[Tabulated], options: SolverOptions
) -> list[Tabulated]:
    starts, until = np.array(drag_axes.starts).T, drag_axes.until
    times, bounded = output_times(until, None), replace(options, bounds=far_bounds(view, drag_axes))
    (pasts,) = simulate_past(batch_of([view.scenario]), starts, until, times, bounded)
    return [
        Tabulated(
            run._replace(
                times=np.append(past.times[:-1], run.times),
                states=np.hstack([past.states[:, :-1], run.states]),
            ),
            np.hstack([extra_curves(view.scenario, past)[:, :-1], extras]),
        )
        for past, (run, extras) in zip(pasts, found, strict=True)
    ]


def _chosen_run(view: View, drag_axes: DragAxes) -> Scenario:
    if view.trajectory < len(drag_axes.starts):
        return replace(view.scenario, start=drag_axes.starts[view.trajectory])
    return view.scenario


def _model(view: View, drag_axes: DragAxes) -> Json:
    scenario = _chosen_run(view, drag_axes)
    text, notes = ode_file(scenario, drag_axes.until, view.axes, drag_axes.bounds)
    if scenario.noisy and view.trajectory:
        notes.append("It opens with the first trajectory's noise, and not the chosen one's.")
    return _saved(view, drag_axes, text, notes)


def _script(language: str, view: View, drag_axes: DragAxes) -> Json:
    try:
        text, notes = script(_chosen_run(view, drag_axes), drag_axes.until, view.axes, language)
    except InputError as refusal:
        return {"note": f"No script is saved. {refusal}"}
    return _saved(view, drag_axes, text, notes)


def _saved(view: View, drag_axes: DragAxes, text: str, notes: list[str]) -> Json:
    last = len(drag_axes.starts) - 1
    if view.pinned or len(view.added) > (view.trajectory == last):
        notes.append(
            "The file holds the chosen trajectory alone. A scenario file also keeps your other "
            "starts and a pinned comparison."
        )
    return {"text": text, "note": f"The model is saved. {' '.join(notes)}" if notes else ""}


DOWNLOADS: dict[str, Callable[[View, DragAxes], Json]] = {
    "trajectories.csv": _trajectories,
    "scenario.json": lambda view, _stage: {"text": scenario_text(view)},
    "model.ode": _model,
    "model.R": partial(_script, "r"),
    "model.py": partial(_script, "python"),
    "model.m": partial(_script, "matlab"),
}
