"""Every curve that the starts lead to, each followed once."""

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import Condition, Lanes, joined
from models.analysis.bifurcation.codimension_two.seeds import landed, starts
from models.analysis.bifurcation.codimension_two.space import (
    SHARES,
    SQUARE,
    Samples,
    Space,
    far_apart,
    time_steps,
)
from models.analysis.bifurcation.codimension_two.special_points import double_zeros
from models.analysis.bifurcation.codimension_two.tracing import (
    BESIDE_A_JUMP,
    End,
    Trace,
    filled_in,
    traced,
)
from models.analysis.bifurcation.equilibria.tally import Tally
from models.analysis.plane.polylines import within
from models.base.arrays import Array

ON_CURVE = 1e-3  # a chord of a finished curve strays by less
ZERO_ROOT = (Condition.MEETING, Condition.STALL, Condition.FORK, Condition.FOLD)

_MOST_CURVES = 120  # from one set of seeds
_MOST_WORK = 40_000  # points × coordinates, after which only curves that bound stability are added
_AT_ONCE = 16  # seeds, which cost little more than one
_STABLE_FIRST = 3.0  # the power by which growing roots put a seed back
_NARROWEST = 4e-3  # of the range, between two jumps of a lag
_OFF_DOUBLE_ZERO = np.array([1e-4, 1e-2])  # the squares at which a pair is sought beside one
_GROWING = 1e-6  # of the usual rate


class Coverage:
    """Where two conditions hold on one curve, the one that is tried first keeps it."""

    def __init__(self, space: Space, samples: Samples) -> None:
        self.space = space
        self.traces: list[Trace] = []
        self.crowded = False  # whether there were more curves than were followed
        self.narrow = False  # whether pieces between a lag's jumps were left out
        self._lost = [np.zeros((2, 0))]
        self._lines: list[Array] = []  # the places of each trace
        self._waiting: list[tuple[Condition, Lanes]] = []
        self._search(samples)

    def _search(self, samples: Samples) -> None:
        """Curves that bound some stability come first, as there may be no end to the others."""
        space = self.space
        for condition in (Condition.MEETING, Condition.STALL):
            self._cover(condition, starts(space, condition, samples))
        folds = joined([*landed(space, Condition.FOLD, starts(space, Condition.FOLD, samples))])
        self._cover(Condition.FORK, self._uncovered(Condition.FORK, folds), lose=False)
        self._cover(Condition.FOLD, folds)
        if space.discrete:
            self._cover(Condition.FLIP, starts(space, Condition.FLIP, samples))
        self._cover(Condition.PAIR, starts(space, Condition.PAIR, samples))
        seen = 0
        while ((fresh := self.traces[seen:]) or self._waiting) and not self._stopped():
            seen = len(self.traces)
            waiting, self._waiting = self._waiting, []
            for condition, seeds in waiting:
                self._follow(condition, seeds, patient=True)
            self._cover_neighbours(fresh)

    def _stopped(self) -> bool:
        work = sum(one.points.size for one in self.traces)
        spent = work > _MOST_WORK or (
            self.space.tally is not Tally.WHOLE
            and any(End.STEPS in one.ends for one in self.traces)
        )
        self.crowded |= spent
        return spent or self.space.overdue

    def _cover_neighbours(self, traces: list[Trace]) -> None:
        """Curves lead to others, which may be too short or too close for any sample to show."""
        space = self.space
        if zeros := [_beside_double_zeros(space, t) for t in traces if t.condition in ZERO_ROOT]:
            self._cover(Condition.PAIR, joined(zeros), lose=False)
        if not (ends := [t.lanes.take([0, -1]) for t in traces if t.condition is Condition.PAIR]):
            return
        lanes = joined(ends)
        real = np.flatnonzero(lanes.points[SQUARE] < ON_CURVE)
        self._cover(Condition.FOLD, lanes.take(real), lose=False)
        # With a delay the pairs come in families, and the next is about to cross.
        lanes.points[SHARES] = lanes.points[SHARES].clip(ON_CURVE, 1 - ON_CURVE)
        samples = Samples(lanes.points, lanes.branch, space.roots(lanes.points, lanes.branch))
        self._cover(Condition.PAIR, starts(space, Condition.PAIR, samples), lose=False)

    @property
    def lost(self) -> Array:
        """(2, points): shares at which a condition holds, but no curve could be followed."""
        shares = np.hstack(self._lost)
        shares = shares[:, (np.abs(shares - 0.5) < 0.5 - ON_CURVE).all(axis=0)]
        for trace in self.traces:
            shares = shares[:, ~within(shares, trace.points[SHARES], 3 * ON_CURVE)]
        return shares

    def _cover(self, condition: Condition, lanes: Lanes, lose: bool = True) -> None:
        if self.space.tally is Tally.GLANCE and self._stopped():
            return
        seeds, singular = landed(self.space, condition, lanes)
        if lose:
            self._lost.append(singular.points[SHARES])
        self._follow(condition, self._wide(seeds))

    def _follow(self, condition: Condition, seeds: Lanes, patient: bool = False) -> None:
        """Unless `patient`, seeds that are unstable on both sides get one round, and then wait."""
        seeds, first = self._uncovered(condition, seeds), len(self.traces)
        while seeds.branch.size and not self.space.overdue:
            unstable, known = growing(self.space, seeds), len(self.traces)
            minor = unstable.all() or self.space.tally is not Tally.WHOLE
            if known - first >= _MOST_CURVES or (minor and self._stopped()):
                self.crowded = True
                return
            if unstable.all() and known > first and not patient:
                self._waiting.append((condition, seeds))
                return
            places, worth = self.space.places(seeds.points), (1 + unstable) ** -_STABLE_FIRST
            chosen = far_apart(
                places, worth, 1 if self.space.tally is Tally.GLANCE else _AT_ONCE, ON_CURVE
            )
            found = traced(self.space, condition, seeds.take(chosen))
            for trace in sorted(found, key=lambda one: -one.length):
                self._keep(trace, known)
            gaps = np.linalg.norm(places[:, :, None] - places[:, None, chosen], axis=0)
            rest = [seeds.take(np.flatnonzero(gaps.min(axis=1) > ON_CURVE))]
            if beyond := [lane for one in self.traces[known:] for lane in _beyond_jumps(one)]:
                more = self._wide(landed(self.space, condition, joined(beyond)).regular)
                rest.append(self._uncovered(condition, more))
            seeds = self._uncovered(condition, joined(rest), known)

    def _keep(self, trace: Trace, known: int) -> None:
        if not self._uncovered(trace.condition, trace.seed, known).branch.size:
            return
        if np.ptp(trace.points[SHARES], axis=1).max() < BESIDE_A_JUMP:
            if End.SINGULAR in trace.ends:
                self._lost.append(trace.seed.points[SHARES])
            return
        self.traces.append(trace := filled_in(self.space, trace))
        self._lines.append(self.space.places(trace.points))

    def _uncovered(self, condition: Condition, lanes: Lanes, since: int = 0) -> Lanes:
        places, kept = self.space.places(lanes.points), np.arange(len(lanes.branch))
        rivals = ZERO_ROOT if condition in ZERO_ROOT else (condition,)
        for trace, line in zip(self.traces[since:], self._lines[since:], strict=True):
            if trace.condition in rivals:
                kept = kept[~within(places[:, kept], line, ON_CURVE)]
        return lanes.take(kept)

    def _wide(self, seeds: Lanes) -> Lanes:
        """Without those where a lag jumps so often that no piece could be seen."""
        shares, wide = seeds.points[SHARES], np.ones(len(seeds.branch), bool)
        for step in np.eye(2)[:, :, None] * _NARROWEST:
            before, after = (self.space.whole_lags(shares + way * step) for way in (-1, 1))
            wide &= (np.abs(after - before) <= 2).all(axis=0)
        self.narrow |= not wide.all()
        return seeds.take(np.flatnonzero(wide))


def _beside_double_zeros(space: Space, trace: Trace) -> Lanes:
    points = double_zeros(space, trace).repeat(len(_OFF_DOUBLE_ZERO), axis=1)
    points[SQUARE] = np.resize(_OFF_DOUBLE_ZERO, points.shape[1])
    seeds = trace.seed.at(points)
    branches = (
        [seeds.branch, seeds.other] if trace.condition is Condition.MEETING else [seeds.branch]
    )
    return joined([Lanes.on(points, branch) for branch in branches])


def growing(space: Space, lanes: Lanes) -> Array:
    """How many roots grow at points of a curve, besides those that are crossing."""
    least = _GROWING * space.rate * time_steps(space.lanes(lanes.points))
    return (~(space.roots(lanes.points, lanes.branch).real <= least[:, None])).sum(axis=1)


def _beyond_jumps(trace: Trace) -> list[Lanes]:
    return [
        trace.seed.at(trace.points[:, [at]] + way * _NARROWEST / 4 * trace.tangents[:, [at]])
        for at, way, end in zip((0, -1), (-1, 1), trace.ends, strict=True)
        if end is End.LAG
    ]
