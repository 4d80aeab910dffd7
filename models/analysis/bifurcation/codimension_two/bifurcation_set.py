"""The bifurcation set in two parameters: its curves by name, and its points of codimension two.

A curve is named as a point of the one-parameter diagram is. A Bogdanov–Takens point is where a Hopf
curve ends because its frequency reaches zero, so a neutral saddle is never taken for either. Points
of codimension two are sought only in flows without delay.
"""

from statistics import mode
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two import special_points
from models.analysis.bifurcation.codimension_two.conditions import Condition
from models.analysis.bifurcation.codimension_two.coverage import ON_CURVE, Coverage, growing
from models.analysis.bifurcation.codimension_two.curves import Curve, distinct, rejoined
from models.analysis.bifurcation.codimension_two.space import (
    SHARES,
    SQUARE,
    Space,
    sampled,
    spans_of,
    spread,
)
from models.analysis.bifurcation.codimension_two.tracing import End, Trace, with_points
from models.analysis.bifurcation.equilibria.bifurcations import branch_point_kind
from models.analysis.bifurcation.equilibria.boundary import swings_below_zero
from models.analysis.bifurcation.equilibria.criticality import DEGENERATE
from models.analysis.bifurcation.equilibria.tally import Tally
from models.analysis.equilibria.search import Search
from models.analysis.plane.polylines import within
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.totals import levels

_LOOKS = 16  # settings at which to ask whether the rates change with time
_VOTES = (0.17, 0.43, 0.79)  # of the way along a curve, since any one place may be degenerate
_ASKED_EVERY = 6  # points of a curve, for the stability beside it
_NO_FREQUENCY = 1e-6  # the square at a Bogdanov–Takens point, at most
_SAME_POINT = 1e-6  # of the ranges
_BELOW_ZERO = 1e-6  # of the window: a population that is negative by more than Newton's error
_BESIDE = 3  # points of a curve, nearest to a special one
_INSIDE = 0.5 - 1e-4  # of a range, from its middle. At its ends a model is often degenerate


class SpecialPoint(NamedTuple):
    kind: str  # "cusp", "bogdanov-takens" or "bautin"
    values: Array  # (2,)
    state: Array
    decisive: bool  # whether its curve bounds the equilibrium's stability there


class BifurcationSet(NamedTuple):
    across: Sweep
    up: Sweep
    curves: list[Curve]
    points: list[SpecialPoint]
    lost: Array  # (2, points): values at which a root crosses, but no curve could be followed
    plain_flow: bool = True  # whether points of codimension two were sought
    crowded: bool = False  # whether there were more curves than were followed
    narrow: bool = False  # whether pieces between the jumps of a lag were left out
    late: bool = False  # whether time ran out
    degenerate: tuple[Array, ...] = ()  # a point of each curve that has a line of equilibria
    half_negative: tuple[Curve, ...] = ()  # left out, as their cycles would swing below zero

    @property
    def spans(self) -> Array:
        return spans_of(self.across, self.up)


@quiet
def bifurcation_set(
    batch: Batch, across: Sweep, up: Sweep, search: Search, tally: Tally = Tally.WHOLE
) -> BifurcationSet:
    """For one setting, apart from what is swept. A search below zero gets its own curves."""
    if across.overlaps(up):
        raise InputError("Choose two different parameters.")
    shares = spread(_LOOKS)
    looks = up.applied(across.applied(batch, shares[0]), shares[1])
    if looks.forced.any():
        raise InputError(
            "The rates change with time in these ranges, so there are no equilibria to follow."
        )
    ((_, level),) = levels(looks.take([0]))
    space, samples = sampled(level, across, up, search, tally)
    coverage = Coverage(space, samples)
    plain_flow = not (space.discrete or looks.lags.any())
    curves, points, on_lines, halves = list[Curve](), [], [], []
    slack = _BELOW_ZERO * search.sizes[:, None]
    for trace in coverage.traces:
        curve, own = _described(space, trace, plain_flow)
        if not (search.negative or curve.decisive.any()) and _is_half_negative(space, trace):
            halves.append(curve)
            continue
        if curve.kind == "degenerate":
            curve = curve._replace(kind="transcritical")
            on_lines.append(curve.values[:, len(curve.decisive) // 2])
        below = search.is_negative(curve.states, slack)
        curves += curve.where(below) if search.negative else [curve]
        for kind, point in own:
            sought = search.seeks(space.states(point), slack)[0]
            if sought and _is_genuine(space, kind, point, coverage.traces):
                beside = np.argsort(np.linalg.norm(trace.points - point, axis=0))[:_BESIDE]
                values, state = space.values(point[SHARES])[:, 0], space.states(point)[:, 0]
                points.append(SpecialPoint(kind, values, state, bool(curve.decisive[beside].any())))
    spans = spans_of(across, up)
    return BifurcationSet(
        across,
        up,
        distinct(rejoined(curves, spans), spans),
        _distinct_points(points, across, up),
        space.values(coverage.lost),
        plain_flow,
        coverage.crowded,
        coverage.narrow,
        space.overdue,
        tuple(on_lines),
        tuple(distinct(halves, spans)),
    )


def _is_half_negative(space: Space, trace: Trace) -> bool:
    if trace.condition is not Condition.PAIR:
        return False
    point = trace.points[:, [trace.points.shape[1] // 2]]
    lane, turning = space.lanes(point), float(space.frequencies(point)[0])
    if space.discrete:
        turning = 2 * np.arctan(turning * lane.step[0] / 2)
    return swings_below_zero(lane, space.states(point)[:, 0], turning, space.search)


def _kind(space: Space, trace: Trace) -> str:
    match trace.condition:
        case Condition.PAIR:
            return "neimark-sacker" if space.discrete else "hopf"
        case Condition.FLIP:
            return "flip"
        case Condition.FOLD:
            return "fold"
    places = (np.array(_VOTES) * trace.points.shape[1]).astype(int)
    return mode(
        branch_point_kind(space.lanes(one), space.states(one), space.sizes[:, 0])
        for one in trace.points.T[places, :, None]
    )


def _described(space: Space, trace: Trace, special: bool) -> tuple[Curve, list[tuple[str, Array]]]:
    kind, names = _kind(space, trace), np.full(trace.points.shape[1], "")
    points: list[tuple[str, Array]] = []
    if kind == "fold" and special:
        points = [("cusp", point) for point in special_points.cusps(space, trace)]
    if kind == "hopf":
        names = special_points.criticality_along(space, trace.points)
        if special:
            points = _takens_points(trace, names)
        # Also with a delay, so that the curve changes its name at the right place.
        for step, point in special_points.bautin_points(space, trace, names)[::-1]:
            trace = with_points(trace, np.array([step]), point, trace.tangents[:, [step]])
            names = np.insert(names, step + 1, DEGENERATE)
            if special:
                points.append(("bautin", point))
    values, states = space.values(trace.points[SHARES]), space.states(trace.points)
    return Curve(kind, values, states, _decisive(space, trace), names, trace.ends), points


def _decisive(space: Space, trace: Trace) -> Array:
    """Roots are dear, so points between two that agree are not asked."""
    count = trace.points.shape[1]
    # At an end a second root is often on the boundary too, so its neighbour speaks for it.
    asked = np.unique(np.append(np.arange(1, count - 1, _ASKED_EVERY), count - 2))
    answers = growing(space, trace.lanes.take(asked)) == 0
    shares = np.interp(np.arange(count), asked, answers)
    if (unsure := np.flatnonzero(shares % 1)).size:
        shares[unsure] = growing(space, trace.lanes.take(unsure)) == 0
    return np.asarray(shares == 1)


def _takens_points(trace: Trace, names: Array) -> list[tuple[str, Array]]:
    """A curve of centres, as in a linear system, ends in a double zero that is none."""
    if (names == DEGENERATE).all():
        return []
    return [
        ("bogdanov-takens", trace.points[:, [at]])
        for at, end in zip((0, -1), trace.ends, strict=True)
        if end is End.DOUBLE_ROOT and trace.points[SQUARE, at] < _NO_FREQUENCY
    ]


def _is_genuine(space: Space, kind: str, point: Array, traces: list[Trace]) -> bool:
    """Mirror-image folds turn back on a curve of pitchforks, without a cusp.

    A pair also slows to a halt where a species dies out, or on a line of equilibria.
    """
    place = space.places(point)
    through = {t.condition for t in traces if within(place, space.places(t.points), ON_CURVE)[0]}
    if kind == "cusp":
        return not through & {Condition.MEETING, Condition.STALL, Condition.FORK}
    if kind == "bogdanov-takens":
        return bool(through & {Condition.FOLD, Condition.STALL, Condition.FORK})
    return True


def _distinct_points(points: list[SpecialPoint], across: Sweep, up: Sweep) -> list[SpecialPoint]:
    spans, low = spans_of(across, up)[:, 0], np.array([across.low, up.low])
    kept: list[SpecialPoint] = []
    for point in sorted(points, key=lambda one: not one.decisive):
        gaps = (np.abs(point.values - old.values) / spans for old in kept if old.kind == point.kind)
        inside = np.abs((point.values - low) / spans - 0.5).max() < _INSIDE
        if inside and all(gap.max() > _SAME_POINT for gap in gaps):
            kept.append(point)
    return sorted(kept, key=lambda one: one.values.tolist())
