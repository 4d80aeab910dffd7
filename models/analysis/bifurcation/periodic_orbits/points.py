"""The cycles on a branch, and the places between two of them at which a multiplier crosses.

A real multiplier crosses where ∏(1 − μ) or ∏(1 + μ) changes sign. Any other change in the number
that grow is followed by its modulus. The Illinois method finds the place, and finer meshes then
show how far it can be trusted. Crossings that cancel within one step are missed.
"""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.crossings import UNKNOWN
from models.analysis.bifurcation.periodic_orbits.floquet import multipliers
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.meshes import most_pieces
from models.analysis.bifurcation.periodic_orbits.newton import Metric, Solution, corrected
from models.analysis.bifurcation.periodic_orbits.orbit import Orbit
from models.base.arrays import Array
from models.system.periods import wrapped

NEUTRAL = 1e-5  # a multiplier this close to 1 cannot be told from it
SIX_DIGITS = 5e-7
_LEAST_VALUE = 1e-2  # of the range: what the error of a value near zero is relative to
_WHOLE = 0.999  # of a turn: an angle that covers this much goes round
_SAMPLES = 12  # in each piece, for a cycle's extremes
_LAST_MOVE = 1e-8
_MOST_TRIALS = 30
_LOPSIDED = 30  # one test over the other, from which a straight line between them misleads
# A multiplier's gap from the circle. Nearer to a branch point, Newton's method would fail.
_CLOSE = 1e-4
_NARROWEST, _WIDEST = 1e-6, 1e-3  # of the step: the pair that stands either side of a crossing
_REFINEMENTS = 3
_UNRESOLVED = 1e-3  # a crossing that moves further with the mesh may be the mesh's own
_FINEST = 0.8  # of the most pieces: a finer mesh is not halved again
_FLAT = 1e-7  # a tangent's part along the range, below which its sign is noise
_TURNING = 0.02  # that part over the step's greatest, below which the branch is turning back
_REAL = 1e-4  # a multiplier's imaginary part
_ON_THE_CIRCLE = 0.05  # a modulus whose gap is larger on both sides has jumped


class Kind(StrEnum):
    FOLD = "fold"
    DOUBLING = "period-doubling"
    TORUS = "torus"
    BRANCH = "branch"
    LOOP = "saddle-loop"


class Point(NamedTuple):
    """One cycle."""

    orbit: Orbit
    multipliers: Array
    low: Array  # (variables,)
    high: Array
    joint: bool = False  # whether the branch sets out from another here, or joins it

    @property
    def growing(self) -> int:
        if np.isnan(self.multipliers).any():
            return UNKNOWN
        return int((np.abs(self.multipliers) > 1).sum())

    @property
    def stability(self) -> str:
        return {UNKNOWN: "not known", 0: "stable"}.get(self.growing, "unstable")

    @property
    def from_one(self) -> float:
        """How far the nearest multiplier is from 1."""
        return float(np.abs(self.multipliers - 1).min(initial=1))


class Special(NamedTuple):
    """A bifurcation of cycles."""

    kind: Kind
    value: float
    period: float | None
    error: float  # relative: an estimate, for the value and the period
    decisive: bool  # whether the cycle is stable on one side
    point: Point  # at it, or for a loop the last before it
    chord: Orbit  # of the step that passed it


def point_of(flow: Flow, orbit: Orbit, found: Array) -> Point:
    states = flow.states(orbit.sampled(_SAMPLES)[1], orbit.share)
    low, high = states.min(axis=1), states.max(axis=1)
    if (turns := flow.turns).any():  # an angle is given in the turn round 0
        middle, winds = (low + high) / 2, (turns > 0) & (high - low > _WHOLE * turns)
        half = np.where(winds, turns, high - low) / 2
        low, high = np.where(winds, 0, wrapped(middle, turns)) + half * np.array([[-1], [1]])
    return Point(orbit, found, low, high)


def joint_at(flow: Flow, orbit: Orbit) -> Point:
    """It has no multipliers of its own."""
    return point_of(flow, orbit, np.zeros(0))._replace(joint=True)


def measured(flow: Flow, solution: Solution) -> Point:
    return point_of(flow, solution.orbit, multipliers(solution.equations))


def relative_error(flow: Flow, share: float, error: float) -> float:
    """Of the value there, from an error in the share."""
    sweep = flow.sweep
    value = abs(sweep.value_at(share))
    return error / max(value / (sweep.high - sweep.low), _LEAST_VALUE)


def _real_test(root: float, found: Array) -> float:
    return float(np.prod(1 - root * found).real)


def _modulus_test(rank: int, found: Array) -> float:
    return float(abs(found[rank]) - 1) if rank < len(found) else -1.0


class _Test(NamedTuple):
    """What changes sign at a crossing."""

    of: Callable[[Array], float]
    root: float  # where a real multiplier crosses; 0 for a modulus


class _Trial(NamedTuple):
    place: float  # a share of the step
    test: float
    point: Point
    pace: float  # the tangent's part along the range

    @property
    def gap(self) -> float:
        """From the unit circle to the nearest multiplier."""
        return float(np.abs(np.abs(self.point.multipliers) - 1).min(initial=1))


class Step(NamedTuple):
    """Two neighbouring cycles that have as many pieces, and their tangents."""

    flow: Flow
    metric: Metric
    ends: tuple[Point, Point]
    tangents: tuple[Orbit, Orbit]

    def between(self, place: float) -> Orbit:
        """By Hermite's cubic."""
        first, last = (point.orbit for point in self.ends)
        chord = first.towards(last)
        bulge = self.metric.length(chord) * place * (1 - place)
        orbit = first.moved(chord, place**2 * (3 - 2 * place))
        return orbit.moved(self.tangents[0], bulge * (1 - place)).moved(
            self.tangents[1], -bulge * place
        )

    def at(self, place: float, halvings: int = 0) -> Solution | None:
        guess = self.between(place)
        normal = self.tangents[0]._replace(mesh=guess.mesh)
        guess = guess.in_pieces(guess.pieces * 2**halvings)
        normal, metric = normal.on(guess.mesh), Metric(self.flow, guess)
        return corrected(self.flow, guess, normal, metric, _LAST_MOVE)


def crossings(step: Step) -> tuple[list[Special], list[Point], bool]:
    """Those within the step; the cycles just either side of each; and whether that is all."""
    counts = [point.growing for point in step.ends]
    if UNKNOWN in counts:
        return [], [], True

    def changes(test: _Test) -> bool:
        first, last = (test.of(point.multipliers) for point in step.ends)
        return np.sign(first) == -np.sign(last) and max(abs(first), abs(last)) > NEUTRAL

    tests = list(filter(changes, (_Test(partial(_real_test, root), root) for root in (1, -1))))
    if abs(counts[1] - counts[0]) > len(tests):
        ranks = range(min(counts), max(counts), 1 if tests else 2)
        tests += filter(changes, (_Test(partial(_modulus_test, rank), 0) for rank in ranks))
    located = [_located(step, test) for test in tests]
    found = sorted(filter(None, located), key=lambda one: one[1][0].place)
    beside = sorted((trial for _, pair in found for trial in pair), key=lambda one: one.place)
    return [special for special, _ in found], [one.point for one in beside], all(located)


def _located(step: Step, test: _Test) -> tuple[Special, list[_Trial]] | None:
    def trial(place: float, halvings: int = 0) -> _Trial | None:
        solution = step.at(place, halvings)
        if solution is None or (point := measured(step.flow, solution)).growing == UNKNOWN:
            return None
        return _Trial(place, test.of(point.multipliers), point, solution.tangent.share)

    ends = [
        _Trial(place, test.of(point.multipliers), point, step.tangents[place].share)
        for place, point in enumerate(step.ends)
    ]
    pair = sorted(_narrowed(ends, trial), key=lambda one: one.place)
    width, nearest = pair[1].place - pair[0].place, min(pair, key=lambda one: one.gap)
    if nearest.gap > _ON_THE_CIRCLE and (width > _WIDEST or not test.root):
        return None
    (place, best), error = _zero(pair), np.inf
    reach = np.clip(_CLOSE * width / (pair[0].gap + pair[1].gap), _NARROWEST, _WIDEST)
    for halvings in range(1, _REFINEMENTS + 1):
        if best.pieces > _FINEST * most_pieces(step.flow):
            break
        finer = [one for side in (-1, 1) if (one := trial(place + side * reach, halvings))]
        if len(finer) < 2 or finer[0].test == finer[1].test:
            break
        place, orbit = _zero(finer)
        if not -1 < place < 2:
            break
        moved = relative_error(step.flow, orbit.share, abs(orbit.share - best.share))
        best, error = orbit, max(moved, abs(orbit.log_period - best.log_period))
        if error < SIX_DIGITS:
            break
    if _UNRESOLVED < error < np.inf:
        return None
    point = point_of(step.flow, best, nearest.point.multipliers)
    sweep = step.flow.sweep
    value = sweep.value_at(best.share)
    if abs(value) < SIX_DIGITS * _LEAST_VALUE * (sweep.high - sweep.low):
        value = 0.0
    # Beside a saddle loop, a multiplier can pass right through the circle within the pair.
    counts = sorted(one.point.growing for one in pair)
    decisive = counts[0] == 0 or counts == [1, 1]
    chord = step.ends[0].orbit.towards(step.ends[1].orbit)
    kind = _kind(test, ends, nearest)
    return Special(kind, value, best.period, error, decisive, point, chord), pair


def _narrowed(pair: list[_Trial], trial: Callable[[float], _Trial | None]) -> list[_Trial]:
    """Two trials on either side of the zero, and close to it."""
    kept, newest = pair
    pull = kept.test
    for _ in range(_MOST_TRIALS):
        width = kept.place - newest.place
        if abs(width) < (_WIDEST if max(kept.gap, newest.gap) < _ON_THE_CIRCLE else _NARROWEST):
            break
        share = newest.test / (newest.test - pull)
        if max(abs(kept.test / newest.test), abs(newest.test / kept.test)) > _LOPSIDED and (
            min(kept.gap, newest.gap) > _ON_THE_CIRCLE
        ):
            share = np.clip(share, 0.2, 0.8)  # a multiplier that grows exponentially
        # A little past the zero, which brings the far side in.
        least = _CLOSE * share / max(newest.gap, 1e-300) if newest.gap < _ON_THE_CIRCLE else 0
        past = np.clip(least, _NARROWEST / 3 / abs(width), _WIDEST / 3 / abs(width))
        share = min(share + past, (1 + share) / 2)
        if (
            found := trial(newest.place + share * width) or trial(newest.place + width / 2)
        ) is None:
            break
        if found.test * newest.test < 0:
            kept, pull = newest, newest.test
        else:
            pull /= 2
        newest = found
    return [kept, newest]


def _zero(pair: list[_Trial]) -> tuple[float, Orbit]:
    first, last = pair
    share = first.test / (first.test - last.test)
    chord = first.point.orbit.towards(last.point.orbit)
    return first.place + share * (last.place - first.place), first.point.orbit.moved(chord, share)


def _kind(test: _Test, ends: list[_Trial], nearest: _Trial) -> Kind:
    found = nearest.point.multipliers
    root = test.root or found[np.abs(np.abs(found) - 1).argmin()]
    if abs(root.imag) > _REAL:
        return Kind.TORUS
    if root.real < 0:
        return Kind.DOUBLING
    paces = np.array([one.pace for one in (*ends, nearest)]) * np.sign(ends[0].pace)
    goes_on = paces[:2].min() > _FLAT and abs(paces[2]) > _TURNING * paces[:2].max()
    return Kind.BRANCH if goes_on and nearest.gap < _ON_THE_CIRCLE else Kind.FOLD
