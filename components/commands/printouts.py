"""What each command prints. Results go to standard output, and remarks to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from components.python_api.model import Model
from models.base.formats import number_text
from models.reports.wording import complex_text, point_text
from models.scenario.sweep import Sweep

if TYPE_CHECKING:
    from pandas import DataFrame

Report = dict[str, Any]
_MOST_ROOTS = 6


def remark(notes: Iterable[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def models(found: Sequence[Model]) -> None:
    width = max(len(model.id) for model in found)
    for model in found:
        print(f"{model.id:{width}}  {model.title}. {model.summary}")


def table(frame: DataFrame) -> None:
    header = ",".join(frame.columns)
    np.savetxt(sys.stdout, frame.to_numpy(), "%.12g", ",", header=header, comments="")


def report(content: Report, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        print(json.dumps(content, allow_nan=False))
    else:
        print("\n".join([*lines, "", *content["notes"]]).rstrip())


def analysis_lines(content: Report, title: str) -> list[str]:
    lines = [f"{title}, in {content['time']} time"]
    names = ", ".join(content["variables"])
    roots_title = "Multipliers" if content["time"] == "discrete" else "Eigenvalues"
    for point in content["equilibria"]:
        lines.append(f"\n({names}) = {point_text(point['state'], 9)}: {point['type']}")
        lines.append(f"  {point['verdict']}")
        roots = [complex_text(complex(*root), 9) for root in point["eigenvalues"] if root[1] >= 0]
        if roots:
            lines.append(f"  {roots_title}: {'; '.join(roots[:_MOST_ROOTS])}")
    if not content["equilibria"]:
        lines.append("\nNo isolated equilibrium was found.")
    return lines


def bifurcation_lines(content: Report, model: Model, varied: str) -> list[str]:
    label = Sweep.unchecked(model._scenario.model, varied, 0, 1).label
    lines = [
        f"{one['type']} at {label} = {number_text(one['value'], 9)}: {point_text(one['state'], 7)}"
        + (f", {one['criticality']}" if "criticality" in one else "")
        for one in content["points"]
    ]
    for one in content.get("cycle_points", ()):
        period = "" if one["period"] is None else f": period {number_text(one['period'], 7)}"
        lines.append(f"{one['type']} of cycles at {label} = {number_text(one['value'], 9)}{period}")
    return lines or ["No bifurcation was found."]


def fit_lines(content: Report) -> list[str]:
    lines = []
    for name, estimate in content["estimates"].items():
        error = estimate["stderr"]
        spread = "(not determined)" if error is None else f"± {number_text(error)}"
        lines.append(f"{name} = {number_text(estimate['value'], 6)} {spread}")
    rss, count = number_text(content["rss"], 6), content["observations"]
    return [*lines, f"Residual sum of squares {rss}, of {count:,} observations"]
