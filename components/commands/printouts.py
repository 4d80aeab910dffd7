"""What each command prints. Results go to standard output, and remarks to standard error."""

from __future__ import annotations

import json
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from components.python_api.model import Model
from models.analysis.bifurcation.equilibria.criticality import DEGENERATE
from models.base.errors import printable
from models.base.formats import number_text
from models.reports.fit_remarks import aic_text, interval_text
from models.reports.tables import csv_line, csv_text
from models.reports.wording import complex_text, point_text
from models.scenario.sweep import Sweep

if TYPE_CHECKING:
    from pandas import DataFrame

Report = dict[str, Any]
_MOST_ROOTS = 6
_IN_TEXT = "\n\t\u00a0\u202f\u3000\u200c\u200d"  # spaces and joiners that some scripts need
_NEGATIVE_HINT = "Add --negative to list the states that were left out."
_BESIDE_ZERO = 1e-5  # of a curve's largest value: it stops a hair short of a range's end


def remark(notes: Iterable[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def models(found: Sequence[Model]) -> None:
    width = max(len(model.id) for model in found)
    for model in found:
        print(f"{model.id:{width}}  {model.title}. {model.summary}")


def table(frame: DataFrame) -> None:
    header = csv_line(frame.columns)
    np.savetxt(sys.stdout, frame.to_numpy(), "%.12g", ",", header=header, comments="")


def mixed_table(frame: DataFrame) -> None:
    """Prints one with words in it, and with empty cells for what is not known."""
    sys.stdout.write(csv_text(list(frame.columns), (one for _, one in frame.items())))


def marks(frame: DataFrame) -> None:
    """Prints the table, and the spread of answers as remarks."""
    for row in [frame.columns, *frame.itertuples(index=False)]:
        print(csv_line(printable(one, _IN_TEXT) if isinstance(one, str) else one for one in row))
    sys.stdout.flush()
    signs = {True: "right", False: "wrong", None: ""}
    for title, (question, bars) in frame.attrs["spread"].items():
        remark(["", f"{title}. {_one_line(question)}"])
        remark(f"{count:6}  {signs[right]:5}  {_one_line(text)}" for text, count, right in bars)
    remark(["", frame.attrs["source"]])


def _one_line(text: str) -> str:
    return printable(textwrap.shorten(text, 160, placeholder="…"))


def report(content: Report, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        print(json.dumps(content, allow_nan=False))
    else:
        hint = [_NEGATIVE_HINT] if any(content.get("hidden", {}).values()) else []
        print("\n".join([*lines, "", *content["notes"], *hint]).rstrip())


def analysis_lines(content: Report, title: str) -> list[str]:
    lines = [f"{title}, in {content['time']} time"]
    names = ", ".join(content["variables"])
    roots_title = "Multipliers" if content["time"] == "discrete" else "Eigenvalues"
    for point in content["equilibria"]:
        lines.append(
            f"\n({names}) = {point_text(point['state'], 9)}: {point['type']}{_mark(point)}"
        )
        lines.append(f"  {point['verdict']}")
        roots = [complex_text(complex(*root), 9) for root in point["eigenvalues"] if root[1] >= 0]
        if roots:
            lines.append(f"  {roots_title}: {'; '.join(roots[:_MOST_ROOTS])}")
        rates = [
            f"{name}: {'no finite rate' if rate is None else number_text(rate, 9)}"
            for name, rate in point["invasion"].items()
        ]
        if rates:
            lines.append(f"  Growth when rare of {'; '.join(rates)}")
    if not content["equilibria"]:
        lines.append("\nNo isolated equilibrium was found.")
    return lines


def bifurcation_lines(content: Report, model: Model, varied: str) -> list[str]:
    label = Sweep.unchecked(model._scenario.model, varied, 0, 1).label
    lines = [
        f"{one['type']} at {label} = {number_text(one['value'], 9)}: {point_text(one['state'], 7)}"
        + (f", {one['criticality']}" if "criticality" in one else "")
        + _mark(one)
        for one in content["points"]
    ]
    for one in content["cycle_points"]:
        value, period = (number_text(one[key] or 0, one["digits"]) for key in ("value", "period"))
        ending = f": period {period}" if one["period"] else ""
        lines.append(f"{one['type']} of a cycle at {label} = {value}{ending}")
    return lines or ["No bifurcation was found."]


def with_curve_lines(lines: list[str], content: Report, model: Model, *names: str) -> list[str]:
    """Returns the lines about one parameter, and then those about the plane of two."""
    across, up = (Sweep.unchecked(model._scenario.model, name, 0, 1).label for name in names)
    plane = f"({across}, {up})"
    curves = [_curve_line(one) for one in content["curves"]] or ["None was found."]
    points = [
        f"{one['type']} at {plane} = {point_text(one['values'], 9)}: {point_text(one['state'], 7)}"
        + _mark(one)
        for one in content["codimension_two"]
    ]
    heading = f"Along {across}, with {up} as it is set:"
    return [heading, *lines, "", f"Curves in {plane}:", *curves, *([""] if points else []), *points]


def _curve_line(curve: Report) -> str:
    values, stability = np.array(curve["values"]), set(curve["changes_stability"])
    values[np.abs(values) < _BESIDE_ZERO * np.abs(values).max(axis=0)] = 0
    first, middle, last = (point_text(values[at], 5) for at in (0, len(values) // 2, -1))
    parts = [f"{curve['type']} from {first} through {middle} to {last}"]
    if "closed" in curve["ends"]:
        parts = [f"{curve['type']}, a closed curve through {first} and {middle}"]
    if names := dict.fromkeys(curve.get("criticality", ())):
        parts.append(" and ".join([one for one in names if one != DEGENERATE] or names))
    if False in stability:
        parts.append(f"{'in part ' if True in stability else ''}unstable on both sides")
    if curve["cut_short"]:
        parts.append("cut short")
    return "; ".join(parts) + _mark(curve)


def _mark(entry: Report) -> str:
    return " (a population is negative)" if entry["negative"] else ""


def fit_lines(content: Report) -> list[str]:
    lines = []
    for name, estimate in content["estimates"].items():
        error = estimate["stderr"]
        spread = "(not determined)" if error is None else f"± {number_text(error)}"
        if estimate["at_bound"]:
            spread += ", at its bound"
        if "interval" in estimate:
            spread += f"; 95 % interval {interval_text(estimate['interval'])}"
        lines.append(f"{name} = {number_text(estimate['value'], 6)} {spread}")
    rss, count = number_text(content["rss"], 6), content["observations"]
    lines.append(f"Residual sum of squares {rss}, of {count:,} observations")
    return lines if content["aic"] is None else [*lines, f"AIC {aic_text(content['aic'])}"]
