"""The mesh that a cycle needs: for its own shape, and for the modes that grow or turn beside it."""

import numpy as np

from models.analysis.bifurcation.periodic_orbits.flow import Flow
from models.analysis.bifurcation.periodic_orbits.newton import Solution
from models.analysis.bifurcation.periodic_orbits.orbit import (
    DEGREE,
    node_phases,
)
from models.base.arrays import Array, eigenvalues

_TOLERANCE = 1e-6  # of each coordinate's swing, between the points of the mesh
_FAINT = 1e-2  # of the liveliest coordinate's swing: the least by which another's is measured
_LEAST_SWING = 1e-4
_RESOLVED = 3.0  # the most that a mode may grow or turn within a piece, in e-folds or radians
_FEWEST_PIECES = 8
_MOST_PIECES = 300
# Dense systems of these sizes take about 30 and 50 ms.
_MOST_CONDENSED, _MOST_DELAYED = 1000, 1200
_GOOD_ENOUGH = 1.25  # pieces needed for each one that there is, or the reverse in all
_AFFORDABLE = 0.5  # of the most pieces
_TOO_COARSE = 2.0  # pieces needed over pieces allowed, from which the orbit cannot be trusted


def most_pieces(flow: Flow) -> int:
    unknowns = _MOST_DELAYED // DEGREE if flow.delayed else _MOST_CONDENSED
    return min(_MOST_PIECES, unknowns // len(flow.free))


def fitting_mesh(flow: Flow, solution: Solution) -> Array | None:
    """One that spreads the error evenly: its own if that will do, or None if none is allowed."""
    orbit, by_state = solution.orbit, solution.equations.terms.by_state
    swings = np.ptp(orbit.nodes, axis=0)
    swings = np.where(flow.logs, swings.clip(max=1), swings)
    needed = orbit.pieces_needed(_TOLERANCE * swings.clip(max(_FAINT * swings.max(), _LEAST_SWING)))
    lengths, most = np.diff(orbit.mesh), most_pieces(flow)
    if not needed.sum() < _TOO_COARSE * most:
        return None
    if not flow.is_planar:  # in a plane the multiplier is a plain integral
        phases = node_phases(solution.equations.orbit.mesh)[1:]
        middles = by_state[:, np.searchsorted(phases, orbit.mesh[1:] - lengths / 2)]
        roots = eigenvalues(middles[0])
        paces = np.where(roots.real > -np.abs(roots.imag), np.abs(roots), 0).max(axis=1)
        paces += np.abs(eigenvalues(middles[1:])).max(axis=2).sum(axis=0)
        for_modes = np.nan_to_num(paces) * orbit.period * lengths / _RESOLVED
        if flow.delayed or for_modes.sum() < _AFFORDABLE * most:  # else its stability is not known
            needed = np.maximum(needed, np.minimum(for_modes, most * lengths))
    needed = np.maximum(needed, _FEWEST_PIECES * lengths)
    if needed.max() < _GOOD_ENOUGH and orbit.pieces < _GOOD_ENOUGH * needed.sum():
        return orbit.mesh
    reached = np.append(0, needed.cumsum())
    pieces = min(int(np.ceil(reached[-1] - 1e-9)), most)
    return np.interp(np.linspace(0, reached[-1], pieces + 1), reached, orbit.mesh)
