"""A finished fit on the page, and the data as points on the first screen."""

from dataclasses import replace

import numpy as np

from components.base.parsing import numbers_text
from components.drawing import palette, paths
from components.drawing.figure import Json, legend_traces, traces
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.state.view import View
from components.tabs.sheet import chart, table, text_card
from components.widgets import html
from components.widgets.controls import slider_groups
from components.widgets.html import Element
from models.base.arrays import Array
from models.base.formats import number_text, round_up, symbol_text
from models.data.observations import Observations
from models.fitting.problem import Problem
from models.fitting.result import Fit
from models.reports.fit import error_text, fit_notes, fit_warnings, free_label
from models.reports.framing import padded
from models.reports.tables import csv_text
from models.scenario.scenario import batch_of
from models.solvers.run import Effort, Run
from models.solvers.simulate import simulate

_POINT = Style("markers", palette.INK, 1.6, size=7, inside=palette.PAPER)
_OBSERVED = Style("markers", palette.INK, 0.8, size=7, inside=palette.HIGHLIGHT)  # no equilibrium


def _dots(points: Array) -> Array:
    return paths.dots(points, paths.window_round(points), 0.008)


def _by_variable(data: Observations, values: Array, names: tuple[str, ...]) -> list[Layer]:
    return [
        Layer(
            _POINT._replace(colour=palette.species(row)),
            _dots(np.array([data.times, values])[:, data.rows == row]),
            name=symbol_text(names[row]),
        )
        for row in np.unique(data.rows).tolist()
    ]


def _in_the_plane(data: Observations, axes: tuple[int, ...]) -> Layer:
    """At the times when both were seen."""
    if len(axes) != 2:
        return Layer(_POINT, paths.NOTHING)
    across, up = (data.rows == axis for axis in axes)
    _, first, second = np.intersect1d(data.times[across], data.times[up], return_indices=True)
    return Layer(
        _OBSERVED,
        _dots(np.array([data.values[across][first], data.values[up][second]])),
        name="Observed",
    )


def data_overlays(data: Observations, view: View) -> Json:
    layers = {
        "time-series": _by_variable(data, data.values, view.scenario.model.system.variables),
        "phase-plane": [_in_the_plane(data, view.axes)],
    }
    return {
        name: {
            "over": traces(own, Backdrop(paths.window_round(own[0].points), "", ""))
            + legend_traces([("data", own[0].style._replace(colour=palette.INK))])
        }
        for name, own in layers.items()
        if own[0].points.size
    }


def edits(fit: Fit, problem: Problem, view: View, effort: Effort) -> list[tuple[str, str]]:
    """The sliders move to the fit; one whose stops are too coarse for it gets a new range."""
    changes = [(f"p.{name}", f"{value:.6g}") for name, (value, _) in fit.estimates.items()]
    for slider, _ in slider_groups(view):
        values = np.array([fit.scenario.parameters.get(name, 0.0) for name in slider.sets])
        if (
            0 < values.max() < 4 * slider.step
            and values.min() >= 0
            and {slider.name, *slider.sets} & set(fit.estimates)
        ):
            changes.append((f"range.{slider.name}", f"0,{round_up(max(3 * values.max(), 1e-90))}"))
    return [
        *changes,
        ("cleared", "0"),
        ("trajectory", "1"),
        ("until", f"{problem.until:.9g}"),
        *_windows(_fitted_run(fit, problem, effort), problem.data, view),
    ]


def _fitted_run(fit: Fit, problem: Problem, effort: Effort) -> Run:
    start, effort = np.array(fit.scenario.start)[:, None], replace(effort, tolerance=1e-6)
    return simulate(batch_of([fit.scenario]), start, problem.until, None, effort)[0]


def _windows(run: Run, data: Observations, view: View) -> list[tuple[str, str]]:
    """Round both the fitted run and the data."""

    def edges(*rows: int) -> tuple[float, float]:
        values = np.append(run.states[list(rows)], data.values[np.isin(data.rows, rows)])
        return -round_up(-1.1 * values.min()), round_up(1.1 * values.max())

    def window(*ranges: tuple[float, float]) -> str:
        if not all(low < high for low, high in ranges):
            return ""
        return numbers_text(float(f"{end:.6g}") for ends in ranges for end in padded(*ends))

    phase = window(*map(edges, view.axes)) if view.kind == "plane" else "fit"
    series = window((0, run.end), edges(*range(len(run.states))))
    return [("window", phase), ("series-window", series)]


def outcome(fit: Fit, problem: Problem, view: View, effort: Effort) -> list[Element]:
    data, names = problem.data, fit.scenario.model.system.variables
    run = _fitted_run(fit, problem, effort)
    rows = [
        (
            free_label(fit.scenario, name),
            number_text(value, 6),
            error_text(error),
        )
        for name, (value, error) in fit.estimates.items()
    ]
    scale = "the logarithms of " if problem.logarithmic else ""
    summary = f"Residual sum of squares {number_text(fit.rss, 6)}, "
    summary += f"over {scale}{len(data.values):,} observations."
    warnings = [html.P(text, className="notice") for text in fit_warnings(fit)]
    fitted = (
        data.values * np.exp(-fit.residuals) if problem.logarithmic else data.values - fit.residuals
    )
    columns = [data.times, np.array(names)[data.rows], data.values, fitted, fit.residuals]
    numbers = csv_text(["t", "variable", "observed", "fitted", "residual"], columns)
    curves = [
        Layer(
            Style("line", palette.species(row), 2.5),
            np.array([run.times, run.states[row]]),
            name=symbol_text(names[row]),
        )
        for row in np.unique(data.rows).tolist()
    ]
    zero = Layer(Style("line", palette.MUTED, 1), paths.through((0, 0), (problem.until, 0)))
    residuals = _by_variable(data, fit.residuals, names)
    cards = [
        text_card(
            "Estimates",
            *warnings,
            table(["Value", "Estimate", "Standard error"], rows),
            *map(html.P, [summary, *fit_notes(fit)]),
        ),
        chart(
            "fit-series",
            "The fit in time",
            _plot(curves + _by_variable(data, data.values, names), curves, "time t", "value"),
            numbers,
        ),
        chart(
            "fit-residuals",
            "Residuals",
            _plot(
                [zero, *residuals],
                residuals,
                "time t",
                "ln(observed/fitted)" if problem.logarithmic else "observed − fitted",
            ),
            numbers,
        ),
    ]
    if (points := _in_the_plane(data, view.axes)).points.size:
        layers = [
            Layer(Style("line", palette.INK, 2), run.states[list(view.axes)], name="Fitted"),
            points,
        ]
        across, up = map(fit.scenario.model.label, view.axes)
        cards.append(
            chart("fit-plane", "The fit in the plane", _plot(layers, layers, across, up), numbers)
        )
    return cards


def _plot(layers: list[Layer], named: list[Layer], across: str, up: str) -> Plot:
    window = paths.window_round(np.hstack([layer.points for layer in layers]), 0.04)
    return Plot(
        Backdrop(window, across, up, tuple((one.name, one.style) for one in named[:12])), layers
    )
