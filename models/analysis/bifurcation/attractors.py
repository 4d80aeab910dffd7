"""What a run settles into along a sweep, where that is not an equilibrium: a brute-force diagram.

Every value gets one run from the same start, and the transient is dropped. A map gives its last
iterates (an orbit diagram), and a flow its range. Cycles are not continued, so this shows chaos
too, but no unstable cycle and only one of several attractors. Beside a bifurcation the transient
can outlast the run, which leaves a gap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.fates import escape_bounds
from models.base.arrays import Array, quiet
from models.scenario.sweep import Sweep, within_limits
from models.solvers.run import SURVEY_CELLS, Run, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

_MAP_VALUES, _FLOW_VALUES = 400, 80  # an orbit diagram has fine structure; a range is smooth
_ITERATES = 900
_KEPT = 64  # of those, the last
_FLOW_LIKE = 150  # steps to the end time, from which a scheme's map is treated as a flow
_LONGEST_LAG = 100  # in steps, so that the iterates span several delays
_END_TIMES, _DELAYS = 5, 25  # a flow's run lasts at least this many of each
_FLOW_STEPS, _SMALL_STEPS = 1500, 20_000  # a scheme's small steps cannot lengthen
_TOLERANCE = 3e-5  # loose, since the range is only drawn

_FEWEST_POINTS = 8  # in a run that can be judged
_STILL = 2e-3  # of the window: a smaller swing is taken for rest
_SWINGS_BACK = 1.9  # distance travelled over range: 1 for a drift, 2 for there and back
_FADING, _GROWING = 0.9, 1.1  # the last quarter's range over that of the quarter before


class Attractors(NamedTuple):
    """NaN wherever the run comes to rest, escapes or has not settled."""

    values: Array
    states: Array  # (variables, values, points): a map's last iterates, or the least and the most
    iterates: bool
    unsettled: bool  # whether some run was still changing, or was cut short


@quiet
def attractors(
    batch: Batch, sweep: Sweep, start: Array, until: float, search: Search
) -> Attractors:
    """A map with very small steps is treated as a flow."""
    iterates = not sweep.rows or bool(batch.step[0] > until / _FLOW_LIKE or batch.system.discrete)
    count = _MAP_VALUES if iterates else _FLOW_VALUES
    shares = np.linspace(0, 1, count + 1)[1:]
    lanes = sweep.applied(batch, shares)
    allowed = within_limits(lanes)
    if iterates:
        allowed = allowed & (lanes.lags <= _LONGEST_LAG * lanes.step).all(axis=0)
    chosen = np.flatnonzero(allowed)
    states = np.full((len(start), len(shares), _KEPT if iterates else 2), np.nan)
    if not chosen.size:
        return Attractors(sweep.values(shares), states, iterates, True)
    lanes = lanes.take(chosen)
    if iterates:
        horizon = _ITERATES * lanes.step.max()
        steps = _ITERATES
    else:
        horizon = max(_END_TIMES * until, _DELAYS * lanes.lags.max(initial=0))
        steps = _SMALL_STEPS if batch.step[0] else _FLOW_STEPS
    effort = replace(
        search.effort,
        tolerance=_TOLERANCE,
        steps=steps,
        cells=SURVEY_CELLS,
        finish_alone=False,
        bounds=escape_bounds(search, start[None]),
    )
    runs = simulate(lanes, start[:, None].repeat(lanes.lanes, axis=1), horizon, None, effort)
    unsettled = False
    for index, run in zip(chosen, runs, strict=True):
        late, drifting = _late_part(run, search.sizes, iterates)
        unsettled |= drifting
        if late is None:
            continue
        if iterates:
            states[:, index] = late[:, -_KEPT:]
        else:
            states[:, index] = np.array([late.min(axis=1), late.max(axis=1)]).T
    return Attractors(sweep.values(shares), states, iterates, unsettled)


def _late_part(run: Run, sizes: Array, iterates: bool) -> tuple[Array | None, bool]:
    """The last quarter of a run that swings steadily; and whether it is too soon to tell."""
    needed = _FEWEST_POINTS
    if iterates:
        needed += 4 * _KEPT
    if run.stop not in (Stop.FINISHED, Stop.STEP_LIMIT) or len(run.times) < needed:
        return None, run.stop is Stop.TIME_LIMIT
    middle, late = np.searchsorted(run.times, [0.5 * run.end, 0.75 * run.end])
    if middle == late:
        return None, False
    earlier = run.states[:, middle:late] / sizes[:, None]
    last = run.states[:, late:] / sizes[:, None]
    swing = np.ptp(last, axis=1).max()
    if swing < _STILL or np.abs(np.diff(last)).sum(axis=1).max() < _SWINGS_BACK * swing:
        return None, False
    # Chaos has no steady range, but does not fade as a slow transient does.
    steady = _FADING < swing / np.ptp(earlier, axis=1).max() < (np.inf if iterates else _GROWING)
    return (run.states[:, late:], False) if steady else (None, True)
