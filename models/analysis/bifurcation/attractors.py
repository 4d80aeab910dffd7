"""What a run settles into along a sweep, where that is not an equilibrium: a brute-force diagram.

Every value gets one run from the same start, and the transient is dropped. A map gives its last
iterates (an orbit diagram), and a flow its range, with its last lap if it seems to repeat. This
shows chaos too, but nothing unstable and only one of several attractors. Beside a bifurcation the
transient can outlast the run, which leaves a gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import ROUGH, classify_each
from models.analysis.attractors.fate import Fate
from models.analysis.attractors.poincare import last_lap, section_of
from models.analysis.attractors.shooting import Cycle
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import NOT_SEARCHED
from models.base.arrays import Array, quiet
from models.scenario.sweep import Sweep, within_limits
from models.solvers.run import Run, Stop
from models.system.batch import Batch


class RunOptions(NamedTuple):
    map_values: int = 400  # an orbit diagram has fine structure
    flow_values: int = 80  # a range is smooth
    iterates: int = 900
    kept: int = 64  # of those, the last
    flow_like: int = 150  # steps to the end time, from which a scheme's map is treated as a flow
    longest_lag: int = 100  # in steps, so that the iterates span several delays
    end_times: int = 5  # a flow's run lasts at least this many,
    delays: int = 25  # and this many delays
    flow_steps: int = 1500
    small_steps: int = 20_000  # of a scheme, which cannot lengthen
    tolerance: float = 3e-5  # loose, since the range is only drawn
    still: float = 2e-3  # of the window: a smaller swing is taken for rest
    steady: float = 0.1  # the most growth of a swing that is drawn as the attractor's own
    early: float = 0.2  # of the time that a run should last
    longest_pattern: int = 4  # returns in a lap


_RUNS = RunOptions()


class Attractors(NamedTuple):
    """The states are NaN wherever the run comes to rest, escapes or has not settled."""

    values: Array
    states: Array  # (variables, values, points): a map's last iterates, or the least and the most
    iterates: bool
    unsettled: bool  # whether some run was still changing, or was cut short
    laps: dict[int, Cycle]  # by the place of their value; nothing has shown that they close
    short: tuple[int, ...] = ()  # the places whose run ran out of steps early, as a stiff one does
    negative: Array | None = None  # as `states`, for the runs in which a population is negative


@quiet
def attractors(
    batch: Batch,
    sweep: Sweep,
    start: Array,
    until: float,
    search: Search,
    known: Callable[[float], bool] = lambda _share: False,
) -> Attractors:
    """Returns what the runs settle into. None is made at a `known` share."""
    iterates = not sweep.rows or bool(
        batch.step[0] > until / _RUNS.flow_like or batch.system.discrete
    )
    count = _RUNS.map_values if iterates else _RUNS.flow_values
    shares = np.linspace(0, 1, count + 1)[1:]
    lanes = sweep.applied(batch, shares)
    allowed = within_limits(lanes) & ~np.array(list(map(known, shares.tolist())))
    if iterates:
        allowed = allowed & (lanes.lags <= _RUNS.longest_lag * lanes.step).all(axis=0)
    chosen = np.flatnonzero(allowed)
    states = np.full((len(start), len(shares), _RUNS.kept if iterates else 2), np.nan)
    if not chosen.size:
        return Attractors(
            sweep.values(shares), states, iterates, not within_limits(lanes).all(), {}
        )
    lanes = lanes.take(chosen)
    if iterates:
        horizon = _RUNS.iterates * lanes.step.max()
        steps = _RUNS.iterates
    else:
        horizon = max(_RUNS.end_times * until, _RUNS.delays * lanes.lags.max(initial=0))
        steps = _RUNS.small_steps if batch.step[0] else _RUNS.flow_steps
    detail = ROUGH._replace(
        tolerance=_RUNS.tolerance, still=_RUNS.still, steps=steps, iterates=steps, stages=1
    )
    starts = start[:, None].repeat(lanes.lanes, axis=1)
    fates = classify_each(lanes, starts, [NOT_SEARCHED] * lanes.lanes, horizon, search, detail)
    unsettled, laps = False, {}
    for index, fate in zip(chosen, fates, strict=True):
        last = fate.late[:, fate.late.shape[1] // 2 :]
        # Chaos has no steady range, but does not fade as a slow transient does.
        steady = fate.growth is not None and -_RUNS.steady < fate.growth < (
            np.inf if iterates else _RUNS.steady
        )
        unsettled |= fate.growth is not None and not steady
        if steady and iterates and last.shape[1] >= _RUNS.kept:
            states[:, index] = last[:, -_RUNS.kept :]
        elif steady and not iterates:
            states[:, index] = np.array([last.min(axis=1), last.max(axis=1)]).T
            if lap := _last_lap(
                fate, search.sizes, search.periods(batch), lanes.lags.max(initial=0)
            ):
                laps[int(index)] = lap
    early = [fate.stop is Stop.STEP_LIMIT and fate.end < _RUNS.early * horizon for fate in fates]
    short = tuple(chosen[early].tolist())
    slack = _RUNS.still * search.sizes[:, None, None]
    below = search.is_negative(states + slack).any(axis=1, keepdims=True)
    kept, negative = np.where(below, np.nan, states), np.where(below, states, np.nan)
    return Attractors(
        sweep.values(shares),
        kept,
        iterates,
        unsettled,
        laps,
        short,
        negative if below.any() else None,
    )


def _last_lap(fate: Fate, sizes: Array, periods: Array, lag: float) -> Cycle | None:
    late = Run(fate.times, fate.late, fate.stop, fate.end)
    lap = last_lap(late, section_of(late, sizes, periods, lag, 0.0), _RUNS.longest_pattern)
    return lap and Cycle(lap.end, "", lap.times, lap.states)
