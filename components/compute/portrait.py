"""Asks the model layer for all that the three plots show: exactly for one view, or quickly for
the many views of a drag."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from components.compute.view_analysis import (
    ViewAnalysis,
    equilibria_in_time,
    frame_effort,
    on_chosen_level,
)
from components.state.view import View
from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.orbits.fates import Kind, glimpsed
from models.analysis.orbits.judging import including, judged
from models.analysis.orbits.manifolds import Manifold, manifolds
from models.analysis.plane.nullclines import nullclines
from models.analysis.plane.one_variable import broken_at_jumps, map_graph, rate_graph
from models.analysis.plane.plane import Plane, direction_field
from models.analysis.stability.stability import NOT_SEARCHED, Equilibria, Equilibrium
from models.base.arrays import Array
from models.reports import framing
from models.scenario.aux_curves import extra_curves
from models.scenario.scenario import batch_of
from models.solvers.run import Effort, Run, Stop
from models.solvers.simulate import simulate_each
from models.system.batch import Batch
from models.system.periods import angle_periods
from models.system.totals import Amount, amounts, levels

_FIELD_ARROWS = 17
_READ_OFF = 1e-6  # the tolerance of a frame whose verdict quotes where a run ends

_Story = tuple[Equilibria, Equilibrium | None]  # and the judged one among them


@dataclass(frozen=True)
class Portrait:
    view: View
    drag_axes: DragAxes
    exact: bool
    equilibria: Equilibria
    chosen: Equilibrium | None
    totals: list[Amount]
    through: Array  # where the variables off the axes are held
    runs: list[Run]
    flows: list[Run]  # the continuous solutions behind a scheme's iterates
    curves: tuple[Array, ...]  # the two nullclines; or one variable's rate or map
    field: tuple[Array, Array] | None
    manifolds: list[Manifold]
    history: Run | None  # of the chosen trajectory


def exact_portrait(analysis: ViewAnalysis) -> Portrait:
    view, home, chosen = analysis.view, analysis.search.window, analysis.chosen
    scenario, batch = view.scenario, replace(analysis.batch, seed=view.scenario.seed)
    (runs,), (flows,) = _runs([view], batch, analysis.starts, analysis.until, analysis.effort)
    followed = chosen_run(view, runs)
    # Only a picture with a field needs to hold still; the others follow their trajectories.
    shown = home if view.kind == "plane" else _series_ranges(batch, home, followed)
    if view.fit:
        whole = framing.home_ranges(scenario, analysis.equilibria, everything=True)
        shown = framing.fitted_ranges(whole, runs)
    if followed and scenario.step and scenario.model.nonnegative:
        shown = framing.showing_overshoot(shown, followed)
    chosen_first = sorted(analysis.equilibria.points, key=lambda point: point is not chosen)
    series, factors = _series_ranges(batch, home, followed), np.ones(len(scenario.start))
    if scenario.model.framed and followed and len(factors) > 1:
        series = framing.round_the_run(series, followed, chosen.state if chosen else None)
        plain = scenario.noisy or scenario.model.bands or amounts(batch)
        factors = factors if plain else framing.magnifications(series)
        series = Interval(series.low * factors, series.high * factors)
    drag_axes = DragAxes(
        until=analysis.until,
        starts=analysis.starts,
        hints=tuple(tuple(point.state.tolist()) for point in chosen_first[:20]),
        ranges=(tuple(shown.low.tolist()), tuple(shown.high.tolist())),
        phase=phase_window(view, shown),
        rate=rate_window(view, analysis.batch, home),
        series=series_window(view, analysis.until, _with_extras(view, series, followed)),
        roots=roots_window(view, chosen),
        multipliers=multipliers_window(view, chosen),
        magnified=tuple(factors.tolist()),
    )
    return _assemble(
        [view], drag_axes, batch, [(analysis.equilibria, chosen)], [runs], [flows], analysis.search
    )[0]


def quick_portraits(
    views: Sequence[View], drag_axes: DragAxes, effort: Effort | None = None
) -> list[Portrait]:
    """For views that differ in one slider. Good to the eye, and replaced on release."""
    if len(views) > 1 and len({(view.scenario, view.time) for view in views}) == 1:
        (only,) = quick_portraits(views[:1], drag_axes, effort)
        return [replace(only, view=view) for view in views]
    batch = batch_of([view.scenario for view in views], noise=True)
    batch = on_chosen_level(batch, views[0], drag_axes.starts)
    effort = effort or frame_effort()
    search = Search(
        drag_axes.bounds, views[0].scenario.model.nonnegative, False, drag_axes.hints, effort
    )
    equilibria = equilibria_in_time(batch, search) or [NOT_SEARCHED] * len(views)
    built_in = views[0].scenario.model.built_in
    if any(found.continuum for found in equilibria):
        effort = replace(effort, tolerance=min(effort.tolerance, _READ_OFF))
    far = 15 * np.abs(np.vstack([*reach(views[0], drag_axes), *drag_axes.starts])).max(axis=0)
    # A hand will not wait for more.
    steps = 20_000 if batch.step.any() or batch.noisy.any() else 1500
    runs, flows = _runs(
        views,
        batch,
        drag_axes.starts,
        drag_axes.until,
        replace(effort, bounds=tuple(far), steps=steps),
    )
    sizes = framing.usual_search(views[0].scenario.model).sizes
    stories = [
        (found, judged(found, sizes, views[0].focus))
        if built_in and not found.continuum
        else _by_its_run(batch.take([lane]), found, chosen_run(views[0], own), views[0], search)
        for lane, (found, own) in enumerate(zip(equilibria, runs, strict=True))
    ]
    return _assemble(views, drag_axes, batch, stories, runs, flows, search)


def _by_its_run(
    batch: Batch, found: Equilibria, run: Run | None, view: View, search: Search
) -> _Story:
    """If the drawn run is too short to tell, the equilibrium from before the drag is followed."""
    if not (run and found.points):
        return found, judged(found, search.sizes, view.focus)
    fate = glimpsed(run, found.attractors(len(run.states)), search.sizes, found.periods)
    found, pick = including(batch, found, fate, search.sizes), view.focus
    unclear = fate.kind is Kind.UNDECIDED and not (fate.lasting or found.continuum)
    if pick is None and unclear and search.hints:
        pick = search.hints[0]
    return found, judged(found, search.sizes, pick, fate)


def _histories(batch: Batch, runs: Sequence[Run | None]) -> list[Run | None]:
    """For each lane that has a delay, what came before its run's start."""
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
    """One range for the time series. An `aux` curve may widen it, but not squash the variables."""
    whole = Interval(ranges.low.min(keepdims=True), ranges.high.max(keepdims=True))
    if not (run and view.scenario.model.system.extras):
        return whole
    values = extra_curves(view.scenario, run).ravel()
    return framing.widened(
        whole, values[None, np.abs(values - whole.middle) < 10 * whole.radius], 1.02
    )


def _runs(
    views: Sequence[View],
    batch: Batch,
    starts: Sequence[Sequence[float]],
    until: float,
    effort: Effort,
) -> tuple[list[list[Run]], list[list[Run]]]:
    """For each lane the runs, and for a scheme's map also those of its flow."""
    behind: list[list[Run]] = [[] for _ in range(batch.lanes)]
    if not starts:
        return behind, behind
    points = np.array(starts).T[:, None].repeat(batch.lanes, axis=1)
    if not views[0].cleared:  # the model's own start may be written in the parameter that moves
        points[:, :, 0] = np.transpose([view.scenario.start for view in views])
    runs = simulate_each(batch, points, until, None, effort)
    stepped = np.flatnonzero((batch.step > 0) & (not batch.system.discrete))
    if stepped.size:
        # When h is dragged, every lane has the same flow.
        distinct, first, which = np.unique(
            batch.parameters[:, stepped], axis=1, return_index=True, return_inverse=True
        )
        flow = replace(batch, parameters=distinct, step=np.zeros(distinct.shape[1]), seed=None)
        faint = replace(effort, tolerance=max(3 * effort.tolerance, 1e-5))
        flows = simulate_each(flow, points[:, stepped[first]], until, None, faint)
        for lane, index in zip(stepped, which.ravel(), strict=True):
            behind[lane] = flows[index]
    return runs, behind


def _assemble(
    views: Sequence[View],
    drag_axes: DragAxes,
    batch: Batch,
    stories: list[_Story],
    runs: list[list[Run]],
    flows: list[list[Run]],
    search: Search,
) -> list[Portrait]:
    view, exact = views[0], search.thorough
    equilibria, chosen = zip(*stories, strict=True)
    totals: list[list[Amount]] = [[] for _ in views]
    for lanes, level in levels(batch):
        for lane in lanes.tolist() if level.system.totals else ():
            totals[lane] = amounts(batch.take([lane]))
    through = np.array([point.state if point else view.scenario.start for point in chosen])
    times = np.array([one.time for one in views])
    fields: Sequence[tuple[Array, Array] | None] = [None] * len(views)
    if len(view.axes) == 1:
        curves = _graphs(views, drag_axes, batch, times, exact)
    else:
        plane = Plane(view.axes[:2], field_window(view, drag_axes), through.T, times)
        curves = list(
            zip(*(nullclines(batch, plane, axis, exact) for axis in plane.axes), strict=True)
        )
        points, angles = direction_field(batch, plane, _FIELD_ARROWS)
        fields = [(points, row) for row in angles]
    saddles: list[list[Manifold]] = [[] for _ in views]
    if view.shows("manifolds"):
        saddles = manifolds(batch, equilibria, replace(search, window=reach(view, drag_axes)))
    pasts = _histories(batch, [chosen_run(view, own) for own in runs])
    columns = zip(
        equilibria,
        chosen,
        totals,
        through,
        runs,
        flows,
        curves,
        fields,
        saddles,
        pasts,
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
            left = drawn_from(views[0], *window[:2])
            values = np.linspace(left, window[1], 600 if exact else 100)
            for lane, heights in zip(
                lanes, graph(batch.take(lanes), values, times[lanes]), strict=True
            ):
                curves[lane] = (broken_at_jumps(values, heights, window[3] - window[2]),)
    return curves
