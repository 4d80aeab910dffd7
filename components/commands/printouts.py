"""What each command prints. Results go to standard output, and remarks to standard error."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from models.analysis.plane.plane import checked_window
from models.analysis.response.error_bounds import sensitivities
from models.base import limits
from models.base.arrays import Array
from models.base.files import read_bytes
from models.base.formats import number_text, read_number
from models.catalogue.lesson_reader import shelf
from models.catalogue.lookup import load, model_ids, teachers_folder
from models.data.layout import CENSUS, read_table
from models.data.observations import Choices, completed, observations
from models.fitting.problem import Problem
from models.fitting.result import result
from models.fitting.search import finished
from models.reports import framing, overview, remarks, tables
from models.reports.diagram import diagram_report
from models.reports.fit import fit_report, fit_warnings
from models.reports.ode_file import ode_text
from models.reports.wording import complex_text, point_text
from models.scenario.scenario import Scenario
from models.scenario.sweep import Sweep
from models.scenario.times import usual_until
from models.solvers.run import Effort

_EFFORT = Effort(tolerance=1e-10)


def remark(notes: Iterable[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def broken_models() -> None:
    faults = [*teachers_folder().faults.values(), *shelf().faults.values()]
    remark(f"symbioscope: a file is left out. {fault}" for fault in faults)


def models() -> None:
    broken_models()
    width = max(map(len, model_ids()))
    for model in map(load, model_ids()):
        print(f"{model.id:{width}}  {model.title}. {model.summary}")


def _report(content: dict[str, Any], lines: Iterable[str], as_json: bool) -> None:
    print(
        json.dumps(content, allow_nan=False)
        if as_json
        else "\n".join([*lines, "", *content["notes"]]).rstrip()
    )


def _table(titles: Sequence[str], columns: Array) -> None:
    np.savetxt(
        sys.stdout,
        columns.T + 0.0,
        fmt="%.12g",
        delimiter=",",
        header=",".join(titles),
        comments="",
    )


def _until(scenario: Scenario, arguments: Namespace) -> float:
    return usual_until(scenario) if arguments.until is None else arguments.until


def analyse(scenario: Scenario, arguments: Namespace) -> None:
    content = overview.analyse(
        scenario, checked_window(arguments.window) if arguments.window else None
    )
    lines = [f"{scenario.model.title}, in {content['time']} time"]
    names = ", ".join(content["variables"])
    for point in content["equilibria"]:
        roots = [complex_text(complex(*root), 9) for root in point["eigenvalues"] if root[1] >= 0]
        lines += [
            f"\n({names}) = {point_text(point['state'], 9)}: {point['type']}",
            f"  {point['verdict']}",
        ]
        title = "Multipliers" if scenario.discrete else "Eigenvalues"
        lines += [f"  {title}: {'; '.join(roots[:6])}"] * bool(roots)
    lines += ["\nNo isolated equilibrium was found."] * (not content["equilibria"])
    _report(content, lines, arguments.json)


def simulate(scenario: Scenario, arguments: Namespace) -> None:
    scenario, start = scenario.with_seed(arguments.seed), np.array(scenario.start)[:, None]
    (run,) = tables.tabulated_runs(
        scenario, start, _until(scenario, arguments), arguments.every, _EFFORT
    )
    _table(["t", *scenario.model.system.variables], np.vstack([run.times, run.states]))
    remark(remarks.about_model(scenario, None)[1] + remarks.about_lags(scenario))
    remark(remarks.about_runs(scenario, [run]))


def sensitivity(scenario: Scenario, arguments: Namespace) -> None:
    found = sensitivities(
        scenario, np.array(scenario.start), _until(scenario, arguments), arguments.every, _EFFORT
    )
    _table(*found.columns())
    remark(remarks.about_sensitivities(found))


def bifurcations(scenario: Scenario, arguments: Namespace) -> None:
    name, *ends = arguments.vary
    sweep = Sweep.of(
        scenario.model, name, *sorted(read_number(end, "An end of the range") for end in ends)
    )
    content = diagram_report(scenario, sweep)
    lines = [
        f"{one['type']} at {sweep.label} = {number_text(one['value'], 9)}: "
        + point_text(one["state"], 7)
        for one in content["points"]
    ]
    _report(content, lines or ["No bifurcation was found."], arguments.json)


def fit(scenario: Scenario, arguments: Namespace) -> None:
    path = Path(arguments.data)
    path = CENSUS if arguments.data == CENSUS.stem and not path.exists() else path
    table, variables = (
        read_table(read_bytes(path, limits.DATA_BYTES)),
        scenario.model.system.variables,
    )
    choices = Choices(
        arguments.time,
        arguments.species,
        arguments.value,
        dict(arguments.where),
        dict(arguments.column),
        arguments.decimal,
        arguments.dates,
    )
    data = observations(table, variables, completed(table, variables, choices))
    problem = Problem(scenario, data, arguments.free, arguments.log)
    found = result(problem, finished(problem, _EFFORT), _EFFORT)
    content = fit_report(found, data)
    lines = [
        f"{name} = {number_text(value, 6)} "
        + ("(not determined)" if error is None else f"± {number_text(error)}")
        for name, (value, error) in found.estimates.items()
    ]
    lines.append(
        f"Residual sum of squares {number_text(found.rss, 6)}, of {len(data.values):,} observations"
    )
    _report(content, lines, arguments.json)
    remark(fit_warnings(found) if arguments.json else ())


def ode(scenario: Scenario, _arguments: Namespace) -> None:
    ranges = framing.usual_ranges(scenario.model)
    print(ode_text(scenario, usual_until(scenario), scenario.model.axes, ranges), end="")
