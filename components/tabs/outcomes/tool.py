"""The tool that maps outcomes, or any quantity in their place."""

from dataclasses import replace

from components.compute.outcome_search import MAP, OutcomeMap, mapped
from components.compute.view_analysis import ViewAnalysis
from components.drawing.graphic import Graphic
from components.panels.captions import settings_caption, varied_names
from components.state.view import View
from components.tabs.outcomes.plots import line_plot, plane_plot
from components.tabs.sheet import Sheet, chart, message, text_card
from components.tabs.sweeps import chart_axes, sweepable, under_way
from components.tabs.tables import origin_of, with_origin
from components.widgets import html, native
from components.widgets.html import Element
from models.base.formats import listed, read_number
from models.reports.bifurcation_set import TITLES, curve_meanings
from models.reports.outcomes.measures import SHARE, Measure, offered, read_measure
from models.reports.outcomes.table import USUAL_TRIES, about_census, tabulated
from models.reports.tables import csv_text
from models.scenario.scenario import STEP

_TRIES_FOR_SHARES = 48


def outcomes(analysis: ViewAnalysis) -> Sheet:
    view, scenario = analysis.view, analysis.view.scenario
    if not (names := sweepable(view)):
        return Sheet([message("This model has no parameter to vary.")])
    names = sorted([*scenario.model.sweeps, *names], key=lambda name: name == STEP)
    sheet, sweeps = chart_axes(view, names, optional=True)
    text = view.option("quantity")
    measure = read_measure(scenario.model, text) if text else None
    usual = str(_TRIES_FOR_SHARES if measure and measure.what == SHARE else USUAL_TRIES)
    tries = int(read_number(view.option("tries", usual), "The number of starts"))
    controls = [*sheet.controls, *_controls(view, measure)]
    sheet = replace(sheet, controls=controls, values=sheet.values | {"tries": usual})
    if not sweeps:
        return sheet
    state, finished, seen = mapped(analysis, sweeps, tries, measure)
    plot = (plane_plot if sweeps[1:] else line_plot)(scenario, state, measure)
    notes, varied, numbers = list[str](), varied_names(scenario, sweeps), ""
    coarse = state.grid.shape[1] < MAP.fine[len(sweeps) - 1]
    if finished:
        notes = about_census(scenario, state.attractors)
        notes += ["It is coarse, since the model is costly. Zoom in for more detail."] * coarse
        table = tabulated(scenario, state.census, state.sweeps, state.shares, state.attractors)
        numbers = with_origin(
            csv_text(table.titles, table.columns), origin_of(scenario, (), varied, notes)
        )
    else:
        sheet = under_way(sheet, coarse)
    over = listed([one.label for one in sweeps])
    title = (
        f"The {measure.title}"
        if measure
        else "Who survives"
        if state.census.search.populations.any()
        else "Outcomes"
    )
    settings = settings_caption(scenario, (), varied)
    graphic = Graphic(
        f"{title}, by {over}",
        plot,
        settings,
        (_method(tries),),
        tuple(notes),
        1.15 if sweeps[1:] else 1.5,
    )
    body = [chart("outcome-map", graphic, numbers, wide=True)]
    return replace(
        sheet,
        body=[*body, *[_explanation(state, plot.backdrop.legend, tries, notes)] * finished],
        seen=seen,
    )


def _controls(view: View, measure: Measure | None) -> list[Element]:
    text, groups = view.option("quantity"), offered(view.scenario.model)
    own = [("", "the outcome")]
    if measure and not any(text in dict(group) for group in groups.values()):
        own.append((text, measure.title))
    choice = native.choice("quantity", "Show", {"": own} | groups)
    formula = native.box("quantity", "A quantity or a formula to show", "or a formula")
    return [
        native.labelled("Show", html.Span([choice, formula], className="together"), "quantity"),
        native.labelled("Starts", native.box("tries", "Starts at each setting"), "tries"),
    ]


def _method(tries: int) -> str:
    return (
        f"Runs set out from {tries} start{'s' * (tries > 1)}, each with every population present."
    )


def _explanation(state: OutcomeMap, legend: tuple, tries: int, notes: list[str]) -> Element:
    sentences = [f"{_method(tries)} An outcome that few starts lead to can be missed.", *notes]
    sentences += [state.naming.meaning(name) for name, _ in legend]
    if state.found:
        drawn = " ".join(name for name, _ in legend)
        curves = [one for one in state.found.curves if TITLES[one.kind] in drawn]
        sentences += curve_meanings(state.found._replace(curves=curves))
    return text_card(
        "How to read it", *map(html.P, dict.fromkeys(filter(None, sentences))), wide=True
    )
