"""The curves of bifurcations on a chart, and the regions' edges fitted to them."""

from enum import IntEnum
from itertools import groupby
from typing import TypeVar

import numpy as np

from components.drawing import palette, paths
from components.drawing.labels import Labels, evenly
from components.drawing.layers import Layer, Style
from components.panels.negative_states import NAME
from models.analysis.bifurcation.codimension_two.bifurcation_set import BifurcationSet, SpecialPoint
from models.analysis.bifurcation.codimension_two.curves import Curve, parts_of
from models.analysis.bifurcation.equilibria.criticality import (
    DEGENERATE,
    SUBCRITICAL,
    SUPERCRITICAL,
)
from models.analysis.plane import adaptive_grid
from models.analysis.plane.plane import Window
from models.analysis.plane.polylines import nearest, within
from models.base.arrays import Array
from models.reports.bifurcation_set import TITLES, cut_ends

_T = TypeVar("_T")
_MOST_POINTS = 12

_DOTS, _DASHES = (2, 3), (9, 5)
_LINES = {
    "fold": Style("line", palette.INK, 3.6),
    "transcritical": Style("line", palette.INK, 3, _DOTS),
    "pitchfork": Style("line", palette.INK, 2.2, (12, 3, 2, 3)),
    SUPERCRITICAL: Style("line", palette.CYCLE_BRANCH, 3),
    SUBCRITICAL: Style("line", palette.CYCLE_BRANCH, 3, _DASHES),
    DEGENERATE: Style("line", palette.CYCLE_BRANCH, 2, (2, 6)),
    "flip": Style("line", palette.INK, 3, _DASHES),
    "neimark-sacker": Style("line", palette.CYCLE_BRANCH, 3),
}
_EDGE = Style("line", palette.INK, 1.2)
_ON_NO_CURVE = "A plain edge lies on no curve, as where the equilibrium runs off or a lag jumps."
_POINT = Style("markers", palette.INK, 1.8, size=10, inside=palette.PAPER)
_POINTS = {
    "cusp": ("cusp", _POINT._replace(symbol="triangle-right", size=12, inside=palette.INK)),
    "bogdanov-takens": ("BT", _POINT._replace(symbol="square", size=9)),
    "bautin": ("Bautin", _POINT._replace(symbol="diamond", size=9)),
}
_CUT = _POINT._replace(colour=palette.UNSTABLE, width=2.2, size=8)
_NEGATIVE = Style("line", palette.MUTED, 2, opacity=0.8)  # a paler grey is lost on the regions
_WORDS = Style("text", palette.INK, size=13)

# In cells of the grid.
_SNAP, _BESIDE = 0.9, 1.3  # an outline is within the first of the curve that it follows
_CROSSING = 5  # a shorter stretch beside an edge only crosses it
_CRUMB = 2  # a shorter edge is the corner between two curves

_LABELLED = 0.12  # of the plot: the shortest stretch that gets a label
_LABEL_PLACES = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2)  # along it, in order of choice


class Voice(IntEnum):
    """Says how much a stretch of a curve matters to the chart."""

    UNSTABLE = 0  # on both sides
    OTHER = 1  # some equilibrium changes its stability, but the colours show no edge
    EDGE = 2  # of the stable region


_QUIETER = {Voice.UNSTABLE: (0.42, 0.5), Voice.OTHER: (0.62, 0.8), Voice.EDGE: (1, 1)}


class ChartCurves:
    """Without curves, it gives the edges of the regions alone.

    `regions` marks the stable one, or else is a stack of several. Between several, only the curves
    that bound them are drawn, and without labels, which would pass for the regions' names.
    """

    def __init__(
        self, found: BifurcationSet | None, regions: Array, window: Window, sliders: Array
    ) -> None:
        side, self._several = regions.shape[-1], regions.ndim > 2
        self._window, self._cell = window, 1 / (side - 1)
        curves = found.curves if found else []
        self._lines = paths.joined([paths.to_shares(one.values, window) for one in curves])
        self.layers: list[Layer] = []
        self.legend: list[tuple[str, Style]] = []
        self.captions: list[str] = []
        bounded = _nested(regions)[1][1:] if self._several else [regions]
        edge = np.hstack([paths.NOTHING, *map(adaptive_grid.outline, bounded)])
        if found is None:
            self.layers.append(Layer(_EDGE, paths.from_shares(edge, window)))
            return
        edge = _off_the_frame(edge)
        stretches: dict[tuple[Voice, str], list[Array]] = {}
        for curve in curves:
            for key, stretch in self._stretches(curve, parts_of(curve, found.spans), edge):
                if Voice.EDGE in key or not self._several:
                    stretches.setdefault(key, []).append(stretch)
        if self._several:
            self._lines = paths.joined([one for own in stretches.values() for one in own])
        self._add_curves(stretches)
        self._add_edge(
            edge, [p for key, own in stretches.items() if Voice.EDGE in key for p in own]
        )
        if not self._several:
            self._add_points(found, stretches, sliders)

    def filled(self, regions: list[tuple[Array, Style]]) -> list[Layer]:
        """Returns their layers. Each also lies under the smaller ones, so that no seam shows."""
        order, masks = _nested(np.array([mask for mask, _ in regions]))
        return [
            Layer(regions[at][1], self.outline(one)) for at, one in zip(order, masks, strict=True)
        ]

    def outline(self, inside: Array) -> Array:
        """Returns that of a region of the grid, drawn onto the curves wherever it follows one."""
        return paths.from_shares(self.snapped(adaptive_grid.outline(inside)), self._window)

    def snapped(self, outline: Array, cell: float = 0.0) -> Array:
        """Returns the outline from a grid with such cells, or from the regions', on the curves."""
        if not self._lines.size:
            return outline
        moved = nearest(outline, self._lines, _SNAP * (cell or self._cell))
        return np.where(np.isnan(moved) | _on_the_frame(outline), outline, moved)

    def _stretches(
        self, curve: Curve, parts: Array, edge: Array
    ) -> list[tuple[tuple[Voice, str], Array]]:
        shares = paths.to_shares(curve.values, self._window)
        lengths = np.hypot(*np.diff(shares))
        decisive = curve.decisive[:-1] | curve.decisive[1:]
        beside = within((shares[:, :-1] + shares[:, 1:]) / 2, edge, _BESIDE * self._cell)
        least = min(_CROSSING * self._cell, lengths.sum() / 2)
        beside = ~_lasting(~_lasting(beside & decisive, lengths, least), lengths, least)
        voices = np.select([beside, decisive], [Voice.EDGE, Voice.OTHER], Voice.UNSTABLE)
        keys = list(zip(map(Voice, voices.tolist()), parts.tolist(), strict=True))
        return [(key, shares[:, first : last + 1]) for key, first, last in _runs(keys)]

    def _add_curves(self, stretches: dict[tuple[Voice, str], list[Array]]) -> None:
        loudest = {}
        for voice, part in sorted(stretches):
            width, opacity = _QUIETER[voice]
            style = _LINES[part]._replace(width=width * _LINES[part].width, opacity=opacity)
            points = paths.from_shares(paths.joined(stretches[voice, part]), self._window)
            self.layers.append(Layer(style, points, name=_name(part)))
            loudest[part] = style
        self.legend += [(_name(part), loudest[part]) for part in _LINES if part in loudest]
        if any(voice is not Voice.EDGE for voice, _ in stretches):
            self.captions.append("Fainter curves do not bound the stable region.")

    def _add_edge(self, edge: Array, bounding: list[Array]) -> None:
        """Adds a plain edge where the stable region ends on no curve."""
        bare = ~within(edge, paths.joined(bounding), _BESIDE * self._cell)
        lengths = np.hypot(*np.diff(edge))
        steps = (bare[:-1] | bare[1:]) & np.isfinite(lengths)
        steps = _lasting(steps, lengths, _CRUMB * self._cell).tolist()
        if pieces := [edge[:, first : last + 1] for kept, first, last in _runs(steps) if kept]:
            points = paths.from_shares(self.snapped(paths.joined(pieces)), self._window)
            self.layers.append(Layer(_EDGE, points))
            name = "other " * bool(bounding) + ("edge" if self._several else "edge of stability")
            self.legend.append((name, _EDGE))
            self.captions += [_ON_NO_CURVE] * (not self._several)

    def _add_points(
        self, found: BifurcationSet, stretches: dict[tuple[Voice, str], list[Array]], sliders: Array
    ) -> None:
        window, points = self._window, shown_points(found)
        places = paths.to_shares(paths.through(*(tuple(one.values) for one in points)), window)
        strong = [p for (voice, _), own in stretches.items() if voice > Voice.UNSTABLE for p in own]
        labels = Labels(
            paths.joined(list(map(evenly, strong))),
            np.hstack([places, paths.to_shares(sliders, window)]),
        )
        words = [
            (text := _POINTS[one.kind][0], labels.place(text, places[:, [at]]))
            for at, one in enumerate(points)
        ]
        for title, stretch in _longest(stretches).items():
            spaced = evenly(stretch)
            anchors = spaced[:, (np.array(_LABEL_PLACES) * spaced.shape[1]).astype(int)]
            words.append((title, labels.place(title, anchors, needed=False)))
        for kind, (_, style) in _POINTS.items():
            if own := [tuple(one.values) for one in points if one.kind == kind]:
                self.layers.append(Layer(style, paths.through(*own), name=TITLES[kind]))
                self.legend.append((_point_name(kind), style))
        cuts = [
            (one.values[:, [at]], why) for one in found.curves for at, why in cut_ends(one).items()
        ]
        for why in dict.fromkeys(why for _, why in cuts):
            ends = np.hstack([end for end, reason in cuts if reason == why])
            self.layers.append(Layer(_CUT, ends, name=f"cut short: {why}"))
            self.legend.append((f"cut short: {why}", _CUT))
        if placed := [(text, middle) for text, middle in words if middle is not None]:
            texts, middles = zip(*placed, strict=True)
            self.layers.append(
                Layer(_WORDS, paths.from_shares(np.hstack(middles), window), texts=texts)
            )


def _nested(regions: Array) -> tuple[list[int], Array]:
    """Returns their places from the largest down, and each one joined with all that follow it."""
    order = np.argsort(regions.sum(axis=(1, 2)), kind="stable")
    return order[::-1].tolist(), np.logical_or.accumulate(regions[order])[::-1]


def negative_curves(below: BifurcationSet) -> tuple[list[Layer], list[tuple[str, Style]]]:
    """Returns the curves and points with a negative population, in grey, and their legend."""
    layers = []
    for curve in below.curves:
        style = _NEGATIVE._replace(dash=_LINES.get(curve.kind, _NEGATIVE).dash)
        layers.append(Layer(style, curve.values, name=f"{TITLES[curve.kind]}, {NAME}"))
    for point in shown_points(below):
        style = _POINTS[point.kind][1]._replace(colour=_NEGATIVE.colour, inside=palette.FAINT)
        layers.append(Layer(style, point.values[:, None], name=f"{TITLES[point.kind]}, {NAME}"))
    return layers, [(NAME, _NEGATIVE)] if layers else []


def shown_points(found: BifurcationSet) -> list[SpecialPoint]:
    """Returns a few. Those at which stability changes have the first claim."""
    ranks = np.argsort([not one.decisive for one in found.points], kind="stable")
    return [found.points[at] for at in sorted(ranks[:_MOST_POINTS])]


def _title(part: str) -> str:
    return TITLES.get(part, TITLES["hopf"])


def _name(part: str) -> str:
    return TITLES.get(part, f"{part} {TITLES['hopf']}")


def _point_name(kind: str) -> str:
    short, title = _POINTS[kind][0], TITLES[kind]
    return title if short == title else f"{title} ({short})"


def _longest(stretches: dict[tuple[Voice, str], list[Array]]) -> dict[str, Array]:
    """Returns for each title the loudest stretch that is long enough to bear it."""
    candidates = [
        (voice, length, _title(part), stretch)
        for (voice, part), own in stretches.items()
        for stretch in own
        if voice > Voice.UNSTABLE and (length := np.hypot(*np.diff(stretch)).sum()) > _LABELLED
    ]
    return {title: one for _, _, title, one in sorted(candidates, key=lambda one: one[:2])}


def _runs(keys: list[_T]) -> list[tuple[_T, int, int]]:
    """Returns each run of equal keys, with its first index and the one after its last."""
    runs, first = [], 0
    for key, group in groupby(keys):
        runs.append((key, first, first := first + len(list(group))))
    return runs


def _lasting(flags: Array, lengths: Array, least: float) -> Array:
    """Returns the flags without the runs of true steps that are shorter than this."""
    kept = flags.copy()
    for _, first, last in _runs(flags.tolist()):
        kept[first:last] &= lengths[first:last].sum() >= least
    return kept


def _on_the_frame(shares: Array) -> Array:
    return np.abs(shares - 0.5) >= 0.5


def _off_the_frame(outline: Array) -> Array:
    """Returns it with gaps where it runs along the frame."""
    framed = _on_the_frame(outline)
    (along,) = np.nonzero((framed[:, :-1] & framed[:, 1:]).any(axis=0))
    return np.insert(outline, along + 1, np.nan, axis=1)
