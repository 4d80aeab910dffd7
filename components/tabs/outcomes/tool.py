"""The tool that maps outcomes, or any quantity in their place."""

from dataclasses import replace

from components.compute.outcome_search import MAP, OutcomeMap, mapped, most_telling
from components.compute.view_analysis import ViewAnalysis
from components.drawing.graphic import Graphic
from components.drawing.layers import Plot
from components.panels.captions import settings_caption, varied_names
from components.state.view import View
from components.tabs.outcomes.line import line_plot
from components.tabs.outcomes.plane import plane_plot
from components.tabs.sheet import Sheet, chart, message, text_card
from components.tabs.sweeps import chart_axes, sweepable, under_way
from components.tabs.tables import origin_of, with_origin
from components.widgets import html, native
from components.widgets.html import Element
from models.base.formats import listed, read_number
from models.reports.bifurcation_set import TITLES, curve_meanings
from models.reports.outcomes.measures import MEANINGS, SHARE, Measure, offered, read_measure
from models.reports.outcomes.table import USUAL_TRIES, about_census, tabulated
from models.reports.tables import csv_text
from models.scenario.scenario import STEP, Scenario
from models.scenario.sweep import Sweep

_TRIES_FOR_SHARES = 48
_MISSED = "An outcome that few starts lead to can be missed."
_WHY = "For why, click in a region, and read who can invade under Explain, in Show the working."


def outcomes(analysis: ViewAnalysis) -> Sheet:
    view, scenario = analysis.view, analysis.view.scenario
    if not (names := _usual_axes(view)):
        return Sheet([message("This model has no parameter to vary.")])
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
    subject = "Who survives" if state.census.search.populations.any() else "Outcomes"
    title = f"The {measure.title}" if measure else subject
    title += f", by {listed([one.label for one in sweeps])}"
    settings, aspect = settings_caption(scenario, (), varied), 1.15 if sweeps[1:] else 1.5
    graphic = Graphic(title, plot, settings, (_method(tries),), tuple(notes), aspect)
    body = [chart("outcome-map", graphic, numbers, wide=True)]
    if finished:
        about = MEANINGS.get(measure.what, "") if measure else ""
        body.append(_explanation(state, plot, [about, f"{_method(tries)} {_MISSED}", *notes]))
    return replace(sheet, body=body, seen=seen)


def _usual_axes(view: View) -> list[str]:
    """Lists what can be swept, from the likeliest axis. A click on the map does not change that."""
    model, names = view.scenario.model, sweepable(view)
    if not (model.built_in or model.sweeps) and len(model.sliders) > 1:
        sweeps = [Sweep.unchecked(model, one.name, one.low, one.high) for one in model.sliders]
        names = [*most_telling(Scenario.default(model), tuple(sweeps)), *names]
    return sorted(dict.fromkeys([*model.sweeps, *names]), key=lambda name: name == STEP)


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


def _explanation(state: OutcomeMap, plot: Plot, sentences: list[str]) -> Element:
    legend = plot.backdrop.legend
    sentences += [state.naming.meaning(name) for name, _ in legend]
    if state.found:
        drawn = " ".join(name for name, _ in legend)
        curves = [one for one in state.found.curves if TITLES[one.kind] in drawn]
        sentences += curve_meanings(state.found._replace(curves=curves))
    sentences += [_WHY] * bool(state.census.search.populations.sum() > 1 and not state.batch.timed)
    return text_card(
        "How to read it", *map(html.P, dict.fromkeys(filter(None, sentences))), wide=True
    )
