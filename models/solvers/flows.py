"""Runs of a flow: the adaptive loop, and a second try for the lanes that need other coordinates."""

from dataclasses import replace

import numpy as np

from models.algebra.expression import make, number
from models.base.arrays import Array
from models.solvers.adaptive.loop import solve_adaptive
from models.solvers.run import Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.simplices import held_to_level
from models.system.siphons import size_root, with_common_size
from models.system.switches import switches_of

_STALLS = Stop.UNDEFINED, Stop.BLOW_UP
_TIGHTEST = 1e-13  # of tolerances
_PAST_THE_END = 1e-5  # of the end time, so that the last row shows an event that falls on it


def solve_flow(
    batch: Batch, starts: Array, until: float, times: Array | None, options: SolverOptions
) -> list[Run]:
    """Returns a run for each column of `starts`. No delay may be zero."""
    reach = until * (1 + _PAST_THE_END) if batch.system.events and times is not None else until
    runs = _solved(held_to_level(batch, starts), starts, reach, times, options)
    return [run._replace(stop=Stop.FINISHED, end=until) if run.end > until else run for run in runs]


def _solved(
    batch: Batch, starts: Array, until: float, times: Array | None, options: SolverOptions
) -> list[Run]:
    system, (runs, siphons) = batch.system, solve_adaptive(batch, starts, until, times, options)
    for lane, rows in siphons.items():
        runs[lane] = _to_any_depth(batch.take([lane]), rows, starts[:, lane], until, times, options)
    # A run that stalls may only have met the edge of a root's domain.
    stalled = [lane for lane, run in enumerate(runs) if run.stop in _STALLS]
    if stalled and not switches_of(system, edges=True).each:
        stalled = [lane for lane in stalled if runs[lane].stop is Stop.UNDEFINED]
    if stalled:
        again, _ = solve_adaptive(
            batch.take(stalled), starts[:, stalled], until, times, options, True
        )
        for lane, run in zip(stalled, again, strict=True):
            runs[lane] = run if run.end > runs[lane].end else runs[lane]
    return runs


def _to_any_depth(
    batch: Batch,
    rows: tuple[int, ...],
    start: Array,
    until: float,
    times: Array | None,
    options: SolverOptions,
) -> Run:
    system = batch.system.derived(
        (with_common_size, rows), lambda: with_common_size(batch.system, rows)
    )
    root, size = size_root(system), np.abs(start[list(rows)]).max() or 1.0
    start, history = np.append(start, size ** (1 / root)), [*batch.history, None]
    for row in rows:
        start[row], history[row] = (
            start[row] / size,
            (past := history[row]) and make("div", past, number(size)),
        )
    bounds, tolerance = options.bounds and (*options.bounds, np.inf), options.tolerance / root
    options = replace(options, bounds=bounds, tolerance=max(tolerance, _TIGHTEST))
    (run,) = _solved(
        replace(batch, system=system, history=tuple(history)), start[:, None], until, times, options
    )
    run.states[list(rows)] *= run.states[-1] ** root
    return run._replace(states=run.states[:-1])
