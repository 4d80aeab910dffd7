"""The test of mutual invasion, as a student would set it out."""

import math
from typing import NamedTuple

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from components.panels.equations import typeset
from components.tabs.sheet import text_card
from components.tabs.tables import Cell, csv_button, origin_of, table
from components.widgets import html
from components.widgets.html import Element
from models.algebra.expression import ZERO, names_in, substitute, symbol
from models.algebra.simplify import simplify
from models.algebra.typeset import tex, tex_terms
from models.analysis.attractors.invasion.mutual import Resident, invasion_test
from models.analysis.attractors.invasion.rates import Invader, rate_formula
from models.base.formats import number_text, symbol_text
from models.reports.invasion import Conclusions, names_text, outcome_text, rate_text
from models.scenario.scenario import Scenario


class _Layout(NamedTuple):
    most_variables: int = 8
    most_rows: int = 40
    longest_formula: int = 25  # nodes
    digits_on_a_cycle: int = 2  # of a mean over its points


_LAYOUT = _Layout()
_TITLE = "Who can invade?"
_LOOKS = {"invades": "holds", "declines": "fails"}


def invasion_cards(analysis: ViewAnalysis) -> list[Element]:
    """Returns the card of the test, or none if no equilibrium lacks a species."""
    scenario, found, search = analysis.view.scenario, analysis.equilibria, analysis.search
    model = scenario.model
    if not any((one.state[search.populations] == 0).any() for one in found.isolated):
        return []
    if model.system.events or model.system.size > _LAYOUT.most_variables:
        why = (
            "Events change an invader's growth, and the equilibria leave them out."
            if model.system.events
            else f"It is shown for up to {_LAYOUT.most_variables} variables."
        )
        return [text_card(_TITLE, html.P(f"The test of invasion is not made. {why}"), wide=True)]
    if not (test := invasion_test(analysis.batch, found, analysis.until, search)):
        return []
    words = Conclusions(model, test, found)
    pairs = [(resident, one) for resident in test.residents for one in resident.invaders]
    numbers: list[list[Cell]] = [
        [words.name(own), _place(scenario, own, 12), names_text(model, one.rows), one.rate]
        for own, one in pairs
    ]
    titles = ["resident", "state", "invader", "growth when rare"]
    saving = csv_button("invasion", titles, numbers, origin_of(scenario))
    rows = [
        [
            html.Div([html.P(words.name(own)), html.P(_place(scenario, own), className="source")])
            if one is own.invaders[0]
            else "",
            names_text(model, one.rows),
            _formula(scenario, own, one),
            rate_text(one.rate, _LAYOUT.digits_on_a_cycle) if own.cycle else rate_text(one.rate),
            html.Span(outcome_text(one.rate), className=_LOOKS.get(outcome_text(one.rate), "")),
        ]
        for own, one in pairs[: _LAYOUT.most_rows]
    ]
    titles = ["Resident", "Invader", "Growth when rare", "Value", "Outcome"]
    parts = [html.P(_method(scenario)), table(titles, rows, saving, id="invasion")]
    if len(pairs) > len(rows):
        parts.append(html.P(f"The CSV has all {len(pairs)} rows."))
    if any(own.cycle for own in test.residents):
        parts.append(
            html.P("Residents that cycle are judged on their cycle, not at the equilibrium.")
        )
    finding, why = words.conclusion()
    return [text_card(_TITLE, *parts, html.P([html.B(finding), f" {why}"]), wide=True)]


def _method(scenario: Scenario) -> str:
    words = (
        "Let the residents settle, and add a few of an absent species. It invades if its growth "
    )
    if not scenario.discrete:
        words += "rate per head is positive."
    elif scenario.step:
        words += "rate is positive: the logarithm of one step's multiplier, over the step's length."
    else:
        words += "rate is positive: the logarithm of the factor by which one step multiplies it."
    return f"{words} A star marks a resident's value.{' Noise is left out.' * scenario.noisy}"


def _place(scenario: Scenario, resident: Resident, digits: int = 4) -> str:
    if not resident.point:
        return f"period {number_text(resident.cycle.period, digits)}" if resident.cycle else ""
    pairs = zip(scenario.model.system.variables, resident.point.state.tolist(), strict=True)
    return ", ".join(
        f"{symbol_text(name)}*\u00a0=\u00a0{number_text(value, digits)}"
        for name, value in pairs
        if value
    )


def _formula(scenario: Scenario, resident: Resident, invader: Invader) -> Element | str:
    """Returns the rate in symbols if that is short, or else where it comes from."""
    system, absent = scenario.model.system, ~resident.present
    if math.isnan(invader.rate):
        return "not worked out on a cycle" if resident.cycle else "it has no one rate here"
    formula = len(invader.rows) == 1 and rate_formula(system, invader.rows[0], absent)
    if scenario.step and scenario.scheme != "piecewise":
        return "from the scheme's multiplier"
    if not formula:
        root = "root" if scenario.delayed else "eigenvalue"
        return f"from the leading {root} of its block of the Jacobian"
    if "t" in names_in([formula]):  # a season that is switched off
        idle = {symbol(name): ZERO for name, value in scenario.parameters.items() if not value}
        (formula,) = simplify([formula], idle)
    if formula.size > _LAYOUT.longest_formula:
        return "its mean over the cycle" if resident.cycle else "from its entry of the Jacobian"
    if resident.point:
        names = [system.variables[row] for row in np.flatnonzero(resident.present).tolist()]
        (formula,) = substitute([formula], {symbol(one): symbol(f"{one}_star") for one in names})
    pieces = [rf"\ln\left({tex(formula)}\right)"] if system.discrete else tex_terms(formula)
    return typeset([r"\text{mean of }\;", *pieces] if resident.cycle else pieces)
