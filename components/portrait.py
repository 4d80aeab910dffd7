"""Asks the model layer for all that the three plots show: exactly for one view, or quickly for
the many views of a drag."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from components import stage as staging
from components.edits import end_time
from components.stage import Stage
from components.view import View
from models import framing, limits
from models.algebra.intervals import Interval
from models.analysis.equilibria import Search
from models.analysis.nullclines import nullclines
from models.analysis.plane import Plane, direction_field
from models.analysis.stability import Equilibria, Equilibrium, find_equilibria
from models.arrays import Array
from models.batch import Batch
from models.scenario import batch_of
from models.solvers.run import Effort, Run, Stop
from models.solvers.simulate import simulate_each

_FIELD_ARROWS = 17


@dataclass(frozen=True)
class Portrait:
    view: View
    stage: Stage
    exact: bool
    equilibria: Equilibria
    chosen: Equilibrium | None
    runs: list[Run]
    flows: list[Run]  # the continuous solutions behind a scheme's iterates
    nullclines: tuple[Array, ...]
    field: tuple[Array, Array]
    history: Run | None  # of the chosen trajectory

    @property
    def cut_short(self) -> bool:
        """By the clock, so that another try might get further."""
        return any(run.stop is Stop.TIME_LIMIT for run in self.runs + self.flows)


def request_effort(tolerance: float) -> Effort:
    """Most of a request's time, which leaves the rest for drawing what was found."""
    deadline = time.monotonic() + 0.8 * limits.REQUEST_SECONDS
    return Effort(tolerance, cells=2_000_000, deadline=deadline)


def exact_portrait(view: View) -> Portrait:
    scenario, effort = view.scenario, request_effort(1e-8)
    batch = batch_of([scenario])
    search = replace(framing.usual_search(scenario.model), effort=effort)
    (equilibria,) = find_equilibria(batch, search)
    home = framing.home_ranges(scenario, equilibria)
    usual = [] if view.cleared else framing.spread_starts(scenario, home, view.axes).T.tolist()
    starts, until = (*map(tuple, usual), *view.added), end_time(view)
    (runs,), (flows,) = _runs(batch, starts, until, effort)
    chosen = equilibria.chosen(view.focus, search.sizes)
    followed = staging.chosen_run(view, runs)
    shown = framing.fitted_ranges(home, runs) if view.fit else home
    if followed and scenario.step and scenario.model.nonnegative:
        shown = framing.showing_overshoot(shown, followed)
    stage = Stage(
        until=until,
        starts=starts,
        hints=tuple(tuple(point.state.tolist()) for point in equilibria.points[:20]),
        ranges=(tuple(home.low.tolist()), tuple(home.high.tolist())),
        phase=staging.phase_window(view, shown),
        series=staging.series_window(view, until, _series_ranges(batch, home, followed)),
        roots=staging.roots_window(view, chosen),
        multipliers=staging.multipliers_window(view, chosen),
    )
    return _assemble([view], stage, batch, [equilibria], [runs], [flows], exact=True)[0]


def quick_portraits(views: Sequence[View], stage: Stage) -> list[Portrait]:
    """For views that differ in one slider. Good to the eye, and replaced on release."""
    batch = batch_of([view.scenario for view in views])
    nonnegative = views[0].scenario.model.nonnegative
    equilibria = find_equilibria(batch, Search(stage.bounds, nonnegative, False, stage.hints))
    effort = replace(request_effort(3e-4), finish_alone=False)
    runs, flows = _runs(batch, stage.starts, stage.until, effort)
    return _assemble(views, stage, batch, equilibria, runs, flows, exact=False)


def _histories(batch: Batch, run: Run | None) -> list[Run | None]:
    """For each lane that has a delay, what came before the run's start."""
    if run is None:
        return [None] * batch.lanes
    lags = batch.lags.max(axis=0, initial=0)
    times = np.linspace(-lags, 0, 100 if any(batch.history) else 2)
    states = batch.past(times, run.states[:, :1])
    return [
        Run(times[:, lane], states[:, :, lane], Stop.FINISHED, 0.0) if lag else None
        for lane, lag in enumerate(lags)
    ]


def _series_ranges(batch: Batch, home: Interval, run: Run | None) -> Interval:
    ranges = framing.fitted_ranges(home, [run] if run else [])
    (past,) = _histories(batch, run)
    return (
        framing.widened(ranges, np.nan_to_num(past.states, posinf=0, neginf=0), 1.02)
        if past
        else ranges
    )


def _runs(
    batch: Batch, starts: Sequence[Sequence[float]], until: float, effort: Effort
) -> tuple[list[list[Run]], list[list[Run]]]:
    """For each lane the runs, and for a scheme's map also those of its flow."""
    behind: list[list[Run]] = [[] for _ in range(batch.lanes)]
    if not starts:
        return behind, behind
    points = np.array(starts).T
    runs = simulate_each(batch, points, until, None, effort)
    stepped = np.flatnonzero((batch.step > 0) & (not batch.system.discrete))
    if stepped.size:
        # When h is dragged, every lane has the same flow.
        distinct, which = np.unique(batch.parameters[:, stepped], axis=1, return_inverse=True)
        flow = replace(batch, parameters=distinct, step=np.zeros(distinct.shape[1]))
        faint = replace(effort, tolerance=max(effort.tolerance, 1e-6))
        flows = simulate_each(flow, points, until, None, faint)
        for lane, index in zip(stepped, which.ravel(), strict=True):
            behind[lane] = flows[index]
    return runs, behind


def _assemble(
    views: Sequence[View],
    stage: Stage,
    batch: Batch,
    equilibria: list[Equilibria],
    runs: list[list[Run]],
    flows: list[list[Run]],
    exact: bool,
) -> list[Portrait]:
    view = views[0]
    sizes = framing.usual_search(view.scenario.model).sizes
    chosen = [found.chosen(view.focus, sizes) for found in equilibria]
    through = np.array([point.state if point else view.scenario.start for point in chosen]).T
    left, right, bottom, top = stage.phase
    if view.scenario.model.nonnegative and right > 0 and top > 0:
        left, bottom = max(left, 0.0), max(bottom, 0.0)
    plane = Plane(view.axes, (left, right, bottom, top), through)
    curves = zip(*(nullclines(batch, plane, axis, exact) for axis in view.axes), strict=True)
    points, angles = direction_field(batch, plane, _FIELD_ARROWS)
    fields = [(points, row) for row in angles]
    pasts = _histories(batch, staging.chosen_run(view, runs[0]))
    columns = zip(equilibria, chosen, runs, flows, curves, fields, pasts, strict=True)
    return [Portrait(one, stage, exact, *rest) for one, rest in zip(views, columns, strict=True)]
