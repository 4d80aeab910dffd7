"""Pseudo-arclength continuation (Keller, 1977), of many curves at once.

A problem has one equation fewer than unknowns. A step is predicted along the tangent and
corrected by Newton's method at right angles to it, so folds are passed like any other place. Its
length follows the turning of the tangent, and it lands exactly on a bound.

`advance` tries one step, and `march` and `follow` repeat that to the curves' ends. `land` leads
from anywhere to a curve nearby, and `locate` finds the zero of a test function within a step.
Nothing here switches branches, and a curve ends at a corner of its equations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from models.base.arrays import TINY, Array, apply, in_pieces, inverse, quiet
from models.base.progress import interrupted
from models.numerics.bracketing import find_root
from models.numerics.newton import NewtonOptions, least_squares, newton

_LANDING = NewtonOptions(32, 1e-9, longest_step=0.15, patience=24, divergence=1e-5)


@dataclass(frozen=True)
class ContinuationOptions:
    """Holds the knobs of continuation. Lengths are in a problem's own coordinates and weights."""

    corrector: NewtonOptions
    first_step: float
    longest_step: float
    longest_in_parameters: float  # the most that the parameters may move in a step
    shortest_step: float  # a curve that needs a shorter one has stalled
    steps: int  # tries, each way
    usual_turn: float = 0.14  # of the tangent, in radians: what a step aims at
    most_turn: float = 0.25  # a step that turns more may have leapt to another curve
    most_correction: float = 0.15  # of the step's length, likewise
    usual_iterations: float = np.inf  # the step halves for each two that the corrector takes more
    across_branch_point: float = np.inf  # the longest step over which the orientation may change
    shorten: float = 0.4  # the next step over one that failed
    lengthen: float = 2.0  # the next step over one that succeeded, at most
    stretch_to_land: float = 1.2  # steps, so that no sliver is left before a bound
    rounding: float = 1e-8  # a point this near to a bound is on it
    level: float = 1e-5  # a smaller part of a tangent is the Jacobian's error
    closing: float = 0.05  # of a step: a curve that passes so near to its first point is closed
    crawl: float = 0.0  # a curve whose parameters move less than this has stalled,
    crawl_steps: int = 50  # within this many tries
    resolution: float = 1e-5  # no point is corrected nearer to a located one, which may be singular
    # For `land`.
    landing: NewtonOptions = _LANDING
    damping: float = 1e-14  # so that singular equations have a shortest step too
    hopeless: float = 1e4  # a longer step shows equations that hardly change
    towards_a_bound: float = 0.8  # of the way in one step, so that no curve beside it is leapt over
    singular: float = 1e-6  # the least singular value, for rows of size 1, that defines a curve


class Ending(IntEnum):
    """Says why a curve was not followed further."""

    NOT_YET = 0
    BOUND = auto()
    CLOSED = auto()
    OVER = auto()  # the problem's own reason
    STALLED = auto()
    STEPS = auto()
    INTERRUPTED = auto()


class CurvePoints(NamedTuple):
    """Holds points of curves, with the lanes on the last axis."""

    points: Array  # (unknowns, lanes)
    tangents: Array
    labels: Array  # (..., lanes): the problem's own note of which equations hold at each

    def take(self, lanes: Array | slice | list[int]) -> "CurvePoints":
        return CurvePoints(*(part[..., lanes] for part in self))

    def turned_round(self) -> "CurvePoints":
        return self._replace(tangents=-self.tangents)


def joined(*parts: CurvePoints) -> CurvePoints:
    return CurvePoints(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))


class Corrected(NamedTuple):
    at: CurvePoints
    converged: Array
    iterations: Array
    orientations: Array  # as those of a `Front`


class Front(NamedTuple):
    """Holds the places from which curves go on."""

    at: CurvePoints
    strides: Array  # the lengths of the next steps
    orientations: Array  # the bordered Jacobian's sign, which changes at a branch point; or 0


class Arc(NamedTuple):
    """Is a stretch of one curve, with why it ends at its first point and at its last."""

    along: CurvePoints
    ends: tuple[Ending, Ending]


class ContinuationProblem:
    """Poses the equations of some curves. A subclass gives `equations`, or else its own `solve`."""

    options: ContinuationOptions
    parameters = slice(-1, None)  # the unknowns that are parameters
    weights: Array | float = 1.0  # of each unknown's square in a length

    def equations(self, at: CurvePoints) -> tuple[Array, Array]:
        """Returns the residual (n, lanes) and Jacobian (lanes, n, n + 1), in rows of size 1."""
        raise NotImplementedError

    def solve(self, at: CurvePoints, normals: Array) -> tuple[Array, Array, Array | float]:
        """Returns Newton's steps across the normals, tangents along them, and the orientations."""
        residual, jacobian = self.equations(at)
        inverses = inverse(np.concatenate([jacobian, normals.T[:, None]], axis=1))
        watched = self.options.across_branch_point < np.inf
        orientations = np.linalg.slogdet(inverses).sign if watched else 0.0
        return apply(inverses[:, :, :-1], residual), inverses[:, :, -1].T, orientations

    def domain(self, at: CurvePoints) -> tuple[Array, Array]:
        """Returns the least and the greatest value of each unknown: here 0 and 1 for parameters."""
        low, high = np.full((2, *at.points.shape), np.inf)
        low[:], low[self.parameters], high[self.parameters] = -np.inf, 0.0, 1.0
        return low, high

    def bounds(self, at: CurvePoints) -> tuple[Array, Array]:
        """Returns the values within the domain at which these curves are to end."""
        return self.domain(at)

    def projected(self, points: Array, labels: Array) -> Array:
        """Returns the points, with any unknown that is known exactly put back."""
        return points

    def places(self, points: Array) -> Array:
        """Returns coordinates in which to compare points, such as those of an angle on a circle."""
        return points

    def accepts(self, before: CurvePoints, after: CurvePoints) -> Array | bool:
        """Returns which steps may stand, for reasons of the problem's own."""
        return True

    def is_over(self, at: CurvePoints) -> Array | bool:
        """Returns which curves need not be followed beyond these points."""
        return False

    def lengths(self, vectors: Array) -> Array:
        return np.sqrt((self.weights * vectors**2).sum(axis=0))

    def correct(self, guesses: CurvePoints, held: Array | None = None) -> Corrected:
        """Returns the points on the curves at right angles to the guesses' tangents.

        In a lane where `held` marks an unknown, that keeps its value instead.
        """
        normals = self.weights * guesses.tangents
        if held is not None:
            normals = np.where(held.any(axis=0), held * np.sign(normals), normals)
        tangents, orientations = guesses.tangents.copy(), np.zeros(normals.shape[1])

        def correction(points: Array, lanes: Array) -> Array:
            at = CurvePoints(points, guesses.tangents[:, lanes], guesses.labels[..., lanes])
            steps, tangents[:, lanes], orientations[lanes] = self.solve(at, normals[:, lanes])
            return steps

        found = newton(
            correction,
            guesses.points,
            self.options.corrector,
            project=lambda moved, _, lanes: self.projected(moved, guesses.labels[..., lanes]),
            norm=lambda steps, _: self.lengths(steps),
        )
        at = CurvePoints(found.points, tangents / self.lengths(tangents), guesses.labels)
        return Corrected(at, found.converged, found.iterations, orientations)


def examined(problem: ContinuationProblem, at: CurvePoints) -> tuple[CurvePoints, Array, Array]:
    """Returns the points with tangents, which are seeds, and at which the equations are singular.

    A seed lies on one curve, along which the parameters move.
    """
    if not at.points.size:
        return at, np.zeros(0, bool), np.zeros(0, bool)
    options, (residual, jacobian) = problem.options, problem.equations(at)
    _, strengths, right = np.linalg.svd(np.nan_to_num(jacobian, posinf=0, neginf=0))
    holds = np.abs(residual).max(axis=0) < options.resolution
    regular, tangents = strengths[:, -1] > options.singular, right[:, -1].T
    sloping = np.abs(tangents[problem.parameters]).max(axis=0) > options.level
    return at._replace(tangents=tangents), holds & regular & sloping, holds & ~regular


def with_tangents(problem: ContinuationProblem, points: Array, labels: Array) -> CurvePoints:
    """Returns points of curves with their tangents, which are the Jacobian's null vectors."""
    return examined(problem, CurvePoints(points, 0 * points, labels))[0]


@quiet
def land(
    problem: ContinuationProblem, starts: CurvePoints, ease: Callable[[Array], Array] = np.ones_like
) -> tuple[CurvePoints, CurvePoints]:
    """Returns where the shortest Gauss–Newton steps lead, strictly within the domain.

    The first points are seeds. At the second the equations hold, but define no curve. `ease` weighs
    how readily each unknown moves.
    """
    options, (low, high) = problem.options, problem.domain(starts)

    def correction(points: Array, lanes: Array) -> Array:
        residual, jacobian = problem.equations(starts.take(lanes)._replace(points=points))
        weights = ease(points)
        steps = weights * least_squares(jacobian * weights.T[:, None], residual, options.damping)
        return np.where(np.abs(steps) < options.hopeless, steps, np.nan)

    def project(moved: Array, points: Array, lanes: Array) -> Array:
        nearest = (
            points + options.towards_a_bound * (end[:, lanes] - points) for end in (low, high)
        )
        moved = problem.projected(moved.clip(*nearest), starts.labels[..., lanes])
        room = np.minimum(moved - low[:, lanes], high[:, lanes] - moved)[problem.parameters]
        return np.where(room.min(axis=0) > options.resolution, moved, np.nan)

    found = newton(correction, starts.points, options.landing, project=project)
    near = np.flatnonzero(found.error < options.landing.divergence)
    ends = starts._replace(points=found.points).take(near)
    ends, seeds, singular = examined(problem, ends)
    exact = found.converged[near]
    return ends.take(seeds & exact), ends.take(singular | (seeds & ~exact))


@quiet
def advance(problem: ContinuationProblem, front: Front) -> tuple[Front, Array, Array]:
    """Tries one step in each lane, and returns the new front, which lanes moved, and `Ending`s."""
    options, (here, headings, labels) = problem.options, front.at
    low, high = problem.bounds(front.at)
    ahead = np.where(headings > 0, high, low)
    rooms = np.where(np.abs(headings) > options.level, ((ahead - here) / headings).clip(0), np.inf)
    pace = np.linalg.norm(headings[problem.parameters], axis=0) + TINY
    strides = front.strides.clip(
        0, np.minimum(options.longest_in_parameters / pace, options.longest_step)
    )
    room = rooms.min(axis=0)
    lands = room <= options.stretch_to_land * strides
    held = lands & (np.arange(len(here))[:, None] == rooms.argmin(axis=0))
    lengths = np.where(lands, room, strides)
    aims = here + lengths * headings
    found = problem.correct(CurvePoints(aims, headings, labels), held)
    reached, tangents, _ = found.at
    turns = np.arccos((problem.weights * tangents * headings).sum(axis=0).clip(-1, 1))
    moved = found.converged & (turns < options.most_turn) & (room > options.rounding)
    moved &= problem.lengths(reached - aims) <= options.most_correction * lengths + options.rounding
    moved &= (np.abs(reached - reached.clip(low, high)) <= options.rounding).all(axis=0)
    moved &= (found.orientations * front.orientations >= 0) | (
        lengths < options.across_branch_point
    )
    moved &= problem.accepts(front.at, found.at)
    reached = np.where(held, ahead, reached.clip(low, high))
    at = CurvePoints(np.where(moved, reached, here), np.where(moved, tangents, headings), labels)
    growth = np.minimum(
        options.usual_turn / (turns + TINY),
        2 ** ((options.usual_iterations - found.iterations) / 2),
    )
    strides = lengths * np.where(
        moved, growth.clip(options.shorten, options.lengthen), options.shorten
    )
    endings = np.where(strides > options.shortest_step, Ending.NOT_YET, Ending.STALLED)
    endings[moved & problem.is_over(at)] = Ending.OVER
    endings[(moved & lands) | (room <= options.rounding)] = Ending.BOUND
    return (
        Front(at, strides, np.where(moved, found.orientations, front.orientations)),
        moved,
        endings,
    )


@quiet
def march(problem: ContinuationProblem, starts: CurvePoints) -> list[Arc]:
    """Returns the arc from each start along its tangent. Its first end is `NOT_YET`."""
    options, count = problem.options, starts.points.shape[1]
    if not count:
        return []
    orientations = np.zeros(count)
    if options.across_branch_point < np.inf:
        orientations += problem.solve(starts, problem.weights * starts.tangents)[2]
    front, lanes = Front(starts, np.full(count, options.first_step), orientations), np.arange(count)
    trail, owners, endings = [starts], [lanes], np.full(count, Ending.STEPS)
    marks = starts.points[problem.parameters].copy()
    for tries in range(1, options.steps + 1):
        if interrupted():
            endings[lanes] = Ending.INTERRUPTED
            break
        before = front.at
        front, moved, ended = advance(problem, front)
        ended[moved & _closed(problem, starts.take(lanes), before, front.at)] = Ending.CLOSED
        if tries % options.crawl_steps == 0:
            now = front.at.points[problem.parameters]
            crawls = np.abs(now - marks[:, lanes]).max(axis=0) < options.crawl
            ended[crawls & (ended == Ending.NOT_YET)], marks[:, lanes] = Ending.STALLED, now
        trail.append(front.at.take(moved))
        owners.append(lanes[moved])
        going = ended == Ending.NOT_YET
        endings[lanes[~going]], lanes = ended[~going], lanes[going]
        if not lanes.size:
            break
        front = Front(front.at.take(going), front.strides[going], front.orientations[going])
    owner = np.concatenate(owners)
    indices = in_pieces(np.argsort(owner, kind="stable"), np.bincount(owner).tolist())
    whole = joined(*trail)
    return [
        Arc(whole.take(own), (Ending.NOT_YET, Ending(end)))
        for own, end in zip(indices, endings.tolist(), strict=True)
    ]


def _closed(
    problem: ContinuationProblem, homes: CurvePoints, before: CurvePoints, after: CurvePoints
) -> Array:
    """Returns which steps passed their curve's first point, in the direction in which it began."""
    here = problem.places(before.points)
    chords, offsets = (problem.places(one.points) - here for one in (after, homes))
    squares = (chords**2).sum(axis=0)
    along = (offsets * chords).sum(axis=0) / squares
    passes = ((offsets - along * chords) ** 2).sum(axis=0) < problem.options.closing**2 * squares
    return (
        passes & (along > 0) & (along <= 1) & ((homes.tangents * before.tangents).sum(axis=0) > 0)
    )


def follow(problem: ContinuationProblem, seeds: CurvePoints) -> list[Arc]:
    """Returns the arc through each seed, followed both ways."""
    halves, arcs = march(problem, joined(seeds, seeds.turned_round())), []
    for ahead, behind in zip(halves, halves[len(halves) // 2 :], strict=False):
        if loops := [one.along for one in (ahead, behind) if one.ends[1] is Ending.CLOSED]:
            along = loops[0]
            gap, step = problem.lengths(along.points[:, [0, -2]] - along.points[:, -1:])
            if gap < problem.options.lengthen * step:  # else an angle has gone round
                along = along.take([*range(along.points.shape[1] - 1), 0])
            arcs.append(Arc(along, (Ending.CLOSED, Ending.CLOSED)))
        else:
            back = behind.along.take(slice(None, 0, -1)).turned_round()
            arcs.append(Arc(joined(back, ahead.along), (behind.ends[1], ahead.ends[1])))
    return arcs


def interpolated(
    problem: ContinuationProblem, start: CurvePoints, end: CurvePoints, shares: Array
) -> CurvePoints:
    """Returns the points at these shares of some steps, by Hermite's cubic."""
    chords = end.points - start.points
    bulges = ((1 - shares) * start.tangents - shares * end.tangents) * problem.lengths(chords)
    points = start.points + shares * (chords + (1 - shares) * (bulges + (2 * shares - 1) * chords))
    return CurvePoints(
        points, start.tangents + shares * (end.tangents - start.tangents), start.labels
    )


def subdivided(
    problem: ContinuationProblem, along: CurvePoints, steps: Array, parts: int
) -> tuple[Array, CurvePoints]:
    """Returns the step of each of some further points, and those, which cut steps into parts."""
    shares, steps = np.tile(np.arange(1, parts) / parts, len(steps)), steps.repeat(parts - 1)
    found = problem.correct(interpolated(problem, along.take(steps), along.take(steps + 1), shares))
    return steps[found.converged], found.at.take(found.converged)


def inserted(along: CurvePoints, steps: Array, new: CurvePoints) -> CurvePoints:
    """Returns the points with each new one put within its step."""
    pairs = zip(along, new, strict=True)
    return CurvePoints(*(np.insert(own, steps + 1, more, axis=-1) for own, more in pairs))


class Located(NamedTuple):
    """Says where test functions change sign."""

    at: CurvePoints
    before: CurvePoints  # the corrected points just either side
    after: CurvePoints
    remainder: Array  # the test's size there over that at the step's ends: large at a jump or pole


@quiet
def locate(
    problem: ContinuationProblem,
    start: CurvePoints,
    end: CurvePoints,
    test: Callable[[CurvePoints], Array],
) -> Located:
    """Returns where the test changes sign within each of some steps.

    Newton's method may fail at the place itself, so the last of the way is interpolated.
    """

    def on_curve(shares: Array) -> CurvePoints:
        guesses = interpolated(problem, start, end, shares)
        found = problem.correct(guesses)
        pairs = zip(found.at, guesses, strict=True)
        return CurvePoints(*(np.where(found.converged, own, guess) for own, guess in pairs))

    resolution, ends = problem.options.resolution, (test(start), test(end))
    reach = resolution / problem.lengths(end.points - start.points)
    zero, one = np.zeros(len(reach)), np.ones(len(reach))
    # A test may be zero all along one side, so no value counts as a root by itself.
    rough = find_root(lambda at: test(on_curve(at)), zero, one, *ends, reach, negligible=-1.0).root
    before, after = (on_curve((rough + way * reach).clip(0, 1)) for way in (-1, 1))
    between = partial(interpolated, problem, before, after)
    fine = find_root(lambda at: test(between(at)), zero, one, tolerance=resolution, negligible=-1.0)
    usual = np.nan_to_num(np.abs(ends), posinf=0).max(axis=0)
    remainder = np.maximum(np.abs(fine.at_low), np.abs(fine.at_high)) / usual
    return Located(between(np.nan_to_num(fine.root, nan=0.5)), before, after, remainder)
