"""Curves as they lie in the plane of the two parameters, where several may fall together."""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.tracing import CurveEnd
from models.analysis.bifurcation.equilibria.criticality import DEGENERATE
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.plane.polylines import within
from models.base.arrays import Array

_TOUCHING = TOLERANCES.on_curve / 2  # of the ranges
_FEW_POINTS = 0.04  # of the ranges too


class Curve(NamedTuple):
    kind: str  # as that of a `Bifurcation`
    values: Array  # (2, points)
    states: Array  # (variables, points)
    decisive: Array  # at each point, whether the equilibrium is stable on one side
    criticality: Array  # at each point of a Hopf curve, and else ""
    ends: tuple[CurveEnd, CurveEnd]

    def part(self, points: slice, ends: tuple[CurveEnd, CurveEnd]) -> "Curve":
        values, states, decisive, names = (one[..., points] for one in self.along)
        return Curve(self.kind, values, states, decisive, names, ends)

    def reversed(self) -> "Curve":
        return self.part(slice(None, None, -1), self.ends[::-1])

    def where(self, kept: Array) -> list["Curve"]:
        """Returns the stretches of these points, each with the point at which it meets the rest."""
        edges = np.flatnonzero(np.diff(np.pad(_widened(kept), 1))).reshape(-1, 2)
        ends = np.where(
            kept[edges - np.arange(2)], np.array(self.ends), np.array(CurveEnd.EXTINCTION)
        )
        return [self.part(slice(*own), tuple(why)) for own, why in zip(edges, ends, strict=True)]

    def followed_by(self, other: "Curve") -> "Curve":
        values, states, decisive, names = map(np.hstack, zip(self.along, other.along, strict=True))
        return Curve(self.kind, values, states, decisive, names, (self.ends[0], other.ends[1]))

    @property
    def along(self) -> tuple[Array, Array, Array, Array]:
        return self.values, self.states, self.decisive, self.criticality


def rejoined(curves: list[Curve], spans: Array) -> list[Curve]:
    """Returns as one the pieces that a lag's jump parts but does not move. `spans` is (2, 1)."""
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
    """Returns which of the pieces' ends, two for each, touches the last end of the curve."""
    if curve.ends[1] is not CurveEnd.LAG or not pieces:
        return None
    tips = np.hstack([one.values[:, [0, -1]] for one in pieces])
    before = np.hstack([one.values[:, [1, -2]] for one in pieces])
    fits = np.array(
        [end is CurveEnd.LAG and one.kind == curve.kind for one in pieces for end in one.ends]
    )
    fits &= np.abs((tips - curve.values[:, -1:]) / spans).max(axis=0) < _TOUCHING
    onward = (before - tips) * np.diff(curve.values[:, -2:]) / spans**2
    fits &= onward.sum(axis=0) > 0
    return int(fits.argmax()) if fits.any() else None


def distinct(curves: list[Curve], spans: Array) -> list[Curve]:
    """Returns each once and from left to right; first those along which stability changes."""

    def worth(curve: Curve) -> tuple[float, float]:
        lengths = np.linalg.norm(np.diff(curve.values / spans), axis=0)
        return lengths[curve.decisive[1:]].sum() // (_FEW_POINTS / 4), lengths.sum()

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
    """Returns them with a point more each side, since copies of a curve differ in their points."""
    return np.convolve(flags, np.ones(3))[1:-1] > 0


def parts_of(curve: Curve, spans: Array) -> Array:
    """Returns what each step is: its kind, or on a Hopf curve its criticality.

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
