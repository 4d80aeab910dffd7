"""Curves as they lie in the plane of the two parameters, where several may fall together."""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.coverage import ON_CURVE
from models.analysis.bifurcation.codimension_two.tracing import End
from models.analysis.bifurcation.equilibria.criticality import DEGENERATE
from models.analysis.plane.polylines import within
from models.base.arrays import Array

_TOUCHING = ON_CURVE / 2  # of the ranges
_FEW_POINTS = 0.04  # of the ranges too
_LENGTH_DECIMALS = 2  # to which two copies of a curve agree in length


class Curve(NamedTuple):
    kind: str  # as that of a `Bifurcation`
    values: Array  # (2, points)
    states: Array  # (variables, points)
    decisive: Array  # at each point, whether the equilibrium is stable on one side
    criticality: Array  # at each point of a Hopf curve, and else ""
    ends: tuple[End, End]

    def reversed(self) -> "Curve":
        values, states, decisive, names = (part[..., ::-1] for part in self.along)
        return Curve(self.kind, values, states, decisive, names, self.ends[::-1])

    def where(self, kept: Array) -> list["Curve"]:
        """The stretches of these points, each with the point at which it meets the rest."""
        edges = np.flatnonzero(np.diff(np.pad(_widened(kept), 1))).reshape(-1, 2)
        stretches = []
        for first, last in edges.tolist():
            values, states, decisive, names = (part[..., first:last] for part in self.along)
            ends = (
                self.ends[0] if kept[first] else End.EXTINCTION,
                self.ends[1] if kept[last - 1] else End.EXTINCTION,
            )
            stretches.append(Curve(self.kind, values, states, decisive, names, ends))
        return stretches

    def followed_by(self, other: "Curve") -> "Curve":
        values, states, decisive, names = map(np.hstack, zip(self.along, other.along, strict=True))
        return Curve(self.kind, values, states, decisive, names, (self.ends[0], other.ends[1]))

    @property
    def along(self) -> tuple[Array, Array, Array, Array]:
        return self.values, self.states, self.decisive, self.criticality


def rejoined(curves: list[Curve], spans: Array) -> list[Curve]:
    """Pieces that a lag's jump parts but does not move are one. `spans` is (2, 1)."""
    whole, pieces = [], list(curves)
    while pieces:
        curve = pieces.pop()
        for _ in curve.ends:
            while (index := _sequel(curve, pieces, spans)) is not None:
                piece = pieces.pop(index // 2)
                curve = curve.followed_by(piece.reversed() if index % 2 else piece)
            curve = curve.reversed()
        whole.append(curve)
    return whole


def _sequel(curve: Curve, pieces: list[Curve], spans: Array) -> int | None:
    """Which of the pieces' ends, two for each, touches the last end of the curve."""
    if curve.ends[1] is not End.LAG or not pieces:
        return None
    tips = np.hstack([one.values[:, [0, -1]] for one in pieces])
    before = np.hstack([one.values[:, [1, -2]] for one in pieces])
    fits = np.array(
        [end is End.LAG and one.kind == curve.kind for one in pieces for end in one.ends]
    )
    fits &= np.abs((tips - curve.values[:, -1:]) / spans).max(axis=0) < _TOUCHING
    onward = (before - tips) * np.diff(curve.values[:, -2:]) / spans**2
    fits &= onward.sum(axis=0) > 0
    return int(fits.argmax()) if fits.any() else None


def distinct(curves: list[Curve], spans: Array) -> list[Curve]:
    """Each once and from left to right; first those along which stability changes."""

    def worth(curve: Curve) -> tuple[float, float]:
        lengths = np.linalg.norm(np.diff(curve.values / spans), axis=0)
        return round(lengths[curve.decisive[1:]].sum(), _LENGTH_DECIMALS), lengths.sum()

    kept: list[Curve] = []
    for curve in sorted(curves, key=worth, reverse=True):
        shares, covered = curve.values / spans, np.zeros(len(curve.decisive), bool)
        for old in (one for one in kept if one.kind == curve.kind):
            line = old.values / spans
            covered |= within(shares, line, _TOUCHING) & ~curve.decisive
            covered |= within(shares, np.where(_widened(old.decisive), line, np.nan), _TOUCHING)
        if not covered.all():
            kept.append(
                curve.reversed() if shares[:, -1].tolist() < shares[:, 0].tolist() else curve
            )
    return kept


def _widened(flags: Array) -> Array:
    """By a point on either side, since two copies of a curve have different points."""
    return np.convolve(flags, np.ones(3))[1:-1] > 0


def parts_of(curve: Curve, spans: Array) -> Array:
    """What each step is: its kind, or on a Hopf curve its criticality.

    A few degenerate points, as at an end or a Bautin point, go with the nearest that are not.
    """
    names = curve.criticality
    if curve.kind != "hopf":
        return np.full(len(names) - 1, curve.kind)
    steps = np.where(names[:-1] == DEGENERATE, names[1:], names[:-1])
    if not (sure := np.flatnonzero(steps != DEGENERATE)).size:
        return steps
    along = np.linalg.norm(np.diff(curve.values / spans), axis=0).cumsum()
    gaps = np.abs(along[:, None] - along[sure])
    return np.where(gaps.min(axis=1) < _FEW_POINTS, steps[sure[gaps.argmin(axis=1)]], steps)
