"""One request of the fitting tab: a preview, or one more piece of the fit. None is cached."""

import math
from dataclasses import asdict
from typing import Any

from components.base.request import MALFORMED, Request
from components.compute.view_analysis import request_effort
from components.drawing.figure import Json
from components.state.link import view_of
from components.state.stored import uploaded
from components.state.view import View
from components.tabs.fitting import form, outcome
from components.widgets import html
from models.base.arrays import quiet
from models.base.budget import now
from models.base.errors import InputError, UnclearError
from models.data.layout import CENSUS, read_table
from models.data.observations import completed, observations
from models.fitting import search
from models.fitting.problem import Problem
from models.fitting.result import result
from models.fitting.search import Attempt, Progress

_PIECE_SECONDS = 0.5


@quiet
def fit_reply(request: Request) -> Json:
    view, given = view_of(request.text("link")), dict(request.pairs("choices", 600))
    reply: Json = {"form": []}
    try:
        upload, variables = request.text("data"), view.scenario.model.system.variables
        table = read_table(CENSUS.read_bytes() if upload == CENSUS.stem else uploaded(upload))
        choices = completed(table, variables, form.read_choices(given, view))
        free = form.freeable(view, given, choices)
        reply = {
            "form": form.form(table, view, choices, free),
            "values": form.shown_values(given, choices, free),
        }
        data = observations(table, variables, choices)
        reply |= {
            "status": html.P(" ".join([*map(str, data.doubts), *data.notes])),
            "overlays": outcome.data_overlays(data, view),
        }
        if request.get("progress") is not None:
            names = [name for name, ticked in free.items() if ticked]
            problem = Problem(view.scenario, data, names, given.get("fit.scale") == "log")
            reply |= _work(problem, view, request.get("progress"))
    except InputError as fault:
        look = "notice" if isinstance(fault, UnclearError) else "problem"
        reply["status"] = html.P(str(fault), className=look)
    return reply


def _work(problem: Problem, view: View, state: Any) -> Json:
    effort = request_effort(1e-10)
    if state == "begin":
        progress = search.begin(problem, effort)
    elif (progress := _progress(state, len(problem.names))).best:
        fit = result(problem, progress, effort)
        return {
            "result": outcome.outcome(fit, problem, view, effort),
            "edits": outcome.edits(fit, problem, view, effort),
        }
    else:
        progress = search.advance(problem, progress, effort, now() + _PIECE_SECONDS)
    done, total = len(progress.tried), len(progress.tried) + len(progress.waiting)
    words = (
        f"Fitting from start {done + 1} of {total}… "
        if progress.waiting
        else "Refining the best fit… "
    )
    return {
        "progress": asdict(progress),
        "status": html.Label([words, html.Progress(value=str(done), max=total + 1)]),
    }


def _progress(state: Any, size: int) -> Progress:
    """It has been to the browser and back, so it is not trusted."""

    def attempt(entry: Any) -> Attempt:
        values, cost, evaluations, converged = entry
        found = Attempt(
            tuple(map(float, values)), float(cost), max(0, int(evaluations)), bool(converged)
        )
        if len(values) != size or not all(map(math.isfinite, (*found.values, found.cost))):
            raise ValueError
        return found

    try:
        waiting, tried = (tuple(map(attempt, state[key][:20])) for key in ("waiting", "tried"))
        if waiting or tried:
            return Progress(waiting, tried, attempt(state["best"]) if state["best"] else None)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(MALFORMED)
