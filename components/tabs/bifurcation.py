"""The bifurcation diagram. Its equilibria come first, and its cycles as they are found."""

import math
from dataclasses import replace

import numpy as np

from components.base.parsing import numbers_text, read_switch
from components.compute.diagram_search import searched
from components.compute.view_analysis import ViewAnalysis
from components.drawing import paths
from components.drawing.graphic import Graphic
from components.drawing.layers import Plot
from components.panels import negative_states
from components.panels.captions import settings_caption, varied_names
from components.panels.chosen_cycle import ChosenCycle
from components.state.options import read_cycle
from components.tabs.diagram.cycle_layers import CYCLE_TITLES, choosing_point
from components.tabs.diagram.numbers import diagram_csv
from components.tabs.diagram.plots import MOST_POINTS, period_plot, variable_plot
from components.tabs.diagram.ramp import is_ramped, shown_ramp
from components.tabs.sheet import Sheet, chart, message, text_card, variable_choice
from components.tabs.sweeps import sweepable, swept
from components.tabs.tables import Cell, csv_button, origin_of, table, with_origin
from components.widgets import html, native
from components.widgets.controls import edit_key
from components.widgets.html import Element
from models.analysis.bifurcation.periodic_orbits.picking import as_cycle, picked
from models.analysis.bifurcation.periodic_orbits.points import (
    BranchCycle,
    CycleBifurcation,
    CycleKind,
)
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.base.errors import InputError
from models.base.formats import number_text
from models.reports.bifurcation_set import TITLES
from models.reports.cycle_branches import (
    about_branches,
    about_seasons,
    digits_of,
    invasion,
    multipliers_text,
    without,
)
from models.reports.diagram import (
    about_diagram,
    about_negative_shown,
    all_counted,
    negative_counts,
    negative_places,
)
from models.reports.remarks import about_negative
from models.reports.wording import point_text
from models.scenario.sweep import Sweep

_MEANINGS = {
    "fold": "At a fold, two equilibria meet and vanish: a tipping point.",
    "transcritical": "At a transcritical point, two equilibria cross, as when a species invades.",
    "pitchfork": "At a pitchfork, one equilibrium splits into three.",
    "hopf": "At a Hopf point, swings change from fading to growing.",
    "supercritical": "Where it is supercritical, a cycle grows gently out of the equilibrium.",
    "subcritical": "Where it is subcritical, an unstable cycle closes in, and the swings leap.",
    "flip": "At a flip, the steps begin to alternate between high and low.",
    "neimark-sacker": "At a Neimark–Sacker point, the steps begin to circle the equilibrium.",
}
_CYCLE_MEANINGS = {
    CycleKind.FOLD: "At a fold of cycles, two cycles meet and vanish.",
    CycleKind.DOUBLING: "At a period doubling, big and small swings begin to alternate. Two are "
    "followed in a row; more of them often lead on to chaos.",
    CycleKind.TORUS: "At a torus point, a second rhythm begins, and the swings wax and wane.",
    CycleKind.BRANCH: "At a branch point, two branches of cycles cross, as when a species invades.",
    CycleKind.LOOP: "At a saddle loop, the cycle runs into a saddle, or into a fold of equilibria. "
    "Its period grows without bound, and it is gone.",
}
_STABILITIES = {
    "stable": "is stable, and ",
    "unstable": "is unstable, and ",
    "marginal": "is on the edge of stability, and ",
    "not known": "",
}
_ROOM = 0.25  # round a cycle that is zoomed to
_CHANGES = {True: "yes", False: "no, it is unstable on both sides"}


def bifurcation(analysis: ViewAnalysis) -> Sheet:
    view, model = analysis.view, analysis.view.scenario.model
    if not (names := sweepable(view)):
        return Sheet([message("This model has no parameter to vary.")])
    usual = model.sweeps[0] if model.sweeps else names[0]
    sweep, controls, values = swept(view, "vary", "Vary", usual)
    control, more = variable_choice(analysis)
    sheet = Sheet([], [*controls, control], values | more, follows=[edit_key(sweep.name)])
    try:
        search, seen = searched(analysis, Sweep.of(model, sweep.name, sweep.low, sweep.high))
    except InputError as fault:
        return replace(sheet, body=[message(str(fault))])
    ramp = shown_ramp(analysis, search)
    periods = read_switch(view.option("period", "0")) and not search.obstacle
    switch = native.switch("period", "Period", "Plot the period of each cycle instead")
    tools = [switch] if periods or search.branches else []
    point, cycle = _chosen(analysis, search)
    if periods:
        plot = period_plot(analysis, search, point)
    else:
        plot = variable_plot(analysis, search, point, ramp.path)
    hidden = [] if periods or view.negative else _about_hidden(analysis, search)
    plot = replace(plot, hint=" ".join([plot.hint, *hidden]))
    tools += (
        []
        if periods or (search.setting.diagram.driven and not hidden and not view.negative)
        else negative_states.tool_button(view, bool(hidden) or search.setting.diagram.saturated)
    )
    graphic = _graphic(analysis, search, plot, bool(hidden))
    graphic = graphic if periods else ramp.captioned(graphic)
    origin = _origin(analysis, search, list(graphic.notes))
    numbers = with_origin(diagram_csv(search, view.negative, ramp.path), origin)
    body = [
        chart("bifurcation-diagram", graphic, numbers, wide=True, tools=tools),
        *ramp.cards,
        *_progress(search),
        *_about_chosen(analysis, search, cycle),
        *([] if search.setting.diagram.driven else [_equilibria_card(analysis, search)]),
        *_cycles_card(analysis, search),
    ]
    sheet = replace(
        sheet, controls=sheet.controls + ramp.controls, values=sheet.values | ramp.values
    )
    return replace(sheet, body=body, rough=not search.finished, seen=seen, cycle=cycle)


def _start(analysis: ViewAnalysis, search: CycleSearch) -> list[float]:
    """Returns the start if the diagram depends on it: by conserved totals, or by its runs."""
    runs = (search.swings and search.obstacle) or is_ramped(analysis.view)
    return analysis.start.tolist() if runs or search.setting.diagram.totals else []


def _graphic(analysis: ViewAnalysis, search: CycleSearch, plot: Plot, hides: bool) -> Graphic:
    scenario, sweep = analysis.view.scenario, search.flow.sweep
    settings = settings_caption(scenario, _start(analysis, search), varied_names(scenario, [sweep]))
    notes = (*about_diagram(search.setting.diagram), *about_branches(search))
    findings = (negative_states.LEFT_OUT,) if hides else ()
    return Graphic(f"Bifurcation diagram in {sweep.label}", plot, settings, findings, notes, 1.5)


def _origin(analysis: ViewAnalysis, search: CycleSearch, notes: list[str]) -> dict[str, Cell]:
    scenario = analysis.view.scenario
    varied = varied_names(scenario, [search.flow.sweep])
    return origin_of(scenario, _start(analysis, search), varied, notes)


def _about_hidden(analysis: ViewAnalysis, search: CycleSearch) -> list[str]:
    found, swings = search.setting.diagram, search.swings
    counts, states = negative_counts(found), negative_places(found)
    if swings and swings.negative is not None:
        counts["runs"] = int(np.isfinite(swings.negative[0, :, 0]).sum())
        states.append(swings.negative)
    model = analysis.view.scenario.model
    return about_negative(model, search.setting.search, counts, states, all_counted(found))


def _progress(search: CycleSearch) -> list[Element]:
    if search.finished:
        return []
    words = "Looking for cycles… "
    if count := sum(len(branch.points) for branch in search.branches):
        words = f"Following cycles: {count} so far… "
    return [html.Label([words, html.Progress()], className="field wide")]


def _chosen(
    analysis: ViewAnalysis, search: CycleSearch
) -> tuple[BranchCycle | None, ChosenCycle | None]:
    sweep, text = search.flow.sweep, analysis.view.option("cycle")
    share = sweep.share_of(sweep.today(analysis.view.scenario))
    if not text or (found := picked(search.branches, share, *read_cycle(text))) is None:
        return None, None
    flow, point = found
    words = multipliers_text(point, flow.delayed)
    return point, ChosenCycle(as_cycle(flow, point), point.multipliers, words, bool(flow.seasons))


def _about_chosen(
    analysis: ViewAnalysis, search: CycleSearch, chosen: ChosenCycle | None
) -> list[Element]:
    if not analysis.view.option("cycle") or not (chosen or search.finished):
        return []
    view, buttons = analysis.view, []
    words = f"The diagram has no cycle to show at this value of {search.flow.sweep.label}."
    if chosen:
        cycle = chosen.cycle
        period = number_text(cycle.period, 6)
        words = f"It {_STABILITIES[cycle.stability]}has the period {period}. {chosen.words}"
        if view.kind == "plane" and not view.log:
            window = paths.window_round(cycle.states[list(view.axes)], _ROOM)
            edges = numbers_text(float(f"{edge:.6g}") for edge in window)
            buttons.append(native.edit_button("Zoom to it", "window", edges, "In the phase plane"))
    hide = native.edit_button("Hide it", "cycle", "", "Go back to the equilibrium's eigenvalues")
    return [
        text_card(
            "The chosen cycle",
            html.P(words),
            html.Div([*buttons, hide], className="buttons"),
            wide=True,
        )
    ]


def _equilibria_card(analysis: ViewAnalysis, search: CycleSearch) -> Element:
    found, sweep = search.setting.diagram, search.flow.sweep
    below = found.negative if analysis.view.negative else None
    points = [(one, "") for one in found.points]
    points += [(one, negative_states.NAME) for one in (below.points if below else ())]
    rows = [
        (
            ", ".join(filter(None, (TITLES[point.kind], point.criticality, mark))),
            native.edit_button(
                number_text(point.value, 7), edit_key(sweep.name), f"{point.value:.10g}", "Go there"
            ),
            point_text(point.state, 5, most=6),
            _CHANGES[point.decisive],
        )
        for point, mark in points[:MOST_POINTS]
    ]
    kinds = {kind for point, _ in points for kind in (point.kind, point.criticality)}
    notes = [words for kind, words in _MEANINGS.items() if kind in kinds] + about_diagram(found)
    notes += (about_negative_shown(below) if below else []) + _about_more(len(points))
    if search.swings and search.swings.unsettled and search.obstacle:
        notes.append(
            "Oscillations are left out where they had not settled, as just past a bifurcation."
        )
    variables = analysis.view.scenario.model.system.variables
    saving = csv_button(
        "bifurcations",
        ["type", "criticality", sweep.name, *variables, "changes stability", "angular frequency"],
        [
            (
                one.kind,
                one.criticality or "",
                one.value,
                *one.state.tolist(),
                "yes" if one.decisive else "no",
                one.frequency or math.nan,
            )
            for one, _ in points
        ],
        _origin(analysis, search, about_diagram(found)),
    )
    listing = table(["Kind", sweep.label, "Equilibrium", "Stability changes"], rows, saving)
    return _card("Bifurcations of equilibria", listing if rows else None, notes)


def _cycles_card(analysis: ViewAnalysis, search: CycleSearch) -> list[Element]:
    sweep, specials, notes = search.flow.sweep, search.bifurcations, about_branches(search)
    if search.setting.diagram.driven:
        notes = about_diagram(search.setting.diagram) + notes
    elif not (specials or notes):
        return []
    first = sorted(specials, key=lambda one: (not one.decisive, one.period or 0))[:MOST_POINTS]
    rows: list[tuple[Element | str, ...]] = [
        (
            _title(analysis, search, one),
            native.edits_button(
                number_text(one.value, digits_of(one)),
                choosing_point(sweep, one.point),
                "Go there, and show the cycle",
            ),
            number_text(one.period, digits_of(one)) if one.period else "∞",
            *([str(one.point.orbit.seasons)] if search.setting.seasons else []),
            _CHANGES[one.decisive] if one.period else f"the {one.point.stability} cycle ends",
        )
        for one in sorted(first, key=lambda one: one.value)
    ]
    saving = csv_button(
        "cycle-bifurcations",
        ["type", sweep.name, "period", "reliable digits", "changes stability"],
        [
            (
                CYCLE_TITLES[one.kind],
                one.value,
                one.period or math.nan,
                digits_of(one),
                "yes" if one.decisive else "no",
            )
            for one in sorted(specials, key=lambda one: one.value)
        ],
        _origin(analysis, search, notes),
    )
    kinds = {one.kind for one in specials}
    meanings = [words for kind, words in _CYCLE_MEANINGS.items() if kind in kinds]
    notes = about_seasons(search) + meanings + notes
    periods = ["Period", "Seasons"] if search.setting.seasons else ["Period"]
    listing = table(["Kind", sweep.label, *periods, "Stability changes"], rows, saving)
    notes += _about_more(len(specials))
    if search.setting.diagram.driven and not rows and (search.obstacle or not search.finished):
        return [text_card("Cycles", *map(html.P, notes), wide=True)]
    return [_card("Bifurcations of cycles", listing if rows else None, notes)]


def _title(analysis: ViewAnalysis, search: CycleSearch, found: CycleBifurcation) -> str:
    """Returns its kind, and under seasons the populations that invade or that its cycle lacks."""
    model, title = analysis.view.scenario.model, CYCLE_TITLES[found.kind]
    for branch in search.branches:
        if any(one is found for one in branch.bifurcations):
            if words := invasion(model, branch, found):
                return f"branch point: {words}"
            return ", ".join(filter(None, (title, without(model, branch))))
    return title


def _about_more(count: int) -> list[str]:
    return [f"Only {MOST_POINTS} are listed; the CSV has them all."] if count > MOST_POINTS else []


def _card(title: str, listing: Element | None, notes: list[str]) -> Element:
    listing = listing or html.P("None was found in this range.")
    return text_card(title, listing, *map(html.P, notes), wide=True)
