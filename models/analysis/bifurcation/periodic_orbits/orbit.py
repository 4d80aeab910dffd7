"""A closed orbit as a continuous piecewise polynomial in its phase, which runs from 0 to 1.

Each piece is held by its values at the Radau points, the last of which is the piece's end. They
are the collocation points too, so no interpolation stands between the unknowns and the rates.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.periodic_orbits.timetable import FLOWS, Timetable
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import Array, radau_nodes

DEGREE = 6
STIFFNESS = 0.05  # what the stretch of a piece costs, beside a change of its nodes
_POWERS = np.arange(DEGREE + 1)
_RADAU = radau_nodes(DEGREE)
_PLACES = np.concatenate([[0], _RADAU[:-1], [1]])
# A piece's values -> its coefficients, in powers of the distance from its middle.
_TO_POWERS = np.linalg.inv((_PLACES[:, None] - 0.5) ** _POWERS)
_WEIGHTS = np.linalg.solve(_RADAU ** _POWERS[:-1, None], 1 / _POWERS[1:])
# A piece's error over its length to the power DEGREE + 1, times the next derivative over DEGREE!.
_ERROR_CONSTANT = 6e-5


def basis(places: Array) -> Array:
    """Returns (places, DEGREE + 1): what each value of a piece adds at these shares of it."""
    return np.vander(places - 0.5, DEGREE + 1, increasing=True) @ _TO_POWERS


def basis_slopes(places: Array) -> Array:
    """Returns the slopes of `basis`."""
    return np.vander(places - 0.5, DEGREE, increasing=True) * _POWERS[1:] @ _TO_POWERS[1:]


DIFFERENCES = basis_slopes(_PLACES[1:])  # a piece's values -> its slopes at the Radau points


def node_phases(mesh: Array) -> Array:
    return np.append(0, mesh[:-1, None] + np.diff(mesh)[:, None] * _PLACES[1:])


def radau_weights(lengths: Array) -> Array:
    """Returns those of an integral over pieces of these lengths, for every node but the first."""
    return (lengths[:, None] * _WEIGHTS).ravel()


class Lookup(NamedTuple):
    """Says where some phases fall, which may be in other laps."""

    laps: Array
    nodes: Array  # (phases, DEGREE + 1): those of the piece
    places: Array  # shares of the piece
    lengths: Array  # of the piece


class Orbit(NamedTuple):
    """Is one point of a branch. A direction along it is a change of its `column`."""

    mesh: Array  # (pieces + 1,)
    nodes: Array  # (pieces × DEGREE + 1, coordinates); an angle may end whole turns further on
    log_period: float
    share: float  # of the swept range
    # Under seasons or timed events. The mesh then has a point at each end of every segment.
    timetable: Timetable | None = None
    seasons: int = 1  # in its period

    @property
    def pieces(self) -> int:
        return len(self.mesh) - 1

    @property
    def period(self) -> float:
        return float(np.exp(self.log_period))

    @property
    def stretch(self) -> tuple[float, float]:
        """Returns the shares between which its equations hold."""
        return (self.timetable.low, self.timetable.high) if self.timetable else (0.0, 1.0)

    @property
    def segment_count(self) -> int:
        return self.seasons * len(self.timetable.jumps) if self.timetable else 1

    @property
    def segments(self) -> Array:
        """Returns the segment that each piece is in, counted through all seasons."""
        return ((self.mesh[:-1] + self.mesh[1:]) * (self.segment_count / 2)).astype(int)

    @property
    def jumps(self) -> Array:
        """Returns which jump each piece is, or `FLOWS`."""
        jumps = self.timetable.jumps if self.timetable else np.array([FLOWS])
        return jumps[self.segments % len(jumps)]

    @property
    def drift(self) -> Array:
        return self.nodes[-1] - self.nodes[0]

    @property
    def by_piece(self) -> Array:
        """Returns the nodes as (pieces, DEGREE + 1, coordinates)."""
        return self.nodes[DEGREE * np.arange(self.pieces)[:, None] + _POWERS]

    @property
    def weights(self) -> Array:
        """Returns those of an integral over the phase, for every node but the first."""
        return radau_weights(np.diff(self.mesh))

    @property
    def slopes(self) -> Array:
        """Returns the derivatives by the phase, at every node but the first."""
        slopes = DIFFERENCES @ self.by_piece / np.diff(self.mesh)[:, None, None]
        return slopes.reshape(-1, self.nodes.shape[1])

    @property
    def column(self) -> Array:
        """Returns as one vector the pieces' log lengths, the nodes, log(period) and the share."""
        return np.concatenate([np.log(np.diff(self.mesh)), self.nodes.ravel(), self[2:4]])

    def like(self, column: Array) -> "Orbit":
        """Returns the orbit of a column that has as many pieces."""
        reached = np.append(0, np.exp(column[: self.pieces]).cumsum())
        nodes = column[self.pieces : -2].reshape(self.nodes.shape)
        log_period, share = column[-2:].tolist()
        return Orbit(reached / reached[-1], nodes, log_period, share, *self[4:])

    def moved(self, direction: Array, length: float) -> "Orbit":
        return self.like(self.column + length * direction)

    def directions(self, changes: Array, weights: Array | None) -> Array:
        """Returns as columns some changes of the nodes but the first, the period and the share.

        With `weights` (nodes, coordinates), as much of each as may be is done by moving the mesh.
        A front that shifts by more than its width is then no change at all, where as a change of
        the nodes it would be far from linear.
        """
        pieces, size, count = self.pieces, self.nodes.shape[1], changes.shape[1]
        nodes, stretch = changes[:-2].reshape(-1, size, count), np.zeros((pieces, count))
        if weights is not None:
            slopes, lengths, own = self.slopes, np.diff(self.mesh), np.arange(pieces)
            hats = np.array([1 - _RADAU, _RADAU])  # what a piece's two ends do to its nodes
            blocks = (weights * slopes**2).sum(axis=1).reshape(pieces, 1, DEGREE) * hats @ hats.T
            blocks += (STIFFNESS / pieces / lengths**2)[:, None, None] * np.array(
                [[1, -1], [-1, 1]]
            )
            pulls = -hats @ ((weights * slopes)[:, None] @ nodes).reshape(pieces, DEGREE, count)
            ends, matrix = np.column_stack([own, (own + 1) % pieces]), np.zeros((pieces, pieces))
            np.add.at(matrix, (ends[:, :, None], ends[:, None]), blocks)
            matrix[own, own] *= 1 + 1e-13  # an orbit that stands still has no phase
            shifts = np.linalg.solve(matrix, pulls[:, 0] + pulls[own - 1, 1])[ends]
            nodes = nodes + slopes[:, :, None] * (hats.T @ shifts).reshape(-1, 1, count)
            stretch = (shifts[:, 1] - shifts[:, 0]) / lengths[:, None]
        return np.concatenate([stretch, nodes[-1], nodes.reshape(-1, count), changes[-2:]])

    def lookup(self, phases: Array) -> Lookup:
        laps = np.ceil(phases) - 1
        piece = (np.searchsorted(self.mesh, phases - laps) - 1).clip(0, self.pieces - 1)
        lengths = np.diff(self.mesh)[piece]
        places = (phases - laps - self.mesh[piece]) / lengths
        return Lookup(laps.astype(int), DEGREE * piece[:, None] + _POWERS, places, lengths)

    def at(self, phases: Array) -> Array:
        """Returns the coordinates (phases, coordinates)."""
        laps, nodes, places, _ = self.lookup(phases)
        return (basis(places)[:, None] @ self.nodes[nodes])[:, 0] + laps[:, None] * self.drift

    def on(self, mesh: Array) -> "Orbit":
        nodes = self.at(node_phases(mesh))
        nodes[0], nodes[-1] = self.nodes[0], self.nodes[-1]
        return self._replace(mesh=mesh, nodes=nodes)

    def direction_on(self, direction: Array, mesh: Array) -> Array:
        """Returns the same direction for the orbit `on` another mesh."""
        shifts = np.append(0, (np.diff(self.mesh) * direction[: self.pieces]).cumsum())
        stretch = np.diff(np.interp(mesh, self.mesh, shifts)) / np.diff(mesh)
        nodes = self.like(direction)._replace(mesh=self.mesh).on(mesh).nodes
        return np.concatenate([stretch, nodes.ravel(), direction[-2:]])

    def sampled(self, each: int) -> tuple[Array, Array]:
        """Returns phases and coordinates at so many points of each piece, or a jump's ends."""
        places = np.arange(each) / each
        phases = np.append(self.mesh[:-1, None] + np.diff(self.mesh)[:, None] * places, 1)
        inner = (basis(places) @ self.by_piece).reshape(-1, self.nodes.shape[1])
        points = np.concatenate([inner, self.nodes[-1:]])
        if not self.timetable:
            return phases, points
        kept = np.append((self.jumps == FLOWS)[:, None] | (places == 0), True)
        return phases[kept], points[kept]

    def times(self, phases: Array) -> Array:
        if not self.timetable:
            return phases * self.period
        places = phases * self.segment_count
        return self.timetable.times(
            places, (places + TOLERANCES.same_phase).astype(int), self.share
        )

    def phases(self, times: Array) -> Array:
        if not self.timetable:
            return times / self.period
        return self.timetable.places(times, self.share) / self.segment_count

    def mesh_of(self, needed: Array, most: float = np.inf) -> Array:
        """Returns the mesh on which each piece has become so many, as far as `most` allows."""
        reached = np.append(0, np.where(self.jumps == FLOWS, needed, 1).cumsum())
        ends = reached[np.searchsorted(self.segments, np.arange(self.segment_count + 1))]
        counts = np.ceil(np.diff(ends) * min(most / ends[-1], 1) - TOLERANCES.same_phase).clip(1)
        places = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), ends)
        return np.interp(places, reached, self.mesh)

    def in_pieces(self, count: int) -> "Orbit":
        """Returns it on a mesh that crowds where its own does."""
        return self.on(self.mesh_of(np.full(self.pieces, count / self.pieces)))

    def in_pieces_of(self, other: "Orbit") -> "Orbit":
        """Returns it with a column that can be compared with the other's."""
        return self.on(other.mesh) if self.timetable else self.in_pieces(other.pieces)

    def begun_at(self, piece: int) -> "Orbit":
        mesh = np.append(self.mesh[piece:-1], 1 + self.mesh[: piece + 1]) - self.mesh[piece]
        first = piece * DEGREE
        nodes = np.concatenate([self.nodes[first:-1], self.nodes[: first + 1] + self.drift])
        return self._replace(mesh=mesh, nodes=nodes)

    def twice_round(self) -> "Orbit":
        mesh = np.append(self.mesh, 1 + self.mesh[1:]) / 2
        nodes = np.concatenate([self.nodes, self.nodes[1:] + self.drift])
        return self._going_round(2, mesh, nodes)

    def first_part(self, laps: int) -> "Orbit":
        """Returns the first lap of one that goes so many times round the same path."""
        inner = self.mesh[self.mesh < 1 / laps - TOLERANCES.same_phase * bool(self.timetable)]
        mesh = np.append(laps * (inner if self.timetable else inner[:-1]), 1)
        nodes = self.at(node_phases(mesh) / laps)
        nodes[-1] = nodes[0] + self.drift / laps
        return self._going_round(1 / laps, mesh, nodes)

    def _going_round(self, laps: float, mesh: Array, nodes: Array) -> "Orbit":
        seasons = round(laps * self.seasons) if self.timetable else 1
        return Orbit(
            mesh, nodes, self.log_period + np.log(laps), self.share, self.timetable, seasons
        )

    def has_laps(self, laps: int) -> bool:
        """Returns whether its period could be so many times its least one."""
        return not self.timetable or self.seasons % laps == 0

    def pieces_needed(self, tolerances: Array) -> Array:
        """Returns into how many each piece must be cut, by de Boor's estimate of the error."""
        lengths = np.diff(self.mesh)
        highest = _TO_POWERS[-1] @ self.by_piece / tolerances / lengths[:, None] ** DEGREE
        ahead = np.roll(np.arange(self.pieces), -1)
        jumps = np.abs(highest[ahead] - highest).max(axis=1) * 2 / (lengths[ahead] + lengths)
        densities = (_ERROR_CONSTANT * jumps) ** (1 / (DEGREE + 1))
        return lengths * (densities + np.roll(densities, 1)) / 2
