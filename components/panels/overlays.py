"""The layers that wait for a slider's release: cycles, basins, ensembles and the strips."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from components.compute.drag_axes import DragAxes, main_window
from components.compute.view_analysis import ViewAnalysis, left_out
from components.drawing import palette, paths
from components.drawing.figure import Json, legend_traces, traces
from components.drawing.layers import Backdrop, Layer, Style
from components.panels import negative_states
from components.panels.loss_marks import attracting_cycle, marks_of_rest
from components.panels.orbits import Projection
from components.panels.plots import projection
from components.panels.strips import strips
from components.panels.verdict import headline_words
from components.state.view import View, digest
from models.analysis.attractors.basins import Label, basins
from models.analysis.attractors.classify import classify
from models.analysis.attractors.cycles import find_cycles, with_negative_cycles
from models.analysis.attractors.fate import Fate
from models.analysis.attractors.options import GLANCE
from models.analysis.attractors.rivals import Rival, rivals_of
from models.analysis.attractors.shooting import Cycle
from models.analysis.plane.log_axes import LINEAR, Logs, to_plot
from models.analysis.plane.plane import Plane, Window
from models.analysis.response.ensemble import MONTE_CARLO, Ensemble, ensemble
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import listed, number_text, symbol_text
from models.reports.framing import spread_starts
from models.reports.headline import NO_RUN, NOISE_AT_A_GLANCE, Headline, Headlines
from models.reports.orbits import about_cycles, basin_name
from models.reports.remarks import about_negative
from models.solvers.run import Run

_ATTRACTORS = ("#009e73", "#6a3df0", "#ffe000", "#0072b2", "#8c510a")
_FATES = {
    Label.UNBOUNDED: "#e69f00",
    Label.OSCILLATING: palette.CYCLE,
    Label.ELSEWHERE: "#b5a800",
    Label.EXTINCTION: "#000000",
}


@dataclass
class Overlay:
    under: list[Layer] = field(default_factory=list)
    over: list[Layer] = field(default_factory=list)
    legend: list[tuple[str, Style]] = field(default_factory=list)

    def as_traces(self, window: Window, logs: Logs = LINEAR) -> Json:
        backdrop = Backdrop(window, "", "", logs=logs)
        above = traces(self.over, backdrop) + legend_traces(self.legend)
        return {"under": traces(self.under, backdrop), "over": above}


class SlowLayers(NamedTuple):
    plots: dict[str, Overlay]  # by the plot's name
    facts: list[str]
    headline: Headline
    hidden: list[str]  # on the negative states that are left out, and how to see them
    cycles: list[Array]  # the states (variables, points) of each that is drawn
    rest: Equilibrium | None  # at which the chosen run ends, without noise
    cycling: bool  # whether it ends on a stable cycle


def overlays(analysis: ViewAnalysis, drag_axes: DragAxes) -> Json:
    view, found = analysis.view, slow_layers(analysis, drag_axes)
    seen = projection(view, drag_axes)
    plots = {
        "phase-plane": found.plots["phase-plane"].as_traces(seen.window, seen.logs),
        "time-series": found.plots["time-series"].as_traces(drag_axes.series, view.series_logs),
    }
    facts, words = found.facts + found.hidden, headline_words(found.headline)
    return {"plots": plots, "facts": facts, "words": words, "strips": _strips(analysis, found)}


def _key(analysis: ViewAnalysis, drag_axes: DragAxes) -> str:
    return digest(analysis.view, json.dumps(asdict(drag_axes)))


def _size(found: SlowLayers) -> int:
    layers = [layer for one in found.plots.values() for layer in one.under + one.over]
    return 5000 + sum(one.nbytes for one in [*(layer.points for layer in layers), *found.cycles])


# The last few are kept for a figure of the picture on screen.
@cached(LRUCache(1_500_000, getsizeof=_size), _key, Lock())
def slow_layers(analysis: ViewAnalysis, drag_axes: DragAxes) -> SlowLayers:
    view, found = analysis.view, _phase_layers(analysis, drag_axes)
    if not view.scenario.noisy:
        return found
    batch, sizes = replace(analysis.batch, seed=view.scenario.seed), analysis.search.sizes
    runs = ensemble(batch, analysis.start, analysis.until, sizes, analysis.options)
    facts = _ensemble(view, runs, sizes, found.plots["time-series"]) + found.facts
    headline = _story(analysis).with_noise(runs) if analysis.starts else found.headline
    return found._replace(facts=facts, headline=headline)


def _phase_layers(analysis: ViewAnalysis, drag_axes: DragAxes) -> SlowLayers:
    view, overlay, facts = analysis.view, Overlay(), []
    search = analysis.search
    follow = partial(
        classify, analysis.batch, analysis.start, analysis.equilibria, analysis.until, search
    )
    own_fate, followed = cache(follow), False
    hidden: Sequence[Cycle] = ()
    known: Sequence[Cycle] = ()
    if view.shows("cycles"):
        cycles = find_cycles(analysis.batch, analysis.equilibria, analysis.until, search, own_fate)
        followed = cycles.followed is not None
        facts += about_cycles(view.scenario, cycles, own_fate() if followed else None)
        _draw_cycles(analysis, drag_axes, cycles.found, overlay)
        cycles = with_negative_cycles(cycles, analysis.batch, analysis.equilibria, search)
        if view.shows_negative:
            _draw_cycles(analysis, drag_axes, cycles.negative, overlay, negative=True)
        hidden, known = cycles.negative, cycles.found
    headline, fate = NOISE_AT_A_GLANCE if analysis.starts else NO_RUN, None
    if analysis.starts and not view.scenario.noisy:
        # A rest is the usual end, and is far quicker to make sure of than a cycle.
        fate = own_fate() if followed else follow(GLANCE)
        fate = fate if fate.state is not None else own_fate()
        headline = _story(analysis, _rivals(analysis, fate, known)).told(fate)
    if view.shows("basins"):
        facts += _basins(analysis, drag_axes, overlay)
    if view.scenario.noisy:
        facts = [f"Without noise: {fact[0].lower()}{fact[1:]}" for fact in facts]
    plots = {"phase-plane": overlay, "time-series": Overlay()}
    notes, drawn = _about_negative(analysis, hidden), [one.states for one in known]
    rest, cycling = fate.point if fate else None, bool(fate and attracting_cycle(fate))
    return SlowLayers(plots, facts, headline, notes, drawn, rest, cycling)


def _rivals(analysis: ViewAnalysis, fate: Fate, cycles: Sequence[Cycle]) -> list[Rival]:
    batch, search = analysis.batch, analysis.search
    starts = np.transpose(spread_starts(analysis.view.scenario, search.window))
    return rivals_of(batch, fate, analysis.equilibria, cycles, starts, analysis.until, search)


def _about_negative(analysis: ViewAnalysis, cycles: Sequence[Cycle]) -> list[str]:
    """Returns the notes on negative states. A built-in model is known to be about populations."""
    view = analysis.view
    if view.shows_negative or view.scenario.model.built_in or not analysis.search.populations.any():
        return []
    below, complete = left_out(analysis) if view.shows("equilibria") else ([], True)
    states = [*(one.state for one in below), *(one.states for one in cycles)]
    counts = {"equilibria": len(below), "cycles": len(cycles)}
    return about_negative(view.scenario.model, analysis.search, counts, states, complete)


def _story(analysis: ViewAnalysis, rivals: list[Rival] | None = None) -> Headlines:
    scenario, sizes = analysis.view.scenario, analysis.search.sizes
    return Headlines(scenario, analysis.start, analysis.equilibria, sizes, rivals)


def _strips(analysis: ViewAnalysis, found: SlowLayers) -> Json:
    try:
        marks = marks_of_rest(analysis, found.rest)
        cycling = found.cycling and not analysis.view.scenario.discrete
        return strips(analysis) | {"marks": marks, "cycling": cycling}
    except InputError:
        return {"tracks": {}, "subject": ""}


def _draw_cycles(
    analysis: ViewAnalysis,
    drag_axes: DragAxes,
    cycles: Sequence[Cycle],
    overlay: Overlay,
    negative: bool = False,
) -> None:
    view, seen = analysis.view, projection(analysis.view, drag_axes)
    if view.kind == "rate":
        return
    for cycle in cycles:
        style = palette.CYCLES[cycle.stability]
        if view.scenario.discrete and view.kind != "cobweb":
            style = Style("markers", palette.CYCLE, 0, size=9)
        entry = (f"{cycle.stability} cycle", style)
        if negative:
            entry = f"{entry[0]}, {negative_states.NAME}", negative_states.grey(style)
        overlay.over.append(Layer(entry[1], cycle_path(view, seen, cycle)))
        if entry not in overlay.legend:
            overlay.legend.append(entry)


def cycle_path(view: View, seen: Projection, cycle: Cycle) -> Array:
    path = seen.path(_repeated(cycle, view))
    if view.kind == "lag":
        path = path[:, -cycle.states.shape[1] :]
    if view.scenario.model.system.events and not view.scenario.discrete:
        path, _ = paths.parted_at_jumps(cycle.times, path, seen.window)
    if view.scenario.discrete and view.kind != "cobweb":
        path = paths.dots(path, seen.window, 0.008)
    return paths.thinned(path, seen.window, 0.002)


def _repeated(cycle: Cycle, view: View) -> Run:
    """Returns the cycle repeated often enough for a plot that looks one delay back."""
    scenario, laps = view.scenario, 1
    if view.kind == "lag":
        laps += int(np.ceil(scenario.lags_used.max(initial=0) / cycle.period))
    return cycle.repeated(laps)


def _basins(analysis: ViewAnalysis, drag_axes: DragAxes, overlay: Overlay) -> list[str]:
    view, search = analysis.view, analysis.search
    if view.kind == "space":
        return ["Basins are drawn in the flat view only."]
    through = analysis.chosen.state if analysis.chosen else analysis.start
    if search.is_negative(through):
        through = analysis.start
    left, right, bottom, top = main_window(view, drag_axes)
    # No start has a negative population. The height of a rate's plot is no variable.
    floored = search.populations[list((view.axes * 2)[:2])] & ~np.array(view.main_logs)
    left = max(left, 0.0) if floored[0] else left
    bottom = max(bottom, 0.0) if floored[1] and view.kind != "rate" else bottom
    if left >= right or bottom >= top:
        return ["Basins are drawn only where no population is negative."]
    plane = Plane(view.axes, (left, right, bottom, top), through[:, None], logs=view.main_logs)
    for basin in basins(analysis.batch, analysis.equilibria, plane, analysis.until, search):
        colour = (
            _ATTRACTORS[basin.label % 5] if basin.label >= 0 else _FATES.get(Label(basin.label))
        )
        style = Style("fill", colour or palette.MUTED, opacity=0.2)
        overlay.under.append(Layer(style, basin.outline))
        overlay.legend.append((basin_name(basin), style))
    if view.scenario.model.system.size > 2:
        return ["Basins are those of starts in this slice."]
    return []


def _ensemble(view: View, found: Ensemble, sizes: Array, overlay: Overlay) -> list[str]:
    scenario, logs = view.scenario, view.series_logs
    band, median = Style("fill", palette.MUTED, opacity=0.16), Style("line", palette.MUTED, 3.5)
    for row, (low, middle, high) in enumerate(found.quantiles.swapaxes(0, 1)):
        colour, times = palette.species(row), found.times
        outline = np.array([np.append(times, times[::-1]), np.append(low, high[::-1])])
        overlay.under.append(Layer(band._replace(colour=colour), to_plot(outline, logs)))
        for run in found.samples:
            path = np.array([run.times, run.states[row]])[:, :: max(1, len(run.times) // 512)]
            overlay.under.append(
                Layer(Style("line", colour, 0.7, opacity=0.35), to_plot(path, logs))
            )
        curve = to_plot(np.array([times, middle]), logs)
        overlay.over.append(Layer(median._replace(colour=colour), curve))
    overlay.legend += [("median", median), ("90 % of runs", band)]
    end = number_text(found.times[-1], 4)
    facts = [f"The band, the median and the outcome come from {MONTE_CARLO.paths} noisy runs."]
    if rows := np.flatnonzero(scenario.populations & scenario.model.system.kolmogorov).tolist():
        names = [symbol_text(scenario.model.system.variables[row]) for row in rows]
        limits = [
            f"{name} < {number_text(MONTE_CARLO.extinct * sizes[row])}"
            for name, row in zip(names, rows, strict=True)
        ]
        facts[0] += f" Dying out means {listed(limits, 3)} at t = {end}."
    if not found.complete:
        facts.append(f"The band ends at t = {end}, where a run could not go on.")
    return facts
