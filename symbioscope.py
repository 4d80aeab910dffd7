"""Symbioscope from Python: one function for each command. docs/python.md shows them at work.

Wherever a function takes a model, it also takes whatever `load` does. Bad input raises
`InputError`. What a reader must know about a result comes as a `ResultWarning`, or in its "notes".
"""

from __future__ import annotations

import os
import runpy
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any


def _check_not_hidden(package: str) -> None:
    """Refuses a folder of the caller's that hides one of our packages, whose names are common."""
    root = Path(__file__).parent
    if package in sys.modules:
        found = getattr(sys.modules[package], "__file__", None) or repr(sys.modules[package])
    elif (spec := PathFinder.find_spec(package)) is None:
        return
    elif (found := spec.origin) is None:  # a plain folder, which hides only an editable install
        sys.path.append(str(root))
        return
    if Path(found).resolve() != (root / package / "__init__.py").resolve():
        raise ImportError(
            f"Symbioscope has a package named `{package}`, and your own shadows it: {found}. "
            "Rename yours, or work in another folder, and start Python again."
        )


_check_not_hidden("models")
_check_not_hidden("components")

if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).with_name("cli.py")), run_name="__main__")  # it exits

import numpy as np

from components.python_api import arguments
from components.python_api.fit_report import FitReport
from components.python_api.model import Model, loaded, without_start_mark
from components.state.edits import end_time
from models.analysis.bifurcation.codimension_two.bifurcation_set import checked_plane
from models.analysis.response.error_bounds import sensitivities
from models.base.arrays import Array
from models.base.errors import InputError, UnclearError
from models.catalogue.lesson_reader import files_left_out
from models.catalogue.lookup import model_ids
from models.data.matching import Choices
from models.data.questions import asking_once
from models.data.times.clock import ORDERS
from models.fitting.job import finished
from models.fitting.readings import quantities_of
from models.fitting.result import result
from models.fitting.task import Task, matching_for
from models.reports import framing, overview, remarks, tables
from models.reports.bifurcation_set import bifurcation_set_report
from models.reports.diagram import diagram_report
from models.reports.fit_remarks import fit_warnings
from models.reports.ramps.doubts import about_table
from models.reports.xppaut.ode_file import ode_file
from models.scenario.scenario import batch_of
from models.scenario.times import check_until
from models.solvers.run import SolverOptions

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

__all__ = [
    "InputError",
    "Model",
    "ResultWarning",
    "analyse",
    "bifurcations",
    "export",
    "figure",
    "fit",
    "load",
    "marks",
    "models",
    "ode",
    "outcomes",
    "portrait",
    "sensitivity",
    "simulate",
    "site",
]

_Source = Model | str | os.PathLike[str]
_SOLVER_OPTIONS = SolverOptions(tolerance=1e-10)


class ResultWarning(UserWarning):
    """Something was assumed, skipped or cut short. The commands print these on standard error."""


def load(
    source: _Source,
    values: Mapping[str, float] | None = None,
    step: float | None = None,
    scheme: str | None = None,
    *,
    typed: bool = False,
    negative: bool | None = None,
) -> Model:
    """Returns a model, with its values set.

    Args:
        source: An id from `models()`; the path of an .ode, .R, .toml or scenario file; a link to
            the page, which is read and never fetched; equations or an R script, as the editor
            takes them; or a Model.
        values: Parameters, pairs such as "r", and variables for their starts, set in this order.
        step: The time step h, with 0 for continuous time. None keeps the source's.
        scheme: "piecewise", "euler", "heun", "rk4" or "backward-euler". None keeps the source's.
        typed: Whether a file of equations is read as the editor would, and not by XPPAUT's rules.
        negative: Whether results include the states at which a population is negative. They are
            otherwise only counted. None keeps the source's.

    >>> load("x' = a - x\\npar a=1\\ninit x=0", values={"a": 2})
    <Model typed: a=2, x(0)=0>
    """
    try:
        model = loaded(source, values, step, scheme, typed, negative)
    except InputError as fault:  # a notebook would show every frame of the parser before the cause
        raise fault.with_traceback(None) from None
    if not isinstance(source, Model):
        _warn(model.notes)
    return model


def models() -> list[Model]:
    """Returns the built-in models, then those in the folder that SYMBIOSCOPE_MODELS names.

    >>> models()[0].id
    'wolin-lawlor'
    """
    _warn(files_left_out())
    return [loaded(name, None, None, None) for name in model_ids()]


def simulate(
    model: _Source,
    until: float | None = None,
    every: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    *,
    aux: bool = False,
    ramp: tuple[str, float, float] | None = None,
) -> DataFrame:
    """Returns one trajectory, as the columns `t` and the variables.

    A run that blows up gives the rows so far, with a warning that is also in `.attrs["notes"]`.

    Args:
        until: The end time. None takes the link's, or the model's own.
        every: The time between rows. None gives about 200 rows, or every step of a map.
        seed: Of a model's noise. None takes the link's, or 0.
        tolerance: The relative error of one step of a flow, from 1e-13 to 0.01. None is 1e-10.
        aux: Whether to add a column for each of the model's `aux` quantities.
        ramp: (name, from, to). That parameter moves steadily to `to`, which it reaches at half the
            end time, and back. It gets a column after `t`.

    >>> simulate("x' = -x\\ninit x=1", until=2, every=1).x.round(6).tolist()
    [1.0, 0.367879, 0.135335]
    """
    model = _ready(model)
    scenario = model._scenario
    if seed is not None:
        scenario = scenario.with_seed(arguments.number(seed, "The seed"))
    options = replace(_SOLVER_OPTIONS, patient=True)
    if tolerance is not None:
        options = replace(options, tolerance=arguments.tolerance(tolerance))
    times = _times(model, until, every)
    moving = None if ramp is None else arguments.ramp(scenario.model, ramp, times[0])
    held = scenario.with_values({moving.sweep.name: moving.first}) if moving else scenario
    scenario = moving.applied(held) if moving else held
    start = np.array(scenario.start)[:, None]
    ((run, extras),) = tables.tabulated_runs(scenario, start, *times, options, bool(aux))
    _, cautions = remarks.about_model(held, None)
    notes = model._about_start() + cautions + remarks.about_lags(scenario)
    notes += remarks.about_runs(scenario, [run]) + remarks.about_events(scenario, [run])
    if tolerance is not None and (scenario.discrete or scenario.noisy):
        notes.append("The tolerance is not used: maps, schemes and noise take a fixed step.")
    labels = [label for label, _ in scenario.model.system.extras[: len(extras)]]
    leading = {"t": run.times}
    if moving:
        leading[moving.sweep.name] = moving.values(run.times)
        notes += about_table(held, moving, run)
    columns = np.vstack([*leading.values(), run.states, extras])
    return _frame([*leading, *model.variables, *labels], columns, notes)


def analyse(
    model: _Source, window: Sequence[float] | None = None, *, negative: bool | None = None
) -> dict[str, Any]:
    """Returns equilibria, stability, nullclines, cycles and the fate, as `analyse --json` does.

    "notes" says when a search was incomplete.

    Args:
        window: (x from, x to, y from, y to) in the first two variables. Only the equilibria in it
            are listed. With one variable, the first two numbers will do.
        negative: As for `load`.

    >>> [(point["state"], point["stability"]) for point in analyse("x' = 2 - x")["equilibria"]]
    [([2.0], 'stable')]
    """
    model = _ready(load(model, negative=negative))
    edges, view = arguments.window(window, len(model.variables)), model._view
    return overview.analyse(model._scenario, edges, view.focus, view.until, view.negative)


def bifurcations(
    model: _Source,
    vary: str,
    low: float,
    high: float,
    against: tuple[str, float, float] | None = None,
    *,
    negative: bool | None = None,
) -> dict[str, Any]:
    """Returns where equilibria and cycles meet or change stability, as `bifurcations --json` does.

    Args:
        vary: A parameter, a pair, or "step-size".
        low, high: The ends of its range.
        against: A second parameter and the ends of its range. It adds "curves", along which such
            points lie in the plane of the two, and "codimension_two", where those curves meet.
        negative: As for `load`.

    >>> [point["type"] for point in bifurcations("predator-prey", "K", 0.5, 5)["points"]]
    ['transcritical', 'hopf']
    """
    model = load(model, negative=negative)
    scenario, negative = model._scenario, model._view.negative
    sweeps = [arguments.sweep(scenario.model, (vary, low, high))]
    if against is not None:
        sweeps.append(arguments.sweep(scenario.model, against))
    if all(sweep.rows for sweep in sweeps):  # a sweep of the step does use the scheme
        _ready(model)
    if against is None:
        return diagram_report(scenario, *sweeps, negative=negative)
    checked_plane(batch_of([scenario]), *sweeps)  # so that a refusal comes at once
    line = diagram_report(scenario, sweeps[0], negative=negative)
    plane = bifurcation_set_report(scenario, *sweeps, negative=negative)
    notes = list(dict.fromkeys(line["notes"] + plane["notes"]))
    return line | plane | {"hidden": line["hidden"] | plane["hidden"], "notes": notes}


def outcomes(
    model: _Source,
    vary: str | tuple[str, float, float],
    low: float | None = None,
    high: float | None = None,
    against: tuple[str, float, float] | None = None,
    points: int | None = None,
    *,
    tries: int | None = None,
) -> DataFrame:
    """Returns who survives: a row for each setting, and each attractor that is found there.

    docs/outcomes.md describes the columns. What is not known is NaN.

    Args:
        vary: A parameter, a pair, or "step-size".
        low, high: The ends of its range, unless `vary` holds all three, as in `figure`.
        against: A second parameter and the ends of its range.
        points: How many values of each, from end to end. None is 101, or with `against` 25.
        tries: How many starts are tried at a setting. None is 12.

    >>> outcomes("lv-competition", "alpha21", 0.5, 1.5, points=2).survivors.tolist()
    ['N1 N2', 'N1']
    """
    from pandas import DataFrame

    from models.reports.outcomes.table import outcome_table  # no other command needs it

    model = load(model)
    ranges = [
        vary if low is high is None else (vary, low, high),
        *[against] * (against is not None),
    ]
    sweeps = [arguments.sweep(model._scenario.model, one) for one in ranges]
    if all(sweep.rows for sweep in sweeps):
        _ready(model)
    titles, columns, notes = outcome_table(
        model._scenario,
        sweeps,
        arguments.optional_number(points, "The number of points"),
        arguments.optional_number(tries, "The number of starts"),
    )
    frame = DataFrame(dict(enumerate(columns))).set_axis(titles, axis=1)
    frame.attrs["notes"] = notes
    _warn(notes)
    return frame


def sensitivity(
    model: _Source, until: float | None = None, every: float | None = None
) -> DataFrame:
    """Returns the columns of `simulate`, and their derivatives by every parameter and start.

    >>> list(sensitivity("x' = -k*x\\npar k=1\\ninit x=1", until=1))
    ['t', 'x', 'dx/dk', 'dx/dx(0)']
    """
    model = _ready(model)
    scenario = model._scenario
    found = sensitivities(
        scenario, np.array(scenario.start), *_times(model, until, every), _SOLVER_OPTIONS
    )
    return _frame(*found.columns(), model._about_start() + remarks.about_sensitivities(found))


def fit(
    model: _Source,
    data: DataFrame | str | os.PathLike[str],
    free: Sequence[str],
    *,
    log: bool = False,
    time: str | None = None,
    species: str | None = None,
    value: str | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    origin: float | str | None = None,
    group: str | Sequence[str] | None = None,
    alone: str | Sequence[str] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
    profile: bool = False,
    counted: str | None = None,
) -> dict[str, Any]:
    """Returns least-squares estimates with their standard errors, as `fit --json` prints them.

    "notes" says how the table was read. "series" has the residuals, and curves with their bands.
    If the table has two readings, one `InputError` asks about all that is unclear.

    Args:
        data: A DataFrame; the path of a CSV, TSV or xlsx file; or "us-census".
        free: Parameters, pairs, and variables for their starts.
        log: Whether to fit the logarithms.
        time: The column of times; "index" is a DataFrame's index, if that has no name.
        species, value: In long format, the columns of what a row counts and of the count.
        column: For a variable or an `aux` quantity, its column or species; a list for replicates;
            "-" for none.
        where: For a column, the word or words of the rows to keep; "*" keeps all.
        decimal: "point" or "comma", for a file that leaves it open.
        dates: "day-first", "month-first" or "year-first", likewise.
        sheet: Of a workbook.
        origin: The table's time or date at which the model starts. None takes its first, or
            asks if a held start could be from another time.
        group: Columns whose words tell runs apart. Each run has a start of its own.
        alone: The words of the groups in which each species grew by itself; "-" for none.
        bound: For a free value, (low, high), with None for no limit. A positive value otherwise
            stays positive.
        profile: Whether to add each value's 95 % profile-likelihood "interval".
        counted: "before" or "after": the side of an event on which counts at its time were taken.
            None is before, but asks if a title says "after".

    >>> round(fit("logistic", "us-census", ["r", "K", "N"])["estimates"]["K"]["value"])
    201
    """
    model = _ready(model)
    choices = Choices(
        time=arguments.word(time),
        species=arguments.word(species),
        value=arguments.word(value),
        where=arguments.words_by_name(where, "where"),
        sources=arguments.words_by_name(column, "column"),
        decimal=arguments.choice(decimal, ("point", "comma"), "decimal mark"),
        dates=arguments.choice(dates, ORDERS, "order of dates"),
        origin=arguments.word(origin),
        groups=arguments.words(group),
        alone=arguments.words(alone),
        counted=arguments.choice(counted, ("before", "after"), "side of an event"),
    )
    names = [without_start_mark(model, name) for name in arguments.names(free, "free")]
    bounds = {without_start_mark(model, name): ends for name, ends in arguments.bounds(bound)}
    try:
        with asking_once():
            known = list(quantities_of(model._scenario.model.system))
            table = arguments.table(data, choices.time, arguments.word(sheet), known)
            matching = matching_for(model._scenario, table, choices, names)
            task = Task(model._scenario, matching, names, bool(log), bounds, bool(profile))
        found = result(task, finished(task))
    except UnclearError as fault:
        raise fault.naming("{}=") from None
    fitted = [one.unknown.free.name for one in found.estimates]
    _warn(model._about_start(fitted) + fit_warnings(found))
    return FitReport(found)


def portrait(
    model: _Source, window: Sequence[float] | None = None, *, negative: bool | None = None
) -> Figure:
    """Returns the page's largest plot: a phase plane, phase line, cobweb, delay plot or 3-D view.

    A link or a scenario file brings its own layers, axes and trajectories. Like the page, this
    has a budget of work, and says what that left incomplete.

    Args:
        window: (x from, x to, y from, y to). With one variable, the first two will do.
        negative: As for `load`. They are drawn in grey.

    >>> portrait("wolin-lawlor").layout.xaxis.title.text
    'partner 1, N₁'
    """
    from components.python_api.figures import in_window  # only a figure needs Plotly

    model = load(model, negative=negative)
    edges = arguments.window(window, len(model.variables))
    view = in_window(model._view, edges, with_height=np.size(np.array(window)) == 4)
    return figure(replace(model, _view=view))


def figure(
    model: _Source,
    plot: str = "phase",
    panels: tuple[str, Sequence[float]] | None = None,
    *,
    sweep: tuple[str, float, float] | None = None,
    size: str | tuple[float | str, float | str] = "standard",
    grey: bool = False,
    caption: bool = True,
    vary: tuple[str, float, float] | None = None,
    against: tuple[str, float, float] | None = None,
    settings: Mapping[str, Any] | None = None,
    fit: dict[str, Any] | None = None,
    negative: bool | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Figure:
    """Returns any plot of the page as a Plotly figure that is fit to print.

    Args:
        plot: "phase", "time", "eigenvalues", "bifurcation", "chart", or another name that
            docs/figures.md lists. A link's settings for that plot apply.
        panels: A slider's name and up to 12 values, for lettered panels on shared axes.
        sweep: A slider's name, and its first and last value, for an animation of 100 frames.
        size: "standard", "slide", "column" or "page"; or (width, height) in pixels, or as texts
            such as "120mm".
        grey: Whether to use greys, dashes and hatching in place of colours.
        caption: Whether to write the title, the findings and the values under it.
        vary, against: For a diagram or a chart, a parameter and the ends of its range.
        settings: More keys of a link, such as {"until": 50, "nullcline": "N"}.
        fit: For a plot of a fit, what `fit` returned.
        negative: As for `load`.
        out: A file to save it in: .png, .svg, .pdf or .html; for a sweep, .gif or .html.

    >>> [one.text for one in figure("logistic", panels=("r", [1, 2])).layout.annotations]
    ['<b>(a)</b> r = 1', '<b>(b)</b> r = 2']
    """
    from components.python_api import figures  # only a figure needs Plotly

    model = _ready(load(model, negative=negative))
    view = figures.with_settings(model._view, settings, vary, against, str(plot))
    order = figures.order_for(view, str(plot), panels, sweep, size, bool(grey), caption, fit)
    found, notes = figures.made(order, out)
    _warn(notes)
    return found


def ode(model: _Source, until: float | None = None, seed: int | None = None) -> str:
    """Returns the text of a file that opens as the same run, here and in XPPAUT.

    A warning names whatever could not be saved.

    Args:
        until: The end time. None takes the link's, or the model's own.
        seed: Of a model's noise. None takes the link's, or the model's own.

    >>> "par K=50" in ode(load("logistic", {"K": 50})).splitlines()
    True
    """
    model = _ready(model)
    scenario, (end, _) = model._scenario, _times(model, until, None)
    if seed is not None:
        scenario = scenario.with_seed(arguments.number(seed, "The seed"))
    check_until(scenario, end)
    text, notes = ode_file(scenario, end, model._view.axes, framing.usual_ranges(scenario.model))
    _warn(notes)
    return text


def export(model: _Source, to: str, until: float | None = None, seed: int | None = None) -> str:
    """Returns a script that needs nothing of ours, and draws the run at the model's values.

    A warning says where its run differs from ours. What cannot go across raises `InputError`.

    Args:
        to: "r" for deSolve, "python" for scipy and matplotlib, or "matlab", which Octave runs too.
        until: The end time. None takes the link's, or the model's own.
        seed: Of a model's noise. None takes the link's, or the model's own.

    >>> "dN <- r*N*(1 - N/K)" in export("logistic", "r")
    True
    """
    from models.reports.scripts.export import LANGUAGES, script  # no other command needs it

    language = arguments.choice(str(to).lower(), tuple(LANGUAGES), "language")
    model = _ready(model)
    scenario, (end, _) = model._scenario, _times(model, until, None)
    if seed is not None:
        scenario = scenario.with_seed(arguments.number(seed, "The seed"))
    text, notes = script(scenario, end, model._view.axes, language)
    _warn(notes)
    return text


def marks(*files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> DataFrame:
    """Returns a row for each student, marked afresh from the files that "Hand in" saved.

    A warning names each file that is left out. `.attrs["spread"]` has, for each question, its
    text and a list of (answer, students, whether it is right). `.attrs["source"]` says whose
    right answers were used.

    Args:
        files: Files and folders. Add your own lesson's file or link, and its right answers hold
            whatever the students' files say.
    """
    from pandas import DataFrame

    from components.lessons import marks as marking  # no other command needs these
    from components.python_api.hand_ins import pile_at

    pile = pile_at(files)
    questions = [marking.marked_question(pile, at) for at in range(len(pile.lesson.steps))]
    frame = DataFrame(marking.columns_of(pile, questions))
    frame.attrs["notes"] = marking.notes_on(pile, questions)
    frame.attrs["source"] = pile.source
    frame.attrs["spread"] = {
        f"Q{number}": (step.question, list(map(tuple, marking.spread_of(step, column))))
        for number, (step, column) in enumerate(zip(pile.lesson.steps, questions, strict=True), 1)
    }
    _warn(frame.attrs["notes"])
    return frame


def site(folder: str | os.PathLike[str]) -> Path:
    """Writes the page as a folder for any static host, where each visitor's browser computes.

    It holds the models and lessons in the folder that SYMBIOSCOPE_MODELS names. The first call
    downloads the runtime, about 12 MB.

    Args:
        folder: A new or an empty one, or an earlier site, which is brought up to date.
    """
    from components.site.build import build_site  # Dash is slow to import

    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError("A site needs the name of a folder.")
    _warn(build_site(path := Path(folder).absolute()))
    return path


def _ready(source: _Source) -> Model:
    model = load(source)
    if model._scheme_given and not model.step:
        _warn(["The scheme is not used: that needs a step above 0."])
    return model


def _times(model: Model, until: object, every: object) -> tuple[float, float | None]:
    end = end_time(model._view) if until is None else arguments.number(until, "The end time")
    return end, arguments.optional_number(every, "The time between rows")


def _frame(titles: Sequence[str], columns: Array, notes: list[str]) -> DataFrame:
    from pandas import DataFrame  # slow to import, and most commands need none of it

    columns += 0.0  # turns −0 into 0, in place since a table may take 250 MB
    frame = DataFrame(columns.T, columns=titles, copy=False)
    frame.attrs["notes"] = notes
    _warn(notes)
    return frame


def _warn(notes: Iterable[str]) -> None:
    """Gives each warning at the caller's own line."""
    depth = 1
    while sys._getframe(depth).f_globals is globals():
        depth += 1
    for note in notes:
        warnings.warn(note, ResultWarning, stacklevel=depth + 1)
