"""A model's story, and the table of its equilibria."""

import math

from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette
from components.panels.orbits import focus_text
from components.panels.verdict import equilibrium_name
from components.tabs.sheet import Sheet, text_card
from components.tabs.tables import Cell, csv_button, origin_of, table
from components.widgets import html
from components.widgets.html import Element
from components.widgets.native import edit_button
from models.analysis.attractors.invasion.rates import Invader, invaders_at, rates_by_row
from models.analysis.stability.stability import Equilibrium
from models.base.formats import cut_short, number_text, symbol_text
from models.reports.invasion import rate_lines
from models.reports.remarks import FORCED, about_search
from models.reports.verdict import describe
from models.reports.wording import complex_text
from models.scenario.model import Model
from models.system.totals import amounts

_MOST_ROOTS = 12  # of the endless ones that a delay brings


def about(analysis: ViewAnalysis) -> Sheet:
    model = analysis.view.scenario.model
    return Sheet(
        [
            text_card(model.title, *_story(model), wide=True),
            text_card("Equilibria", _equilibria(analysis), wide=True),
        ]
    )


def _story(model: Model) -> list[Element]:
    parts = [html.P(model.summary)] if model.summary else []
    parts += [html.P([html.B(f"{title}. "), text]) for title, text in model.notes.items()]
    parts += map(html.P, model.reading_notes)
    if model.source:
        parts.append(html.P(model.source, className="source"))
    return parts or [html.P("This model has no notes.")]


def _equilibria(analysis: ViewAnalysis) -> Element:
    scenario, points = analysis.view.scenario, analysis.equilibria.points
    if not points:
        return html.P(FORCED if scenario.forced else "No equilibrium was found at these values.")
    if scenario.discrete:
        roots = "Multipliers"
    elif scenario.lags.any():
        roots = "Leading roots"
    else:
        roots = "Eigenvalues"
    names = ", ".join(map(symbol_text, scenario.model.system.variables))
    titles = ["Equilibrium", names, "Kind", roots]
    invaders = [invaders_at(analysis.batch, one, analysis.search.populations) for one in points]
    chosen = next((at for at, point in enumerate(points) if point is analysis.chosen), None)
    rows = [_row(analysis, point) for point in points]
    if any(invaders):
        titles[-1] += ", and growth when rare"  # a phone has no room for a fifth column
        for row, absent in zip(rows, invaders, strict=True):
            lines = [html.P(one, className="source") for one in rate_lines(scenario.model, absent)]
            row[-1] = html.Div([html.P(row[-1]), *lines])
    return table(titles, rows, _saving(analysis, invaders), chosen, id="equilibria")


def _row(analysis: ViewAnalysis, point: Equilibrium) -> list[Element | str]:
    spectrum, chosen = point.spectrum, point is analysis.chosen
    name = equilibrium_name(analysis.view.scenario.model, point)
    roots = spectrum.roots[:_MOST_ROOTS].tolist()
    texts = [complex_text(root, 5) for root in roots if root.imag >= 0]
    return [
        edit_button(
            name, "focus", focus_text(point.state), "Judge this equilibrium", pressed=chosen
        ),
        ", ".join(number_text(value, 6) for value in point.state),
        html.Span(_kind(point), className=f"kind {palette.marker_name(spectrum)}"),
        "; ".join(cut_short(texts, 3 if spectrum.delayed else 6)),
    ]


def _kind(point: Equilibrium) -> str:
    return describe(point.spectrum) + ("" if point.spectrum.certain else " (not certain)")


def _saving(analysis: ViewAnalysis, invaders: list[list[Invader]]) -> Element:
    scenario, found = analysis.view.scenario, analysis.equilibria
    model, root = scenario.model, "multiplier" if scenario.discrete else "eigenvalue"
    most = max(_MOST_ROOTS, model.system.size)
    count = min(most, max(len(point.spectrum.roots) for point in found.points))
    titles = ["equilibrium", *model.system.variables, "stability", "kind"]
    titles += [f"{root} {at + 1} {part}" for at in range(count) for part in ("re", "im")]
    rates = list(map(rates_by_row, invaders))
    rare = sorted({row for own in rates for row in own})
    titles += [f"growth of {model.system.variables[row]} when rare" for row in rare]
    rows: list[list[Cell]] = []
    for point, own in zip(found.points, rates, strict=True):
        roots = [*point.spectrum.roots.tolist(), *[complex(math.nan, math.nan)] * count][:count]
        words = [point.spectrum.stability, _kind(point)]
        parts = [part for one in roots for part in (one.real, one.imag)]
        parts += [own.get(row, math.nan) for row in rare]
        rows.append([equilibrium_name(model, point), *point.state.tolist(), *words, *parts])
    start = analysis.start.tolist() if amounts(analysis.batch) else []
    origin = origin_of(scenario, start, notes=about_search(scenario, found))
    return csv_button("equilibria", titles, rows, origin)
