"""Where branches of cycles begin: at bifurcations, and at cycles that were found otherwise."""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.interpolation import between
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.equilibria.bifurcations import Bifurcation
from models.analysis.bifurcation.periodic_orbits.branch import WALK, CycleBranch, Origin
from models.analysis.bifurcation.periodic_orbits.collocation import Linearised
from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.meshes import MESH, fitting_mesh, most_pieces
from models.analysis.bifurcation.periodic_orbits.orbit import Orbit, node_phases
from models.analysis.bifurcation.periodic_orbits.points import (
    BranchCycle,
    CycleBifurcation,
    joint_at,
    measured,
)
from models.analysis.bifurcation.periodic_orbits.problem import Collocated, OrbitProblem, corrected
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import TINY, Array
from models.system.periods import wrapped


class BeginningOptions(NamedTuple):
    doublings: int = 2  # followed in a row
    guess_pieces: int = 24  # for each time that a run's lap rises through its middle
    lap_error: float = 3e-3  # of the swing: a run's lap is no more exact than this
    tolerance: float = 1e-7  # of Newton's method
    mesh_rounds: int = 3
    shrunk: float = 0.01  # of the guess's swing: a smaller solution is an equilibrium
    same_path: float = 1e-4  # of the swing: two or three laps this close are one
    aside: float = 1e-4  # of the range
    invader: float = 1e-4  # of its window: the most of a population that begins to invade a cycle
    stays_away: float = 1e-6  # of the largest part of a direction


_OPTIONS = BeginningOptions()


def from_hopf(flow: Flow, hopf: Bifurcation) -> CycleBranch:
    flow, sweep = flow.through(hopf.state[:, None]), flow.sweep
    share, centre = sweep.share_of(hopf.value), hopf.state[:, None]
    lags, rest = np.append(0, flow.lags(share)[0]), flow.coordinates(centre)
    jacobians = flow.terms(np.tile(rest, (len(lags), 1, 1)), share).by_state[:, 0]
    root = 1j * hopf.frequency
    matrix = root * np.eye(rest.size) - np.tensordot(np.exp(-root * lags), jacobians, 1)
    mode = np.linalg.svd(np.nan_to_num(matrix)).Vh[-1].conj()
    mesh = np.linspace(0, 1, MESH.fewest_pieces + 1)
    swing = (np.exp(2j * np.pi * (node_phases(mesh) % 1))[:, None] * mode).real
    swing[:, _absent(flow, centre)] = 0.0
    orbit = Orbit(mesh, 0 * swing + rest, np.log(2 * np.pi / hopf.frequency), share)
    heading = orbit._replace(nodes=orbit.nodes + swing).column - orbit.column
    return CycleBranch(flow, Origin.HOPF, (joint_at(flow, orbit),), (heading,), _OPTIONS.doublings)


def from_doubling(parent: CycleBranch, doubling: CycleBifurcation) -> CycleBranch:
    # It was located on a finer mesh than a branch needs.
    orbit = doubling.point.orbit.in_pieces(doubling.step[0].pieces).twice_round()
    heading = _other_direction(parent.flow, orbit, [one.twice_round() for one in doubling.step])
    origin = joint_at(parent.flow, orbit)
    return CycleBranch(parent.flow, Origin.DOUBLING, (origin,), (heading,), parent.doublings - 1)


def from_branch_point(parent: CycleBranch, fork: CycleBifurcation) -> CycleBranch:
    flow, orbit = parent.flow, fork.point.orbit.in_pieces(fork.step[0].pieces)
    across = _other_direction(flow, orbit, list(fork.step))
    parts, states = np.abs(orbit.like(across).nodes), flow.states(orbit.nodes, orbit.share)
    invading = _absent(flow, states) & (parts.max(axis=0) > _OPTIONS.stays_away * parts.max())
    if not invading.any():
        origin = joint_at(flow, orbit)
        return CycleBranch(flow, Origin.BRANCH, (origin,), (across, -across), parent.doublings)
    # The invader is held as a logarithm from now on, and is only ever positive.
    nodes = np.where(invading, _OPTIONS.invader * parts / parts.max() + TINY, orbit.nodes)
    flow = flow.through(states := flow.states(nodes, orbit.share))
    orbit = orbit._replace(nodes=flow.coordinates(states))
    heading, origin = (
        orbit._replace(nodes=orbit.nodes + invading).column - orbit.column,
        joint_at(flow, orbit),
    )
    return CycleBranch(flow, Origin.BRANCH, (origin,), (heading,), parent.doublings, WALK.clear)


def _absent(flow: Flow, states: Array) -> Array:
    """Returns which coordinates are those of a population that is absent all round."""
    gone = np.abs(states).max(axis=1) < TOLERANCES.zero_state * flow.sizes
    return (flow.batch.system.kolmogorov & gone)[flow.free]


def _other_direction(flow: Flow, orbit: Orbit, step: list[Orbit]) -> Array:
    """Returns that of the other branch, along which any push moves the singular equations."""
    problem, equations = OrbitProblem(flow, orbit), Linearised(flow, orbit)
    push = np.random.default_rng(0).standard_normal(orbit.nodes[1:].shape)
    normal = problem.weights * (step[1].column - step[0].column)[:, None]
    for _ in range(2):
        direction = problem.at(orbit, problem.moves(equations, normal[:, 0], push)[:, 0]).tangents
        push = orbit.like(direction[:, 0]).nodes[1:] * equations.spans
    return direction[:, 0]


def from_cycle(flow: Flow, cycle: Cycle, share: float) -> CycleBranch | None:
    """Returns the branch through one lap of a run, which need not quite close."""
    times, states = cycle.times / cycle.times[-1], cycle.states.copy()
    states[flow.free[_absent(flow, states)]] = 0.0
    flow, laps = flow.through(states), _laps_within(states / flow.sizes[:, None])
    pieces = min(_OPTIONS.guess_pieces * laps, most_pieces(flow))
    # The solver's own points crowd where the motion is quick.
    mesh = np.interp(np.linspace(0, len(times) - 1, pieces + 1), np.arange(len(times)), times)
    mesh = np.unique(mesh)
    nodes = between(times, flow.coordinates(states).T, phases := node_phases(mesh)).T
    turns = (flow.turns / flow.sizes)[flow.free]
    nodes -= phases[:, None] * wrapped(nodes[-1] - nodes[0], turns)
    doublings = _OPTIONS.doublings if laps == 1 else 1  # it may be a doubled one itself
    guess = Orbit(mesh, nodes, np.log(cycle.times[-1]), share)
    return _from_guess(flow, _thinned(guess) if flow.delayed else guess, doublings)


def _thinned(guess: Orbit) -> Orbit:
    """Returns it on half the pieces if they hold it as well, since a delay costs their cube."""
    coarse = guess.in_pieces(max(guess.pieces // 2, MESH.fewest_pieces))
    gaps = np.abs(coarse.at(node_phases(guess.mesh)) - guess.nodes)
    return coarse if (gaps <= _OPTIONS.lap_error * np.ptp(guess.nodes, axis=0)).all() else guess


def _laps_within(states: Array) -> int:
    liveliest = states[np.ptp(states, axis=1).argmax()]
    above = liveliest > (liveliest.min() + liveliest.max()) / 2
    return max(int((above & ~np.roll(above, 1)).sum()), 1)


def without_the_rarest(branch: CycleBranch, point: BranchCycle) -> CycleBranch | None:
    """Returns the branch of the other populations, where one dies out of a cycle."""
    flow, orbit = branch.flow, point.orbit
    states = flow.states(orbit.nodes, orbit.share)
    states[flow.free[np.where(flow.can_die_out, orbit.nodes.max(axis=0), np.inf).argmin()]] = 0.0
    flow = flow.through(states)
    return _from_guess(
        flow, _aside(orbit._replace(nodes=flow.coordinates(states))), _OPTIONS.doublings
    )


def from_halves(child: CycleBranch, point: BranchCycle) -> CycleBranch | None:
    """Returns the branch of half the period, where a branch ends on it."""
    doublings = min(child.doublings + 1, _OPTIONS.doublings)
    return _from_guess(child.flow, _aside(point.orbit.first_part(2)), doublings)


def _aside(guess: Orbit) -> Orbit:
    """Returns it moved a little, as a bifurcation at a branch's first point would be missed."""
    return guess._replace(
        share=guess.share + (_OPTIONS.aside if guess.share < 0.5 else -_OPTIONS.aside)
    )


def _from_guess(flow: Flow, guess: Orbit, doublings: int) -> CycleBranch | None:
    if (solution := closed(flow, guess)) is None:
        return None
    headings = solution.tangent, -solution.tangent
    return CycleBranch(flow, Origin.FOUND, (measured(flow, solution),), headings, doublings)


def _repeats(orbit: Orbit) -> int:
    """Returns how often it goes round the same path, or 0 for once."""
    phases, swing = node_phases(orbit.mesh), np.ptp(orbit.nodes, axis=0).max()
    for laps in (2, 3):
        gaps = orbit.at(phases + 1 / laps) - orbit.nodes - orbit.drift / laps
        if np.abs(gaps).max() < _OPTIONS.same_path * swing:
            return laps
    return 0


def closed(flow: Flow, guess: Orbit) -> Collocated | None:
    """Returns the cycle near a guess, at the guess's own value, on a mesh that suits it."""
    swing, solution = np.ptp(guess.nodes, axis=0).max(), None
    for _ in range(_OPTIONS.mesh_rounds):
        solution = corrected(flow, guess, None, _OPTIONS.tolerance)
        if solution is None or np.ptp(solution.orbit.nodes, axis=0).max() < _OPTIONS.shrunk * swing:
            return None
        if (mesh := fitting_mesh(flow, solution)) is None:
            return None
        guess = solution.orbit.on(mesh)
        if laps := _repeats(guess):
            return closed(flow, guess.first_part(laps))
        if mesh is solution.orbit.mesh:
            break
    return solution
