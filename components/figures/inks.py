"""What of a plot goes into print, and in which weights and tones."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import cycle, pairwise

import numpy as np

from components.drawing import palette, paths
from components.drawing.layers import Layer, Legend, Plot, Style, Symbol
from models.analysis.plane.plane import Window

Ink = Callable[[Style], Style]

# The page speaks to the one who works it, and a figure to a reader.
_PRINTED_NAMES = {
    "your run": "trajectory",
    "other starts": "other trajectories",
    "pinned": "comparison",
    "without steps": "continuous time",
    "at the field's time": "state at the field's time",
    "this equilibrium": "equilibrium",
    "chosen cycle": "cycle",
}
_NEUTRAL = (palette.INK, palette.MUTED)  # a sample in these may stand for lines of any colour
_TONES = {
    palette.INK: "#000000",
    palette.STABLE: "#000000",
    palette.UNSTABLE: "#000000",
    palette.CYCLE: "#3c3c3c",
    palette.CYCLE_BRANCH: "#858585",
    palette.THRESHOLD: "#787878",
    palette.HIGHLIGHT: "#b4b4b4",
}
# For each of palette.SPECIES: its tone, the dashes of its solid lines, and its marker.
_SPECIES: tuple[tuple[str, tuple[float, ...], Symbol], ...] = (
    ("#6e6e6e", (), "circle"),
    ("#000000", (11, 5), "square"),
    ("#464646", (2.5, 3.5), "diamond"),
    ("#8c8c8c", (14, 4, 3, 4), "triangle-right"),
    ("#000000", (9, 3, 2, 3, 2, 3), "triangle-left"),
    ("#a0a0a0", (6, 4), "circle"),
    ("#000000", (22, 5), "diamond"),
)
# For regions: how dark each is, and its hatching.
_SHADES = (
    (0.2, ""),
    (0.05, ""),
    (0, "/"),
    (0.39, ""),
    (0, "."),
    (0.12, "\\"),
    (0, "x"),
    (0.2, "-"),
)
_PLAIN_SHADES = tuple((one, "") for one in (0.3, 0.05, 0.17, 0.42, 0.11, 0.24))
_DISTINCT = 6  # of 255: the least step between two greys of a scale
_HATCH_DARKNESS, _HATCH_SIZE = 0.45, 8
_GUIDE, _GUIDE_WIDTH = "#b4b4b4", 1.6  # thinner dashes, such as levels, must not pass for a species
_LUMINANCE = (0.299, 0.587, 0.114)
_THINNEST = 0.5  # of a line, in pixels: about the least that journals take


def printed_layers(plot: Plot) -> list[Layer]:
    """Returns the layers that show in the window, without the marks of the page's own choices."""
    window = plot.backdrop.window
    return [
        one._replace(edits=(), name=one.name.replace("Chosen t", "T"))
        for one in plot.layers
        if not one.style.pointer and _in_view(one, window)
    ]


def _in_view(layer: Layer, window: Window) -> bool:
    shares = paths.to_shares(layer.points, window)
    if layer.style.kind == "markers":
        return bool((np.abs(shares - 0.5) <= 0.501).all(axis=0).any())
    return bool((shares >= 0).any(axis=1).all() and (shares <= 1).any(axis=1).all())


def printed_legend(plots: Sequence[Plot]) -> Legend:
    """Returns one legend for these printed plots, of only what is to be seen in them."""
    styles = {layer.style for plot in plots for layer in plot.layers}
    entries: dict[str, Style] = {}
    for name, style in (entry for plot in plots for entry in plot.backdrop.legend):
        if not style.pointer and any(_stands_for(style, one) for one in styles):
            stem, comma, rest = name.partition(",")
            entries.setdefault(_PRINTED_NAMES.get(stem, stem) + comma + rest, style)
    return list(entries.items())


def _stands_for(sample: Style, drawn: Style) -> bool:
    if sample.kind != drawn.kind:
        return False
    if sample.kind == "markers":
        coloured = sample.colour == drawn.colour not in _NEUTRAL
        shape = sample.symbol, sample.inside, bool(sample.width)
        return coloured or shape == (drawn.symbol, drawn.inside, bool(drawn.width))
    return sample.dash == drawn.dash and sample.colour in (drawn.colour, *_NEUTRAL)


def weighted(style: Style, lines: float, marks: float) -> Style:
    """Returns the style with its lines and its marks so many times as large."""
    width = style.width and max(lines * style.width, _THINNEST)
    dash = tuple(round(lines * length, 2) for length in style.dash)
    return style._replace(width=width, size=marks * style.size, dash=dash)


def greys(legend: Legend, drawn: Iterable[Style]) -> Ink:
    """Returns what turns a style grey. Dashes, shapes and hatching do what colour did."""
    regions = list(dict.fromkeys(style for _, style in legend if style.kind == "fill"))
    shades = _shades(regions)
    styles = set(drawn)
    alike = Counter(one._replace(colour="") for one in styles if one.kind == "markers")
    # Among trajectories, which are solid, no nullcline may be.
    species = {one.colour for one in styles if one.kind == "line"} & set(palette.SPECIES)
    shift = len(species) > 1 and any(one.kind == "arrowheads" for one in styles)

    def grey(style: Style) -> Style:
        if style in shades:
            return _shaded(style, *shades[style])
        plain = style._replace(
            colour=_tone(style.colour), inside=style.inside and _tone(style.inside)
        )
        if style.colour not in palette.SPECIES or style.kind == "fill":
            return plain
        tone, dash, symbol = _SPECIES[(palette.SPECIES.index(style.colour) + shift) % len(_SPECIES)]
        if style.dash and style.width < _GUIDE_WIDTH:
            return plain._replace(colour=_GUIDE)
        if alike[style._replace(colour="")] > 1:
            plain = plain._replace(symbol=symbol)
        return plain._replace(colour=tone, dash=style.dash or dash * (style.opacity == 1))

    return grey


def _shades(regions: list[Style]) -> dict[Style, tuple[float, str]]:
    """Returns none for a scale that darkens steadily. Stripes keep their meaning."""
    tones = [int(_tone(one.colour)[1:3], 16) for one in regions]
    striped = [one for one in regions if one.hatch]
    if not striped and all(one - other >= _DISTINCT for one, other in pairwise(tones)):
        return {}
    if not striped:
        return dict(zip(regions, cycle(_SHADES)))
    plain = [one for one in regions if not one.hatch]
    hatched = [one for one in _SHADES if one[1]]
    return dict(zip(plain, cycle(_PLAIN_SHADES))) | dict(zip(striped, cycle(hatched)))


def _shaded(region: Style, darkness: float, hatch: str) -> Style:
    """Returns a region's grey. One that let the field show through still does."""
    opacity = 1.0 if region.opacity == 1 else 0.5
    tone, lines = (_grey(255 * (1 - one / opacity)) for one in (darkness, _HATCH_DARKNESS))
    return Style("fill", tone, opacity=opacity, size=_HATCH_SIZE, inside=lines, hatch=hatch)


def _tone(colour: str) -> str:
    return _TONES.get(colour) or _grey(np.dot(list(bytes.fromhex(colour[1:])), _LUMINANCE))


def _grey(level: float) -> str:
    return "#" + f"{round(level):02x}" * 3


def inked(plot: Plot, ink: Ink) -> Plot:
    return replace(plot, layers=[one._replace(style=ink(one.style)) for one in plot.layers])
