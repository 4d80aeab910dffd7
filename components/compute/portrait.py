"""Computes all that the three plots show: exactly for one view, or quickly for a drag's many."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from components.compute.drag_axes import (
    DragAxes,
    chosen_run,
    drawn_from,
    field_window,
    multipliers_window,
    phase_window,
    rate_window,
    reach,
    roots_window,
    series_window,
)
from components.compute.log_scales import for_logs, positive_ranges
from components.compute.trajectories import (
    FRAME_OPTIONS,
    Trajectories,
    exact_trajectories,
    pasts,
    quick_trajectories,
)
from components.compute.view_analysis import (
    ViewAnalysis,
    on_chosen_level,
)
from components.state.view import View
from models.algebra.intervals import Interval
from models.analysis.attractors.classify import classify_runs, ended_by
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.manifolds import Manifold, manifolds
from models.analysis.attractors.selection import (
    each_selected,
    has_one_coexistence,
    including,
    selected,
)
from models.analysis.equilibria.search import Search
from models.analysis.plane.log_axes import powers, value_at
from models.analysis.plane.nullclines import nullclines
from models.analysis.plane.one_variable import broken_at_jumps, map_graph, rate_graph
from models.analysis.plane.plane import Plane, Window, direction_field
from models.analysis.plane.signs import sign_regions
from models.analysis.stability.stability import Equilibria, Equilibrium, equilibria_if_feasible
from models.base.arrays import Array
from models.base.formats import round_up
from models.reports import framing
from models.reports.remarks import extinctions
from models.scenario.aux_curves import extra_curves
from models.scenario.scenario import batch_of
from models.solvers.run import Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.periods import angle_periods
from models.system.totals import Amount, amounts, levels

_T = TypeVar("_T")
_FIELD_ARROWS = 17
_SIGN_NODES = {True: 241, False: 61}  # along a side: of an exact picture, and of a frame


class _Findings(NamedTuple):
    equilibria: Equilibria
    chosen: Equilibrium | None
    glimpse: Fate | None  # what the chosen run shows


@dataclass(frozen=True)
class Portrait:
    view: View
    drag_axes: DragAxes
    exact: bool
    equilibria: Equilibria
    chosen: Equilibrium | None
    glimpse: Fate | None  # of the chosen trajectory
    totals: list[Amount]
    through: Array  # where the variables off the axes are held
    runs: list[Run]
    flows: list[Run]  # the continuous solutions behind a scheme's iterates
    pasts: list[Run]  # the trajectories before t = 0, if they are followed backwards
    curves: tuple[Array, ...]  # in the plot: the nullclines, or one variable's rate or map
    field: tuple[Array, Array] | None
    signs: tuple[Array, ...]  # with a lone nullcline: where its variable rises, and where it falls
    manifolds: list[Manifold]
    history: Run | None  # of the chosen trajectory


def exact_portrait(analysis: ViewAnalysis) -> Portrait:
    view, home, chosen = analysis.view, analysis.search.window, analysis.chosen
    scenario, batch = view.scenario, replace(analysis.batch, seed=view.scenario.seed)
    kolmogorov = batch.system.kolmogorov
    options = for_logs(analysis.options) if view.log else analysis.options
    runs, flows, _ = exact_trajectories(view, batch, analysis.starts, analysis.until, options)
    followed = chosen_run(view, runs)
    # Only a picture with a field needs to hold still; the others follow their trajectories.
    shown = home if view.kind == "plane" else _series_ranges(batch, home, followed)
    (glimpse,) = _glimpses([view], batch, [analysis.equilibria], [runs], analysis.search)
    if followed and glimpse and view.kind == "plane":
        swings = glimpse.lasting or bool(
            chosen and chosen.spectrum.kind == "focus" and chosen.spectrum.stability == "unstable"
        )
        shown = framing.holding_the_run(scenario, shown, followed, swings)
    if view.fit:
        whole = framing.home_ranges(scenario, analysis.equilibria, everything=True)
        shown = framing.fitted_ranges(whole, runs)
    if followed and scenario.step:
        shown = framing.showing_overshoot(shown, followed, analysis.search.populations)
    shown = framing.showing_negative(shown, analysis.equilibria)
    chosen_first = sorted(analysis.equilibria.points, key=lambda point: point is not chosen)
    series, factors = _series_ranges(batch, home, followed), np.ones(len(scenario.start))
    if scenario.model.framed and followed and len(factors) > 1:
        series = framing.round_the_run(series, followed, chosen.state if chosen else None)
        plain = view.log or scenario.noisy or scenario.model.bands or amounts(batch)
        factors = factors if plain else framing.magnifications(series)
        series = Interval(series.low * factors, series.high * factors)
    positive = positive_ranges(home, _framed_on_logs(view, runs), analysis.equilibria, kolmogorov)
    drag_axes = DragAxes(
        until=analysis.until,
        starts=analysis.starts,
        hints=tuple(tuple(point.state.tolist()) for point in chosen_first[:20]),
        ranges=(tuple(shown.low.tolist()), tuple(shown.high.tolist())),
        positive=(tuple(positive.low.tolist()), tuple(positive.high.tolist())),
        phase=phase_window(view, shown, positive),
        rate=rate_window(
            view, analysis.batch, framing.showing_negative(home, analysis.equilibria), positive
        ),
        series=(0.0, 1.0, 0.0, 1.0),  # it waits for the runs backwards, which need the rest
        roots=roots_window(view, chosen),
        multipliers=multipliers_window(view, chosen),
        magnified=tuple(factors.tolist()),
    )
    (before,) = pasts([view], batch, drag_axes, options)
    series = _with_extras(view, series, followed)
    window = _series_window(analysis, series, followed, chosen_run(view, before))
    drag_axes = replace(drag_axes, series=window)
    findings = _Findings(analysis.equilibria, chosen, glimpse)
    lanes = [Trajectories(runs, flows, before)]
    return _assemble([view], drag_axes, batch, [findings], lanes, analysis.search)[0]


def reframed(portrait: Portrait, analysis: ViewAnalysis, drag_axes: DragAxes) -> Portrait:
    """Returns the exact portrait of this analysis in other windows. No run is made again."""
    batch = replace(analysis.batch, seed=portrait.view.scenario.seed)
    findings = _Findings(portrait.equilibria, portrait.chosen, portrait.glimpse)
    lanes = [Trajectories(portrait.runs, portrait.flows, portrait.pasts)]
    return _assemble([portrait.view], drag_axes, batch, [findings], lanes, analysis.search)[0]


def _framed_on_logs(view: View, runs: list[Run]) -> list[Run]:
    """Returns the runs that a log axis must hold. Of one nobody asked for, that is its start."""
    unasked = view.unasked(len(runs))
    return [
        run._replace(states=run.states[:, :1]) if index in unasked else run
        for index, run in enumerate(runs if view.log else [])
    ]


def _series_window(
    analysis: ViewAnalysis, ranges: Interval, run: Run | None, past: Run | None
) -> Window:
    view, home = analysis.view, analysis.search.window
    outwards = past._replace(states=past.states[:, ::-1]) if past else None
    drawn = [one for one in (run, outwards) if one and view.log]
    positive = positive_ranges(home, drawn, analysis.equilibria, analysis.batch.system.kolmogorov)
    before = _time_in_view(past, positive if view.log else home)
    return series_window(view, analysis.until, before, ranges, positive)


def _time_in_view(past: Run | None, ranges: Interval) -> float:
    """Returns how far back a run goes before it leaves these ranges, and a little further."""
    if past is None:
        return 0.0
    outside = (np.abs(past.states.T - ranges.middle) > ranges.radius).any(axis=1)
    left_at = -past.times[outside].max(initial=past.times[0])
    return min(round_up(1.2 * left_at), round_up(-past.times[0]))


def quick_portraits(
    views: Sequence[View], drag_axes: DragAxes, options: SolverOptions = FRAME_OPTIONS
) -> list[Portrait]:
    """Returns portraits that are good to the eye, of views that differ in one slider.

    None depends on the others, since views share a batch only if all its settings suit them alike.
    """
    if len(views) > 1 and all(
        (view.scenario, view.time) == (views[0].scenario, views[0].time) for view in views
    ):
        (only,) = quick_portraits(views[:1], drag_axes, options)
        return [replace(only, view=view) for view in views]
    return _in_groups(
        _batch_kinds(views), lambda lanes: _quick([views[at] for at in lanes], drag_axes, options)
    )


def _in_groups(kinds: Sequence[Hashable], work: Callable[[list[int]], Iterable[_T]]) -> list[_T]:
    """Returns a result for each lane, from one call of `work` for the lanes of each kind."""
    results: dict[int, _T] = {}
    for kind in dict.fromkeys(kinds):
        lanes = [lane for lane, own in enumerate(kinds) if own == kind]
        results.update(zip(lanes, work(lanes), strict=True))
    return [results[lane] for lane in range(len(kinds))]


def _batch_kinds(views: Sequence[View]) -> list[Hashable]:
    """Returns for each view what a batch holds once: its populations, and the starts that move."""
    scenarios = [view.followed for view in views]
    model, ties = scenarios[0].model, [view.scenario.tied.tobytes() for view in views]
    usual = scenarios[0].populations_over(batch_of(scenarios)).sum() == len(model.populations)
    if usual and not any(scenarios[0].tied):  # nearly always, and then one look settles all
        return list(ties)
    return [(one.populations.tobytes(), tie) for one, tie in zip(scenarios, ties, strict=True)]


def _quick(views: Sequence[View], drag_axes: DragAxes, options: SolverOptions) -> list[Portrait]:
    batch = batch_of([view.scenario for view in views], noise=True)
    batch = on_chosen_level(batch, views[0], drag_axes.starts)
    usual = framing.usual_search(views[0].followed)
    search = Search(drag_axes.bounds, usual.populations, False, drag_axes.hints, options)
    equilibria = equilibria_if_feasible(batch, search)
    if views[0].shows_negative:
        beyond = equilibria_if_feasible(batch, search.below_zero)
        pairs = zip(equilibria, beyond, strict=True)
        equilibria = [replace(found, negative=below.isolated) for found, below in pairs]
    built_in = views[0].scenario.model.built_in
    kinds = [
        (bool(found.continuum), bool(step), noisy)
        for found, step, noisy in zip(equilibria, batch.step, batch.noisy.tolist(), strict=True)
    ]

    def solved(lanes: list[int]) -> list[Trajectories]:
        own, continuum = [views[lane] for lane in lanes], kinds[lanes[0]][0]
        return quick_trajectories(own, batch.take(lanes), drag_axes, options, continuum)

    trajectories = _in_groups(kinds, solved)
    runs = [one.runs for one in trajectories]
    findings = []
    plain = built_in and not views[0].shows_negative
    picks = each_selected(equilibria, usual.sizes, views[0].focus) if plain else []
    fates = _glimpses(views, batch, equilibria, runs, search)
    for lane, (view, found, fate) in enumerate(zip(views, equilibria, fates, strict=True)):
        if built_in and has_one_coexistence(found):
            pick = picks[lane] if plain else selected(found, usual.sizes, view.focus)
            findings.append(_Findings(found, pick, fate))
        else:
            findings.append(_by_its_run(batch.take([lane]), found, fate, view, search))
    return _assemble(views, drag_axes, batch, findings, trajectories, search)


def _glimpses(
    views: Sequence[View],
    batch: Batch,
    found: Sequence[Equilibria],
    runs: list[list[Run]],
    search: Search,
) -> Sequence[Fate | None]:
    """Returns what each lane's chosen run shows, as far as it is drawn."""
    chosen = [run for run in map(chosen_run, views, runs) if run]
    if not chosen:
        return [None] * len(views)
    pairs = zip(views, chosen, strict=True)
    losses = [extinctions(view.followed, [run], drawn=True)[0] for view, run in pairs]
    fates = zip(losses, classify_runs(batch, chosen, found, search), strict=True)
    return [ended_by(lost) if lost else fate for lost, fate in fates]


def _by_its_run(
    batch: Batch, found: Equilibria, fate: Fate | None, view: View, search: Search
) -> _Findings:
    """Returns the equilibrium that the run selects, or if it is too short, that before the drag."""
    if not (fate and found.points):
        return _Findings(found, selected(found, search.sizes, view.focus), fate)
    found, pick = including(batch, found, fate, search.sizes), view.focus
    unclear = fate.kind is FateKind.UNDECIDED and not (fate.lasting or found.continuum)
    if pick is None and unclear and search.hints:
        pick = search.hints[0]
    return _Findings(found, selected(found, search.sizes, pick, fate), fate)


def _histories(batch: Batch, runs: Sequence[Run | None]) -> list[Run | None]:
    """Returns for each lane that has a delay what came before its run's start."""
    if not all(runs):
        return [None] * batch.lanes
    lags = batch.lags.max(axis=0, initial=0)
    times = np.linspace(-lags, 0, 100 if any(batch.history) else 2)
    states = batch.past(times, np.transpose([run.states[:, 0] for run in runs if run]))
    return [
        Run(times[:, lane], states[:, :, lane], Stop.FINISHED, 0.0) if lag else None
        for lane, lag in enumerate(lags)
    ]


def _series_ranges(batch: Batch, home: Interval, run: Run | None) -> Interval:
    ranges = framing.fitted_ranges(home, [run] if run else [], angle_periods(batch) > 0)
    (past,) = _histories(batch, [run])
    return (
        framing.widened(ranges, np.nan_to_num(past.states, posinf=0, neginf=0), 1.02)
        if past
        else ranges
    )


def _with_extras(view: View, ranges: Interval, run: Run | None) -> Interval:
    """Returns the time series' range, which an `aux` curve may widen, but only so far."""
    whole = Interval(ranges.low.min(keepdims=True), ranges.high.max(keepdims=True))
    if not (run and view.scenario.model.system.extras):
        return whole
    values = extra_curves(view.scenario, run).ravel()
    return framing.widened(
        whole, values[None, np.abs(values - whole.middle) < 10 * whole.radius], 1.02
    )


def _assemble(
    views: Sequence[View],
    drag_axes: DragAxes,
    batch: Batch,
    findings: list[_Findings],
    trajectories: Sequence[Trajectories],
    search: Search,
) -> list[Portrait]:
    view, exact = views[0], search.thorough
    equilibria, chosen, glimpses = zip(*findings, strict=True)
    totals: list[list[Amount]] = [[] for _ in views]
    for lanes, level in levels(batch):
        for lane in lanes.tolist() if level.system.totals else ():
            totals[lane] = amounts(batch.take([lane]))
    through = np.array([point.state if point else view.scenario.start for point in chosen])
    times = np.array([one.time for one in views])
    fields: Sequence[tuple[Array, Array] | None] = [None] * len(views)
    signs: Sequence[tuple[Array, ...]] = [()] * len(views)
    if len(view.axes) == 1:
        curves = _graphs(views, drag_axes, batch, times, exact)
    else:
        plane = Plane(
            view.axes[:2], field_window(view, drag_axes), through.T, times, view.phase_logs
        )
        each = (nullclines(batch, plane, row, exact) for row in view.nullcline_rows)
        curves = list(zip(*each, strict=True))
        points, angles = direction_field(batch, plane, _FIELD_ARROWS)
        fields = [(points, row) for row in angles]
        if (lone := view.lone_nullcline) is not None:
            signs = sign_regions(batch, plane, lone, _SIGN_NODES[exact])
    saddles: list[list[Manifold]] = [[] for _ in views]
    if view.shows("manifolds"):
        saddles = manifolds(batch, equilibria, replace(search, window=reach(view, drag_axes)))
    histories = _histories(batch, [chosen_run(view, own.runs) for own in trajectories])
    columns = zip(
        equilibria,
        chosen,
        glimpses,
        totals,
        through,
        *zip(*trajectories, strict=True),
        curves,
        fields,
        signs,
        saddles,
        histories,
        strict=True,
    )
    return [
        Portrait(one, drag_axes, exact, *rest) for one, rest in zip(views, columns, strict=True)
    ]


def _graphs(
    views: Sequence[View], drag_axes: DragAxes, batch: Batch, times: Array, exact: bool
) -> list[tuple[Array, ...]]:
    curves: list[tuple[Array, ...]] = [() for _ in views]
    for kind, graph, window in (
        ("rate", rate_graph, drag_axes.rate),
        ("cobweb", map_graph, drag_axes.phase),
    ):
        if lanes := [lane for lane, view in enumerate(views) if view.kind == kind]:
            across, up = views[lanes[0]].main_logs
            places = np.linspace(drawn_from(views[0], 0, window), window[1], 600 if exact else 100)
            graphs = graph(batch.take(lanes), value_at(places, across), times[lanes])
            for lane, heights in zip(lanes, powers(graphs) if up else graphs, strict=True):
                curves[lane] = (broken_at_jumps(places, heights, window[3] - window[2]),)
    return curves
