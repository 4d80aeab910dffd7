"""What a run settles into along a sweep, where that is not an equilibrium: a brute-force diagram.

Every value gets one run from the same start, and the transient is dropped. A map gives its last
iterates (an orbit diagram), and a flow its range, with its last lap if it seems to repeat. This
shows chaos too, but nothing unstable and only one of several attractors. Beside a bifurcation the
transient can outlast the run, which leaves a gap.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import classify_each
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.interpolation import between
from models.analysis.attractors.options import ROUGH, ClassifierOptions
from models.analysis.attractors.poincare import (
    Returns,
    coordinates,
    lap_between,
    last_lap,
    section_of,
)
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
    kept: int = 64  # of those, the last
    flow_like: int = 150  # steps to the end time, from which a scheme's map is treated as a flow
    longest_lag: int = 100  # in steps, so that the iterates span several delays
    end_times: int = 5  # a flow's run lasts at least this many,
    delays: int = 25  # and this many delays
    early: float = 0.2  # of the time that a run should last
    returns: tuple[int, int] = (4, 8)  # in a lap, at most: of a brief run, and of a patient one
    # The tolerance is loose, since the range is only drawn.
    brief: ClassifierOptions = ROUGH._replace(
        tolerance=3e-5, still=2e-3, roughly_steady=0.1, steps=1500, iterates=900, stages=1
    )
    seasons: int = 60  # that a forced run lasts
    fewest_seasons: int = 20  # from which its range is drawn
    patient_seasons: int = 200
    most_seasons: int = 8  # in its lap
    near_return: float = 0.1  # of the swing: the most that such a lap may miss by
    much_nearer: float = 5  # than a shorter one's return, for a longer lap to be taken
    least_swing: float = 1e-6  # of the narrowest window, for a run that stands still
    after_events: float = 1e-7  # of a season: where that lap begins
    seasonal_work: float = 2000  # of each such run
    small_steps: int = 20_000  # of a scheme that is treated as a flow, since they cannot lengthen
    patient: ClassifierOptions = ROUGH._replace(
        tolerance=1e-6, still=1e-4, least_travel=np.inf, work=20_000, steps=20_000, stages=3
    )


_RUNS = RunOptions()


class Attractors(NamedTuple):
    """The states are NaN wherever the run comes to rest, escapes or has not settled."""

    values: Array
    states: Array  # (variables, values, points): a map's last iterates, or the least and the most
    iterates: bool
    unsettled: bool  # whether some run was still changing, or was cut short
    laps: dict[int, Callable[[], Cycle | None]]  # by their value's place; they may not quite close
    short: tuple[int, ...] = ()  # the places whose run ran out of steps early, as a stiff one does
    negative: Array | None = None  # as `states`, for the runs in which a population is negative


def run_shares(iterates: bool) -> Array:
    """Returns the shares of the range at which runs are made."""
    return np.linspace(0, 1, 1 + (_RUNS.map_values if iterates else _RUNS.flow_values))[1:]


@quiet
def attractors(
    batch: Batch,
    sweep: Sweep,
    start: Array,
    until: float,
    search: Search,
    known: Callable[[float], bool] = lambda _share: False,
    season: Callable[[float], float] | None = None,
) -> Attractors:
    """Returns what the runs settle into. None is made at a `known` share.

    The `start` may have a column for each share. `season` gives a forced model's period there.
    """
    iterates = bool(
        not sweep.rows or batch.step[0] > until / _RUNS.flow_like or batch.system.discrete
    )
    shares = run_shares(iterates)
    lanes, options = sweep.applied(batch, shares), _RUNS.brief
    allowed = within_limits(lanes)
    if iterates:
        allowed &= (lanes.lags <= _RUNS.longest_lag * lanes.step).all(axis=0)
    chosen = np.flatnonzero(allowed & ~np.array(list(map(known, shares.tolist()))))
    states = np.full((len(start), len(shares), _RUNS.kept if iterates else 2), np.nan)
    if not chosen.size:
        return Attractors(sweep.values(shares), states, iterates, not allowed.any(), {})
    lanes = lanes.take(chosen)
    horizon = options.iterates * lanes.step.max() if iterates else _horizon(lanes, until)
    options = options if iterates else options._replace(iterates=_RUNS.small_steps)
    beats = [season(share) if season else 0.0 for share in shares[chosen].tolist()]
    if season and not iterates:
        horizon = max(_RUNS.seasons * max(beats), _horizon(lanes, 0))
        options = options._replace(work=_RUNS.seasonal_work)
    starts = np.broadcast_to(start.T, (len(shares), len(start)))[chosen].T
    fates = classify_each(lanes, starts, [NOT_SEARCHED] * lanes.lanes, horizon, search, options)
    unsettled, laps = False, dict[int, Callable[[], Cycle | None]]()
    short: tuple[int, ...] = ()
    for index, fate, beat in zip(chosen.tolist(), fates, beats, strict=True):
        last = fate.late[:, fate.late.shape[1] // 2 :]
        # A map's chaos has no steady range, but does not fade as a slow transient does.
        lasting = fate.lasting or (iterates and (fate.growth or 0) > 0)
        going = fate.could_go_on and fate.kind is FateKind.UNDECIDED
        if beat and not iterates and fate.end < _RUNS.fewest_seasons * beat:
            lasting, short = False, short + (index,) * going
        unsettled |= fate.growth is not None and not lasting
        if lasting and iterates and last.shape[1] >= _RUNS.kept:
            states[:, index] = last[:, -_RUNS.kept :]
        elif lasting and not iterates:
            states[:, index] = np.array([last.min(axis=1), last.max(axis=1)]).T
            laps[index] = partial(_last_lap, fate, lanes, search, _RUNS.returns[0])
        # A forced run need not have settled to make a good guess.
        if beat and (going or fate.kind is FateKind.EQUILIBRIUM):
            laps[index] = partial(_last_seasons, fate, lanes, search, beat)
    early = [fate.stop is Stop.STEP_LIMIT and fate.end < _RUNS.early * horizon for fate in fates]
    slack = options.still * search.sizes[:, None, None]
    below = search.is_negative(states + slack).any(axis=1, keepdims=True)
    kept, negative = (
        np.where(below, np.nan, states),
        np.where(below, states, np.nan) if below.any() else None,
    )
    short = short if season else tuple(chosen[early].tolist())
    return Attractors(sweep.values(shares), kept, iterates, unsettled, laps, short, negative)


@quiet
def settled_lap(
    lane: Batch, start: Array, until: float, search: Search, beat: float = 0.0
) -> Cycle | None:
    """Returns the last lap of one much longer run, if it swings on and nearly closes.

    `beat` is the period of any forcing.
    """
    if beat:
        options = _RUNS.patient._replace(stages=1, tolerance=_RUNS.brief.tolerance)
        horizon = _RUNS.patient_seasons * beat
        (fate,) = classify_each(lane, start[:, None], [NOT_SEARCHED], horizon, search, options)
        lap = _last_seasons(fate, lane, search, beat) if fate.could_go_on else None
        return lap if lap and lap.exact else None
    horizon = _horizon(lane, until)
    (fate,) = classify_each(lane, start[:, None], [NOT_SEARCHED], horizon, search, _RUNS.patient)
    return _last_lap(fate, lane, search, _RUNS.returns[1]) if fate.lasting else None


def _horizon(lanes: Batch, until: float) -> float:
    return max(_RUNS.end_times * until, _RUNS.delays * lanes.lags.max(initial=0))


@quiet
def _last_lap(fate: Fate, lanes: Batch, search: Search, most_returns: int) -> Cycle | None:
    late, periods = Run(fate.times, fate.late, fate.stop, fate.end), search.periods(lanes.take([0]))
    section = section_of(late, search.sizes, periods, lanes.lags.max(initial=0), 0.0)
    lap = last_lap(late, section, most_returns)
    return lap and Cycle(lap.end, "", lap.times, lap.states)


@quiet
def _last_seasons(fate: Fate, lanes: Batch, search: Search, beat: float) -> Cycle | None:
    """Returns the fewest seasons after which a forced run nearly repeats, or else its last one."""
    late, periods = Run(fate.times, fate.late, fate.stop, fate.end), search.periods(lanes.take([0]))
    moments = beat * (np.arange(*np.ceil(late.times[[0, -1]] / beat)) + _RUNS.after_events)
    if len(moments) < 2:
        return None
    end, swings = moments[-1], section_of(late, search.sizes, periods, 0.0, beat).swings
    swings = swings + _RUNS.least_swing * search.sizes.min()
    points = between(late.times, coordinates(late.states, periods), moments) / swings
    misses = Returns(moments, points).misses()[: _RUNS.most_seasons]
    best = _RUNS.much_nearer * misses.min(initial=1) + _RUNS.brief.still
    near = np.flatnonzero((misses < _RUNS.near_return) & (misses <= best))
    lap = lap_between(late, end - beat * (1 + (near[0] if near.size else 0)), end)
    return Cycle(lap.end, "", lap.times, lap.states, exact=bool(near.size))
