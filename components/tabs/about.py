"""A model's story, and the table of its equilibria."""

from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette
from components.panels.orbits import focus_text
from components.panels.verdict import equilibrium_name
from components.tabs.sheet import Sheet, text_card
from components.widgets import html
from components.widgets.html import Element
from components.widgets.native import edit_button
from models.analysis.stability.stability import Equilibrium
from models.base.formats import cut_short, number_text, symbol_text
from models.reports.remarks import FORCED
from models.reports.verdict import describe
from models.reports.wording import complex_text
from models.scenario.model import Model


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
    head = html.Thead(html.Tr([html.Th(title, scope="col") for title in titles]))
    return html.Table(
        [head, html.Tbody([_row(analysis, point) for point in points])], id="equilibria"
    )


def _row(analysis: ViewAnalysis, point: Equilibrium) -> Element:
    spectrum, chosen = point.spectrum, point is analysis.chosen
    name = equilibrium_name(analysis.view.scenario.model, point)
    roots = [complex_text(root, 5) for root in spectrum.roots[:12].tolist() if root.imag >= 0]
    shown = 3 if spectrum.delayed else 6
    cells: list[Element | str] = [
        edit_button(
            name, "focus", focus_text(point.state), "Judge this equilibrium", pressed=chosen
        ),
        ", ".join(number_text(value, 6) for value in point.state),
        html.Span(
            describe(spectrum) + ("" if spectrum.certain else " (not certain)"),
            className=f"kind {palette.marker_name(spectrum)}",
        ),
        "; ".join(cut_short(roots, shown)),
    ]
    return html.Tr([html.Td(cell) for cell in cells], className="chosen" if chosen else "")
