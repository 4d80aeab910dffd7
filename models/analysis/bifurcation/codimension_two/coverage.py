"""Every curve that the starts lead to, each followed once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import (
    BRANCH,
    OTHER,
    Singularity,
    on_branches,
)
from models.analysis.bifurcation.codimension_two.seeds import landed, starts
from models.analysis.bifurcation.codimension_two.space import (
    SHARES,
    SQUARE,
    Samples,
    Space,
    time_steps,
)
from models.analysis.bifurcation.codimension_two.special_points import double_zeros
from models.analysis.bifurcation.codimension_two.tracing import CurveEnd, CurveProblem, TracedCurve
from models.analysis.bifurcation.grouping import far_apart
from models.analysis.bifurcation.negative_states import Tally
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.plane.polylines import within
from models.base.arrays import Array
from models.base.progress import interrupted
from models.numerics.continuation import CurvePoints, joined

ZERO_ROOT = (Singularity.MEETING, Singularity.STALL, Singularity.FORK, Singularity.FOLD)


class CoverageOptions(NamedTuple):
    most_curves: int = 120  # from one set of seeds
    most_numbers: int = (
        40_000  # of all curves, after which only those that bound stability are added
    )
    at_once: int = 16  # seeds, which cost little more than one,
    at_once_work: int = 1000  # unless this is passed by seeds × variables²
    stable_first: float = 3.0  # the power by which growing roots put a seed back
    narrowest: float = 4e-3  # of the range, between two jumps of a lag
    off_double_zero: tuple[float, ...] = (1e-4, 1e-2)  # the squares at which a pair is sought
    growing: float = 1e-6  # of the usual rate


COVERAGE = CoverageOptions()


class Coverage:
    """Where two conditions hold on one curve, the one that is tried first keeps it."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.curves: list[TracedCurve] = []
        self.crowded = False  # whether there were more curves than were followed
        self.narrow = False  # whether pieces between a lag's jumps were left out
        self._lost = [np.zeros((2, 0))]
        self._lines: list[Array] = []  # the places of each curve
        self._waiting: list[tuple[Singularity, CurvePoints]] = []

    def search(self, samples: Samples) -> Iterator[None]:
        """Follows first the curves that bound some stability, and yields wherever it can pause."""
        space = self.space
        for condition in (Singularity.MEETING, Singularity.STALL):
            yield from self._cover(condition, starts(space, condition, samples))
        folds = landed(space, Singularity.FOLD, starts(space, Singularity.FOLD, samples))
        yield from self._cover(
            Singularity.FORK, self._uncovered(Singularity.FORK, joined(*folds)), False
        )
        self._lost.append(folds[1].points[SHARES])
        yield from self._follow(Singularity.FOLD, self._wide(folds[0]))
        for condition in (Singularity.FLIP, Singularity.PAIR)[not space.discrete :]:
            yield from self._cover(condition, starts(space, condition, samples))
        seen = 0
        while ((fresh := self.curves[seen:]) or self._waiting) and not self._stopped():
            seen = len(self.curves)
            waiting, self._waiting = self._waiting, []
            for condition, seeds in waiting:
                yield from self._follow(condition, seeds, patient=True)
            for condition, seeds in _neighbours(space, fresh):
                yield from self._cover(condition, seeds, False)

    def _stopped(self, minor: bool = True) -> bool:
        """Returns whether the work is spent, which is sooner for curves that matter little."""
        counting = self.space.tally is not Tally.WHOLE
        spent = self.space.spent
        if minor or counting:
            spent |= sum(one.along.points.size for one in self.curves) > COVERAGE.most_numbers
            spent |= counting and any(CurveEnd.STEPS in one.ends for one in self.curves)
        self.crowded |= spent
        return spent or interrupted()

    @property
    def lost(self) -> Array:
        """Returns shares (2, points) at which a condition holds, but no curve could be followed."""
        shares = np.hstack(self._lost)
        shares = shares[:, (np.abs(shares - 0.5) < 0.5 - TOLERANCES.on_curve).all(axis=0)]
        for curve in self.curves:
            shares = shares[:, ~within(shares, curve.along.points[SHARES], 3 * TOLERANCES.on_curve)]
        return shares

    def _cover(self, condition: Singularity, at: CurvePoints, lose: bool = True) -> Iterator[None]:
        if at.labels.size and not self._stopped(minor=False):
            seeds, singular = landed(self.space, condition, at)
            self._lost += [singular.points[SHARES]] * lose
            yield
            yield from self._follow(condition, self._wide(seeds))

    def _follow(
        self, condition: Singularity, seeds: CurvePoints, patient: bool = False
    ) -> Iterator[None]:
        """Follows the seeds. Unless `patient`, those unstable on both sides wait after a round."""
        space, problem, reach = self.space, CurveProblem(self.space, condition), TOLERANCES.on_curve
        seeds, first = self._uncovered(condition, seeds), len(self.curves)
        at_once = min(COVERAGE.at_once, COVERAGE.at_once_work // len(space.sizes) ** 2 + 1)
        while seeds.labels.size:
            unstable, known = growing(space, seeds), len(self.curves)
            self.crowded |= (too_many := known - first >= COVERAGE.most_curves)
            if too_many or self._stopped(minor=bool(unstable.all())):
                return
            if unstable.all() and known > first and not patient:
                self._waiting.append((condition, seeds))
                return
            places, worth = space.places(seeds.points), (1 + unstable) ** -COVERAGE.stable_first
            chosen = far_apart(places, worth, 1 if space.tally is Tally.GLANCE else at_once, reach)
            found = problem.traced(seeds.take(chosen))
            for curve in sorted(
                found, key=lambda one: -problem.lengths(np.diff(one.along.points)).sum()
            ):
                self._keep(problem, curve, known)
                yield
            gaps = np.linalg.norm(places[:, :, None] - places[:, None, chosen], axis=0)
            rest = [seeds.take(gaps.min(axis=1) > reach)]
            if beyond := [lane for one in self.curves[known:] for lane in _beyond_jumps(one)]:
                more = self._wide(landed(space, condition, joined(*beyond))[0])
                rest.append(self._uncovered(condition, more))
            seeds = self._uncovered(condition, joined(*rest), known)

    def _keep(self, problem: CurveProblem, curve: TracedCurve, known: int) -> None:
        if not self._uncovered(curve.condition, curve.seed, known).labels.size:
            return
        if np.ptp(curve.along.points[SHARES], axis=1).max() > problem.just_ahead:
            self.curves.append(curve := problem.filled_in(curve))
            self._lines.append(self.space.places(curve.along.points))
        elif CurveEnd.SINGULAR in curve.ends:
            self._lost.append(curve.seed.points[SHARES])

    def _uncovered(self, condition: Singularity, at: CurvePoints, since: int = 0) -> CurvePoints:
        places, kept = self.space.places(at.points), np.arange(at.points.shape[1])
        rivals = ZERO_ROOT if condition in ZERO_ROOT else (condition,)
        for curve, line in zip(self.curves[since:], self._lines[since:], strict=True):
            if curve.condition in rivals:
                kept = kept[~within(places[:, kept], line, TOLERANCES.on_curve)]
        return at.take(kept)

    def _wide(self, seeds: CurvePoints) -> CurvePoints:
        """Returns them without those where a lag jumps so often that no piece could be seen."""
        shares, wide = seeds.points[SHARES], np.ones(seeds.points.shape[1], bool)
        for step in np.eye(2)[:, :, None] * COVERAGE.narrowest:
            before, after = (self.space.whole_lags(shares + way * step) for way in (-1, 1))
            wide &= (np.abs(after - before) <= 2).all(axis=0)
        self.narrow |= not wide.all()
        return seeds.take(wide)


def _neighbours(
    space: Space, curves: list[TracedCurve]
) -> Iterator[tuple[Singularity, CurvePoints]]:
    """Yields starts for curves that these lead to, which may be too short for a sample to show."""
    beside = []
    for curve in (one for one in curves if one.condition in ZERO_ROOT):
        points = double_zeros(space, curve.along).repeat(len(COVERAGE.off_double_zero), axis=1)
        points[SQUARE] = np.resize(COVERAGE.off_double_zero, points.shape[1])
        for branch in np.unique(curve.seed.labels[[BRANCH, OTHER]]):
            beside.append(on_branches(points, np.full(points.shape[1], branch)))
    if beside:
        yield Singularity.PAIR, joined(*beside)
    if pairs := [one.along.take([0, -1]) for one in curves if one.condition is Singularity.PAIR]:
        ends, reach = joined(*pairs), TOLERANCES.on_curve
        ends.points[SHARES] = ends.points[SHARES].clip(reach, 1 - reach)
        yield Singularity.FOLD, ends.take(ends.points[SQUARE] < reach)
        # With a delay the pairs come in families, and the next is about to cross.
        samples = Samples(
            ends.points, branch := ends.labels[BRANCH], space.roots(ends.points, branch)
        )
        yield Singularity.PAIR, starts(space, Singularity.PAIR, samples)


def growing(space: Space, at: CurvePoints) -> Array:
    """Returns how many roots grow at points of a curve, besides those that are crossing."""
    least = COVERAGE.growing * space.rate * time_steps(space.lanes(at.points))
    return (~(space.roots(at.points, at.labels[BRANCH]).real <= least[:, None])).sum(axis=1)


def _beyond_jumps(curve: TracedCurve) -> list[CurvePoints]:
    tips = curve.along.take([0]).turned_round(), curve.along.take([-1])
    return [
        tip._replace(points=tip.points + COVERAGE.narrowest / 4 * tip.tangents)
        for tip, end in zip(tips, curve.ends, strict=True)
        if end is CurveEnd.LAG
    ]
