"""Benettin's QR method: the Lyapunov exponents of a lasting motion, and whether they show chaos.

The motion is followed on in legs, with a frame of tangent vectors. After each the frame is made
orthonormal again, and the logarithms of the stretches add up. The volume gives the last exponent,
however negative. With a delay the past is part of the state, so each leg sets out afresh from
beside the start, and there is only the largest exponent. Errors are by the method of batch means.

On a torus or among closed orbits a gap grows too, but only in proportion to time. So chaos needs
growth by many e-folds at a steady rate. If that ends, or the run leaves, the motion was a chaotic
transient. One that outlasts the look passes for chaos.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.tangent import Motion, TangentSpace
from models.base.arrays import Array, quiet
from models.solvers.run import Stop
from models.system.periods import wrapped


class _Benettin(NamedTuple):
    """Growth is counted in e-folds, and work as `Run.work` counts it."""

    tolerance: float = 1e-5
    conservative_tolerance: float = 1e-8  # where volume is kept, since errors then never fade
    bias: float = 4e-3  # that a flow's solver may leave, as a share of the largest exponent
    own_bias: float = 0.2  # the weight of an exponent's own size in that
    first_leg: float = 0.0537  # of the late part; no round share, on which an event might fall
    marks: int = 16  # readings in a leg
    shortest_leg: float = 20.7  # points of the late part; likewise
    lengthening: float = 4  # from one leg to the next, at most
    leg_work: float = 2500
    call_work: float = 40  # of each vector in a leg, besides its steps
    leg_turns: float = 5  # of an angle, whose error control loosens as it grows
    most_growth: float = 200  # in a leg
    parting: tuple[float, float, float] = (6, 15, 3)  # in a leg of a flow, a map, or real runs
    overstrained: float = 2  # times those: such a leg is made again, or its last vector dropped
    most_neighbours: int = 4  # real ones; with more variables, only the largest is measured
    scatter: float = 5e-3  # of each variable's unit: the starts of legs with a delay
    lost_in_error: float = -55  # a delay's gap that has shrunk this much is read no further
    first_look: float = 3000
    least_most: float = 10_000  # the work allowed, however little is asked for
    warm_up: float = 0.15  # of the whole, and of each leg with a delay
    batches: int = 20
    standard_errors: float = 2.3  # for 95 %: batches are few, and not quite independent
    edges: float = 2  # by which the two ends alone may be off
    chaotic: float = 30  # by which a gap must have grown
    erratic: float = 12  # likewise, before it stops, for a transient
    clearly: float = 2  # times its error
    sustained: float = 0.6  # the rate over the second half, as a share of that over both
    dozing: float = 10  # that it has missed since its greatest size, for the verdict to wait
    settled: float = 40  # likewise, for the growth to have ended
    calm_spells: float = 3  # and times the longest earlier pause
    keeps_volume: float = 0.05  # the volume's growth, as a share of the largest
    running_points: int = 200


_BENETTIN = _Benettin()


class Finding(Enum):
    CHAOS = "chaos"
    TRANSIENT = "gaps grow, but then the run settles or leaves"
    UNCLEAR = "gaps may grow, but too slowly or unevenly to be sure"
    CALM = "no exponent is positive beyond its error"


class LyapunovBudget(NamedTuple):
    """Work, as `Run.work` counts it."""

    regardless: float
    if_chaotic: float  # it sets the precision, and how long a transient must be to pass for chaos
    most: float  # while it may yet show chaos, or the largest exponent lacks the `precision`
    precision: float = np.inf  # relative


class Running(NamedTuple):
    """The estimates as they stood after each length of time."""

    times: Array
    values: Array  # (exponents, times)
    errors: Array  # from the spread alone


class Exponents(NamedTuple):
    """Per unit of time, largest first. The last ones may be missing; see `directions`."""

    values: Array
    errors: Array  # half-widths, meant to hold the true value at least 19 times in 20
    finding: Finding
    directions: int  # how many there are, without a delay
    running: Running | None = None  # None for a cycle's, which follow from its multipliers
    work: float = 0.0


@quiet
def measure(motion: Motion, budget: LyapunovBudget, every: bool = True) -> Exponents | None:
    """Returns `every` exponent that can be measured, or else at least the largest.

    There are none for jumps with a delay or in a map that time drives, or if the run breaks down.
    """
    space, batch = TangentSpace(motion), motion.batch
    if not space.count or (space.jumps and (batch.lags.any() or (batch.step[0] and batch.timed))):
        return None
    record, budget = _Growth(space), budget._replace(most=max(budget.most, _BENETTIN.least_most))
    for _ in _delayed_legs(record, budget) if batch.lags.any() else _legs(record, budget, every):
        if record.work >= max(budget.regardless, _BENETTIN.first_look):
            found = record.exponents()
            if record.work >= (_worthwhile(found, budget) if found else budget.most):
                return found
    return record.exponents()


def _worthwhile(found: Exponents, budget: LyapunovBudget) -> float:
    """Returns the work up to which the look should go on."""
    assert found.running
    largest, error, length = found.values[0], found.errors[0], found.running.times[-1]
    if found.finding is Finding.CHAOS:
        return budget.most if error > budget.precision * largest else budget.if_chaotic
    hoped = (largest + error) * length * budget.most / found.work
    promising = found.finding is not Finding.TRANSIENT and hoped >= _BENETTIN.chaotic
    return budget.most if promising else 0.0


class _Growth:
    """The logarithms of the stretches so far, at each reading."""

    def __init__(self, space: TangentSpace) -> None:
        self.space, self.work = space, 0.0
        self.times, self.logs = np.zeros(1), np.zeros((1, space.count))
        self.log_volume = 0.0
        self.left = False  # whether the run has left the motion, or broken down

    def add(self, times: Array, logs: Array) -> None:
        """Takes in a leg's readings, counted from its start. Missing vectors' stay unknown."""
        logs = np.hstack([logs, np.full((len(logs), self.space.count - logs.shape[1]), np.nan)])
        self.times = np.append(self.times, self.times[-1] + times)
        self.logs = np.vstack([self.logs, self.logs[-1] + logs])

    @property
    def keeps_volume(self) -> bool:
        return abs(self.log_volume) <= _BENETTIN.keeps_volume * max(self.logs[-1, 0], 0) + 1

    def exponents(self) -> Exponents | None:
        """Returns the estimates, or None if there are too few readings."""
        known = int(np.logical_and.accumulate(np.isfinite(self.logs[-1])).sum())
        shares = np.linspace(_BENETTIN.warm_up, 1, _BENETTIN.batches + 1)
        edges = np.unique(self.times.searchsorted(shares * self.times[-1]))
        if not known or len(edges) <= _BENETTIN.batches // 2:
            return None
        times = self.times[edges[0] :] - self.times[edges[0]]
        logs = self.logs[edges[0] :, :known] - self.logs[edges[0], :known]
        values, edges = logs[-1] / times[-1], edges - edges[0]
        deviations = np.diff(logs[edges] - values * times[edges, None], axis=0)
        spread = deviations.std(axis=0, ddof=1) * np.sqrt(len(deviations)) / times[-1]
        spread *= _BENETTIN.standard_errors
        errors = spread + _BENETTIN.edges / times[-1]
        if not self.space.motion.batch.step[0]:
            errors += _BENETTIN.bias * (abs(values[0]) + _BENETTIN.own_bias * np.abs(values))
        middle = edges[len(edges) // 2]
        lately = (logs[-1, 0] - logs[middle, 0]) / (times[-1] - times[middle])
        finding = self._finding(values[0], errors[0], lately)
        if self.space.motion.has_zero_exponent and known == self.space.count:
            errors = np.hypot(errors, np.abs(values).min())  # how far off the known one is
        order = np.argsort(-values, kind="stable")
        marks = np.unique(np.linspace(1, len(times) - 1, _BENETTIN.running_points).astype(int))
        margins = spread[order, None] * np.sqrt(times[-1] / times[marks])
        running = Running(times[marks], logs[marks].T[order] / times[marks], margins)
        count = self.space.count
        return Exponents(values[order], errors[order], finding, count, running, self.work)

    def _finding(self, largest: float, error: float, lately: float) -> Finding:
        """Returns the verdict. Chaos has calm spells too, so a pause must outlast those before."""
        sizes = self.logs[:, 0]
        records = self.times[sizes == np.maximum.accumulate(sizes)]
        grown, pause = sizes.max(), self.times[-1] - records[-1]
        missed = grown * pause / records[-1] if grown >= _BENETTIN.erratic else 0.0
        usual = _BENETTIN.calm_spells * np.diff(records).max(initial=0)
        # Where volume is kept there is nothing to settle on, and calm spells have no bound.
        settled = missed > _BENETTIN.settled and pause > usual and not self.keeps_volume
        if settled or (self.left and (largest > error or grown >= _BENETTIN.erratic)):
            return Finding.TRANSIENT
        steady = largest > _BENETTIN.clearly * error and lately > _BENETTIN.sustained * largest
        awake = missed < _BENETTIN.dozing or self.keeps_volume
        if grown >= _BENETTIN.chaotic and steady and awake:
            return Finding.CHAOS
        return Finding.UNCLEAR if largest > error or missed else Finding.CALM


def _legs(record: _Growth, budget: LyapunovBudget, every: bool) -> Iterator[None]:
    """Adds one leg to the record at a time, each as long as the frame stays well conditioned."""
    space, motion = record.space, record.space.motion
    late, step = motion.late.times, float(motion.batch.step[0])
    vectors = max(space.count - 1, 1) if every and motion.batch.system.is_small else 1
    if space.jumps and every:
        vectors = space.count if space.count <= _BENETTIN.most_neighbours else 1
    frame = np.linalg.qr(np.random.default_rng(0).normal(size=(space.count, vectors)))[0]
    shortest = step or _BENETTIN.shortest_leg * np.ptp(late) / len(late)
    (origin, state), length = space.last_state(), _BENETTIN.first_leg * np.ptp(late)
    while frame.size:
        times = np.linspace(0, max(length, shortest), _BENETTIN.marks + 1)
        times = np.unique(np.rint(times / step)) * step if step else times
        tolerance = _BENETTIN.conservative_tolerance if record.keeps_volume else _BENETTIN.tolerance
        leg = space.carry(origin, state, frame, times, tolerance, budget.most)
        record.work += leg.work + _BENETTIN.call_work * frame.shape[1]
        frames, triangles = np.linalg.qr(np.nan_to_num(leg.frames))
        logs = np.log(np.abs(np.diagonal(triangles, axis1=1, axis2=2)))[1:]
        if leg.run.stop is not Stop.FINISHED:
            record.left = leg.run.stop is not Stop.STEP_LIMIT
            if length <= shortest or not record.left:
                return
            length, record.left = length / _BENETTIN.lengthening, False  # to see it leave
        elif (strain := _strain(space, logs)) > _BENETTIN.overstrained and length > shortest:
            length /= min(strain, _BENETTIN.lengthening)
        elif strain > _BENETTIN.overstrained and (frame.shape[1] > 1 or strain == np.inf):
            frame = frame[:, :-1]
        else:
            if frame.shape[1] == space.count - 1:
                last = leg.log_volume * times[1:] / times[-1]
                logs = np.column_stack([logs, last - logs.sum(axis=1)])
            record.add(times[1:], logs)
            record.log_volume += leg.log_volume
            ends = leg.run.states[:, [0, -1]]
            if not ends[space.living].all():  # too rare for a float, and yet not absent
                return
            turns = np.ptp(ends, axis=1)[motion.periods > 0] / motion.periods[motion.periods > 0]
            strains = [turns.max(initial=0) / _BENETTIN.leg_turns, leg.work / _BENETTIN.leg_work]
            length = times[-1] / max(strain, *strains, 1 / _BENETTIN.lengthening)
            origin, state = origin + times[-1], wrapped(ends[:, 1], motion.periods)
            frame = frames[-1]
        yield


def _strain(space: TangentSpace, logs: Array) -> float:
    """Returns how far a leg has stretched the frame, as a share of what its accuracy allows."""
    top, bottom = max(logs[:, 0].max(), 0), min(logs[:, -1].min(), 0)
    discrete, alone = bool(space.motion.batch.step[0]), logs.shape[1] == 1 and not space.jumps
    if alone and discrete:
        return (top - bottom) / _BENETTIN.most_growth
    parting = _BENETTIN.parting[2 if space.jumps else discrete]
    return max(top / _BENETTIN.most_growth, ((0 if alone else top) - bottom) / parting)


def _delayed_legs(record: _Growth, budget: LyapunovBudget) -> Iterator[None]:
    """Adds one run to the record at a time. A gap's size is its greatest over the last delay."""
    space, motion, chance = record.space, record.space.motion, np.random.default_rng(0)
    length, lag = 2 * motion.late.times[-1], motion.batch.lags.max()
    while not record.left:
        frame = chance.normal(size=(space.count, 1))
        scatter = _BENETTIN.scatter * space.units(motion.start) * chance.uniform(size=space.count)
        start = motion.start + space.moves @ scatter
        leg = space.carry(0.0, start, frame, np.array([length]), _BENETTIN.tolerance, budget.most)
        record.work += leg.work + _BENETTIN.call_work
        times, gaps = leg.run.times, np.abs(leg.frames[:, :, 0]).max(axis=1)
        marks = np.linspace(0, times[-1], _BENETTIN.marks * _BENETTIN.batches)
        ends = times.searchsorted(marks, side="right")
        windows = np.column_stack([np.minimum(times.searchsorted(marks - lag), ends - 1), ends])
        logs = np.log(np.maximum.reduceat(np.append(gaps, 0), windows.ravel())[::2])
        count = int(np.logical_and.accumulate(logs > _BENETTIN.lost_in_error).sum())
        if (first := int(_BENETTIN.warm_up * count)) == 0:
            return
        kept = slice(first + 1, count)
        record.add(marks[kept] - marks[first], (logs[kept] - logs[first])[:, None])
        record.log_volume = np.nan
        overflows = logs[-1] > _BENETTIN.most_growth
        record.left = leg.run.stop not in (Stop.FINISHED, Stop.STEP_LIMIT) and not overflows
        strain = max(logs.max() / _BENETTIN.most_growth, leg.work / budget.most * 2)
        length = marks[count - 1] / max(strain, 1 / 2)
        yield
