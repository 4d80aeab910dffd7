"""A closed orbit as a continuous piecewise polynomial in its phase, which runs from 0 to 1.

Each piece is held by its values at the Radau points, the last of which is the piece's end. They
are the collocation points too, so no interpolation stands between the unknowns and the rates.
"""

from typing import NamedTuple

import numpy as np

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
    """(places, DEGREE + 1): what each value of a piece adds at these shares of it."""
    return np.vander(places - 0.5, DEGREE + 1, increasing=True) @ _TO_POWERS


def basis_slopes(places: Array) -> Array:
    """The slopes of `basis`."""
    return np.vander(places - 0.5, DEGREE, increasing=True) * _POWERS[1:] @ _TO_POWERS[1:]


DIFFERENCES = basis_slopes(_PLACES[1:])  # a piece's values -> its slopes at the Radau points


def node_phases(mesh: Array) -> Array:
    return np.append(0, mesh[:-1, None] + np.diff(mesh)[:, None] * _PLACES[1:])


class Lookup(NamedTuple):
    """Where some phases fall, which may be in other laps."""

    laps: Array
    nodes: Array  # (phases, DEGREE + 1): those of the piece
    places: Array  # shares of the piece
    lengths: Array  # of the piece


class Orbit(NamedTuple):
    """One point of a branch, or a direction along it."""

    mesh: Array  # (pieces + 1,)
    nodes: Array  # (pieces × DEGREE + 1, coordinates); an angle may end whole turns further on
    log_period: float
    share: float  # of the swept range
    stretch: Array | float = (
        0.0  # of a direction: the change in the logarithm of each piece's length
    )

    @property
    def pieces(self) -> int:
        return len(self.mesh) - 1

    @property
    def period(self) -> float:
        return float(np.exp(self.log_period))

    @property
    def drift(self) -> Array:
        return self.nodes[-1] - self.nodes[0]

    @property
    def by_piece(self) -> Array:
        """(pieces, DEGREE + 1, coordinates)."""
        return self.nodes[DEGREE * np.arange(self.pieces)[:, None] + _POWERS]

    @property
    def weights(self) -> Array:
        """Of an integral over the phase, for every node but the first."""
        return (np.diff(self.mesh)[:, None] * _WEIGHTS).ravel()

    @property
    def slopes(self) -> Array:
        """By the phase, at every node but the first."""
        slopes = DIFFERENCES @ self.by_piece / np.diff(self.mesh)[:, None, None]
        return slopes.reshape(-1, self.nodes.shape[1])

    @property
    def vector(self) -> Array:
        """The unknowns."""
        return np.append(self.nodes[1:], (self.log_period, self.share))

    def direction(self, vector: Array) -> "Orbit":
        """A change of the unknowns, on this mesh."""
        nodes = vector[:-2].reshape(-1, self.nodes.shape[1])
        return Orbit(self.mesh, np.concatenate([nodes[-1:], nodes]), *vector[-2:].tolist())

    def scaled(self, factor: float) -> "Orbit":
        return self.direction(factor * self.vector)._replace(stretch=factor * self.stretch)

    def moved(self, direction: "Orbit", length: float) -> "Orbit":
        reached = np.append(0, (np.diff(self.mesh) * np.exp(length * direction.stretch)).cumsum())
        return Orbit(
            reached / reached[-1],
            self.nodes + length * direction.nodes,
            self.log_period + length * direction.log_period,
            self.share + length * direction.share,
        )

    def towards(self, other: "Orbit") -> "Orbit":
        """The direction that leads to one with as many pieces."""
        stretch = np.log(np.diff(other.mesh) / np.diff(self.mesh))
        return self.direction(other.vector - self.vector)._replace(stretch=stretch)

    def as_warp(self, move: "Orbit", weights: Array) -> "Orbit":
        """The same small move, with as much of it as may be done by moving the mesh.

        A front that shifts by more than its width is then no change at all, where as a change of
        the nodes it would be far from linear. `weights` is (nodes, coordinates).
        """
        pieces, slopes, lengths = self.pieces, self.slopes, np.diff(self.mesh)
        hats = np.array([1 - _RADAU, _RADAU])  # what a piece's two ends do to its nodes
        steepness = (weights * slopes**2).sum(axis=1).reshape(pieces, 1, DEGREE)
        blocks = steepness * hats @ hats.T
        blocks += (STIFFNESS / pieces / lengths**2)[:, None, None] * np.array([[1, -1], [-1, 1]])
        pulls = -(weights * slopes * move.nodes[1:]).sum(axis=1).reshape(pieces, DEGREE) @ hats.T
        own = np.arange(pieces)
        ends = np.column_stack([own, (own + 1) % pieces])
        matrix = np.zeros((pieces, pieces))
        np.add.at(matrix, (ends[:, :, None], ends[:, None]), blocks)
        matrix[own, own] *= 1 + 1e-13  # an orbit that stands still has no phase
        shifts = np.linalg.solve(matrix, np.bincount(ends.ravel(), pulls.ravel()))[ends]
        nodes = move.nodes[1:] + slopes * (shifts @ hats).reshape(-1, 1)
        stretch = (shifts[:, 1] - shifts[:, 0]) / lengths
        return move._replace(nodes=np.concatenate([nodes[-1:], nodes]), stretch=stretch)

    def lookup(self, phases: Array) -> Lookup:
        laps = np.ceil(phases) - 1
        piece = (np.searchsorted(self.mesh, phases - laps) - 1).clip(0, self.pieces - 1)
        lengths = np.diff(self.mesh)[piece]
        places = (phases - laps - self.mesh[piece]) / lengths
        return Lookup(laps.astype(int), DEGREE * piece[:, None] + _POWERS, places, lengths)

    def at(self, phases: Array) -> Array:
        """(phases, coordinates)."""
        laps, nodes, places, _ = self.lookup(phases)
        return (basis(places)[:, None] @ self.nodes[nodes])[:, 0] + laps[:, None] * self.drift

    def on(self, mesh: Array) -> "Orbit":
        nodes = self.at(node_phases(mesh))
        nodes[0], nodes[-1] = self.nodes[0], self.nodes[-1]
        shifts = np.append(0, (np.diff(self.mesh) * self.stretch).cumsum())
        stretch = np.diff(np.interp(mesh, self.mesh, shifts)) / np.diff(mesh)
        return self._replace(mesh=mesh, nodes=nodes, stretch=stretch)

    def sampled(self, each: int) -> tuple[Array, Array]:
        """Phases and coordinates, at so many points of each piece."""
        places = np.arange(each) / each
        phases = np.append(self.mesh[:-1, None] + np.diff(self.mesh)[:, None] * places, 1)
        inner = (basis(places) @ self.by_piece).reshape(-1, self.nodes.shape[1])
        return phases, np.concatenate([inner, self.nodes[-1:]])

    def in_pieces(self, count: int) -> "Orbit":
        """On a mesh that crowds where its own does."""
        places = np.linspace(0, self.pieces, count + 1)
        return self.on(np.interp(places, np.arange(self.pieces + 1), self.mesh))

    def begun_at(self, piece: int) -> "Orbit":
        mesh = np.append(self.mesh[piece:-1], 1 + self.mesh[: piece + 1]) - self.mesh[piece]
        first = piece * DEGREE
        nodes = np.concatenate([self.nodes[first:-1], self.nodes[: first + 1] + self.drift])
        return self._replace(mesh=mesh, nodes=nodes)

    def twice_round(self) -> "Orbit":
        mesh = np.append(self.mesh, 1 + self.mesh[1:]) / 2
        nodes = np.concatenate([self.nodes, self.nodes[1:] + self.drift])
        return Orbit(mesh, nodes, self.log_period + np.log(2), self.share)

    def first_part(self, laps: int) -> "Orbit":
        """Of one that goes so many times round the same path."""
        mesh = np.append(laps * self.mesh[self.mesh < 1 / laps][:-1], 1)
        nodes = self.at(node_phases(mesh) / laps)
        nodes[-1] = nodes[0] + self.drift / laps
        return Orbit(mesh, nodes, self.log_period - np.log(laps), self.share)

    def pieces_needed(self, tolerances: Array) -> Array:
        """Into how many each piece must be cut, by de Boor's estimate of the next derivative."""
        lengths = np.diff(self.mesh)
        highest = _TO_POWERS[-1] @ self.by_piece / tolerances / lengths[:, None] ** DEGREE
        ahead = np.roll(np.arange(self.pieces), -1)
        jumps = np.abs(highest[ahead] - highest).max(axis=1) * 2 / (lengths[ahead] + lengths)
        densities = (_ERROR_CONSTANT * jumps) ** (1 / (DEGREE + 1))
        return lengths * (densities + np.roll(densities, 1)) / 2
