"""Where does this run go? The one classifier, for one run or many, of flows, delays and maps.

It is a finite-state machine with a budget of counted work, after Attractors.jl. A run is followed
in ever longer stages. After each, the first of these that holds is its fate:

    extinction    a population has passed through zero
    heteroclinic  it is drawn to a cycle of saddles                       (`heteroclinic`)
    unbounded     it is far beyond every known scale
    equilibrium   the last quarter stays beside one                       (`rest`)
    cycle, torus or chaos, if the second half goes to and fro             (`recurrence`)
    undecided     the budget is spent

`Depth` says how much of that is asked. A rough look proves nothing: a very slowly damped swing
passes for one that lasts, and a far excursion for unbounded growth.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.extinction import Extinction, exposed, extinction
from models.analysis.attractors.fate import GONE, Fate, FateKind, scales_of
from models.analysis.attractors.heteroclinic import Heteroclinics
from models.analysis.attractors.interpolation import through_every_turn
from models.analysis.attractors.options import ROUGH, THOROUGH, ClassifierOptions, Depth
from models.analysis.attractors.poincare import coordinates
from models.analysis.attractors.recurrence import Recurrence, Stage
from models.analysis.attractors.rest import confirmed_rest, nearest_points
from models.analysis.attractors.variational.rarity import (
    invades,
    is_sinking,
    is_sunk,
    populations_among,
)
from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import TINY, Array, eigenvalues, quiet
from models.base.budget import checkpoint
from models.base.lazy import cached_property
from models.solvers.pulses import last_landing
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import forcing_period, wrapped


def classify(
    batch: Batch,
    start: Array,
    found: Equilibria,
    until: float,
    search: Search,
    options: ClassifierOptions = THOROUGH,
) -> Fate:
    """Returns the fate of one run of one setting, without noise."""
    return classify_each(batch, start[:, None], [found], until, search, options)[0]


@quiet
def classify_each(
    batch: Batch,
    starts: Array,
    found: Sequence[Equilibria],
    until: float,
    search: Search,
    options: ClassifierOptions = ROUGH,
) -> list[Fate]:
    """Returns the fate of each lane from its column of `starts`, given each lane's equilibria."""
    lanes = _Lanes(batch, starts, found, until, search, options)
    while pending := [one for one in lanes.followers if not one.done]:
        groups = defaultdict(list)
        for one in pending:
            groups[one.request].append(one)
        for request, group in groups.items():
            lanes.advance(group, *request)
    return [one.fate for one in lanes.followers]


@quiet
def classify_runs(
    batch: Batch,
    runs: Sequence[Run],
    found: Sequence[Equilibria],
    search: Search,
    options: ClassifierOptions = ROUGH,
) -> list[Fate]:
    """Returns each lane's fate as far as a run that is already there shows it."""
    starts = np.array([run.states[:, 0] for run in runs]).T
    lanes = _Lanes(batch, starts, found, 0.0, search, options._replace(stages=1))
    lanes.read(lanes.followers, runs)
    return [one.fate for one in lanes.followers]


def ended_by(lost: Extinction) -> Fate:
    """Returns the fate of a run in which a population has reached zero."""
    times, states, *_ = _late(lost.run)
    states = np.where(np.arange(len(states))[:, None] == lost.row, states.clip(0), states)
    run = lost.run._replace(stop=Stop.FINISHED)
    return Fate(FateKind.EXTINCTION, lost.time, run, states, times, lost=lost.row)


def least_horizon(batch: Batch, until: float, options: ClassifierOptions = THOROUGH) -> float:
    """Returns the time before which a delay, a season or a pulse may yet change everything."""
    beat = forcing_period(batch) if batch.timed else 0.0
    pulses = options.lengthening[0] * last_landing(batch, until) if batch.timed and not beat else 0
    lengths = np.multiply(options.first_lengths, [batch.lags.max(initial=0), batch.step[0], beat])
    return float(max(lengths.max(), pulses))


def quickest_rate(batch: Batch, start: Array) -> float:
    """Returns today's own pace, since the end time may have been chosen for other values."""
    if not batch.system.is_small:
        return TINY
    jacobian = batch.system.change_jacobian((), AT_REST, start, batch.parameters[:, 0])
    return float(np.fmax(np.abs(eigenvalues(jacobian.reshape(len(start), -1))).max(), TINY))


def _late(run: Run) -> Run:
    first = min(run.times.searchsorted(run.end / 2), max(len(run.times) - 2, 0))
    return Run(run.times[first:], run.states[:, first:], run.stop, run.end)


def _states_of(groups: Sequence[Sequence[Equilibrium]], size: int) -> Array:
    """Returns their states as (variables, points, groups), with room for two, and NaN for none."""
    counts = np.array(list(map(len, groups)))
    states = np.full((len(groups), max(counts.max(), 2), size), np.nan)
    points = np.reshape([one.state for group in groups for one in group], (-1, size))
    states[np.arange(states.shape[1]) < counts[:, None]] = points
    return states.T


class _Reading(NamedTuple):
    """Holds what the second half of a stage shows at first sight."""

    late: Run
    sizes: Array  # each variable's scale
    peaks: Array  # each variable's greatest size in the last quarter
    point: Equilibrium | None  # the one that the last quarter stays beside
    growth: float | None  # of log(range) from one quarter to the next, if it goes to and fro
    travel: float  # distance over range, of the variable that goes to and fro least
    still: bool  # whether the last quarter stays in one place
    rising: Array  # the variables that are rare, and multiplying
    fading: Array  # those that are rare, and dwindling, but not yet gone


class _Lanes:
    """Makes and reads the runs of one batch together, which keeps many of them cheap."""

    def __init__(
        self,
        batch: Batch,
        starts: Array,
        found: Sequence[Equilibria],
        until: float,
        search: Search,
        options: ClassifierOptions,
    ) -> None:
        self.batch, self.until, self.search, self.options = batch, until, search, options
        self.periods, self._starts = search.periods(batch), starts
        self.steps = batch.step.tolist()
        # Many starts share a setting, and with it their equilibria.
        places: dict[int, int] = {}
        self._setting = np.array([places.setdefault(id(one), len(places)) for one in found], int)
        self._found = list({id(one): one for one in found}.values())
        each = enumerate(zip(starts.T, found, strict=True))
        self.followers = [_Follower(self, at, start, own) for at, (start, own) in each]

    @cached_property
    def _rests(self) -> list[tuple[Equilibrium, ...]]:
        """Lists for each setting the equilibria at which a run is looked for."""
        every = self.options.depth > Depth.ROUGH
        return [
            tuple(one for one in found.isolated if every or one.spectrum.stability == "stable")
            for found in self._found
        ]

    @cached_property
    def _rest_states(self) -> Array:
        return _states_of(self._rests, len(self._starts))

    @cached_property
    def mortal(self) -> Array | None:
        rows = exposed(self.batch, self.search.populations)
        return rows if rows.any() else None

    @cached_property
    def bounds(self) -> list[tuple[float, ...]]:
        """Returns each lane's, in round numbers so that lanes share them."""
        window = np.abs(self.search.window).max(axis=0)
        states = _states_of([one.points for one in self._found], len(window))
        reach = np.fmax(window, np.fmax.reduce(np.abs(states), axis=1).T)
        starts, batch = np.abs(self._starts), self.batch
        if any(batch.history):  # the start may be only the tail of a pulse
            times = np.linspace(-batch.lags.max(axis=0, initial=0), 0, self.options.history_points)
            starts = np.fmax(starts, np.abs(batch.past(times, self._starts)).max(axis=1))
        sizes = np.maximum(starts.T, reach[self._setting])
        if self.options.own_scale:  # an inoculum says nothing of how large an outbreak will be
            rows = self.search.populations | batch.system.kolmogorov
            sizes[:, rows] = sizes[:, rows].max(axis=1, keepdims=True, initial=1.0)
        sizes = self.options.far * window * 10 ** np.floor(np.log10(sizes / window))
        return list(map(tuple, np.where(self.periods > 0, np.inf, sizes).tolist()))

    def advance(
        self, group: list["_Follower"], horizon: float, steps: int, work: float, bounds: tuple
    ) -> None:
        """Takes these through a stage, as many at a time as there is room to store."""
        cells = 1 if self.batch.step[group[0].lane] else self.options.cells_a_step
        each = min((steps + 1) * self.batch.system.size * cells, SURVEY_CELLS)
        solver = SolverOptions(self.options.tolerance, steps=steps, work=work, bounds=bounds)
        for first in range(0, len(group), count := SURVEY_CELLS // each):
            some = group[first : first + count]
            batch, starts = self.batch.take([one.lane for one in some]), [one.start for one in some]
            options = replace(solver, cells=each * len(some))
            self.read(some, simulate(batch, np.array(starts).T, horizon, None, options))

    def read(self, group: list["_Follower"], runs: Sequence[Run]) -> None:
        options, periods = self.options, self.periods
        lates = list(map(_late, runs))
        if periods.any():
            lates = [through_every_turn(late, periods) for late in lates]
        sizes = self.search.sizes[:, None].repeat(len(runs), axis=1)
        if options.own_scale:
            sizes = np.array([one.scales(run) for one, run in zip(group, runs, strict=True)]).T
            sizes = np.maximum(sizes, options.least_scale * self.search.sizes[:, None])
        counts = np.array([len(late.times) for late in lates])
        halves = [late.times.searchsorted((late.times[0] + late.times[-1]) / 2) for late in lates]
        halves, begins = np.minimum(halves, counts - 1), counts.cumsum() - counts
        edges = np.column_stack([begins, begins + halves]).ravel()
        states = np.hstack([late.states for late in lates])
        points = coordinates(states, periods)

        def ranges(values: Array) -> Array:
            """Returns (least and greatest, earlier and later quarter, rows, lanes)."""
            ends = [reduce.reduceat(values, edges, 1) for reduce in (np.minimum, np.maximum)]
            return np.reshape(ends, (2, len(values), -1, 2)).transpose(0, 3, 1, 2)

        low, high = ends = ranges(states)
        scales = np.vstack([sizes[periods == 0], *[sizes[periods > 0]] * 2])
        least, most = (ranges(points) if periods.any() else ends) / scales
        moves = np.abs(np.diff(points, append=points[:, -1:]))
        moves[:, begins - 1] = 0
        travels, widths = np.add.reduceat(moves, begins, 1) / scales, most.max(0) - least.min(0)
        swings = (widths.max(axis=0) >= options.still) & (halves > 0)
        swings &= travels.max(axis=0) >= options.swings_back * widths.max(axis=0)
        growths = np.diff(np.log((most - least).max(axis=1)), axis=0)[0]
        travel = np.where(widths >= options.still, travels / widths, np.inf).min(axis=0)
        still = ((high[1] - low[1]) / sizes).max(axis=0) < options.still
        before, after = np.sort(np.abs(ends), axis=0).swapaxes(0, 1)
        rising = (after >= options.multiplying * before).all(axis=0) & ~is_sunk(after[1])
        fading = (before >= options.multiplying * after).all(axis=0)
        rare = np.abs(ends).max(axis=(0, 1)) < options.rare * sizes
        fading &= rare & (after[1] >= GONE * self.search.sizes[:, None])
        settings = self._setting[[one.lane for one in group]]
        box, limits = (low[1], high[1], sizes, periods), (options.arrived, options.clearly_nearer)
        nearest = nearest_points(self._rest_states[..., settings], *box, *limits).tolist()
        pairs = zip(settings.tolist(), nearest, strict=True)
        rests = [self._rests[setting][at] if at >= 0 else None for setting, at in pairs]
        growth = [one if does else None for one, does in zip(growths.tolist(), swings, strict=True)]
        facts = growth, travel.tolist(), still.tolist(), (rising & rare).T, fading.T
        readings = map(_Reading, lates, sizes.T, after[1].T, rests, *facts)
        for one, run, reading in zip(group, runs, readings, strict=True):
            checkpoint()
            one.take(run, reading)


class _Follower:
    """Holds the state of the machine for one run."""

    fate: Fate

    def __init__(self, lanes: _Lanes, lane: int, start: Array, found: Equilibria) -> None:
        self.lane, self.start, self.done = lane, start, False
        self._lanes, self._options, self._found, self._first = lanes, lanes.options, found, start
        work = lanes.options.work * max(len(start) / lanes.options.small, 1)
        self._horizon, self._elapsed, self._work = lanes.until, 0.0, work
        self._stage, self._still_stages, self._spent = 0, 0, 0.0
        self._seen, self._sinking = start[:, None], np.zeros(len(start), bool)
        if self._options.depth > Depth.ROUGH:
            own = self._options.time_scales / quickest_rate(self._batch, start)
            self._horizon = max(min(lanes.until, own), least_horizon(self._batch, lanes.until))
            if ratio := self._options.first_ratio:
                power = math.ceil(math.log(self._horizon / lanes.until, ratio))
                self._horizon = lanes.until * ratio**power

    @cached_property
    def _batch(self) -> Batch:
        return self._lanes.batch.take([self.lane])

    @cached_property
    def _recurrence(self) -> Recurrence:
        rests = self._found.attractors(len(self.start))
        return Recurrence(self._batch, self._first, self._lanes.periods, rests, self._options)

    @cached_property
    def _heteroclinics(self) -> Heteroclinics:
        return Heteroclinics(self._batch, self._first, self._found)

    @property
    def request(self) -> tuple[float, int, float, tuple[float, ...]]:
        """Returns the next stage's length, its limits on steps and on work, and its bounds."""
        steps = self._options.steps
        if step := self._lanes.steps[self.lane]:  # rounded up, so that unlike steps share a batch
            steps = int(min(self._options.iterates, self._horizon / step + 1))
            steps = min(self._options.iterates, 1 << (steps - 1).bit_length())
        portion = self._options.work / self._options.portions
        work = portion * math.ceil(self._work / portion) if portion < math.inf else portion
        return self._horizon, steps, work, self._lanes.bounds[self.lane]

    def scales(self, run: Run) -> Array:
        """Returns each variable's scale, once this stage has been seen too."""
        seen = np.hstack([self._seen, run.states])
        self._seen = np.column_stack([seen.min(axis=1), seen.max(axis=1)])
        return scales_of(self._seen, self._lanes.periods, self._lanes.search)

    def take(self, run: Run, reading: _Reading) -> None:
        """Reads a stage, and either ends or sets up the next."""
        lanes, options = self._lanes, self._options
        self._stage, self._work = self._stage + 1, self._work - run.work
        self._spent += run.work
        if lanes.until and lanes.steps[self.lane] and run.stop is Stop.FINISHED:
            beyond = (np.abs(reading.late.states.T) > lanes.bounds[self.lane]).any(axis=1).all()
            run = run._replace(stop=Stop.ESCAPED) if beyond else run  # bounds do not stop a map
        if lanes.batch.system.events:
            self._sinking |= is_sinking(run.states)
        last = self._stage == options.stages or self._work < 2 * run.work
        last = last or not (run.stop is Stop.FINISHED or self._resumes(run))
        self.fate = fate = self._fate(run, reading, last)
        lasts = fate.lasting and reading.travel >= options.least_travel
        enough = lasts and options.depth < Depth.EVERYTHING
        self.done = last or enough or fate.kind is not FateKind.UNDECIDED
        if self.done:
            return
        # Only a motion that goes to and fro costs in proportion to its length.
        least, most = options.lengthening
        wanted = options.swing_work / max(run.work, 1) * (least if reading.growth is None else 1)
        self._horizon *= least if lanes.steps[self.lane] else min(max(wanted, least), most)
        if self._resumes(run):
            place = len(run.times) - 1
            if lanes.batch.system.events and not lanes.batch.step[self.lane]:
                clear = run.end * (1 - options.clear_of_the_end)
                place = max(int(run.times.searchsorted(clear)) - 1, 0)
            self.start = wrapped(run.states[:, place], lanes.periods)
            self._elapsed += run.end

    def _resumes(self, run: Run) -> bool:
        """Returns whether the last state is enough to go on from, or the stage must be redone."""
        batch, lane = self._lanes.batch, self.lane
        driven = batch.forced[lane] or batch.system.has_timed_events or batch.lags[:, lane].any()
        if driven or self._options.whole or run.stop not in (Stop.FINISHED, Stop.STEP_LIMIT):
            return False
        return not self._underflowed(run.states[:, -1]).any()

    def _underflowed(self, state: Array) -> Array:
        """Returns the populations that are too rare for a float, and so only seem absent."""
        batch, sunk = self._lanes.batch, is_sunk(state)
        if batch.system.events:  # one of them may have removed a population outright
            sunk &= self._sinking
        if not sunk.any():
            return sunk
        absent = (self._first == 0) & np.array([past is None for past in batch.history])
        return populations_among(batch.system, sunk) & ~populations_among(batch.system, absent)

    def _fate(self, run: Run, reading: _Reading, last: bool) -> Fate:
        lanes, options, late = self._lanes, self._options, reading.late
        end = self._elapsed + run.end
        fate = Fate(FateKind.UNDECIDED, end, run, late.states, late.times, work=self._spent)
        thorough = options.depth is Depth.EVERYTHING
        sought = options.saddles and options.depth > Depth.ROUGH
        saddles = self._heteroclinics.cycle(run, reading.sizes) if sought else None
        if saddles is not None:
            return replace(fate, kind=FateKind.HETEROCLINIC, saddles=saddles)
        # The maker of a given run knows its accuracy, and looks for this itself.
        if lanes.until and lanes.mortal is not None:
            mortal, discrete = lanes.mortal[:, self.lane], lanes.batch.system.discrete
            if lost := extinction(run, mortal, lanes.search.sizes, options.tolerance, discrete):
                return replace(ended_by(lost), end=self._elapsed + lost.time)
        if run.stop in (Stop.BLOW_UP, Stop.OVERFLOW, Stop.ESCAPED):
            fate = replace(fate, kind=FateKind.UNBOUNDED)
            return self._followed_out(fate) if thorough and run.stop is Stop.ESCAPED else fate
        if not fate.could_go_on:
            return fate
        if rest := self._at_rest(fate, reading, last):
            return rest
        if (growth := reading.growth) is None:
            return fate
        hurried = run.stop is Stop.STEP_LIMIT or options.depth is Depth.RESTS
        lenient = last or (hurried and not len(self._found.attractors(len(self.start))))
        lasting = abs(growth) < (options.roughly_steady if lenient else options.steady)
        fate = replace(fate, lasting=lasting, growth=growth)
        if not thorough or self._is_invaded(reading):
            return fate
        if not options.proves and (reading.fading & lanes.search.populations).any():
            return fate  # only shooting would tell whether it is on its way out
        stage = Stage(self.start, late, reading.sizes, options.tolerance)
        return self._recurrence.named(fate, stage, last)

    def _is_invaded(self, reading: _Reading) -> bool:
        """Returns whether a population that is too rare to show is on its way back."""
        hidden = self._underflowed(reading.peaks)
        if populations_among(self._lanes.batch.system, reading.rising).any():
            return True
        return bool(hidden.any()) and invades(self._batch, reading.late, hidden)

    def _at_rest(self, fate: Fate, reading: _Reading, last: bool) -> Fate | None:
        """Returns the rest beside a stable equilibrium, or one that has lasted two stages."""
        lanes, options = self._lanes, self._options
        rough, point = options.depth is Depth.ROUGH, reading.point
        if point and point.spectrum.stability == "stable" and (rough or not self._batch.timed):
            seen = fate.end, fate.run, fate.late, fate.times  # `replace` would double a lane's cost
            return Fate(FateKind.EQUILIBRIUM, *seen, state=point.state, point=point, work=fate.work)
        hasty = not options.proves and self._batch.timed  # its steps never lengthen
        still = point or (
            reading.still and reading.growth is None and (hasty or fate.stop is Stop.FINISHED)
        )
        still = still and not self._is_invaded(reading)
        self._still_stages = self._still_stages + 1 if still else 0
        if self._still_stages < (1 if last and (rough or self._batch.timed) else 2):
            return None
        if rough:
            return replace(fate, kind=FateKind.EQUILIBRIUM)
        if point and self._heteroclinics.would_leave(point, reading.sizes):
            return None
        long_after = fate.end > options.long_after * lanes.until
        margins = options.arrived, options.still
        return confirmed_rest(
            self._batch, fate, point, reading.sizes, lanes.periods, *margins, long_after
        )

    def _followed_out(self, fate: Fate) -> Fate:
        """Returns the fate after as long again without bounds, which a blow-up passes first."""
        if self._batch.timed or self._batch.lags.any():
            return fate
        (run,) = simulate(self._batch, fate.late[:, -1:], fate.end, None, self._options.way_out)
        if run.stop is Stop.BLOW_UP:
            return replace(fate, run=run, end=fate.end + run.end)
        times = np.append(fate.times, fate.times[-1] + run.times)
        return replace(fate, late=np.hstack([fate.late, run.states]), times=times)
