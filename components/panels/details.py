"""Below the plots: the equations as they were understood, and the table of equilibria."""

from components.compute.portrait import Portrait
from components.drawing import palette
from components.panels.orbits import focus_text
from components.panels.verdict import equilibrium_name
from components.widgets import html
from components.widgets.html import Element
from components.widgets.native import edit_button
from models.algebra.typeset import name_tex, tex
from models.analysis.stability.stability import Equilibrium
from models.base.formats import cut_short, number_text, symbol_text
from models.reports.remarks import FORCED
from models.reports.verdict import describe
from models.reports.wording import complex_text
from models.scenario.model import Model
from models.scenario.scenario import Scenario
from models.system.system import Event, System, Written

_STEPS = {  # H stands for the step's symbol
    "piecewise": r"x_{n+1} = x_n \exp\!\left(H\,\frac{f(x_n)}{x_n}\right)",
    "euler": r"x_{n+1} = x_n + H\,f(x_n)",
    "heun": r"x_{n+1} = x_n + \tfrac{H}{2}\left(f(x_n) + f\!\left(x_n + H\,f(x_n)\right)\right)",
    "rk4": r"x_{n+1} = x_n + \tfrac{H}{6}\left(k_1 + 2k_2 + 2k_3 + k_4\right)",
    "backward-euler": r"x_{n+1} = x_n + H\,f(x_{n+1})",
}


def typeset(formulas: list[str]) -> Element:
    text = "\n\n".join(f"$$\n{formula}\n$$" for formula in formulas)
    # MathJax may keep an old formula unless the Markdown is mounted anew, which a new key forces.
    return html.Div(html.maths(text), key=text, className="maths")


def typeset_system(system: System) -> list[Element]:
    lines = [f"{_left_side(system, one)} = {tex(one.formula)}" for one in system.written]
    lines += map(_event_line, system.events)
    shown = [line for line in lines if len(line) < 3000][-40:]
    parts = [typeset(shown)]
    if len(shown) < len(lines):
        parts.append(html.P("Some lines are not shown: there are too many, or they are too long."))
    return parts


def equations(scenario: Scenario) -> list[Element]:
    model = scenario.model
    parts = [html.P(model.summary), *typeset_system(model.system)]
    if scenario.step:
        step = model.step_symbol.replace("Δ", r"\Delta ")
        parts += [
            html.P(f"Each step of size {model.step_symbol}, with f for these rates:"),
            typeset([_STEPS[scenario.scheme].replace("H", step)]),
        ]
    return [*parts, html.P(model.source, className="source")]


def model_notes(model: Model) -> list[Element]:
    notes: list[Element] = [
        html.P([html.B(f"{title}. "), text]) for title, text in model.notes.items()
    ]
    notes += map(html.P, model.reading_notes)
    return notes or [html.P("This model has no notes.")]


def _event_line(event: Event) -> str:
    condition, *assignments = event.written
    passes = {1: "rises through", -1: "falls through", 0: "reaches"}[event.direction]
    changes = r",\; ".join(rf"{name_tex(one.name)} \to {tex(one.formula)}" for one in assignments)
    return rf"\text{{When }} {tex(condition.formula)} \text{{ {passes} 0: }}\; {changes}"


def _left_side(system: System, written: Written) -> str:
    name = name_tex(written.name)
    if written.name in system.variables:
        return f"{name}(t + 1)" if system.discrete else rf"\frac{{d{name}}}{{dt}}"
    arguments = ", ".join(map(name_tex, written.arguments))
    return f"{name}({arguments})" if arguments else name


def equilibria_table(portrait: Portrait) -> Element:
    scenario = portrait.view.scenario
    if not portrait.equilibria.points:
        return html.P(FORCED if scenario.forced else "No equilibrium was found at these values.")
    if scenario.discrete:
        roots = "Multipliers"
    elif scenario.lags.any():
        roots = "Leading roots"
    else:
        roots = "Eigenvalues"
    titles = ["Equilibrium", *map(symbol_text, scenario.model.system.variables), "Kind", roots]
    head = html.Thead(html.Tr([html.Th(title, scope="col") for title in titles]))
    return html.Table(
        [head, html.Tbody([_row(portrait, point) for point in portrait.equilibria.points])]
    )


def _row(portrait: Portrait, point: Equilibrium) -> Element:
    spectrum, chosen = point.spectrum, point is portrait.chosen
    name = equilibrium_name(portrait.view.scenario.model, point)
    roots = [complex_text(root, 5) for root in spectrum.roots[:12].tolist() if root.imag >= 0]
    shown = 3 if spectrum.delayed else 6
    cells: list[Element | str] = [
        edit_button(
            name, "focus", focus_text(point.state), "Judge this equilibrium", pressed=chosen
        ),
        *(number_text(value, 6) for value in point.state),
        html.Span(
            describe(spectrum) + ("" if spectrum.certain else " (not certain)"),
            className=f"kind {palette.marker_name(spectrum)}",
        ),
        "; ".join(cut_short(roots, shown)),
    ]
    return html.Tr([html.Td(cell) for cell in cells], className="chosen" if chosen else "")
