"""How much each parameter and starting value matters."""

from dataclasses import replace

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.figure import traces
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.state.options import shown_variable
from components.tabs.sheet import Sheet, chart, table, text_card, variable_choice
from components.widgets import html, native
from models.analysis.response.error_bounds import Sensitivities, sensitivities
from models.base.formats import number_text, read_number, symbol_text
from models.reports.remarks import about_sensitivities
from models.reports.tables import csv_text

_MOST_CURVES, _MOST_ROWS = 10, 400
_BAND = Style("fill", palette.MUTED, opacity=0.3)


def sensitivity(analysis: ViewAnalysis) -> Sheet:
    view, row = analysis.view, shown_variable(analysis.view)
    percent = view.option("uncertainty", "0.1").removesuffix("%").strip()
    share = read_number(percent, "The uncertainty") / 100
    every = (
        analysis.until / _MOST_ROWS
        if analysis.until / (analysis.batch.step[0] or np.inf) > _MOST_ROWS
        else None
    )
    found = sensitivities(
        view.scenario,
        analysis.start,
        analysis.until,
        every,
        replace(analysis.effort, tolerance=1e-8),
    )
    variables = view.scenario.model.system.variables
    names, labels = list(map(symbol_text, variables)), list(map(_label, found.names))
    elasticities, errors = found.elasticities(row), found.worst_case(share)
    means = np.abs(elasticities).mean(axis=1)
    order, end = np.argsort(-means, kind="stable").tolist(), number_text(found.run.end, 4)
    rows = [
        (
            labels[at],
            number_text(means[at]),
            number_text(elasticities[at, -1], 4),
            number_text(found.slopes[at, row, -1], 6),
        )
        for at in order[:40]
    ]
    titles = [
        "Value p",
        "Mean |elasticity|",
        f"Elasticity at t = {end}",
        f"∂{names[row]}/∂p at t = {end}",
    ]
    about = "An elasticity of 2 means that 1 % more of p gives 2 % more of the variable."
    worst = f"With every parameter off by {percent} %, {names[row]} is off by at most "
    worst += f"{number_text(errors[row].max(), 4)}, to first order."
    band, band_titles = _band(found, errors), [f"worst-case error of {name}" for name in variables]
    band_table = csv_text(
        ["t", *variables, *band_titles], [found.run.times, *found.run.states, *errors]
    )
    series = _banded(found, band, names, worst)
    body = [
        chart(
            "sensitivities",
            f"∂{names[row]}/∂p in time",
            _slopes(found, row, order, labels),
            csv_text(*found.columns()),
        ),
        chart("error-band", f"Worst-case error band at {percent} %", series, band_table),
        text_card(
            f"What matters most to {names[row]}",
            table(titles, rows),
            *map(html.P, [about, *about_sensitivities(found)]),
            wide=True,
        ),
    ]
    control, values = variable_choice(analysis)
    box = native.labelled(
        "Uncertainty, %", native.box("uncertainty", "Uncertainty in per cent"), "uncertainty"
    )
    overlay = {"time-series": {"under": traces(band, series.backdrop)}}
    return Sheet(body, [control, box], values | {"uncertainty": percent}, overlays=overlay)


def _label(name: str) -> str:
    stem, start_mark, _ = name.partition("(0)")
    return symbol_text(stem) + start_mark


def _slopes(found: Sensitivities, row: int, order: list[int], labels: list[str]) -> Plot:
    shown, times = sorted(order[:_MOST_CURVES]), found.run.times
    layers = [
        Layer(
            Style("line", palette.species(n), 2.2, dash=() if n < len(palette.SPECIES) else (7, 4)),
            np.array([times, found.slopes[at, row]]),
            name=labels[at],
        )
        for n, at in enumerate(shown)
    ]
    window = paths.window_round(np.hstack([layer.points for layer in layers]), 0.03)
    caption = ""
    if len(order) > _MOST_CURVES:
        caption = f"The {_MOST_CURVES} that matter most; the CSV has all."
    return Plot(
        Backdrop(window, "time t", "∂/∂p", tuple((one.name, one.style) for one in layers)),
        layers,
        caption,
    )


def _band(found: Sensitivities, errors: np.ndarray) -> list[Layer]:
    times = np.append(found.run.times, found.run.times[::-1])
    return [
        Layer(
            _BAND._replace(colour=palette.species(row)),
            np.array([times, np.append(values - error, (values + error)[::-1])]),
        )
        for row, (values, error) in enumerate(zip(found.run.states, errors, strict=True))
    ]


def _banded(found: Sensitivities, band: list[Layer], names: list[str], caption: str) -> Plot:
    curves = [
        Layer(
            Style("line", palette.species(row), 1),
            np.array([found.run.times, values]),
            name=names[row],
        )
        for row, values in enumerate(found.run.states)
    ]
    window = paths.window_round(np.hstack([layer.points for layer in band]), 0.03)
    legend = (
        *((one.name, one.style._replace(width=2.5)) for one in curves[:12]),
        ("worst case", _BAND),
    )
    return Plot(
        Backdrop(window, "time t", "value", legend), band + curves, f"{caption} Drag a box to zoom."
    )
