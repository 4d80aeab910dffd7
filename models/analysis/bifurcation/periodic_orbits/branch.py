"""One branch of cycles, by pseudo-arclength continuation, a step at a time.

The mesh is fitted anew whenever it no longer suits. A branch is plain data, so whoever follows it
can stop after any step, draw it, and go on later.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.crossings import UNKNOWN
from models.analysis.bifurcation.periodic_orbits import ends
from models.analysis.bifurcation.periodic_orbits.ends import End
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.meshes import fitting_mesh
from models.analysis.bifurcation.periodic_orbits.newton import (
    Metric,
    Solution,
    along_the_range,
    corrected,
)
from models.analysis.bifurcation.periodic_orbits.orbit import Orbit
from models.analysis.bifurcation.periodic_orbits.points import (
    Kind,
    Point,
    Special,
    Step,
    crossings,
    joint_at,
    measured,
)
from models.base.arrays import Array

# Lengths are those of `Metric`.
_FIRST_STRIDE = 2e-3
_LONGEST, _SHORTEST = 0.12, 1e-7
_MOST_SHARE = 0.025  # of the range, in one step
_LAST_MOVE = 1e-5  # of Newton's method, which leaves about its square
_NEW_MESH_MOVE = 1e-4
_LEAST_COSINE = 0.85  # between tangents: a sharper turn may be a leap to another branch
_TURN = 0.22  # radians, which a step aims at
_SWING = 0.7  # likewise, the change in a multiplier near the unit circle
_NEAR_CIRCLE = (0.3, 3.0)
_BY_ITERATIONS = (2.0, 2.0, 2.0, 1.4, 1.0, 0.7, 0.6, 0.5)  # the next stride over the last
_SHORTEN = 0.4
_STRETCH_TO_LAND = 1.2  # strides, so that no sliver is left before the end of the range
CLEAR = 0.03  # a stride that has left the bifurcation behind
_AT_THE_EDGE = 2e-3  # of the range: the model is often degenerate at its very end
_MOST_STEPS = 500


class Tip(NamedTuple):
    """Where a branch goes on."""

    orbit: Orbit
    tangent: Orbit
    stride: float = _FIRST_STRIDE
    on_branch: bool = False  # False at a bifurcation, or for a guess


class Origin(Enum):
    HOPF = auto()
    DOUBLING = auto()
    BRANCH = auto()
    FOUND = auto()  # a cycle that was found otherwise


@dataclass(frozen=True)
class CycleBranch:
    flow: Flow
    origin: Origin
    points: tuple[Point, ...]
    tips: tuple[Tip, ...]  # the first goes on from the last point, and a second from the first
    doublings: int  # how many more may be followed from it
    specials: tuple[Special, ...] = ()
    ends: tuple[tuple[End, Point], ...] = ()
    first: int = 0  # the point from which the first tip set out
    steps: int = 0  # since then
    all_located: bool = True


def extended(branch: CycleBranch, populations: Array) -> CycleBranch:
    """After one more try at a step."""
    flow, tip = branch.flow, branch.tips[0]
    metric = Metric(flow, tip.orbit)
    tangent = metric.unit(tip.tangent)
    stride = min(tip.stride, _LONGEST, _MOST_SHARE / (abs(tangent.share) + 1e-300))
    if tip.on_branch:
        stride = min(stride, ends.room_to_merge(tip.orbit, tangent))
    edge = float(tangent.share > 0)
    room = (edge - tip.orbit.share) / tangent.share if tangent.share else np.inf
    if room < _SHORTEST:
        return stopped(branch, End.RANGE)
    lands = room < _STRETCH_TO_LAND * stride
    stride = room if lands else stride
    guess = tip.orbit.moved(tangent, stride)
    normal = along_the_range(guess, np.sign(tangent.share)) if lands else tangent
    solution = corrected(flow, guess, normal, metric, _LAST_MOVE)
    if solution and not (tip.on_branch or _in_range(solution.orbit)):
        return stopped(branch, End.RANGE)
    if solution is None or not _follows(solution, guess, tip, tangent, metric):
        if abs(edge - tip.orbit.share) < _AT_THE_EDGE and lands:
            return stopped(branch, End.RANGE)
        if _SHORTEN * stride < _SHORTEST:
            return stopped(branch, End.NO_CONVERGENCE)
        return _with_tip(branch, tip._replace(stride=_SHORTEN * stride))
    point, growth = measured(flow, solution), _BY_ITERATIONS[solution.iterations - 1]
    if not tip.on_branch and point.from_one < ends.DOUBTFUL and stride < CLEAR and not lands:
        return _with_tip(branch, Tip(solution.orbit, solution.tangent, _BY_ITERATIONS[0] * stride))
    if tip.on_branch and (end := ends.merging(point, solution.tangent)):
        last = ends.merged(flow, tip.orbit, point.orbit, end)
        return stopped(replace(branch, points=(*branch.points, last)), end)
    if tip.on_branch:
        before = branch.points[-1]._replace(orbit=tip.orbit)
        step = Step(flow, metric, (before, point), (tangent, solution.tangent))
        branch, growth = _with_crossings(branch, step), min(growth, _affordable(step))
        if branch.points[-1].joint:
            return stopped(branch, End.HALVES)
    branch = replace(branch, points=(*branch.points, point), steps=branch.steps + 1)
    if lands:
        return stopped(branch, End.RANGE)
    return _going_on(branch, solution, growth * stride, populations)


def _with_tip(branch: CycleBranch, tip: Tip) -> CycleBranch:
    return replace(branch, tips=(tip, *branch.tips[1:]))


def _with_crossings(branch: CycleBranch, step: Step) -> CycleBranch:
    specials, beside, complete = crossings(step)
    for one in specials:  # the step has leapt over the doubling from which the branch came
        if one.kind in (Kind.FOLD, Kind.BRANCH) and ends.goes_twice_round(one.point.orbit):
            return replace(branch, points=(*branch.points, joint_at(branch.flow, one.point.orbit)))
    return replace(
        branch,
        points=(*branch.points, *beside),
        specials=(*branch.specials, *specials),
        all_located=branch.all_located and complete,
    )


def _going_on(
    branch: CycleBranch, last: Solution, stride: float, populations: Array
) -> CycleBranch:
    flow = branch.flow
    if end := ends.reached(flow, branch.points[branch.first :], last.tangent, populations):
        return stopped(branch, end)
    if len(branch.tips) > 1 and ends.is_closed(flow, branch.points):
        points = (*branch.points[:-1], branch.points[0])
        return stopped(replace(branch, points=points, tips=branch.tips[:1]), End.CLOSED)
    if branch.steps >= _MOST_STEPS:
        return stopped(branch, End.TOO_LONG)
    if (mesh := fitting_mesh(flow, last)) is None:
        return stopped(branch, End.TOO_SHARP)
    orbit, tangent = last.orbit, last.tangent
    if mesh is not orbit.mesh:
        # How a tangent parts into a stretch and the rest depends on the mesh.
        orbit, tangent = orbit.on(mesh), tangent.on(mesh)
        if again := corrected(flow, orbit, tangent, Metric(flow, orbit), _NEW_MESH_MOVE):
            orbit, tangent = again.orbit, again.tangent
    return _with_tip(branch, Tip(orbit, tangent, stride, True))


def _in_range(orbit: Orbit) -> bool:
    return abs(orbit.share - 0.5) <= 0.5 + 1e-12


def _follows(solution: Solution, guess: Orbit, tip: Tip, tangent: Orbit, metric: Metric) -> bool:
    orbit = solution.orbit
    if not tip.on_branch:
        return abs(orbit.share - guess.share) < _MOST_SHARE
    cosine = metric.product(tangent, solution.tangent)
    return bool(cosine > _LEAST_COSINE and _in_range(orbit))


def _affordable(step: Step) -> float:
    """The next stride over this one, if it is to turn and change no more than is safe."""
    growth = _TURN / max(2 - 2 * step.metric.product(*step.tangents), 1e-12) ** 0.5
    if UNKNOWN not in (point.growing for point in step.ends):
        before, after = (point.multipliers for point in step.ends)
        near = after[(np.abs(after) > _NEAR_CIRCLE[0]) & (np.abs(after) < _NEAR_CIRCLE[1])]
        swing = np.abs(near[:, None] - before).min(axis=1, initial=1.0).max(initial=0)
        growth = min(growth, _SWING / (swing + 1e-300))
    return max(growth, 0.5)


def stopped(branch: CycleBranch, end: End) -> CycleBranch:
    """With its first tip ended. It then goes on from its other end, if it has one."""
    flow, points, specials = branch.flow, branch.points, branch.specials
    error = ends.error_as_a_loop(flow, points[branch.first :])
    if (end is End.LOOP or end.cut_short) and error < ends.FOUR_DIGITS:
        end, last = End.LOOP, points[-1]
        value, stable = flow.sweep.value_at(last.orbit.share), last.growing == 0
        specials += (Special(Kind.LOOP, value, None, error, stable, last, last.orbit),)
    return replace(
        branch,
        points=points[::-1] if len(branch.tips) > 1 else points,
        tips=branch.tips[1:],
        specials=specials,
        ends=(*branch.ends, (end, points[-1])),
        first=len(points) - 1,
        steps=0,
    )
