"""The files that the page can save, other than pictures."""

from collections.abc import Callable

import numpy as np

from components.compute.drag_axes import DragAxes
from components.compute.view_analysis import request_effort
from components.drawing.figure import Json
from components.state.stored import scenario_text
from components.state.view import View
from models.reports import remarks, tables
from models.reports.ode_file import ode_text
from models.scenario.aux_curves import extra_curves


def _trajectories(view: View, drag_axes: DragAxes) -> Json:
    scenario, system = view.scenario, view.scenario.model.system
    if not drag_axes.starts:
        return {"note": "There is no trajectory to save."}
    runs = tables.tabulated_runs(
        scenario, np.array(drag_axes.starts).T, drag_axes.until, None, request_effort(1e-9)
    )
    rows = [
        np.vstack([np.full_like(run.times, n), run.times, run.states, extra_curves(scenario, run)])
        for n, run in enumerate(runs, 1)
    ]
    titles = ["trajectory", "t", *system.variables, *(label for label, _ in system.extras)]
    notes = " ".join(remarks.about_runs(scenario, runs))
    return {
        "text": tables.csv_text(titles, np.hstack(rows)),
        "note": notes and f"In the saved table: {notes}",
    }


DOWNLOADS: dict[str, Callable[[View, DragAxes], Json]] = {
    "trajectories.csv": _trajectories,
    "scenario.json": lambda view, _stage: {"text": scenario_text(view)},
    "model.ode": lambda view, drag_axes: {
        "text": ode_text(view.scenario, drag_axes.until, view.axes, drag_axes.bounds)
    },
}
