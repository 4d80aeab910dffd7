"""Where runs end up, by direct simulation and a look at the last third of each.

A run has arrived if that part stays beside a known attractor, and oscillates if its range is as
wide as in the third before. Undecided runs are followed for longer, twice. This suits many rough
runs at once and proves nothing: a very slowly damped swing passes for an oscillation, a far
excursion for unbounded growth, and chaos is not told from a cycle.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.solvers.run import SURVEY_CELLS, Run, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

ESCAPES = (Stop.BLOW_UP, Stop.OVERFLOW, Stop.ESCAPED)

_UNBOUNDED = 1e4  # times the largest size in the window or among the attractors
_TOLERANCE = 1e-4  # loose, since only the destination matters
_FLOW_STEPS, _MAP_STEPS = 500, 20_000  # in one try; a map's steps cannot lengthen
_STRETCHES = (1, 3, 12)  # the length of each try, in end times
_PARTS_BEGIN = (0.3, 0.65)  # shares of a run: two equal parts after the transient

_ARRIVED = 0.01  # of the window, from an attractor
_CLEARLY_NEARER = 5  # times nearer to it than to any other
_STILL = 1e-4  # of the window: a smaller swing is within the solver's error
_SWINGS_BACK = 2.5  # distance travelled over range: 1 for a drift, 2 for a single hump
# The change in log(range) between the parts. The last try is lenient, as it has no successor.
_STEADY, _ROUGHLY_STEADY = 0.02, 0.3


class Fate(IntEnum):
    """A fate of 0 or more is instead the index of an attractor."""

    UNDECIDED = -1
    UNBOUNDED = -2
    OSCILLATING = -3
    ELSEWHERE = -4  # at rest, but at no stable isolated equilibrium
    UNDEFINED = -5


def escape_bounds(search: Search, attractors: Array) -> tuple[float, ...]:
    """Sizes past which a run counts as unbounded."""
    known = np.abs(np.vstack([*search.window, *attractors])).max(axis=0)
    return tuple((_UNBOUNDED * known).tolist())


@quiet
def fates(batch: Batch, starts: Array, attractors: Array, until: float, search: Search) -> Array:
    """A `Fate` or an index into `attractors` (count, variables) for each of `starts`
    (variables, n), at one setting.
    """
    effort = replace(
        search.effort,
        tolerance=_TOLERANCE,
        steps=_MAP_STEPS if batch.step[0] else _FLOW_STEPS,
        cells=SURVEY_CELLS,
        finish_alone=False,
        bounds=escape_bounds(search, attractors),
    )
    found = np.full(starts.shape[1], int(Fate.UNDECIDED))
    pending = np.arange(len(found))
    # With a delay or forcing, the last state is not enough to go on from.
    continues = not (batch.lags.any() or batch.forced.any())
    for stretch in _STRETCHES:
        lanes = batch.take(np.zeros(len(pending), int))
        runs = simulate(lanes, starts, until * stretch, None, effort)
        last_try = stretch == _STRETCHES[-1]
        found[pending] = [_fate(run, attractors, search.sizes, last_try) for run in runs]
        if continues:
            starts = np.array([run.states[:, -1] for run in runs]).T
        again = found[pending] == Fate.UNDECIDED
        starts, pending = starts[:, again], pending[again]
        if not pending.size or effort.overdue:
            break
    return found


def _fate(run: Run, attractors: Array, sizes: Array, last_try: bool) -> int:
    if run.stop in ESCAPES:
        return Fate.UNBOUNDED
    if run.stop in (Stop.UNDEFINED, Stop.NO_IMPLICIT_STEP):
        return Fate.UNDEFINED
    middle, late = np.searchsorted(run.times, [run.end * at for at in _PARTS_BEGIN]).tolist()
    tail = run.states[:, late:] / sizes[:, None]
    if len(attractors):
        distances = np.abs(tail - (attractors / sizes)[:, :, None]).max(axis=(1, 2))
        nearest, second = [*np.sort(distances), np.inf][:2]
        if nearest < min(_ARRIVED, second / _CLEARLY_NEARER):
            return int(distances.argmin())
    swing = np.ptp(tail, axis=1).max()
    if swing < _STILL or late <= middle:
        return Fate.ELSEWHERE if last_try and run.stop is Stop.FINISHED else Fate.UNDECIDED
    earlier = (np.ptp(run.states[:, middle:late], axis=1) / sizes).max()
    swings_back = np.abs(np.diff(tail)).sum(axis=1).max() > _SWINGS_BACK * swing
    steady = abs(np.log(swing / earlier)) < (_ROUGHLY_STEADY if last_try else _STEADY)
    return Fate.OSCILLATING if swings_back and steady else Fate.UNDECIDED
