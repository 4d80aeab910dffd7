"""The files that the page can save, other than pictures."""

from collections.abc import Callable

import numpy as np

from components.drawing.figure import Json
from components.setting import request_effort
from components.stage import Stage
from components.stored import scenario_text
from components.view import View
from models.reports import remarks, tables
from models.reports.ode_file import ode_text
from models.scenario.aux_curves import extra_curves


def _trajectories(view: View, stage: Stage) -> Json:
    scenario, system = view.scenario, view.scenario.model.system
    if not stage.starts:
        return {"note": "There is no trajectory to save."}
    runs = tables.tabulated_runs(
        scenario, np.array(stage.starts).T, stage.until, None, request_effort(1e-9)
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


DOWNLOADS: dict[str, Callable[[View, Stage], Json]] = {
    "trajectories.csv": _trajectories,
    "scenario.json": lambda view, _stage: {"text": scenario_text(view)},
    "model.ode": lambda view, stage: {
        "text": ode_text(view.scenario, stage.until, view.axes, stage.bounds)
    },
}
