"""Solves the trajectories that a picture draws, and those of a drag's frames.

A frame must not depend on the others in its batch, even by rounding, which chaos would magnify. So
each of its limits is for one frame, and its own view decides whether it runs on floats or arrays.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from components.compute.drag_axes import DragAxes, far_bounds
from components.compute.log_scales import for_logs
from components.state.view import View
from models.algebra.expression import walk
from models.base.arrays import Array
from models.reports.remarks import extinctions, without_a_past
from models.solvers.run import ROUGH, Run, SolverOptions, Stop
from models.solvers.simulate import simulate_each, simulate_past
from models.system.batch import Batch
from models.system.system import System


class _Budgets(NamedTuple):
    """These bound the work of runs, most of all in a drag, where a hand will not wait."""

    steps: int = 1500  # of a flow
    fixed_steps: int = 20_000  # of a map, or with noise
    read_off: float = 1e-6  # the tolerance, where the verdict quotes the place at which a run ends
    few_runs: int = 2  # so many in a frame are quicker on floats, which have no cost for a batch
    beside_few: float = 200  # the work of such a run that nobody asked for
    beginning: int = 64  # steps of a run of which only the beginning is drawn
    projected: int = 32  # likewise, with more variables than a plane shows: those steps cost more
    travel: float = 3  # times its range: a beginning that goes to and fro this far is enough
    crowded: int = 2000  # points of a run, from which only every other one is kept
    batch_size: int = 100_000  # frames × nodes of the rates × their inputs, in one request
    past_steps: int = 3000  # of a run backwards in time


_BUDGETS = _Budgets()
FRAME_OPTIONS = SolverOptions(ROUGH, work=5000, cells=100_000, vectorised=True)  # cells of a frame


class Trajectories(NamedTuple):
    """These are one view's runs, from every start."""

    runs: list[Run]
    flows: list[Run]  # the continuous solutions behind a scheme's iterates
    pasts: list[Run]  # before t = 0, if they are followed backwards


def most_frames(system: System) -> int:
    """Returns how many frames one request computes, which is few for a large model."""
    nodes = system.derived(most_frames, lambda: sum(1 for _ in walk(system.rates)))
    inputs = system.size + len(system.delays) + len(system.noise) + len(system.events)
    return max(_BUDGETS.batch_size // (nodes * inputs), 1)


def shared(options: SolverOptions, batch: Batch, runs: int) -> SolverOptions:
    """Returns the options with their work divided among runs, as far as those take turns.

    Many `aux` curves take their room out of the runs' cells.
    """
    size, extras = batch.system.size, len(batch.system.extras)
    options = replace(options, cells=options.cells * size // max(size, extras))
    if options.vectorised or batch.step.any() or batch.noisy.any():
        return options
    return replace(options, work=options.work / min(runs, options.few_lanes))


def exact_trajectories(
    view: View,
    batch: Batch,
    starts: Sequence[Sequence[float]],
    until: float,
    options: SolverOptions,
) -> Trajectories:
    """Returns a picture's runs, but no pasts, which need its axes."""
    if not starts:
        return Trajectories([], [], [])
    points = _points([view], starts)
    runs = _beginnings(view, batch, points, until, options)
    if rest := [start for start in range(len(starts)) if start not in runs]:
        own = replace(options, cells=options.cells * len(rest) // len(starts))
        own = shared(own, batch, len(rest))
        runs.update(zip(rest, _each(batch, points[:, :, rest], until, own)[0], strict=True))
    (flows,) = _flows(batch, points, until, options)
    return Trajectories(_while_alive(view, [runs[start] for start in sorted(runs)]), flows, [])


def _beginnings(
    view: View, batch: Batch, points: Array, until: float, options: SolverOptions
) -> dict[int, Run]:
    """Returns the runs of which only the beginning is drawn, if a few steps show all of that."""
    unasked, scenario = sorted(view.unasked(points.shape[2])), view.scenario
    if not (unasked and scenario.model.framed) or view.kind == "rate" or view.fit:
        return {}
    if scenario.discrete or scenario.noisy or batch.lags.any():
        return {}
    brief = replace(options, steps=2 * _BUDGETS.beginning)
    runs = dict(zip(unasked, _each(batch, points[:, :, unasked], until, brief)[0], strict=True))
    for start, run in list(runs.items()):
        travel, spans = np.abs(np.diff(run.states)).sum(axis=1), np.ptp(run.states, axis=1)
        if run.stop is Stop.STEP_LIMIT and (travel > _BUDGETS.travel * spans).any():
            runs[start] = run._replace(stop=Stop.FINISHED)
        elif run.stop is Stop.STEP_LIMIT:
            del runs[start]
    return runs


def quick_trajectories(
    views: Sequence[View], batch: Batch, drag_axes: DragAxes, options: SolverOptions, read_off: bool
) -> list[Trajectories]:
    """Returns each frame's runs. Either all the lanes take fixed steps, or none does."""
    if not drag_axes.starts:
        return [Trajectories([], [], []) for _ in views]
    fixed = bool(batch.step[0] or batch.noisy[0])
    options = replace(
        for_logs(options) if views[0].log else options,
        bounds=far_bounds(views[0], drag_axes),
        work=math.inf if fixed else options.work,
        steps=_BUDGETS.fixed_steps if fixed else _BUDGETS.steps,
    )
    if read_off:
        options = replace(options, tolerance=min(options.tolerance, _BUDGETS.read_off))
    points, until = _points(views, drag_axes.starts), drag_axes.until
    count, runs = points.shape[2], [dict[int, Run]() for _ in views]
    for starts, own in _shared_out(views[0], count, options):
        for found, more in zip(runs, _each(batch, points[:, :, starts], until, own), strict=True):
            found.update(zip(starts, more, strict=True))
    ordered = [[found[start] for start in range(count)] for found in runs]
    alive = map(_while_alive, views, ordered if fixed else [[*map(_sparser, x)] for x in ordered])
    flows, before = _flows(batch, points, until, options), pasts(views, batch, drag_axes, options)
    return list(map(Trajectories, alive, flows, before))


def _shared_out(
    view: View, count: int, options: SolverOptions
) -> list[tuple[Sequence[int], SolverOptions]]:
    """Returns groups of the starts, each with the options that suit it."""
    unasked = sorted(view.unasked(count))
    asked = [start for start in range(count) if start not in unasked]
    on_floats = replace(options, vectorised=False)
    if view.scenario.discrete or view.scenario.noisy:
        groups = [(list(range(count)), options)]
    elif count <= _BUDGETS.few_runs:
        groups = [(asked, on_floats), (unasked, replace(on_floats, work=_BUDGETS.beside_few))]
    elif view.scenario.model.framed and view.kind != "rate":
        whole = on_floats if len(asked) <= _BUDGETS.few_runs else options
        steps = _BUDGETS.beginning if len(view.scenario.start) <= 2 else _BUDGETS.projected
        groups = [(asked, whole), (unasked, replace(options, steps=steps))]
    else:
        groups = [(list(range(count)), options)]
    return [group for group in groups if group[0]]


def _sparser(run: Run) -> Run:
    """Returns a long smooth run with half its points, which halves the cost of drawing it."""
    count = len(run.times)
    if count <= _BUDGETS.crowded or run.events:
        return run
    kept = np.append(np.arange(0, count - 1, 2), count - 1)
    return run._replace(times=run.times[kept], states=run.states[:, kept])


def pasts(
    views: Sequence[View], batch: Batch, drag_axes: DragAxes, options: SolverOptions
) -> list[list[Run]]:
    """Returns each lane's runs backwards in time, where those are wanted and exist."""
    found: list[list[Run]] = [[] for _ in views]
    lanes = [
        at for at, one in enumerate(views) if one.backward and not without_a_past(one.scenario)
    ]
    if lanes and drag_axes.starts:
        bounds, cells = far_bounds(views[0], drag_axes), options.cells * len(lanes)
        bounded = replace(options, bounds=bounds, steps=_BUDGETS.past_steps, cells=cells)
        points = _points(views, drag_axes.starts)[:, lanes]
        solved = simulate_past(batch.take(lanes), points, drag_axes.until, None, bounded)
        for lane, runs in zip(lanes, solved, strict=True):
            found[lane] = runs
    return found


def _points(views: Sequence[View], starts: Sequence[Sequence[float]]) -> Array:
    """Returns the starts as (variables, lanes, starts)."""
    points = np.array(starts).T[:, None].repeat(len(views), axis=1)
    if not views[0].cleared:  # the model's own start may be written in the parameter that moves
        points[:, :, 0] = np.transpose([view.scenario.start for view in views])
    return points


def _each(batch: Batch, points: Array, until: float, options: SolverOptions) -> list[list[Run]]:
    """Returns each lane's runs, which have all the options' cells to themselves."""
    roomy = replace(options, cells=options.cells * batch.lanes)
    return simulate_each(batch, points, until, None, roomy)


def _flows(batch: Batch, points: Array, until: float, options: SolverOptions) -> list[list[Run]]:
    """Returns for each lane of a scheme's map the runs of its flow."""
    if batch.system.discrete or not batch.step.all():
        return [[] for _ in range(batch.lanes)]
    # When h is dragged, every lane has the same flow.
    distinct, first, which = np.unique(
        batch.parameters, axis=1, return_index=True, return_inverse=True
    )
    flow = replace(batch, parameters=distinct, step=np.zeros(distinct.shape[1]), seed=None)
    faint = replace(options, tolerance=max(3 * options.tolerance, 1e-5))
    flows = _each(flow, points[:, first], until, shared(faint, flow, points.shape[2]))
    return [flows[index] for index in which.ravel()]


def _while_alive(view: View, runs: list[Run]) -> list[Run]:
    """Returns each run as far as a population's passage through zero, unless more is asked for."""
    if view.negative:
        return runs
    pairs = zip(runs, extinctions(view.followed, runs, drawn=True), strict=True)
    return [lost.run if lost else run for run, lost in pairs]
