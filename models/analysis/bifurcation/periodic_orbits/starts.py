"""Where branches of cycles begin: at bifurcations, and at cycles that were found otherwise."""

import numpy as np

from models.analysis.attractors.interpolation import between
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.equilibria.bifurcations import Bifurcation
from models.analysis.bifurcation.periodic_orbits.branch import CLEAR, CycleBranch, Origin, Tip
from models.analysis.bifurcation.periodic_orbits.collocation import Linearised
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.meshes import fitting_mesh, most_pieces
from models.analysis.bifurcation.periodic_orbits.newton import (
    Metric,
    Solution,
    along_the_range,
    corrected,
)
from models.analysis.bifurcation.periodic_orbits.orbit import Orbit, node_phases
from models.analysis.bifurcation.periodic_orbits.points import Point, Special, joint_at, measured
from models.base.arrays import Array
from models.system.periods import wrapped

DOUBLINGS = 2  # followed in a row
_HOPF_PIECES = 8
_GUESS_PIECES = 24  # for each time that the lap rises through its middle
_LAST_MOVE = 1e-7
_MESH_ROUNDS = 3
_REPEATS, _SAME_PATH = (2, 3), 1e-4  # the second is a share of the swing
_ASIDE = 1e-4  # of the range
_INVADER = 1e-4  # of its window: the most of a population that begins to invade a cycle
_STAYS_AWAY = 1e-6  # of the largest part of a direction
_GONE = 1e-9  # of the window: a population below this all round is absent


def from_hopf(flow: Flow, hopf: Bifurcation) -> CycleBranch:
    flow, sweep = flow.through(hopf.state[:, None]), flow.sweep
    share, centre = sweep.share_of(hopf.value), hopf.state[:, None]
    lags, rest = np.append(0, flow.lags(share)[0]), flow.coordinates(centre)
    slopes = flow.terms(np.tile(rest, (len(lags), 1, 1)), share).by_state[:, 0]
    root = 1j * hopf.frequency
    matrix = root * np.eye(rest.size) - np.tensordot(np.exp(-root * lags), slopes, 1)
    mode = np.linalg.svd(np.nan_to_num(matrix)).Vh[-1].conj()
    mesh = np.linspace(0, 1, _HOPF_PIECES + 1)
    swing = (np.exp(2j * np.pi * (node_phases(mesh) % 1))[:, None] * mode).real
    swing[:, _absent(flow, centre)] = 0.0
    orbit = Orbit(mesh, 0 * swing + rest, np.log(2 * np.pi / hopf.frequency), share)
    origin = joint_at(flow, orbit)
    tips = (Tip(orbit, Orbit(mesh, swing, 0.0, 0.0)),)
    return CycleBranch(flow, Origin.HOPF, (origin,), tips, DOUBLINGS)


def from_doubling(parent: CycleBranch, special: Special) -> CycleBranch:
    orbit, along = _coarser(special)
    orbit = orbit.twice_round()
    along = along.twice_round()._replace(log_period=along.log_period)
    tips = (Tip(orbit, _other_direction(parent.flow, orbit, along)),)
    origin = joint_at(parent.flow, orbit)
    return CycleBranch(parent.flow, Origin.DOUBLING, (origin,), tips, parent.doublings - 1)


def from_branch_point(parent: CycleBranch, special: Special) -> CycleBranch:
    flow, (orbit, along) = parent.flow, _coarser(special)
    across = _other_direction(flow, orbit, along)
    parts = np.abs(across.nodes).max(axis=0)
    states = flow.states(orbit.nodes, orbit.share)
    invading = _absent(flow, states) & (parts > _STAYS_AWAY * parts.max())
    back = across.scaled(-1)
    tips: tuple[Tip, ...] = (Tip(orbit, across), Tip(orbit, back))
    if invading.any():  # it is held as a logarithm from now on, and only ever positive
        nodes = np.where(invading, _INVADER * np.abs(across.nodes) / parts.max(), orbit.nodes)
        states = flow.states(np.where(invading, nodes.clip(1e-300), nodes), orbit.share)
        flow = flow.through(states)
        orbit = orbit._replace(nodes=flow.coordinates(states))
        tips = (Tip(orbit, Orbit(orbit.mesh, 0 * nodes + invading, 0.0, 0.0), CLEAR),)
    origin = joint_at(flow, orbit)
    return CycleBranch(flow, Origin.BRANCH, (origin,), tips, parent.doublings)


def _coarser(special: Special) -> tuple[Orbit, Orbit]:
    """It was located on a finer mesh than a branch needs."""
    orbit = special.point.orbit.in_pieces(special.chord.pieces)
    return orbit, special.chord._replace(mesh=orbit.mesh)


def _absent(flow: Flow, states: Array) -> Array:
    """Of the coordinates."""
    gone = np.abs(states).max(axis=1) < _GONE * flow.sizes
    return (flow.batch.system.kolmogorov & gone)[flow.free]


def _other_direction(flow: Flow, orbit: Orbit, along: Orbit) -> Orbit:
    """The equations are singular there, so any push moves the orbit along the other branch."""
    metric, equations = Metric(flow, orbit), Linearised(flow, orbit)
    push = np.random.default_rng(0).standard_normal(orbit.nodes[1:].shape)
    rows = metric.closing_rows(orbit, along)
    for _ in range(2):
        direction = metric.unit(orbit.direction(equations.solve(rows, push)[:, 0]))
        push = direction.nodes[1:] * equations.spans
    return metric.move(orbit, direction.vector)


def from_cycle(flow: Flow, cycle: Cycle, share: float) -> CycleBranch | None:
    """From one lap of a run, which need not quite close."""
    times, states = cycle.times / cycle.times[-1], cycle.states.copy()
    states[flow.free[_absent(flow, states)]] = 0.0
    flow, laps = flow.through(states), _laps_within(states / flow.sizes[:, None])
    pieces = min(_GUESS_PIECES * laps, most_pieces(flow))
    # The solver's own points crowd where the motion is quick.
    mesh = np.interp(np.linspace(0, len(times) - 1, pieces + 1), np.arange(len(times)), times)
    mesh = np.unique(mesh)
    nodes = between(times, flow.coordinates(states).T, phases := node_phases(mesh)).T
    turns = (flow.turns / flow.sizes)[flow.free]
    nodes -= phases[:, None] * wrapped(nodes[-1] - nodes[0], turns)
    doublings = DOUBLINGS if laps == 1 else 1  # it may be a doubled one itself
    return _from_guess(flow, Orbit(mesh, nodes, np.log(cycle.times[-1]), share), doublings)


def _laps_within(states: Array) -> int:
    liveliest = states[np.ptp(states, axis=1).argmax()]
    above = liveliest > (liveliest.min() + liveliest.max()) / 2
    return max(int((above & ~np.roll(above, 1)).sum()), 1)


def without_the_rarest(flow: Flow, point: Point) -> CycleBranch | None:
    """Where a population dies out of a cycle, the others have one of their own."""
    orbit = point.orbit
    states = flow.states(orbit.nodes, orbit.share)
    states[flow.free[np.where(flow.can_die_out, orbit.nodes.max(axis=0), np.inf).argmin()]] = 0.0
    flow = flow.through(states)
    return _from_guess(flow, _aside(orbit._replace(nodes=flow.coordinates(states))), DOUBLINGS)


def from_halves(child: CycleBranch, point: Point) -> CycleBranch | None:
    """The cycle of half the period, where a branch ends on it."""
    doublings = min(child.doublings + 1, DOUBLINGS)
    return _from_guess(child.flow, _aside(point.orbit.first_part(2)), doublings)


def _aside(guess: Orbit) -> Orbit:
    """A bifurcation at a branch's very first point would be missed."""
    return guess._replace(share=guess.share + (_ASIDE if guess.share < 0.5 else -_ASIDE))


def _from_guess(flow: Flow, guess: Orbit, doublings: int) -> CycleBranch | None:
    if (solution := closed(flow, guess)) is None:
        return None
    orbit, tangent = solution.orbit, solution.tangent
    ways = (tangent, tangent.scaled(-1))
    tips = tuple(Tip(orbit, way, on_branch=True) for way in ways)
    return CycleBranch(flow, Origin.FOUND, (measured(flow, solution),), tips, doublings)


def _repeats(orbit: Orbit) -> int:
    """How often it goes round the same path, or 0 for once."""
    phases, swing = node_phases(orbit.mesh), np.ptp(orbit.nodes, axis=0).max()
    for laps in _REPEATS:
        gaps = orbit.at(phases + 1 / laps) - orbit.nodes - orbit.drift / laps
        if np.abs(gaps).max() < _SAME_PATH * swing:
            return laps
    return 0


def closed(flow: Flow, guess: Orbit) -> Solution | None:
    """The cycle near a guess, at the guess's own value, on a mesh that suits it."""
    swing, solution = np.ptp(guess.nodes, axis=0).max(), None
    for _ in range(_MESH_ROUNDS):
        solution = corrected(flow, guess, along_the_range(guess), Metric(flow, guess), _LAST_MOVE)
        # An equilibrium solves the equations too.
        if solution is None or np.ptp(solution.orbit.nodes, axis=0).max() < 0.01 * swing:
            return None
        if (mesh := fitting_mesh(flow, solution)) is None:
            return None
        guess = solution.orbit.on(mesh)
        if laps := _repeats(guess):
            return closed(flow, guess.first_part(laps))
    return solution
