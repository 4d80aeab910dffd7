"""Where along the arcs of a diagram roots cross the boundary of stability, and what each point is.

Where the number of growing roots changes from m to n within a step, each k from m + 1 to n has a
test function: the k-th largest real part. It changes sign however many roots cross together, in
flows, maps and delays alike. Crossings that cancel within one step are missed, unless the nearest
root is seen to bend towards the boundary. With a delay, the number of roots is not proved.

A complex pair makes a Hopf or Neimark–Sacker point, and a multiplier of −1 a flip. A zero root is
a fold if the branch turns back, and else transcritical or a pitchfork by the quadratic coefficient
of the Lyapunov–Schmidt reduction. A more degenerate point gets one of the same names.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.problem import UNKNOWN, EquilibriumProblem, with_limits
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria import non_isolated
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.roots import Guesses
from models.base.arrays import EPSILON, Array, eigenvalues
from models.numerics.continuation import Arc, CurvePoints, inserted, joined, locate, subdivided
from models.numerics.richardson import skew
from models.system.batch import Batch


class CrossingOptions(NamedTuple):
    most: int = 600  # roots whose crossings are located, the least unstable first
    work: int = 3000  # such roots × variables, at most
    grazing_rounds: int = 4  # in which steps are cut where a root grazes the boundary
    grazing_steps: int = 40  # in one round
    parts: int = 8  # of such a step
    # For naming a branch point.
    plain_digits: int = 8  # a line of equilibria exists at one value, which rounding may recover
    probe: float = 1e-4  # of the window: the step of the differences
    no_zero_root: float = 1e-3  # a step: if every root of the rates is larger, it is a scheme's
    as_small: float = 100  # times the least singular value: another zero root
    no_square_term: float = 1e-5  # of the whole change in the Jacobian over the probe


CROSSINGS = CrossingOptions()


class Crossing(NamedTuple):
    """Says where one root crosses."""

    kind: str  # as that of a `Bifurcation`; or "degenerate", on a line of equilibria; or "jump"
    point: Array
    decisive: bool
    frequency: float


class Counted(NamedTuple):
    """Holds all arcs end to end, with each crossing twice: as of the side before, and after."""

    points: Array
    arcs: Array  # to which each point belongs
    growing: Array
    crossings: list[Crossing]  # first those that the sweep runs along, which are placed better
    complete: bool


def counted(problem: EquilibriumProblem, arcs: list[Arc]) -> Counted:
    """Returns how many roots grow along the arcs, and where that changes."""
    along = joined(*(arc.along for arc in arcs))
    owners = np.repeat(np.arange(len(arcs)), [arc.along.points.shape[1] for arc in arcs])
    growing, gaps = _judged(problem, along)
    for _ in range(CROSSINGS.grazing_rounds):
        if not (steps := _grazing(along.points, owners, growing, gaps)).size:
            break
        steps, new = subdivided(problem, along, steps, CROSSINGS.parts)
        along, owners = inserted(along, steps, new), np.insert(owners, steps + 1, owners[steps])
        pairs = zip((growing, gaps), _judged(problem, new), strict=True)
        growing, gaps = (np.insert(own, steps + 1, more) for own, more in pairs)
    known = np.flatnonzero(growing != UNKNOWN)
    changes = np.flatnonzero((np.diff(growing[known]) != 0) & (np.diff(owners[known]) == 0))
    tests = [
        (first, last, rank, np.sign(growing[last] - growing[first]))
        for first, last in zip(known[changes], known[changes + 1], strict=True)
        for rank in range(*sorted(growing[[first, last]]))
    ]
    if not tests:
        return Counted(along.points, owners, growing, [], True)
    most = min(CROSSINGS.most, CROSSINGS.work // len(problem.sizes))
    complete = len(tests) <= most
    tests = sorted(tests, key=lambda test: test[2])[:most]
    first, last, ranks, ways = np.array(sorted(tests, key=lambda one: (one[0], one[2] * one[3]))).T
    usual = np.fmax.reduceat(gaps, np.searchsorted(owners, range(len(arcs))))[owners[first]]
    crossings = _located(problem, along.take(first), along.take(last), ranks, ways, usual)
    places, middles = first.repeat(2) + 1, np.array([one.point for one in crossings]).T
    sides = np.column_stack([ranks + (ways < 0), ranks + (ways > 0)]).ravel()
    steps = along.points[:, last] - along.points[:, first]
    order = np.argsort(-np.abs(steps[-1]) / np.linalg.norm(steps, axis=0), kind="stable")
    return Counted(
        np.insert(along.points, places, middles.repeat(2, axis=1), axis=1),
        np.insert(owners, places, owners[places]),
        np.insert(growing, places, sides),
        [crossings[at] for at in order],
        complete,
    )


def _judged(problem: EquilibriumProblem, at: CurvePoints) -> tuple[Array, Array]:
    """Returns how many roots grow at each point, and the nearest one's gap from the boundary."""
    table = problem.roots(at.points)
    growing = np.where(np.isnan(table).any(axis=1), UNKNOWN, (table.real > 0).sum(axis=1))
    return growing, np.abs(table.real).min(axis=1)


def _grazing(points: Array, owners: Array, growing: Array, gaps: Array) -> Array:
    """Returns the steps over which the gap is so small, for its curvature, that it might close."""
    lengths = np.linalg.norm(np.diff(points), axis=0)
    steady = (np.diff(owners) == 0) & (np.diff(growing) == 0)
    slopes = np.where(steady, np.diff(gaps) / lengths, np.nan)
    bends = np.pad(np.diff(slopes) / (lengths[:-1] + lengths[1:]), 1)
    sag = np.fmax(bends[:-1], bends[1:]) * lengths**2
    least = np.minimum(gaps[:-1], gaps[1:])
    return np.flatnonzero(steady & (least < sag) & (least > 0))[: CROSSINGS.grazing_steps]


def _located(
    problem: EquilibriumProblem,
    start: CurvePoints,
    end: CurvePoints,
    ranks: Array,
    ways: Array,
    usual: Array,
) -> list[Crossing]:
    """Returns where the root of each rank begins to grow; or ceases to, if its way is negative.

    `usual` is the widest gap on each one's arc. Beside a degenerate point the roots are far
    smaller, and a step onto another branch would pass for a jump.
    """
    lanes = np.arange(len(ranks))

    def ranked(points: Array) -> Array:
        table = -np.sort(-problem.roots(points), axis=1)
        return table[lanes, ranks.clip(max=table.shape[1] - 1)]

    found = locate(problem, start, end, lambda at: ranked(at.points).real)
    points = found.at.points
    points[:-1][np.abs(points[:-1]) < TOLERANCES.zero_state] = 0.0
    # At the point itself, roots that cross together cannot be told apart by their rank.
    beside = ranked(np.where(ways > 0, found.after.points, found.before.points))
    table = problem.roots(points)
    turning = np.abs(table[lanes, np.abs(table - beside[:, None]).argmin(axis=1)].imag)
    turns_back = start.tangents[-1] * end.tangents[-1] < 0
    jumps = ~(found.remainder <= TOLERANCES.vanished)
    jumps &= ~(np.abs(beside.real) < TOLERANCES.vanished**2 * usual)
    # Whatever crosses together with the first root to grow changes stability too.
    offsets = np.abs(points[:, :, None] - points[:, None, ranks == 0]).max(axis=0)
    decisive = (offsets < TOLERANCES.zero_state).any(axis=1).tolist()
    crossings, kinds = [], dict[bytes, str]()
    for lane, point in enumerate(points.T[:, :, None]):
        setting, frequency = problem.settings(point), 0.0
        if jumps[lane]:
            kind = "jump"
        elif setting.step[0] and turning[lane] > np.pi - TOLERANCES.half_turn:
            kind = "flip"
        elif turning[lane] > abs(beside[lane].real):
            kind, frequency = "neimark-sacker" if setting.step[0] else "hopf", float(turning[lane])
        elif not problem.sweep.rows:  # a scheme's own spurious fixed point passes through
            kind = "transcritical"
        elif turns_back[lane]:
            kind = "fold"
        else:
            if (place := (np.rint(point / TOLERANCES.same_value) + 0.0).tobytes()) not in kinds:
                kinds[place] = branch_point_kind(
                    setting, problem.states(point), problem.sizes[:, 0]
                )
            kind = kinds[place]  # which is dear, and the same for all that cross there
        crossings.append(Crossing(kind, point[:, 0], decisive[lane], frequency))
    return crossings


def branch_point_kind(lane: Batch, state: Array, sizes: Array) -> str:
    """Returns "pitchfork" if the rates have no square term along the way that the branches part."""
    whole, first = branches_of(lane.system, factored=False), np.zeros(1, int)
    plain = np.array(
        [[float(f"{one:.{CROSSINGS.plain_digits}g}")] for one in lane.parameters[:, 0]]
    )
    if non_isolated.neighbours(whole, Guesses(state, first, plain), sizes)[0][0]:
        return "degenerate"

    def jacobian(offset: Array) -> Array:
        at = state + (offset * sizes)[:, None]
        matrix = with_limits(whole.jacobian, first, at, lane.parameters)[0]
        return np.nan_to_num(matrix, posinf=0, neginf=0) * sizes / sizes[:, None]

    centre = jacobian(0 * sizes)
    left, singular, right = np.linalg.svd(centre)
    # With several zero roots, a single direction may be one of symmetry.
    null = singular <= CROSSINGS.as_small * (singular[-1] + EPSILON * singular[0])
    way = skew(null.sum())[:, 0] @ right[null]
    ahead, behind = ((jacobian(side * CROSSINGS.probe * way) - centre) @ way for side in (1, -1))
    if not (ahead.any() or behind.any()):  # the rates are linear that way
        return "degenerate"
    if lane.step[0] * np.abs(eigenvalues(centre)).min() > CROSSINGS.no_zero_root:
        return "transcritical"  # a scheme's own spurious fixed point passes through
    odd, even = (np.abs(one @ left[:, null]).max() for one in (ahead - behind, ahead + behind))
    if odd > even + CROSSINGS.no_square_term * np.abs(ahead - behind).max():
        return "transcritical"
    return "pitchfork"
