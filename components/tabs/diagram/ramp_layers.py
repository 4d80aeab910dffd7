"""A ramp's run on the bifurcation diagram. Swings too quick to draw become a shaded band."""

from typing import NamedTuple

import numpy as np

from components.drawing import palette, paths
from components.drawing.layers import Layer, Legend, Style
from models.analysis.bifurcation.ramps.envelopes import envelope, swinging
from models.analysis.bifurcation.ramps.running import Trail
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.solvers.run import Run, Stop


class _Drawing(NamedTuple):
    """Holds shares of the window."""

    seen: float = 0.004  # a stroke up or down
    crowded: float = 0.02  # strokes that are nearer to each other merge into a band
    strokes: int = 12  # in a band, at least
    laps: float = 4  # strokes over which its edges are read, so that they clear alternating peaks
    slowest: float = 1.5  # times the usual stroke: a longer one is a jump, and must not blur it
    band_step: float = 0.005
    spacing: float = 0.002
    heads: tuple[float, ...] = (0.15, 0.42, 0.72)  # along a leg: the two legs' never meet
    shaft: float = 0.012


_DRAWING = _Drawing()
_START = Style("markers", palette.RAMP, 1, symbol="square", size=10)


def ramp_heights(trail: Trail, row: int) -> Array:
    """Returns the values that a window should hold. A run that escapes would flatten the rest."""
    legs = [leg[2 + row] for leg in trail.legs.values()]
    heights = np.hstack([[], *legs])
    return heights[:1] if trail.run.stop in (Stop.BLOW_UP, Stop.OVERFLOW) else heights


def ramp_layers(trail: Trail, row: int, window: Window) -> tuple[list[Layer], list[Layer], Legend]:
    """Returns the layers that go under the branches, those that go over them, and the legend."""
    under, over, legend = list[Layer](), list[Layer](), Legend()
    for name, leg in trail.legs.items():
        style, title = palette.RAMPS[name], f"ramp, the way {name}"
        upper, bands = _edges(trail, Run(leg[0], leg[[2 + row]], Stop.FINISHED, leg[0, -1]), window)
        shade = Style("fill", style.colour, opacity=0.1)
        under += [Layer(shade, np.hstack([high, low[:, ::-1]])) for high, low in bands]
        drawn = paths.each_thinned([upper, *(low for _, low in bands)], window, _DRAWING.spacing)
        (over if style.dash else under).append(Layer(style, paths.joined(drawn), name=title))
        over.append(Layer(Style("arrowheads", style.colour, size=17), _heads(upper, window)))
        legend.append((title, style))
        if name == "there":
            over.append(Layer(_START, leg[[1, 2 + row], :1], name="start of the ramp"))
    return under, over, legend + [("start of the ramp", _START)] * bool(legend)


def _edges(trail: Trail, leg: Run, window: Window) -> tuple[Array, list[tuple[Array, Array]]]:
    """Returns the path along the highs of any bands, and the upper and lower edge of each band."""
    ramp, (left, right, bottom, top) = trail.ramp, window
    crossing = ramp.leg * (right - left) / abs(ramp.far - ramp.first)  # the time for a whole width
    least, gap = _DRAWING.seen * (top - bottom), _DRAWING.crowded * crossing
    points = np.array([ramp.values(leg.times), leg.states[0]])
    pieces, bands, done = [], [], 0
    for turns in swinging(leg.times, leg.states[0], least, gap, _DRAWING.strokes):
        # The parts of a lap that a leg begins and ends with belong to the band.
        first = 0 if leg.times[turns[0]] - leg.times[0] < 2 * gap else turns[0]
        last = len(leg.times) - 1 if leg.times[-1] - leg.times[turns[-1]] < gap else turns[-1]
        begin, end = leg.times[[first, last]]
        count = min(int((end - begin) / (_DRAWING.band_step * crossing)) + 2, len(turns))
        times = np.linspace(begin, end, count)
        strokes = np.diff(leg.times[turns])
        strokes = strokes.clip(max=_DRAWING.slowest * np.median(strokes))
        reach = _DRAWING.laps / 2 * np.interp(times, leg.times[turns[1:]], strokes)
        reach = np.maximum(reach, (times[1] - begin) / 2)
        ends = (
            np.minimum(times - reach, end - 2 * reach).clip(begin),
            np.maximum(times + reach, begin + 2 * reach).clip(max=end),
        )
        low, high = (np.array([ramp.values(times), side[0]]) for side in envelope(leg, *ends))
        pieces += [points[:, done:first], high]
        bands.append((high, low))
        done = last + 1
    return np.hstack([*pieces, points[:, done:]]), bands


def _heads(points: Array, window: Window) -> Array:
    """Returns tails and tips along the part of a path that is in the window."""
    shares = paths.to_shares(points, window).clip(0, 1)
    along = paths.lengths(paths.from_shares(shares, window), window)
    places = np.add.outer(np.multiply(_DRAWING.heads, along[-1]), [-_DRAWING.shaft, 0]).ravel()
    heads = np.array([np.interp(places, along, row) for row in shares])
    inside = ((heads[1] > 0) & (heads[1] < 1))[1::2].repeat(2) & (along[-1] > 4 * _DRAWING.shaft)
    return paths.from_shares(heads[:, inside], window)
