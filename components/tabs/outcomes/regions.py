"""How the regions of a map of outcomes look: a colour, a hatching, and a name written in each."""

import textwrap
from collections.abc import Sequence
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np

from components.compute.outcome_search import OutcomeMap
from components.drawing import palette, paths
from components.drawing.labels import half_size
from components.drawing.layers import Layer, Style
from models.analysis.attractors.fate import FateKind
from models.analysis.outcomes.attractor import Ending
from models.analysis.outcomes.grid import Outcome
from models.analysis.plane.plane import Window
from models.base.arrays import Array

# All are pale, since names are written on them.
_EVERYONE, _NOBODY, _NOT_KNOWN = "#8fd6b9", "#e3e7ec", "#8a94a1"
_MOTIONS = {
    FateKind.CYCLE: "#eab3d2",
    FateKind.TORUS: "#d9c6f0",
    FateKind.CHAOS: "#b7a0e0",
    FateKind.HETEROCLINIC: "#f5e98f",
    FateKind.UNBOUNDED: "#ee9582",
}
_ALONE = {0: "#9fcbea", 1: "#f6c596"}  # the tints of the first two species' own colours
_SPARE = ("#f5e98f", "#a9e0e4", "#d3e39a", "#d8bfa5", "#d9c6f0", "#f6c596", "#9fcbea", "#f7d6d0")
_HATCHES = {1: "\\", 2: "/", 3: "x"}  # by how many names the outcomes have
_STRIPED = Style("fill", "", width=2.4, size=12)
_WIDTHS = (40, 20, 13, 8)  # letters in a line of a name: the first that fits
_ROOMY = 0.05  # of the plot, round a name: with that much, it stands as centrally as it can
ZOOM = "outcomes-window"
_WORDS = Style("text", palette.INK, size=14)
_USUAL = (10, 90)  # percentiles of a quantity
_PLACES = 49  # along a side, at which a name may stand


class Region(NamedTuple):
    name: str
    mask: Array
    style: Style


def regions_of(state: OutcomeMap) -> list[Region]:
    """Returns those in the grid, the plainest first. Several outcomes make a hatched one."""
    shown = [(name, one, state.grid == at) for at, (name, one) in enumerate(state.names.items())]
    shown = [one for one in shown if one[2].any()]
    shown.sort(key=lambda one: _rank(one[1]))
    endings = {state.naming.ending(one): one for one in chain(*(own for _, own, _ in shown))}
    wished = {
        name: _usual_colour(one, state.census.search.populations) for name, one in endings.items()
    }
    spare = cycle([one for one in _SPARE if one not in wished.values()] or _SPARE)
    colours: dict[str, str] = {}
    for name, colour in wished.items():
        colours[name] = colour if colour and colour not in colours.values() else next(spare)
    regions = []
    for name, outcome, mask in shown:
        first, last = (colours[state.naming.ending(outcome[at])] for at in (0, -1))
        style = Style("fill", first)
        if outcome[1:]:
            hatch = _HATCHES[min(len(set(map(state.naming.ending, outcome))), len(_HATCHES))]
            stripes = palette.PAPER if last == first else last
            style = _STRIPED._replace(colour=first, inside=stripes, hatch=hatch)
        regions.append(Region(name, mask, style))
    return regions


def _rank(outcome: Outcome) -> tuple[object, ...]:
    first, several = outcome[0], len(outcome) > 1
    lost, kind = [not one for one in first.present], list(FateKind).index(first.kind)
    return outcome[-1].undecided, several, kind, sum(lost), lost, first.beats


def _usual_colour(ending: Ending, populations: Array) -> str:
    left = np.flatnonzero(populations & ending.present).tolist()
    if ending.undecided:
        return _NOT_KNOWN
    if ending.negative or (
        ending.kind in _MOTIONS
        and ending.kind is not FateKind.UNBOUNDED
        and not all(ending.present)
    ):
        return ""
    if ending.kind in _MOTIONS:
        return _MOTIONS[ending.kind]
    if all(ending.present):
        return _EVERYONE
    return _ALONE.get(left[0], "") if len(left) == 1 else "" if left else _NOBODY


class Name(NamedTuple):
    lines: list[str]
    middle: Array  # (2, 1), in shares of the window
    half: Array

    @property
    def places(self) -> Array:
        """Returns the middle of each line, from the top."""
        count = len(self.lines)
        return self.middle + [[0], [1]] * self.half * np.linspace(1, -1, 2 * count + 1)[1::2]


def written_in(name: str, mask: Array, marker: Array) -> Name | None:
    """Returns the name where its region has most room, clear of the marker; or None if none."""
    places = np.linspace(0, 1, _PLACES)
    outside = ~mask[np.ix_(*(np.rint(places * (side - 1)).astype(int) for side in mask.shape))]
    rim = np.pad(outside, 1, constant_values=True)
    near = ~(rim[:-2, 1:-1] & rim[2:, 1:-1] & rim[1:-1, :-2] & rim[1:-1, 2:])
    walls = np.hstack(
        [
            places[np.array(np.nonzero(outside & near))[::-1]],
            marker[:, np.isfinite(marker).all(axis=0)],
        ]
    )
    middles = places[np.array(np.nonzero(~outside))[::-1]]
    gaps = np.abs(middles[:, :, None] - walls[:, None])
    best, most = None, 0.0
    for width in _WIDTHS if middles.size else ():
        half = half_size(lines := textwrap.wrap(name, width, break_long_words=False))
        room = (gaps - half[:, :, None]).max(axis=0).min(axis=1, initial=1.0)
        room = np.minimum(room, (0.5 - np.abs(middles - 0.5) - half).min(axis=0))
        if (enough := min(room.max(), _ROOMY)) > 2 * most:  # more lines must gain much
            off_centre = np.abs(middles - middles.mean(axis=1, keepdims=True)).sum(axis=0)
            place = np.where(room >= enough, off_centre, np.inf).argmin()
            best, most = Name(lines, middles[:, [place]], half), enough
    return best


def bulk(values: Array, fence: float) -> tuple[float, float]:
    """Returns their range without the few that dwarf the others, as beside a bifurcation."""
    low, high = np.percentile(values, _USUAL).tolist()
    reach = fence * (high - low) or np.inf
    return max(values.min(), low - reach), min(values.max(), high + reach)


def written(names: Sequence[Name], window: Window) -> Layer:
    places = np.hstack([paths.NOTHING, *(one.places for one in names)])
    texts = tuple(line for one in names for line in one.lines)
    return Layer(_WORDS, paths.from_shares(places, window), texts=texts)
