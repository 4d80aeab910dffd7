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

_MAP_VALUES, _FLOW_VALUES = 400, 80  # an orbit diagram has fine structure; a range is smooth
_ITERATES = 900
_KEPT = 64  # of those, the last
_FLOW_LIKE = 150  # steps to the end time, from which a scheme's map is treated as a flow
_LONGEST_LAG = 100  # in steps, so that the iterates span several delays
_END_TIMES, _DELAYS = 5, 25  # a flow's run lasts at least this many of each
_FLOW_STEPS, _SMALL_STEPS = 1500, 20_000  # a scheme's small steps cannot lengthen
_TOLERANCE = 3e-5  # loose, since the range is only drawn

_STILL = 2e-3  # of the window: a smaller swing is taken for rest
_STEADY = 0.1  # the most growth of a swing that is drawn as the attractor's own
_EARLY = 0.2  # of the time that a run should last
_LONGEST_PATTERN = 4  # returns in a lap


class Attractors(NamedTuple):
    """NaN wherever the run comes to rest, escapes or has not settled."""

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
    """A map with very small steps is treated as a flow. No run is made at a `known` share."""
    iterates = not sweep.rows or bool(batch.step[0] > until / _FLOW_LIKE or batch.system.discrete)
    count = _MAP_VALUES if iterates else _FLOW_VALUES
    shares = np.linspace(0, 1, count + 1)[1:]
    lanes = sweep.applied(batch, shares)
    allowed = within_limits(lanes) & ~np.array(list(map(known, shares.tolist())))
    if iterates:
        allowed = allowed & (lanes.lags <= _LONGEST_LAG * lanes.step).all(axis=0)
    chosen = np.flatnonzero(allowed)
    states = np.full((len(start), len(shares), _KEPT if iterates else 2), np.nan)
    if not chosen.size:
        return Attractors(sweep.values(shares), states, iterates, True, {})
    lanes = lanes.take(chosen)
    if iterates:
        horizon = _ITERATES * lanes.step.max()
        steps = _ITERATES
    else:
        horizon = max(_END_TIMES * until, _DELAYS * lanes.lags.max(initial=0))
        steps = _SMALL_STEPS if batch.step[0] else _FLOW_STEPS
    detail = ROUGH._replace(
        tolerance=_TOLERANCE, still=_STILL, steps=steps, iterates=steps, stages=1
    )
    starts = start[:, None].repeat(lanes.lanes, axis=1)
    fates = classify_each(lanes, starts, [NOT_SEARCHED] * lanes.lanes, horizon, search, detail)
    unsettled, laps = False, {}
    for index, fate in zip(chosen, fates, strict=True):
        last = fate.late[:, fate.late.shape[1] // 2 :]
        # Chaos has no steady range, but does not fade as a slow transient does.
        steady = fate.growth is not None and -_STEADY < fate.growth < (
            np.inf if iterates else _STEADY
        )
        unsettled |= fate.stop is Stop.TIME_LIMIT or (fate.growth is not None and not steady)
        if steady and iterates and last.shape[1] >= _KEPT:
            states[:, index] = last[:, -_KEPT:]
        elif steady and not iterates:
            states[:, index] = np.array([last.min(axis=1), last.max(axis=1)]).T
            if lap := _last_lap(
                fate, search.sizes, search.periods(batch), lanes.lags.max(initial=0)
            ):
                laps[int(index)] = lap
    early = [fate.stop is Stop.STEP_LIMIT and fate.end < _EARLY * horizon for fate in fates]
    short = tuple(chosen[early].tolist())
    slack = _STILL * search.sizes[:, None, None]
    below = search.is_negative(states, slack).any(axis=1, keepdims=True)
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
    lap = last_lap(late, section_of(late, sizes, periods, lag, 0.0), _LONGEST_PATTERN)
    return lap and Cycle(lap.end, "", lap.times, lap.states)
