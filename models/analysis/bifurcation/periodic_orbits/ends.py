"""How a branch of cycles ends, and whether a cycle lies on a branch that is known already."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.orbit import Orbit, node_phases
from models.analysis.bifurcation.periodic_orbits.points import (
    NEUTRAL,
    Point,
    joint_at,
    relative_error,
)
from models.base.arrays import Array

FOUR_DIGITS = 5e-5
_LOOP_FOUND = 1e-5  # the error at which the period need grow no further
_LOOP_GROWTH = 1.3  # of the period, over which the value must have stood still
_STILL_TO_COME = 2.0  # times that stretch's change: beside a saddle-node it is 1.45
_LINGERS = 0.03  # swings a lap: the pace of a cycle where it passes an equilibrium
_SLOWS = 0.9  # that pace over what it was: beside a saddle-node it is 0.77
_STILL = 1e-6  # windows: a smaller swing is noise
_LONGEST_PERIOD = 1e6  # times the shortest

_MERGED = 1.5e-3  # windows or e-folds: two halves of a lap this close have all but merged
# Beside a bifurcation, a multiplier this near to 1 may be on the wrong side of it.
DOUBTFUL, _NEARLY_MERGED = 1e-4, 0.02
_PROBE = 1e-6
_CLOSES_BY = 0.6  # of what is left of that gap, in one step at most
_FURTHEST_ON = 30  # steps, to where the gap would close
_TWICE = 1e-2  # the gap over the swing, at a multiplier of 1, below which there is none
_HALVES_ALIKE = 0.2  # the gap over the swing, below which the cycle itself does not vanish

_GONE = np.log(1e-6)  # of the window, all round the cycle
_FARTHEST = 1e4  # windows
_NEGATIVE = -1e-6
_NEUTRAL_STEPS, _UPRIGHT = 6, 1e-8  # a family of closed orbits keeps to one share of the range

_LEAST_SWING = 0.02  # of the window, added to a swing by which cycles are compared
_OFF_CHORD, _SAME_CYCLE = 0.08, 1e-3  # the first is relative to the chord
_LEAST_ROUND = 10  # points of a branch that can close on itself


class End(Enum):
    RANGE = auto()
    HOPF = auto()  # it shrinks into an equilibrium
    HALVES = auto()  # it joins a cycle of half its period
    DIES_OUT = auto()  # it joins a cycle that lacks one of its populations
    LOOP = auto()
    CLOSED = auto()  # it comes back to where it began
    NEUTRAL = auto()  # from here on, each cuts it short
    NEGATIVE = auto()
    UNBOUNDED = auto()
    ENDLESS_PERIOD = auto()
    TOO_SHARP = auto()
    NO_CONVERGENCE = auto()
    TOO_LONG = auto()
    NO_BUDGET = auto()
    NO_TIME = auto()

    @property
    def cut_short(self) -> bool:
        return self.value >= End.NEUTRAL.value


def merging(point: Point, tangent: Orbit) -> End | None:
    """Whether the two halves of its lap are about to become one."""
    orbit, gap = point.orbit, _gap(point.orbit)
    size, limit = _size(orbit, gap), _NEARLY_MERGED if point.from_one < DOUBTFUL else _MERGED
    if size > limit or _closing(orbit, tangent) <= 0:
        return None
    return End.HALVES if size < _HALVES_ALIKE * _swing(orbit) else End.HOPF


def goes_twice_round(orbit: Orbit) -> bool:
    return _size(orbit, _gap(orbit)) < _TWICE * _swing(orbit)


def _swing(orbit: Orbit) -> float:
    return _size(orbit, orbit.nodes[1:] - orbit.weights @ orbit.nodes[1:])


def reached(flow: Flow, points: Sequence[Point], tangent: Orbit, populations: Array) -> End | None:
    """From the points since the branch set out in this direction."""
    point, orbit = points[-1], points[-1].orbit
    falling = orbit.weights @ tangent.nodes[1:] < 0
    if (flow.can_die_out & falling & (orbit.nodes.max(axis=0) < _GONE)).any():
        return End.DIES_OUT
    recent = points[-_NEUTRAL_STEPS:]
    upright = np.ptp([one.orbit.share for one in recent]) < _UPRIGHT
    if len(points) > _NEUTRAL_STEPS and upright and all(map(is_neutral, recent)):
        return End.NEUTRAL
    if error_as_a_loop(flow, points) < _LOOP_FOUND:
        return End.LOOP
    if (point.low < _NEGATIVE * flow.sizes)[populations].any():
        return End.NEGATIVE
    if (np.maximum(point.high, -point.low) > _FARTHEST * flow.sizes).any():
        return End.UNBOUNDED
    if orbit.period > _LONGEST_PERIOD * points[0].orbit.period:
        return End.ENDLESS_PERIOD
    return None


def is_neutral(point: Point) -> bool:
    return point.from_one < NEUTRAL


def _gap(orbit: Orbit) -> Array:
    """To half a lap later. It vanishes at a Hopf point, and where the period halves."""
    return orbit.at(node_phases(orbit.mesh)[1:] + 0.5) - orbit.nodes[1:] - orbit.drift / 2


def _size(orbit: Orbit, values: Array) -> float:
    return float(orbit.weights @ (values**2).sum(axis=1)) ** 0.5


def _closing(orbit: Orbit, tangent: Orbit) -> float:
    """How fast the logarithm of the gap's size falls along the branch."""
    now, later = (_size(one, _gap(one)) for one in (orbit, orbit.moved(tangent, _PROBE)))
    return (now - later) / (now + 1e-300) / _PROBE


def room_to_merge(orbit: Orbit, tangent: Orbit) -> float:
    """The longest step. Past such a point the branch would only retrace itself, half a lap on."""
    closing = _closing(orbit, tangent)
    return _CLOSES_BY / closing if closing > 0 else np.inf


def merged(flow: Flow, before: Orbit, last: Orbit, end: End) -> Point:
    """The cycle at which the gap closes. The value and the period go as its square."""
    squares = [_size(orbit, _gap(orbit)) ** 2 for orbit in (before, last)]
    beyond = (
        min(squares[1] / (squares[0] - squares[1]), _FURTHEST_ON) if squares[0] > squares[1] else 0
    )
    nodes = last.nodes[1:] + _gap(last) / 2
    if end is End.HOPF:
        nodes[:] = last.weights @ nodes
    orbit = Orbit(
        last.mesh,
        np.vstack([nodes[-1] - last.drift, nodes]),
        last.log_period + beyond * (last.log_period - before.log_period),
        last.share + beyond * (last.share - before.share),
    )
    return joint_at(flow, orbit)


def error_as_a_loop(flow: Flow, points: Sequence[Point]) -> float:
    """Of the last value, if the cycle lingers ever longer at an equilibrium; and else infinite."""
    last, shares = points[-1].orbit, []
    for point in reversed(points):
        shares.append(point.orbit.share)
        error = relative_error(flow, last.share, _STILL_TO_COME * (max(shares) - min(shares)))
        if error > FOUR_DIGITS:
            break
        if last.period > _LOOP_GROWTH * point.orbit.period:
            slowest = _slowest_pace(flow, last)
            lingers = slowest <= min(_LINGERS, _SLOWS * _slowest_pace(flow, point.orbit))
            return error if lingers else np.inf
    return np.inf


def _slowest_pace(flow: Flow, orbit: Orbit) -> float:
    """A canard also lengthens at one value, but it does not get ever slower."""
    places = np.where(flow.can_die_out, np.exp(orbit.nodes), orbit.nodes).T  # a saddle may be at 0
    swings = np.ptp(places, axis=1, keepdims=True) + _STILL
    paces = np.abs(np.diff(places) / swings).max(axis=0) / np.diff(node_phases(orbit.mesh))
    return float(paces.min()) if paces.min() > _STILL else 0.0


def _places(points: Sequence[Point], like: Point, sizes: Array) -> Array:
    """(points, features) that do not depend on the phase, on the scale of one cycle."""
    scales = like.high - like.low + _LEAST_SWING * sizes
    plain = np.array([(one.orbit.share, one.orbit.log_period) for one in points])
    lows, highs = np.array([(one.low, one.high) for one in points]).swapaxes(0, 1) / scales
    return np.hstack([plain, lows, highs])


def lies_on(point: Point, points: Sequence[Point], sizes: Array) -> bool:
    if len(points) < 2:
        return False
    offsets = _places(points, point, sizes) - _places([point], point, sizes)
    chords = np.diff(offsets, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    along = (-(offsets[:-1] * chords).sum(axis=1) / (lengths**2 + 1e-300)).clip(0, 1)
    misses = np.linalg.norm(offsets[:-1] + along[:, None] * chords, axis=1)
    return bool((misses < _OFF_CHORD * lengths + _SAME_CYCLE).any())


def is_closed(flow: Flow, points: Sequence[Point]) -> bool:
    """Whether the last step passed the first point, in the direction in which the branch began."""
    if len(points) < _LEAST_ROUND:
        return False
    first, second, before, last = _places([*points[:2], *points[-2:]], points[0], flow.sizes)
    passed = (first - before) @ (last - before) > 0 >= (first - last) @ (last - before)
    alike = (second - first) @ (last - before) > 0
    return bool(passed and alike) and lies_on(points[0], points[-2:], flow.sizes)
