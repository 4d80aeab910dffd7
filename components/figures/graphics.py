"""Every plot of the page by its name, as a graphic: alone, or at several values of a slider."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from components.compute.drag_axes import chosen_run, hull, shared_windows
from components.compute.portrait import Portrait, exact_portrait, reframed
from components.compute.view_analysis import ViewAnalysis, analyse_view
from components.drawing import paths
from components.drawing.graphic import Graphic, unpacked
from components.drawing.layers import Plot
from components.panels import negative_states
from components.panels.captions import pinned_caption, settings_caption
from components.panels.chosen_cycle import cycle_overlay, multipliers_graphic
from components.panels.first_screen import titles
from components.panels.overlays import Overlay, slow_layers
from components.panels.plots import pinned_portrait, with_ghost
from components.panels.verdict import words
from components.state.edits import end_time
from components.state.options import TABS, with_option
from components.state.view import View
from components.tabs.registry import finished_sheet
from models.analysis.plane.log_axes import to_plot
from models.analysis.plane.plane import Window
from models.base.errors import InputError
from models.base.formats import symbol_text
from models.reports.remarks import FORCED

Pair = tuple[ViewAnalysis, Portrait]

FIRST_SCREEN = {"phase": "phase-plane", "time": "time-series", "eigenvalues": "eigenvalues"}


class ToolPlot(NamedTuple):
    tab: str
    card: str
    options: tuple[tuple[str, str], ...] = ()


TOOL_PLOTS = {
    "bifurcation": ToolPlot("bifurcation", "bifurcation-diagram"),
    "periods": ToolPlot("bifurcation", "bifurcation-diagram", (("period", "1"),)),
    "multipliers": ToolPlot("bifurcation", ""),
    "outcomes": ToolPlot("outcomes", "outcome-map"),
    "chart": ToolPlot("chart", "stability-chart"),
    "trace-determinant": ToolPlot("working", "trace-determinant"),
    **{card: ToolPlot("near", card) for card in ("near-series", "near-plane")},
    **{card: ToolPlot("chaos", card) for card in ("return-map", "lyapunov", "exponents")},
    **{card: ToolPlot("schemes", card) for card in ("scheme-series", "scheme-errors")},
    **{card: ToolPlot("sensitivity", card) for card in ("error-band", "sensitivities")},
}
_ROOM = 0.04  # of a window
_ASPECTS = {"phase-plane": 1.15, "time-series": 1.7, "eigenvalues": 1.6}


def on_shared_axes(views: Sequence[View]) -> list[Pair]:
    """Returns each view's exact portrait, in windows that suit them all, and to one end time."""
    if len(views) > 1:
        views = [replace(view, until=max(map(end_time, views))) for view in views]
    analyses = [analyse_view(view.first_screen) for view in views]
    portraits = list(map(exact_portrait, analyses))
    if len(views) > 1:
        axes = [one.drag_axes for one in portraits]
        phase = _phase_window(portraits)
        shared = [replace(shared_windows(own, axes), phase=phase) for own in axes]
        portraits = list(map(reframed, portraits, analyses, shared))
    return list(zip(analyses, portraits, strict=True))


def _phase_window(portraits: Sequence[Portrait]) -> Window:
    """Returns one that holds them all, without the spare room that the widest has for a drag."""
    windows, view = np.array([one.drag_axes.phase for one in portraits]), portraits[0].view
    left, right, bottom, top = whole = hull(windows.tolist())
    if view.kind != "plane" or any(view.phase_logs) or not portraits[0].runs:
        return whole
    states = [run.states for one in portraits for run in one.runs]
    states += [point.state[:, None] for one in portraits for point in one.equilibria.isolated]
    shares = paths.to_shares(np.hstack(states)[list(view.axes)], whole)
    reach = paths.from_shares(np.nanmax(shares, axis=1, keepdims=True) + _ROOM, whole)[:, 0]
    right, top = reach.clip(windows[:, 1::2].min(axis=0), (right, top)).tolist()
    return left, right, bottom, top


def _holding_cycles(pairs: list[Pair]) -> list[Pair]:
    """Returns the portraits in a window that cuts no cycle off, as the page's may."""
    view, window = pairs[0][1].view, pairs[0][1].drag_axes.phase
    if (
        view.kind != "plane"
        or view.window
        or any(view.phase_logs)
        or pairs[0][1].equilibria.has_angles
    ):
        return pairs
    cycles = [one for analysis, own in pairs for one in slow_layers(analysis, own.drag_axes).cycles]
    points = np.hstack([paths.NOTHING, *(one[list(view.axes)] for one in cycles)])
    if (np.abs(paths.to_shares(points, window) - 0.5) <= 0.5).all():
        return pairs
    wider = hull([window, paths.window_round(points, _ROOM)])
    return [(one, reframed(own, one, replace(own.drag_axes, phase=wider))) for one, own in pairs]


def first_screen_graphics(
    views: Sequence[View], cards: Sequence[str], data: Mapping[str, Graphic]
) -> list[list[Graphic]]:
    """Returns for each card a graphic of each view, with any counts that `data` has for it."""
    found: list[list[Graphic]] = [[] for _ in cards]
    pairs = on_shared_axes(views)
    pairs = _holding_cycles(pairs) if "phase-plane" in cards else pairs
    for view, (analysis, portrait) in zip(views, pairs, strict=True):
        pinned = pinned_portrait(portrait.view, portrait.drag_axes, analysis.options)
        plots = with_ghost([portrait], pinned)
        for own, card in zip(found, cards, strict=True):
            graphic = bare_graphic(portrait, card, plots[card][0])
            graphic = _with_findings(graphic, card, analysis, portrait)
            if card == "phase-plane":
                graphic = _with_chosen_cycle(graphic, view, portrait)
            own.append(_with_data(graphic, data[card].plot, portrait) if card in data else graphic)
    return found


def _with_data(graphic: Graphic, data: Plot, portrait: Portrait) -> Graphic:
    """Returns it with the counts. A variable's own are magnified as its curve is."""
    names = map(symbol_text, portrait.view.scenario.model.system.variables)
    factors, layers = dict(zip(names, portrait.drag_axes.magnified, strict=True)), []
    for layer in data.layers:
        points = layer.points * [[1], [factors.get(layer.name, 1)]]
        layers.append(layer._replace(points=to_plot(points, graphic.plot.backdrop.logs)))
    return _with_overlay(graphic, Overlay([], layers, list(data.backdrop.legend)))


def bare_graphic(
    portrait: Portrait, card: str, plot: Plot, varied: Collection[str] = ()
) -> Graphic:
    view, runs = portrait.view, card != "eigenvalues"
    start = run.states[:, 0].tolist() if runs and (run := chosen_run(view, portrait.runs)) else []
    drawn = card == "time-series" or view.shows("trajectories")
    settings = settings_caption(view.scenario, start if drawn else [], varied, noise=runs)
    aspect = 1.4 if view.kind == "rate" and card == "phase-plane" else _ASPECTS[card]
    notes = tuple(pinned_caption(view, "Drawn faintly, for comparison"))
    return Graphic(titles(view)[card], plot, settings, (), notes, aspect)


def _with_findings(
    graphic: Graphic, card: str, analysis: ViewAnalysis, portrait: Portrait
) -> Graphic:
    view, said = portrait.view, words(portrait)
    subject = [f"{said['subject']}."] if said["subject"] else [FORCED] * view.scenario.forced
    if card == "eigenvalues":
        return graphic._replace(findings=(*subject, *[said["verdict"]] * bool(said["subject"])))
    slow = slow_layers(analysis, portrait.drag_axes)
    findings = [f"{slow.headline.text}."] if slow.headline.final and portrait.runs else []
    findings += subject if view.shows("equilibria") else []
    if card == "phase-plane":
        findings += slow.facts + [negative_states.LEFT_OUT] * bool(slow.hidden)
    elif view.scenario.noisy:
        findings += slow.facts[:1]
    notes = (*graphic.notes, *said["notes"])
    if card == "time-series" and max(portrait.drag_axes.magnified) > 1:
        findings.insert(0, "A curve with × and a number is drawn that many times as high.")
    return _with_overlay(graphic, slow.plots[card])._replace(findings=tuple(findings), notes=notes)


def _with_chosen_cycle(graphic: Graphic, view: View, portrait: Portrait) -> Graphic:
    if view.option("tab") != "bifurcation" or not view.option("cycle"):
        return graphic
    if (chosen := finished_sheet(view).cycle) is None:
        return graphic
    plot = cycle_overlay(chosen, view, portrait.drag_axes)
    return _with_overlay(graphic, Overlay([], plot.layers, list(plot.backdrop.legend)))


def _with_overlay(graphic: Graphic, overlay: Overlay) -> Graphic:
    plot = graphic.plot
    backdrop = plot.backdrop._replace(legend=(*plot.backdrop.legend, *overlay.legend))
    layers = [*overlay.under, *plot.layers, *overlay.over]
    return graphic._replace(plot=replace(plot, backdrop=backdrop, layers=layers))


def tool_graphics(views: Sequence[View], name: str) -> list[Graphic]:
    """Returns a tool's plot of each view, in one window if they all show the same things."""
    found = [_tool_graphic(view, name) for view in views]
    backdrops = [one.plot.backdrop for one in found]
    if len({(one.x_title, one.y_title, one.logs) for one in backdrops}) > 1:
        return found
    window = hull(one.window for one in backdrops)
    return [in_window(one, window) for one in found]


def in_window(graphic: Graphic, window: Window, under: Window | None = None) -> Graphic:
    def moved(plot: Plot, edges: Window) -> Plot:
        return replace(plot, backdrop=plot.backdrop._replace(window=edges))

    strip = graphic.under and moved(graphic.under, under or graphic.under.backdrop.window)
    return graphic._replace(plot=moved(graphic.plot, window), under=strip)


def _tool_graphic(view: View, name: str) -> Graphic:
    tab, card, options = TOOL_PLOTS[name]
    for key, text in (("tab", tab), *options):
        view = view if view.option(key) == text else with_option(view, key, text)
    sheet = finished_sheet(view)
    if name == "multipliers":
        if sheet.cycle is None:
            raise InputError(
                "The multipliers are those of a cycle. Give a link that has chosen one."
            )
        return multipliers_graphic(sheet.cycle, view)
    cards = card_graphics(sheet.body)
    if card not in cards:
        reasons = [
            one["children"] for one in _properties(sheet.body) if one.get("className") == "message"
        ]
        reason = reasons[0] if reasons and isinstance(reasons[0], str) else ""
        raise InputError(
            f"{TABS[tab]} has no plot `{name}` for this model at these values. {reason}".strip()
        )
    return cards[card]


def card_graphics(elements: Any) -> dict[str, Graphic]:
    """Returns the graphics of the plots among some elements of the page, by their card."""
    return {
        one["attributes"]["id"]: unpacked(json.loads(one["figure"])["graphic"])
        for one in _properties(elements)
        if one.get("figure")
    }


def _properties(elements: Any) -> Iterator[dict[str, Any]]:
    if isinstance(elements, dict):
        yield elements["props"]
        yield from _properties(elements["props"].get("children"))
    elif isinstance(elements, list):
        for one in elements:
            yield from _properties(one)
