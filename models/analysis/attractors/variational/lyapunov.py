"""Benettin's QR method: the Lyapunov exponents of a lasting motion, and whether they show chaos.

An ensemble of runs is spread over the motion, and followed in legs, each with a frame of tangent
vectors. After a leg the frames are made orthonormal again, and the logarithms of the stretches add
up. The volume gives the last exponent, however negative. With a delay the past is part of the
state, so each leg sets out afresh from beside the start, and there is only the largest exponent.
Errors are from the spread between the runs, or for a lone run between its parts (batch means).

On a torus or among closed orbits a gap grows too, but only in proportion to time. So chaos needs
growth by many e-folds at a steady rate, in every run. If some settle or leave, the motion is a
chaotic transient. One that outlasts the whole ensemble passes for chaos.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.variational.tangent import Motion, TangentSpace
from models.base.arrays import Array, quiet
from models.solvers.run import SURVEY_CELLS, SolverOptions, Stop
from models.system.periods import wrapped


class _Benettin(NamedTuple):
    """Growth is counted in e-folds, and work as `Run.work` counts it."""

    lanes: tuple[int, int] = (16, 64)  # of an ensemble: the fewest, and the most
    entries: int = 600  # of all its Jacobians, which sets that number
    crowding: tuple[float, float] = (16, 25)  # its work over one lane's, in a flow and in a map
    call_work: float = 60  # of a leg, besides its steps
    conservative_tolerance: float = 1e-8  # of a lone run that keeps volume, as errors never fade
    bias: float = 0.7  # times √tolerance: the share of a flow's exponent that may be solver error
    own_bias: float = 0.2  # the weight of an exponent's own size in that
    first_leg: float = 0.0537  # of the late part; no round share, on which an event might fall
    shortest_leg: float = 20.7  # points of the late part; likewise
    marks: int = 16  # readings in a leg
    lengthening: float = 4  # from one leg to the next, at most
    leg_share: float = 0.2  # of the time so far, for a leg that goes beyond what chaos needs
    leg_turns: float = 5  # of an angle, whose error control loosens as it grows
    most_growth: float = 200  # in a leg
    parting: tuple[float, float, float] = (5, 15, 3)  # in a leg of a flow, a map, or real runs
    overstrained: float = 2.5  # times those: such a leg is made again, or its last vector dropped
    most_neighbours: int = 4  # real ones; with more variables, only the largest is measured
    lost_in_error: float = -12  # a delay's gap that has shrunk this much is read no further
    first_look: float = 3000
    warm_up: tuple[float, float] = (0.15, 0.4)  # the share left out, of a lone run and of others
    batches: int = 12  # at least
    standard_errors: float = 2.4  # for 95 %: batches are few, and not quite independent
    edges: float = 1.5  # by which a gap may seem to grow in a motion that is not chaotic
    chaotic: float = 12  # by which it must have grown, for chaos
    lone: float = 4  # times as much, for a lone run, which sees less of the attractor
    clearly: float = 2  # times its error
    sustained: float = 0.65  # the rate over the second half, as a share of that over both
    progress: float = 2  # that ends a pause in a gap's growth
    dozing: float = 0.45  # of the whole time: a pause for which the verdict waits
    settled: float = 30  # that a gap has missed in a pause, for its growth to have ended
    calm_spells: float = 3  # and times the longest pause that did end
    many_dozing: float = 0.25  # of the runs: more have settled, or if volume is kept, leave doubt
    keeps_volume: float = 0.05  # the volume's growth, as a share of the largest
    running_points: int = 200


_BENETTIN = _Benettin()


class Finding(Enum):
    CHAOS = "chaos"
    TRANSIENT = "gaps grow, but some runs settle or leave"
    UNCLEAR = "gaps may grow, but too slowly or unevenly to be sure"
    CALM = "no exponent is positive beyond its error"


class LyapunovOptions(NamedTuple):
    """Says what is measured, and with how much work, as `Run.work` counts it."""

    regardless: float = 0
    if_chaotic: float = 40_000  # it sets how long a transient must be to pass for chaos
    if_rough: float = 120_000  # while the largest exponent's relative error is above `precision`
    most: float = 300_000  # while it may yet show chaos
    ensemble: float = 200_000  # of that: if an ensemble needs more, a lone run takes over
    precision: float = 0.04
    tolerance: float = 3e-5
    every: bool = True  # whether all exponents are wanted, or only the largest


class Running(NamedTuple):
    """Holds the estimates as they stood after each length of time."""

    times: Array
    values: Array  # (exponents, times)
    errors: Array  # from the spread alone


class Exponents(NamedTuple):
    """Holds exponents per unit of time, largest first. Some may be missing; see `directions`."""

    values: Array
    errors: Array  # half-widths, meant to hold the true value at least 19 times in 20
    finding: Finding
    directions: int  # how many there are, without a delay
    running: Running | None = None  # None for a cycle's, which follow from its multipliers
    lanes: int = 0
    work: float = 0.0


@quiet
def measure(motion: Motion, options: LyapunovOptions) -> Exponents | None:
    """Returns the exponents that are wanted and can be measured.

    There are none for jumps with a delay or in a map that time drives, if a population's troughs
    are too deep for a float, or if the runs break down.
    """
    space, batch, spent = TangentSpace(motion), motion.batch, 0.0
    if space.jumps and (space.delayed or (batch.step[0] and batch.timed)):
        return None
    if space.too_rare or not space.count:
        return None
    # An ensemble sees most, if it gets far enough. But a jump is as dear in a batch as alone, and
    # with a delay each run must first find the attractor.
    if options.ensemble and not (space.jumps or space.delayed):
        lanes = int(np.clip(_BENETTIN.entries // space.count**2, *_BENETTIN.lanes))
        record = _Growth(space, lanes, options._replace(most=min(options.ensemble, options.most)))
        found, spent = _look(record), record.work
        if found and found.finding in (Finding.CHAOS, Finding.TRANSIENT):
            return found
    found = _look(_Growth(space, 1, options._replace(most=max(options.most - spent, spent / 2))))
    return found and found._replace(work=found.work + spent)


def _look(record: "_Growth") -> Exponents | None:
    options = record.options
    for _ in _delayed_legs(record) if record.space.delayed else _legs(record):
        if record.work >= max(options.regardless, _BENETTIN.first_look):
            found = record.exponents()
            if record.work >= (_worthwhile(found, options) if found else options.most):
                return found
    return record.exponents()


def _worthwhile(found: Exponents, options: LyapunovOptions) -> float:
    """Returns the work up to which the look should go on."""
    assert found.running
    largest, error = found.values[0], found.errors[0]
    if found.finding is Finding.CHAOS:
        rough = error > options.precision * largest
        return min(max(options.if_chaotic, options.if_rough * rough), options.most)
    length = found.running.times[-1] / (1 - _BENETTIN.warm_up[found.lanes > 1])
    hoped = (
        (largest + (error if found.lanes == 1 else found.running.errors[0, -1] / 2))
        * length
        * options.most
        / found.work
    )
    promising = found.finding is not Finding.TRANSIENT and hoped >= _BENETTIN.chaotic
    patience = options.most if found.finding is Finding.UNCLEAR else options.if_chaotic
    return min(patience, options.most) if promising else 0.0


class _Growth:
    """Holds the logarithms of the stretches so far, as (readings, lanes, directions)."""

    def __init__(self, space: TangentSpace, lanes: int, options: LyapunovOptions) -> None:
        self.space, self.lanes, self.options, self.work = space, lanes, options, 0.0
        self._bias = 0.0 if space.motion.batch.step[0] else _BENETTIN.bias * options.tolerance**0.5
        self.times, self.logs = np.zeros(1), np.zeros((1, lanes, space.count))
        self.log_volume = 0.0
        self.left = False  # whether a run has left the motion, or broken down

    def charge(self, work: float, vectors: int) -> float:
        """Counts a leg whose dearest run took this work, and returns its share of all so far."""
        crowding = _BENETTIN.crowding[bool(self.space.motion.batch.step[0])]
        work *= crowding * vectors**0.5 if self.lanes > 1 else vectors + self.space.jumps
        self.work += work + _BENETTIN.call_work
        return work / max(self.work, _BENETTIN.first_look)

    def add(self, times: Array, logs: Array, kept: Array) -> None:
        """Takes in a leg's readings, counted from its start, of the lanes that are `kept`."""
        unknown = np.full((*logs.shape[:2], self.space.count - logs.shape[2]), np.nan)
        self.times, self.left = (
            np.append(self.times, self.times[-1] + times),
            self.left or not kept.all(),
        )
        before = self.logs[:, kept]
        self.logs = np.vstack([before, before[-1] + np.concatenate([logs, unknown], axis=2)])

    @property
    def wanted_length(self) -> float:
        """Returns the longest leg that is of use. In a short one, lanes wait for the slowest."""
        share = _BENETTIN.chaotic / max(self.logs[-1, :, 0].mean(), 1) - 1
        return self.times[-1] * max(share + _BENETTIN.leg_share / 2, _BENETTIN.leg_share)

    @property
    def keeps_volume(self) -> bool:
        return abs(self.log_volume) < _BENETTIN.keeps_volume * abs(self.logs[-1, :, 0].mean())

    def exponents(self) -> Exponents | None:
        """Returns the estimates, or None if there are too few readings."""
        known = int(np.logical_and.accumulate(np.isfinite(self.logs[-1]).all(axis=0)).sum())
        lanes = self.logs.shape[1]
        parts = 2 * int(np.ceil(_BENETTIN.batches / lanes / 2))
        shares = np.linspace(_BENETTIN.warm_up[self.lanes > 1], 1, parts + 1)
        edges = np.unique(self.times.searchsorted(shares * self.times[-1]))
        if not known or len(edges) <= max(parts // 2, 2):
            return None
        times = self.times[edges[0] :] - self.times[edges[0]]
        logs = self.logs[edges[0] :, :, :known] - self.logs[edges[0], :, :known]
        means, edges = logs.mean(axis=1), edges - edges[0]
        values, middle = means[-1] / times[-1], edges[len(edges) // 2]
        edges = edges[[0, -1]] if lanes >= _BENETTIN.batches else edges
        misses = np.diff(logs[edges] - values * times[edges, None, None], axis=0).reshape(-1, known)
        spread = misses.std(axis=0, ddof=1) * np.sqrt(len(misses)) / (lanes * times[-1])
        spread *= _BENETTIN.standard_errors
        bias = self._bias * (abs(values[0]) + _BENETTIN.own_bias * np.abs(values))
        errors, edge = spread + bias, _BENETTIN.edges / times[-1]
        lately = (means[-1, 0] - means[middle, 0]) / (times[-1] - times[middle])
        finding = self._finding(values[0], errors[0] + edge, lately)
        errors += edge / (lanes if finding is Finding.CHAOS else 1)
        # Two exponents may be one and the same if their vectors have not parted.
        apart = np.abs(values - values[:, None]) + np.diag(np.full(known, np.inf))
        errors += np.where(apart < 2 * edge, np.minimum(apart, edge), 0).max(axis=0)
        if self.space.motion.has_zero_exponent and known == self.space.count:
            errors = np.hypot(errors, np.abs(values).min())  # how far off the known one is
        order = np.argsort(-values, kind="stable")
        marks = np.unique(np.linspace(1, len(times) - 1, _BENETTIN.running_points).astype(int))
        margins = spread[order, None] * np.sqrt(times[-1] / times[marks])
        running = Running(times[marks], means[marks].T[order] / times[marks], margins)
        count = self.space.count
        return Exponents(values[order], errors[order], finding, count, running, lanes, self.work)

    def _finding(self, largest: float, error: float, lately: float) -> Finding:
        """Returns the verdict. Chaos has calm spells too, so a pause must outlast all others."""
        space = self.space
        if (
            space.count <= 2
            and space.motion.has_zero_exponent
            and not space.motion.batch.system.events
        ):
            return Finding.CALM  # by Poincaré–Bendixson, however solver error stirs a separatrix
        levels = np.maximum.accumulate(self.logs[:, :, 0]) // _BENETTIN.progress
        progresses = np.diff(levels, axis=0, prepend=-1) > 0
        since = np.maximum.accumulate(np.where(progresses, self.times[:, None], 0))
        grown, pauses = levels[-1] * _BENETTIN.progress, self.times[-1] - since[-1]
        erratic = grown.max() >= _BENETTIN.chaotic
        missed = erratic * pauses * grown.sum() / (since[-1].sum() or 1)
        outlasts = pauses / np.diff(since, axis=0).max()
        long_asleep = missed > _BENETTIN.settled
        many = np.mean((missed > _BENETTIN.chaotic) & (outlasts > 1)) > _BENETTIN.many_dozing
        settled = many or (long_asleep & (outlasts > _BENETTIN.calm_spells)).any()
        # Where volume is kept there is nothing to settle on, and calm spells have no bound.
        settled = settled and not self.keeps_volume
        if settled or (self.left and (largest > error or erratic)):
            return Finding.TRANSIENT
        dozing = np.mean(
            (pauses > _BENETTIN.dozing * self.times[-1]) | (long_asleep & (outlasts > 1))
        )
        steady = largest > _BENETTIN.clearly * error and lately > _BENETTIN.sustained * largest
        awake = dozing <= _BENETTIN.many_dozing * self.keeps_volume
        needed = _BENETTIN.chaotic * (_BENETTIN.lone if self.lanes == 1 else 1)
        if largest * self.times[-1] >= needed and steady and awake:
            return Finding.CHAOS
        return Finding.UNCLEAR if largest > error or erratic else Finding.CALM


def _legs(record: _Growth) -> Iterator[None]:
    """Adds one leg to the record at a time, each as long as the frames stay well conditioned."""
    space, options, chance = record.space, record.options, np.random.default_rng(0)
    motion = space.motion
    late, step, periods = motion.late.times, float(motion.batch.step[0]), motion.periods
    vectors = max(space.count - 1, 1) if options.every and motion.batch.system.is_small else 1
    if space.jumps and options.every:
        vectors = space.count if space.count <= _BENETTIN.most_neighbours else 1
    origins, states = space.along(record.lanes)
    states = space.scattered(states, chance) if record.lanes > 1 else states
    frames = np.linalg.qr(chance.normal(size=(record.lanes, space.count, vectors)))[0]
    shortest = step or _BENETTIN.shortest_leg * np.ptp(late) / len(late)
    length = _BENETTIN.first_leg * np.ptp(late)
    while frames.size:
        times = np.linspace(0, max(length, shortest), _BENETTIN.marks + 1)
        times = np.unique(np.rint(times / step)) * step if step else times
        careful = record.lanes == 1 and record.keeps_volume
        tolerance = _BENETTIN.conservative_tolerance if careful else options.tolerance
        solver = SolverOptions(tolerance, work=options.most / record.lanes**0.5)
        leg = space.carry(origins, states, frames, times, solver)
        cost, kept = record.charge(leg.work, frames.shape[2]), leg.stops == Stop.FINISHED
        turned, triangles = np.linalg.qr(leg.frames[1:, kept])
        logs = np.log(np.abs(np.diagonal(triangles, axis1=2, axis2=3)))
        strain = _strain(space, logs) if kept.any() else np.inf
        if np.isin(leg.stops, (Stop.STEP_LIMIT, Stop.ENDLESS, Stop.SWITCH_LIMIT)).any():
            return
        if length <= shortest and not kept.any():
            record.left = True
            return
        if strain <= _BENETTIN.overstrained or (
            length <= shortest and frames.shape[2] == 1 and strain < np.inf
        ):
            if frames.shape[2] == space.count - 1:
                volumes = np.outer(times[1:] / times[-1], leg.log_volumes[kept])
                logs = np.dstack([logs, volumes - logs.sum(axis=2)])
            record.add(times[1:], logs, kept)
            record.log_volume += leg.log_volumes[kept].mean()
            if not leg.states[space.living][:, kept].all():  # too rare for a float, but not absent
                return
            turns = np.abs(leg.states - states).T[kept][:, periods > 0] / periods[periods > 0]
            strain = max(strain, cost, turns.max(initial=0) / _BENETTIN.leg_turns)
            length = min(times[-1] / max(strain, 1 / _BENETTIN.lengthening), record.wanted_length)
            origins, frames = origins[kept] + times[-1], turned[-1]
            states = wrapped(leg.states[:, kept], periods)
        elif length > shortest:
            length /= min(strain, _BENETTIN.lengthening)
        else:
            frames = frames[:, :, :-1]
        yield


def _strain(space: TangentSpace, logs: Array) -> float:
    """Returns how far a leg has stretched the frames, as a share of what their accuracy allows."""
    tops, bottoms = logs[:, :, 0].max(axis=0).clip(0), logs[:, :, -1].min(axis=0).clip(max=0)
    discrete, alone = bool(space.motion.batch.step[0]), logs.shape[2] == 1 and not space.jumps
    parted = -bottoms / 2 * (not discrete) if alone else tops - bottoms
    parting = _BENETTIN.parting[2 if space.jumps else discrete]
    strain = max((tops - bottoms).max() / _BENETTIN.most_growth, parted.max() / parting)
    return float(np.nan_to_num(strain, nan=np.inf, posinf=np.inf))


def _delayed_legs(record: _Growth) -> Iterator[None]:
    """Adds one whole run at a time. A gap's size is its greatest over the last delay."""
    space, motion, chance = record.space, record.space.motion, np.random.default_rng(0)
    length, lag, size = motion.late.times[-1], motion.batch.lags.max(), len(motion.start)
    solver = SolverOptions(record.options.tolerance, work=record.options.most, cells=SURVEY_CELLS)
    record.log_volume = np.nan
    while True:
        start = space.scattered(motion.start[:, None], chance)
        frame = chance.normal(size=(1, space.count, 1))
        (run,) = space.runs(np.zeros(1), start, frame, np.array([length]), solver)
        cost, record.left = record.charge(run.work, 1), space.has_left(run.states[:size, -1:])[0]
        gaps = np.abs(run.states[size:][space.rows].T / motion.sizes[space.rows]).max(axis=1)
        marks = np.linspace(0, run.times[-1], _BENETTIN.running_points)
        ends = np.unique(run.times.searchsorted(marks, side="right"))
        marks = run.times[ends - 1]
        windows = np.column_stack([run.times.searchsorted(marks - lag), ends]).ravel()
        logs = np.log(np.maximum.reduceat(np.append(gaps, 0), windows)[::2])
        count = int(np.logical_and.accumulate(logs - logs[0] > _BENETTIN.lost_in_error).sum())
        first = int(_BENETTIN.warm_up[0] * count)
        times, logs = marks[first:count] - marks[first], logs[first:count] - logs[first]
        record.add(times[1:], logs[1:, None, None], np.ones(1, bool))
        if record.left or count < 2:
            return
        length = marks[count - 1] / max(logs.max() / _BENETTIN.most_growth, cost, 1 / 2)
        yield
