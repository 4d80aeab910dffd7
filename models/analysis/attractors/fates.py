"""Where does this run go? The one answer, for flows, delays and maps.

A run is followed in ever longer stages, and the last half of each is read. It has come to rest if
that stays beside an equilibrium, and is unbounded once it is far beyond every known scale. A motion
that lasts is tried as a cycle, as a torus, and as chaos. Anything else is undecided when the budget
of work ends. Distances are measured against the run's own range. A run in which a population passes
through zero ends there.

A rough look at many runs stops at "keeps oscillating", and proves nothing: a very slowly damped
swing passes for that, and a far excursion for unbounded growth.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.chaos import ChaosTrials
from models.analysis.attractors.closing import Cycle
from models.analysis.attractors.extinction import Extinction, exposed, extinction
from models.analysis.attractors.lyapunov.estimate import Exponents, Finding
from models.analysis.attractors.recurrence import Recurrence, Stage
from models.analysis.attractors.rest import Rest
from models.analysis.attractors.returns import between, coordinates
from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import EPSILON, Array, eigenvalues, quiet
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.solvers.switching import last_landing
from models.system.batch import Batch
from models.system.invariant_bounds import held_above_zero
from models.system.periods import forcing_period, wrapped

_ESCAPES = (Stop.BLOW_UP, Stop.OVERFLOW, Stop.ESCAPED)
_CUT_SHORT = (Stop.FINISHED, Stop.STEP_LIMIT, Stop.TIME_LIMIT)  # what a longer stage could go past

_FIRST_TIME_SCALES = 100  # in the first stage, if the end time is longer
_LONG_AFTER = 20  # end times: only then is stillness alone taken for rest
# The first stage lasts at least this many delays, steps and forcing periods.
_FIRST_DELAYS, _FIRST_STEPS, _FIRST_BEATS = 20, 150, 8
_LENGTHENING, _WHEN_CHEAP = 4, 30  # from one stage to the next
_CHEAP = 1500  # work in a stage
_MOST_STAGES = 24
_STEPS_OUT, _TOLERANCE_OUT = 600, 1e-5  # for a run that has passed its bounds
_MOST_TRACED = 20_000  # points of the late part; the rest of a longer stage is leapt over
_CLEAR_OF_THE_END = 1 - 1e-6
_TIGHTER, _MORE_STEPS = 1e-4, 8  # for a rough run that is made again
_POINTS_A_TURN = 16  # of an angle, at least

_LEAST_RANGE = 1e-2  # of a variable's value: the range given to one that hardly moves
_LEAST_OF_WINDOW = 1e-6
_CLEARLY_NEARER = 5  # times nearer to one attractor than to any other
_SWINGS_BACK = 2.5  # distance travelled over range: 1 for a drift, 2 for a single hump
# The change in log(range) over the late part. The last stage is lenient, as it has no successor.
_STEADY, _ROUGHLY_STEADY = 0.02, 0.3


class Kind(Enum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    TORUS = "torus"
    CHAOS = "chaos"
    UNBOUNDED = "unbounded"
    EXTINCTION = "extinction"  # a population passes through zero, in a finite time
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Fate:
    kind: Kind
    end: float  # how far the run was followed
    stop: Stop  # of its last stage
    late: Array  # (variables, points): the end of the run
    times: Array  # of those points, within their stage
    lasting: bool = False  # whether it keeps swinging, within bounds
    growth: float | None = None  # of log(range) over the late part, if it swings at all
    state: Array | None = None  # where it rests
    point: Equilibrium | None = None  # the equilibrium there, unless the rates change with time
    cycle: Cycle | None = None  # for a map's torus, its curve and its mean period
    exponents: Exponents | None = None  # if it was tried as chaos, and is that or undecided
    lost: int | None = None  # the population that reaches zero, at the time `end`

    @property
    def could_go_on(self) -> bool:
        """Whether only the end time or a budget stopped the run."""
        return self.stop in _CUT_SHORT


class Detail(NamedTuple):
    tolerance: float
    arrived: float  # a distance from an attractor, as a share of the scale
    still: float  # likewise, a swing that is within the solver's error
    far: float  # times every known size: a run past this is unbounded
    flow_work: int  # in all, as `Run.work` counts it; for a rough look, the steps in a stage
    map_work: int
    stages: int = _MOST_STAGES
    thorough: bool = False  # whether a lasting motion is followed on, and named
    precision: float = np.inf  # relative: what the largest exponent of chaos is refined towards


THOROUGH = Detail(1e-9, 1e-6, 1e-7, 1e12, 120_000, 60_000, thorough=True)
PRECISE = THOROUGH._replace(precision=0.04)  # for a reader who is not waiting for a page
GLANCE = Detail(1e-7, 1e-4, 1e-5, 1e8, 15_000, 10_000)  # enough to tell which equilibrium matters
ROUGH = Detail(1e-4, 1e-2, 1e-4, 1e4, 500, 20_000, stages=3)


@quiet
def fate_of(
    batch: Batch,
    start: Array,
    found: Equilibria,
    until: float,
    search: Search,
    detail: Detail = THOROUGH,
) -> Fate:
    """Of one run of one setting, without noise."""
    timed, beat = _timing(batch)
    rest = Rest(batch, start, found, search, timed, detail.arrived, detail.still)
    recurrence = Recurrence(batch, search.periods(batch), timed, beat)
    horizon = min(until, _FIRST_TIME_SCALES / quickest_rate(batch, start))
    horizon = max(horizon, least_horizon(batch, until))
    rests, exponents = found.attractors(len(start)), None
    trials = ChaosTrials(
        batch, start, search.periods(batch), rests, detail.flow_work, detail.precision
    )
    for stage, fate, last in _stages(batch, start, found, horizon, search, detail):
        if fate.stop is Stop.ESCAPED and detail.thorough and _resumes(batch):
            return _followed_out(batch, fate, stage.effort)
        if fate.stop is not Stop.FINISHED or fate.kind is Kind.EXTINCTION:
            break
        if resting := rest.reached(stage.late, stage.sizes, fate.end > _LONG_AFTER * until):
            return replace(fate, kind=Kind.EQUILIBRIUM, state=resting.state, point=resting.point)
        if fate.lasting and not detail.thorough:
            break
        if detail.thorough and fate.growth is not None:
            if cycle := recurrence.cycle(stage):
                return replace(fate, kind=Kind.CYCLE, lasting=True, cycle=cycle)
            if recurrence.is_torus(stage, last):
                return replace(fate, kind=Kind.TORUS, lasting=True, cycle=recurrence.curve(stage))
            exponents = trials.of(stage, recurrence, last and fate.lasting)
            if exponents and exponents.finding is Finding.CHAOS:
                return replace(fate, kind=Kind.CHAOS, lasting=True, exponents=exponents)
    return replace(fate, exponents=exponents) if fate.growth is not None else fate


def _followed_out(batch: Batch, fate: Fate, effort: SolverOptions) -> Fate:
    """A run that is about to blow up passes any bound first, so it gets as long again without."""
    effort = replace(
        effort,
        tolerance=_TOLERANCE_OUT,
        bounds=(),
        steps=_STEPS_OUT,
        traced_from=0.0,
        finish_alone=False,
    )
    (run,) = simulate(batch, fate.late[:, -1:], fate.end, None, effort)
    if run.stop is not Stop.BLOW_UP:
        times = np.append(fate.times, fate.times[-1] + run.times)
        return replace(fate, late=np.hstack([fate.late, run.states]), times=times)
    return replace(fate, stop=run.stop, end=fate.end + run.end)


def _timing(batch: Batch) -> tuple[bool, float]:
    """Whether time itself drives it, and with what period."""
    return batch.timed, forcing_period(batch) if batch.timed else 0.0


def least_horizon(batch: Batch, until: float) -> float:
    """Sooner than this, a delay, a season or a pulse may still be about to change the story."""
    timed, beat = _timing(batch)
    return max(
        _FIRST_DELAYS * batch.lags.max(initial=0),
        _FIRST_STEPS * batch.step[0],
        _FIRST_BEATS * beat,
        _LENGTHENING * last_landing(batch, until) if timed and not beat else 0.0,
    )


def quickest_rate(batch: Batch, start: Array) -> float:
    """Today's own time scale, since the end time may have been chosen for other values."""
    if not batch.system.is_small:
        return 1e-300
    slopes = batch.system.change_jacobian((), AT_REST, start, batch.parameters[:, 0])
    return float(np.fmax(np.abs(eigenvalues(slopes.reshape(len(start), -1))).max(), 1e-300))


def _stages(
    batch: Batch, start: Array, found: Equilibria, horizon: float, search: Search, detail: Detail
) -> Iterator[tuple[Stage, Fate, bool]]:
    """Each with what it shows at first sight, and whether it is the last that the budget allows."""
    periods = search.periods(batch)
    budget: float = detail.map_work if batch.step[0] else detail.flow_work
    known = np.vstack([start, *(one.state for one in found.points)])
    bounds = _bounds(search, known, periods, detail)
    effort = replace(search.effort, tolerance=detail.tolerance, bounds=bounds, cells=SURVEY_CELLS)
    elapsed, watched, seen = 0.0, horizon, start[:, None]
    mortal = exposed(batch, search.populations)[:, 0]
    for number in range(1, detail.stages + 1):
        unseen = 0.0 if mortal.any() else horizon - watched
        effort = replace(effort, steps=round(_LENGTHENING * budget), traced_from=unseen)
        (run,) = simulate(batch, start[:, None], horizon, None, effort)
        if lost := extinction(run, mortal, search.sizes, detail.tolerance, batch.system.discrete):
            stage = Stage(start, horizon, lost.run, search.sizes, effort)
            yield stage, replace(ended_by(lost), end=elapsed + lost.time), True
            return
        if number > 1 and run.stop in _CUT_SHORT and run.end < horizon - watched:
            return  # nothing of it was seen, so the last stage stands
        late = through_every_turn(_late(run, min(watched, run.end / 2)), periods)
        if run.stop is Stop.FINISHED and (np.abs(late.states.T) > bounds).any(axis=1).all():
            run = run._replace(stop=Stop.ESCAPED)  # a map is not stopped at the bounds
        seen = np.hstack([seen, run.states])
        seen = np.column_stack([seen.min(axis=1), seen.max(axis=1)])
        stage = Stage(start, horizon, late, scales_of(seen, periods, search), effort)
        growth = (
            _growth(late, stage.sizes, periods, detail.still) if run.stop in _CUT_SHORT else None
        )
        # Only a motion that goes to and fro costs in proportion to its length.
        cheap = run.work < _CHEAP or (growth is None and len(late.times) < _CHEAP)
        lengthening = _WHEN_CHEAP if cheap and not batch.step[0] else _LENGTHENING
        density = len(late.times) / (np.ptp(late.times) or np.inf)
        horizon, budget = lengthening * horizon, budget - run.work
        watched = min(horizon / 2, _MOST_TRACED / density) if density else horizon / 2
        needed = lengthening * max(run.work - len(late.times), 0) + density * watched
        spent = budget <= (0 if lengthening == _WHEN_CHEAP else needed)
        last = spent or run.stop is not Stop.FINISHED or number == detail.stages
        kind = Kind.UNBOUNDED if run.stop in _ESCAPES else Kind.UNDECIDED
        elapsed += run.end
        yield (
            stage,
            Fate(
                kind, elapsed, run.stop, late.states, late.times, _is_steady(growth, last), growth
            ),
            last,
        )
        if last:
            return
        if _resumes(batch):
            start = wrapped(_resumed(batch, run), periods)
        else:
            elapsed = 0.0


def ended_by(lost: Extinction) -> Fate:
    """Returns the fate of a run in which a population has reached zero."""
    late = _late(lost.run, lost.time / 2)
    states = late.states.copy()
    states[lost.row] = states[lost.row].clip(0)
    return Fate(Kind.EXTINCTION, lost.time, Stop.FINISHED, states, late.times, lost=lost.row)


def _is_steady(growth: float | None, last: bool) -> bool:
    return growth is not None and abs(growth) < (_ROUGHLY_STEADY if last else _STEADY)


@quiet
def rough_fates(
    batch: Batch,
    starts: Array,
    attractors: Array,
    until: float,
    search: Search,
    detail: Detail = ROUGH,
) -> list[Fate]:
    """Of every lane from its column of `starts`, on the scale of the window.

    A rest at none of the `attractors` (count, variables) has no `state`.
    """
    periods = search.periods(batch)
    effort = replace(
        search.effort,
        tolerance=detail.tolerance,
        steps=detail.map_work if batch.step.any() else detail.flow_work,
        cells=SURVEY_CELLS,
        finish_alone=False,
        bounds=_bounds(
            search, np.vstack([attractors, np.abs(starts).max(axis=1)]), periods, detail
        ),
    )
    fates: dict[int, Fate] = {}
    pending, mortal = np.arange(batch.lanes), exposed(batch, search.populations)
    for stage in range(detail.stages):
        runs = _rough_runs(batch.take(pending), starts, until * _LENGTHENING**stage, search, effort)
        last = stage == detail.stages - 1
        for lane, run in zip(pending.tolist(), runs, strict=True):
            lost = extinction(
                run, mortal[:, lane], search.sizes, detail.tolerance, batch.system.discrete
            )
            fates[lane] = (
                ended_by(lost)
                if lost
                else glimpsed(run, attractors, search.sizes, periods, detail, last)
            )
        if _resumes(batch):
            starts = np.array([_resumed(batch, run) for run in runs]).T
        again = np.array([_is_open(fates[lane]) for lane in pending.tolist()])
        starts, pending = starts[:, again], pending[again]
        if not pending.size or effort.overdue:
            break
    return list(fates.values())


def _rough_runs(
    batch: Batch, starts: Array, until: float, search: Search, effort: SolverOptions
) -> list[Run]:
    """A long step can leap over zero, so a flow that takes a population there is run again."""
    runs = simulate(batch, starts, until, None, effort)
    ends = np.array([run.states[:, -1] for run in runs]).T
    slack = effort.tolerance * search.sizes[:, None]
    leapt = search.is_negative(ends, slack) & ~search.is_negative(starts) & (batch.step == 0)
    lanes = np.flatnonzero(leapt)
    if lanes.size and not effort.overdue and held_above_zero(batch)[search.populations].all():
        careful = replace(
            effort,
            tolerance=_TIGHTER * effort.tolerance,
            steps=_MORE_STEPS * effort.steps,
            finish_alone=True,
        )
        again = simulate(batch.take(lanes), starts[:, lanes], until, None, careful)
        for lane, run in zip(lanes.tolist(), again, strict=True):
            runs[lane] = run
    return runs


def glimpsed(
    run: Run,
    attractors: Array,
    sizes: Array,
    periods: Array,
    detail: Detail = ROUGH,
    last: bool = True,
) -> Fate:
    """As far as a run that is already there shows it."""
    late = _late(run, run.end / 2)
    facts = run.end, run.stop, late.states, late.times
    if run.stop not in _CUT_SHORT:
        return Fate(Kind.UNBOUNDED if run.stop in _ESCAPES else Kind.UNDECIDED, *facts)
    tail = late.states[:, late.times.searchsorted(0.7 * run.end) :]
    if len(attractors):
        offsets = wrapped(tail[:, None] - attractors.T[:, :, None], periods)
        distances = np.abs(offsets / sizes[:, None, None]).max(axis=(0, 2))
        nearest, second = [*sorted(distances.tolist()), np.inf][:2]
        if nearest < min(detail.arrived, second / _CLEARLY_NEARER):
            return Fate(Kind.EQUILIBRIUM, *facts, state=attractors[distances.argmin()])
    if (growth := _growth(late, sizes, periods, detail.still)) is not None:
        return Fate(Kind.UNDECIDED, *facts, _is_steady(growth, last), growth)
    still = (np.ptp(tail, axis=1) / sizes).max() < detail.still and run.stop is Stop.FINISHED
    return Fate(Kind.EQUILIBRIUM if still and last else Kind.UNDECIDED, *facts)


def _is_open(fate: Fate) -> bool:
    return fate.kind is Kind.UNDECIDED and not fate.lasting and fate.could_go_on


def _resumes(batch: Batch) -> bool:
    """With a delay or forcing, the last state is not enough to go on from."""
    return not (batch.lags.any() or batch.timed)


def _resumed(batch: Batch, run: Run) -> Array:
    """Where the next stage begins. An event that falls on the very end would never happen."""
    if not batch.system.events or batch.step.any():
        return run.states[:, -1]
    return run.states[:, max(int(np.searchsorted(run.times, _CLEAR_OF_THE_END * run.end)) - 1, 0)]


def _bounds(search: Search, known: Array, periods: Array, detail: Detail) -> tuple[float, ...]:
    sizes = np.abs(np.vstack([*search.window, known])).max(axis=0)
    return tuple(np.where(periods > 0, np.inf, detail.far * sizes).tolist())


def scales_of(seen: Array, periods: Array, search: Search) -> Array:
    """From each variable's least and greatest value so far."""
    least = np.maximum(_LEAST_RANGE * np.abs(seen).max(axis=1), _LEAST_OF_WINDOW * search.sizes)
    return np.where(periods > 0, periods, np.maximum(seen[:, 1] - seen[:, 0], least))


def _late(run: Run, length: float) -> Run:
    first = min(run.times.searchsorted(run.end - length), max(len(run.times) - 2, 0))
    return Run(run.times[first:], run.states[:, first:], run.stop, run.end)


def through_every_turn(late: Run, periods: Array) -> Run:
    """An angle that rises evenly is solved in steps of many turns, which would hide them."""
    if not periods.any():
        return late
    turns = np.abs(np.diff(late.states[periods > 0]) / periods[periods > 0, None]).max(axis=0)
    points = np.append(0, np.ceil(turns * _POINTS_A_TURN).clip(1).cumsum())
    if not len(late.times) <= points[-1] < 1 / EPSILON:
        return late
    places = np.arange(max(points[-1] - _MOST_TRACED, 0), points[-1] + 1)
    times = np.interp(places, points, late.times)
    return late._replace(times=times, states=between(late.times, late.states, times))


def _growth(late: Run, sizes: Array, periods: Array, still: float) -> float | None:
    """How much log(range) grows from one half to the other, if the motion goes to and fro."""
    shares = coordinates(late.states / sizes[:, None], periods / sizes)
    middle = late.times.searchsorted((late.times[0] + late.times[-1]) / 2)
    if not 0 < middle < len(late.times):
        return None
    halves = [0, middle]
    highs, lows = np.maximum.reduceat(shares, halves, 1), np.minimum.reduceat(shares, halves, 1)
    widest = (highs.max(axis=1) - lows.min(axis=1)).max()
    if widest < still:
        return None
    if np.abs(shares[:, 1:] - shares[:, :-1]).sum(axis=1).max() < _SWINGS_BACK * widest:
        return None
    first, second = (highs - lows).max(axis=0)
    return float(np.log(second / first))
