"""The equations as they were understood, and what their variables mean."""

from collections.abc import Mapping, Sequence

from components.drawing import palette
from components.state.view import digest
from components.widgets import html
from components.widgets.controls import symbol_marks
from components.widgets.html import Element
from models.algebra.expression import Node, make, names_in, substitute, symbol
from models.algebra.typeset import marked, name_tex, sum_tex, tex, tex_terms
from models.base.formats import symbol_text
from models.scenario.scenario import STEP, Scenario
from models.system.system import Event, System, Written

_LONGEST_LINE, _MOST_LINES = 12_000, 40  # characters of TeX
_STEPS = {  # H stands for the step's symbol
    "piecewise": r"x_{n+1} = x_n \exp\!\left(H\,f(x_n)/x_n\right)",
    "euler": r"x_{n+1} = x_n + H\,f(x_n)",
    "heun": r"x_{n+1} = x_n + \tfrac{H}{2}\left(f(x_n) + f\!\left(x_n + H\,f(x_n)\right)\right)",
    "rk4": r"x_{n+1} = x_n + \tfrac{H}{6}\left(k_1 + 2k_2 + 2k_3 + k_4\right)",
    "backward-euler": r"x_{n+1} = x_n + H\,f(x_{n+1})",
}


def typeset(*lines: str | Sequence[str], look: str = "") -> Element:
    """Returns the lines as mathematics. One that is given in pieces may break between them."""
    pieces = [[line] if isinstance(line, str) else line for line in lines]
    texts = ["\n\n".join(f"$$\n{piece}\n$$" for piece in line) for line in pieces]
    # MathJax may keep an old formula unless the Markdown is mounted anew, which a new key forces.
    return html.Div(
        list(map(html.maths, texts)), key=digest(texts), className=f"maths {look}".strip()
    )


def defined(left: str, formula: Node, marks: Mapping[str, str] | None = None) -> list[str]:
    first, *others = tex_terms(formula, marks)
    return [f"{left} = {first}", *others]


def summed(before: str, terms: Sequence[tuple[float, str]], after: str = "") -> list[str]:
    first, *others = [term for term in terms if term[0]] or [(0.0, "")]
    pieces = [before + sum_tex([first])]
    for value, factor in others:
        pieces.append("{}" + (" - " if value < 0 else " + ") + sum_tex([(abs(value), factor)]))
    pieces[-1] += after
    return pieces


def typeset_system(system: System, marks: Mapping[str, str] | None = None) -> list[Element]:
    lines = [_equation(system, one, marks or {}) for one in system.written]
    lines += [_event_line(event, marks) for event in system.events]
    shown = [line for line in lines if sum(map(len, line)) < _LONGEST_LINE][-_MOST_LINES:]
    parts = [typeset(*shown)]
    if len(shown) < len(lines):
        parts.append(html.P("Some lines are not shown: there are too many, or they are too long."))
    return parts


def equations(scenario: Scenario) -> list[Element]:
    model, marks = scenario.model, symbol_marks(scenario.model)
    parts = typeset_system(model.system, marks)
    if scenario.step:
        step = marked(model.step_symbol.replace("Δ", r"\Delta "), marks[STEP])
        rule = _STEPS[scenario.scheme].replace("H", step)
        parts.append(typeset([r"\text{In steps, for } x' = f(x)\text{:}\;\;", rule]))
    key = [
        html.Span(
            [
                html.I(style={"background": palette.species(row)}),
                html.B(symbol_text(name)),
                f" {model.meanings[name]}",
            ]
        )
        for row, name in enumerate(model.system.variables)
        if name in model.meanings
    ]
    return [html.Div(key, className="key"), *parts]


def _equation(system: System, written: Written, marks: Mapping[str, str]) -> list[str]:
    """Returns an equation's TeX. A function's arguments are not the sliders of the same names."""
    own = {name: mark for name, mark in marks.items() if name not in written.arguments}
    left = name_tex(written.name)
    if written.name in system.variables:
        left = f"{left}(t + 1)" if system.discrete else rf"\frac{{d{left}}}{{dt}}"
    elif written.arguments:
        left += f"({', '.join(map(name_tex, written.arguments))})"
    return defined(left, _with_noise_as_a_rate(system, written.formula), own)


def _with_noise_as_a_rate(system: System, formula: Node) -> Node:
    """Returns the formula with a typed dW as dW/dt, since the left side is shown as dx/dt."""
    noises = [
        symbol(name) for name in names_in([formula]) - set(system.names) if name.startswith("d")
    ]
    rates = {one: make("div", one, symbol("dt")) for one in noises}
    return substitute([formula], rates)[0] if system.noise else formula


def _event_line(event: Event, marks: Mapping[str, str] | None) -> list[str]:
    condition, *assignments = event.written
    passes = {1: "rises through", -1: "falls through", 0: "reaches"}[event.direction]
    changes = r",\; ".join(
        rf"{name_tex(one.name)} \to {tex(one.formula, marks)}" for one in assignments
    )
    return [rf"\text{{When }} {tex(condition.formula, marks)} \text{{ {passes} 0:}}\;\;", changes]
