"""The steps from Jacobian to verdict, as a student would write them."""

import re
from collections.abc import Mapping
from itertools import islice

import numpy as np

from components.compute.drag_axes import trace_window
from components.compute.view_analysis import ViewAnalysis
from components.drawing.graphic import Graphic
from components.drawing.layers import Plot
from components.panels.captions import settings_caption
from components.panels.equations import defined, summed, typeset
from components.panels.trace_plane import trace_backdrop, trace_marker, trace_regions
from components.tabs.invasion import invasion_cards
from components.tabs.sheet import Sheet, chart, no_equilibrium, text_card
from components.tabs.tables import Cell, csv_button, origin_of, table
from components.widgets import html
from components.widgets.html import Element
from models.algebra.abbreviation import abbreviated
from models.algebra.expression import ZERO
from models.algebra.typeset import matrix_tex, name_tex, number_tex, tex
from models.analysis.stability import criteria
from models.analysis.stability.criteria import Condition
from models.analysis.stability.linearisation import Linear, clean_jacobian_at, linearise
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.base.formats import exact_text, listed, number_text, symbol_text
from models.reports.verdict import outcome_of, verdict
from models.reports.wording import point_text
from models.system.system import System
from models.system.totals import levels

_LARGEST = 8  # variables, past which no matrix is worth reading
_MOST_ENTRIES = 40
_TWO_BY_TWO = (
    " The trace, tr, is the sum of the diagonal, and det is ad − bc for the entries a to d."
)
_LARGER = " Here a₁, a₂, … are the coefficients after the first."
_SPARE = "UVWXYZ"  # names for the parts that entries repeat


def derivation(analysis: ViewAnalysis) -> Sheet:
    sheet = _of_stability(analysis)
    return Sheet(sheet.body + invasion_cards(analysis)) if analysis.chosen else sheet


def _of_stability(analysis: ViewAnalysis) -> Sheet:
    if (empty := no_equilibrium(analysis)) or not (point := analysis.chosen):
        return empty or Sheet([])
    batch, states, scenario = analysis.batch, point.state[:, None], analysis.view.scenario
    slopes = clean_jacobian_at(batch, states)
    ((_, level),) = levels(batch)
    linear = linearise(level, states, slopes, scenario.discrete)
    outcome = html.P(html.B(verdict(point, scenario)))
    if batch.system.size > _LARGEST:
        return Sheet(
            [text_card("Outcome", f"The working is shown for up to {_LARGEST} variables.", outcome)]
        )
    matrix = linear.whole_present[0] + linear.delayed[:, 0].sum(axis=0)
    name = ("M" if linear.discrete else "J") + (r"_\text{level}" if level.system.totals else "")
    place = point_text(point.state, 6)
    origin = {"equilibrium": " ".join(map(exact_text, point.state))} | origin_of(scenario)
    body = [
        text_card(
            f"1. The Jacobian at {place}",
            *_jacobian(analysis, linear, slopes[0], matrix),
            *_on_level(level.system, linear, name),
            wide=True,
        ),
        text_card(
            "2. The characteristic equation, and its conditions",
            *_judgement(linear, matrix, name, origin),
            outcome,
        ),
    ]
    if len(matrix) == 2 and not linear.delayed.any():  # with a delay, that plane does not decide
        title = "Stability triangle" if linear.discrete else "Trace–determinant plane"
        said = (f"The equilibrium is at {place}.",)
        graphic = Graphic(title, _plane(matrix, linear, point), settings_caption(scenario), said)
        body.append(chart("trace-determinant", graphic))
    return Sheet(body)


def _numbers(matrix: Array) -> str:
    return matrix_tex(
        [number_tex(value, 6 if len(matrix) < 4 else 4) for value in matrix.ravel().tolist()],
        len(matrix),
    )


def _symbols(system: System) -> list[Element]:
    """Returns the Jacobian's entries one by one, since as a matrix they rarely fit."""
    columns = [*map(name_tex, system.variables), *map(tex, system.delays)]
    mark = "^{+}" if system.discrete else "'"
    lefts = [
        rf"\frac{{\partial {{{name_tex(row)}}}{mark}}}{{\partial {column}}}"
        for row in system.variables
        for column in columns
    ]
    pairs = zip(lefts, system.jacobian.outputs, strict=True)
    entries = dict(islice(((left, one) for left, one in pairs if one is not ZERO), _MOST_ENTRIES))
    spare = [name for name in _SPARE if name not in system.names]
    formulas, parts = abbreviated(list(entries.values()), spare)
    shown = [typeset(*map(defined, entries, formulas), look="flowing")]
    if parts:
        shown += [html.P("where"), typeset(*(defined(*part) for part in parts), look="flowing")]
    return shown


def _jacobian(
    analysis: ViewAnalysis, linear: Linear, slopes: Array, matrix: Array
) -> list[Element]:
    system, batch = analysis.batch.system, analysis.batch
    flow = linearise(batch, np.zeros((system.size, 1)), slopes[None], False)
    shown = system if flow.delayed.any() else system.without_delays
    formulas = [f"J = {_numbers(flow.present[0])}"]
    for lag in np.unique(flow.lags[flow.lags > 0]):
        delayed = flow.delayed[flow.lags[:, 0] == lag, 0].sum(axis=0)
        formulas.append(rf"J_{{t - {number_tex(lag)}}} = {_numbers(delayed)}")
    about = html.P("Each entry says how one rate changes as one variable rises a little.")
    parts = [html.P("With the sliders' values:"), typeset(*formulas, look="flowing")]
    if linear.discrete and not linear.delayed.any() and len(matrix) == system.size:
        parts += [
            html.P("One step multiplies a small displacement by"),
            typeset(f"M = {_numbers(matrix)}"),
        ]
    return [about, *_symbols(shown), *parts]


def _on_level(system: System, linear: Linear, name: str) -> list[Element]:
    if not system.totals:
        return []
    free = listed([symbol_text(system.variables[row]) for row in system.free_rows])
    words = (
        f"Given {free}, the conserved totals fix the other variables. On their level this leaves"
    )
    return [
        html.P(words),
        typeset(f"{name} = {_numbers(linear.whole_present[0])}"),
    ]


def _power(symbol: str, power: int) -> str:
    return f"{symbol}^{{{power}}}" if power > 1 else f"{{{symbol}}}" if power else ""


def _delay(lag: float) -> str:
    return rf"e^{{-{number_tex(lag)}\lambda}}" if lag else ""


def _equation(terms: list[tuple[float, str]]) -> Element:
    return typeset(summed("", terms, " = 0"))


def _judgement(
    linear: Linear, matrix: Array, name: str, origin: Mapping[str, Cell]
) -> list[Element]:
    """Returns the test of stability. `name` is the TeX of the matrix without its delayed part."""
    terms = criteria.characteristic_terms(linear)
    if not linear.discrete:
        ordered = sorted(terms.items(), key=lambda item: (item[0][1], -item[0][0]))
        equation = _equation(
            [(value, _power(r"\lambda", power) + _delay(lag)) for (power, lag), value in ordered]
        )
        conditions = criteria.routh_hurwitz(matrix)
        legend = _TWO_BY_TWO if len(matrix) == 2 else _LARGER
        rule = html.P(f"Routh–Hurwitz: stable when each of these is positive.{legend}")
        if not linear.delayed.any():
            return [equation, rule, _table(conditions, name, origin)]
        return [equation, *_without_delay(matrix), rule, _table(conditions, "J_0", origin)]
    coefficients = criteria.polynomial(terms)
    degree = len(coefficients) - 1
    parts = [_polynomial(coefficients, r"\mu")]
    if degree > criteria.LONGEST:
        return [*parts, html.P(f"Its {degree:,} Schur–Cohn conditions are too many to list.")]
    if degree <= 2 and not linear.delayed.any():
        return [
            *parts,
            html.P("Jury: stable when each of these is positive."),
            _table(criteria.jury(coefficients), name, origin),
        ]
    heading = (
        "Schur–Cohn: stable when each of these is positive. k is the constant term over the "
        "leading one; subtracting k times the reversed polynomial, and dividing by μ, goes on."
    )
    return [*parts, html.P(heading), _table(criteria.schur_cohn(coefficients), name, origin)]


def _without_delay(matrix: Array) -> list[Element]:
    words = (
        "With a delay this has endless roots λ, and the rightmost decides. The conditions below "
        "say only what would happen without the delay, when the matrices above add up to"
    )
    return [
        html.P(words),
        typeset(f"J_0 = {_numbers(matrix)}"),
        html.P("and the equation becomes"),
        _polynomial(
            criteria.polynomial(criteria.characteristic_terms(_at_once(matrix))), r"\lambda"
        ),
    ]


def _at_once(matrix: Array) -> Linear:
    return Linear(matrix[None], np.zeros((0, 1, *matrix.shape)), np.zeros((0, 1)), False)


def _polynomial(coefficients: Array, symbol: str) -> Element:
    rising = list(enumerate(coefficients[::-1].tolist()))
    return _equation([(value, _power(symbol, power)) for power, value in rising[::-1]])


def _table(conditions: list[Condition], matrix: str, origin: Mapping[str, Cell]) -> Element:
    named = [(re.sub(r"\b[JM]\b", lambda _: matrix, one.tex), one) for one in conditions]
    rows = [
        (
            typeset(rf"{formula} \gt 0"),
            number_text(one.value, 6),
            html.Span(outcome_of(one), className=outcome_of(one).split()[-1]),
        )
        for formula, one in named
    ]
    numbers = [(f"${formula} > 0$", one.value, outcome_of(one)) for formula, one in named]
    saving = csv_button("conditions", ["condition, in TeX", "value", "outcome"], numbers, origin)
    return table(["Condition", "Value", "Outcome"], rows, saving)


def _plane(matrix: Array, linear: Linear, point: Equilibrium) -> Plot:
    trace, determinant = criteria.trace_and_determinant(matrix)
    window = trace_window(trace, determinant, linear.discrete)
    layers = trace_regions(window, linear.discrete)
    layers += trace_marker(window, trace, determinant, point.spectrum)
    caption = f"Trace {number_text(trace, 5)}, determinant {number_text(determinant, 5)}."
    return Plot(trace_backdrop(window), layers, caption)
