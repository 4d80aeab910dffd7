"""One request of the fitting tab: a preview, or one more piece of the fit. None is cached."""

from dataclasses import replace
from typing import Any

from components.base.request import MALFORMED, Request, shaped
from components.compute.view_analysis import request_effort
from components.drawing.figure import Json
from components.state.link import view_of
from components.state.stored import uploaded
from components.state.view import View
from components.tabs.fitting import choices as controls
from components.tabs.fitting import outcome, plots
from components.tabs.fitting.form import form
from components.widgets import html
from components.widgets.html import Element
from models.base.arrays import quiet
from models.base.budget import now
from models.base.errors import InputError, UnclearError
from models.data.matching import Matching, columns_of
from models.data.observations import Observations
from models.data.reading import CENSUS, read_table
from models.data.table import Table
from models.fitting import job
from models.fitting.curves import curves_today
from models.fitting.result import Fit, result
from models.fitting.task import Task, data_for, matching_for
from models.reports.fit_remarks import about_orders_to_try, about_the_setup

_PIECE_SECONDS = 0.5


@quiet
def fit_reply(request: Request) -> Json:
    view, given = view_of(request.text("link")), dict(request.pairs("choices", 1500))
    try:
        upload = request.text("data")
        content = CENSUS.read_bytes() if upload == CENSUS.stem else uploaded(upload)
        table = read_table(
            content, given.get("fit.sheet", ""), view.scenario.model.system.variables
        )
    except InputError as fault:
        # The old form stays if it holds the list of sheets, so that another can be chosen.
        return _refusal(fault) | ({} if "fit.sheet" in given else {"form": []})
    setup = _Setup(view, table, given)
    if request.get("progress") is None or not setup.task:
        return setup.shown(with_plots=not request.get("fitted"))
    try:
        return _work(setup, setup.task, request)
    except InputError as fault:
        return {"status": [*_refusal(fault)["status"], *setup.notes()], "refused": True}


class _Setup:
    """As much of a fit as the choices so far allow, and the fault that stops the rest."""

    def __init__(self, view: View, table: Table, given: controls.Given) -> None:
        self.view, self._table, self._given = view, table, given
        self._log = controls.setting(given, "fit.scale") == "log"
        self._matching: Matching | None = None
        self._data: Observations | None = None
        self._floors: dict[str, float] = {}
        self._fault: InputError | None = None
        self.free: dict[str, bool] = {}
        self.task: Task | None = None
        try:
            self._read()
        except InputError as fault:
            self._fault = fault

    def _read(self) -> None:
        view, given, scenario = self.view, self._given, self.view.scenario
        choices, system = controls.read_choices(given, view), scenario.model.system
        try:
            asked = controls.asked_for(given, view)
            self._matching = matching_for(scenario, self._table, choices, asked)
        except InputError:
            columns = columns_of(self._table, system.variables, system.parameters, choices)
            unmatched = replace(choices, time=columns.time, sources={})
            self._matching = Matching(columns, unmatched, {}, "")
            raise
        self.free = controls.freeable(given, view, self._matching)
        self._data = data_for(scenario, self._matching)
        names = [name for name, ticked in self.free.items() if ticked]
        self._floors = controls.floors(view, self._data, names)
        bounds = controls.bounds(given, self._floors)
        profile = controls.profiled(given, self._data)
        self.task = Task(scenario, self._matching, names, self._log, bounds, profile, self._data)

    def notes(self) -> list[Element]:
        if not (self._data and self._matching):
            return []
        notes = list(self._data.notes)
        if self.task:
            frees = self.task.problems[0].experiment.frees
            notes += about_orders_to_try(len(self.task.orders))
            notes += about_the_setup(self.view.scenario, self._matching, frees)
        stray = self.task.problems[0].stray_starts if self.task else ""
        doubts = [
            html.P(str(one), className="notice") for one in (*self._data.doubts, stray) if one
        ]
        return [*doubts, html.Ul([html.Li(html.with_code(note)) for note in notes])]

    def shown(self, with_plots: bool) -> Json:
        view, matching, data = self.view, self._matching, self._data
        reply = _refusal(self._fault) if self._fault else {"status": []}
        reply |= {"status": reply["status"] + self.notes(), "form": [], "preview": []}
        if matching:
            reply["form"] = form(view, matching, self.free, self._floors)
            reply["values"] = controls.shown_values(self._given, matching, self.free, data)
        reply["overlays"] = plots.data_overlays(data, view) if data else {}
        if data and matching and with_plots:
            try:
                curves = curves_today(view.scenario, data, request_effort(1e-6))
                reply["preview"] = plots.previews(data, curves, view, matching, self._log)
            except InputError as fault:
                reply |= {} if self._fault else _refusal(fault)
        return reply


def _refusal(fault: InputError) -> Json:
    look = "notice" if isinstance(fault, UnclearError) else "problem"
    return {"status": [html.P(str(fault), className=look)], "refused": True}


def _work(setup: _Setup, task: Task, request: Request) -> Json:
    """The estimates are shown as soon as they are known, since intervals can take long."""
    progress, effort = _progress(task, request.get("progress")), request_effort(1e-10)
    reply = (
        _outcome(setup, result(task, progress, effort), request)
        if job.has_estimates(progress)
        else {}
    )
    if progress.over:
        return reply
    pause = now() + _PIECE_SECONDS
    progress = job.advance(task, progress, effort, pause)
    while now() < pause - _PIECE_SECONDS / 2 and not (reply or job.has_estimates(progress)):
        progress = job.advance(task, progress, effort, pause)
    words = "Finding the intervals… " if progress.profile.sides else "Searching… "
    bar = html.Progress(value=f"{job.share_done(task, progress):.2f}", max=1)
    return reply | {"progress": progress, "working": html.Label([words, bar])}


def _outcome(setup: _Setup, fit: Fit, request: Request) -> Json:
    records = outcome.recorded(fit, _records(request.get("records") or []))
    # An estimate of 0 must not untick its value, nor a second fit try the other order again.
    chosen = controls.shown_ticks(setup.free)
    if setup.task and fit.matching is not setup.task.orders[0]:
        chosen |= controls.shown_sources(fit.matching.choices)
    return {
        "result": outcome.outcome(fit, setup.view, records),
        "records": records,
        "chosen": chosen,
        "edits": outcome.edits(fit, setup.view),
    }


def _progress(task: Task, state: Any) -> job.Progress:
    """It has been to the browser and back, so it is not trusted."""
    progress = job.Progress() if state == "begin" else shaped(state, job.Progress)
    if not job.belongs_to(task, progress):
        raise InputError(MALFORMED)
    return progress


def _records(kept: Any) -> list[outcome.Record]:
    return list(shaped(kept, tuple[outcome.Record, ...]))[: outcome.MOST_RECORDS]
