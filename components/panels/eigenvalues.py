"""The chosen equilibrium's eigenvalues, characteristic roots or multipliers."""

from collections.abc import Iterator, Sequence

import numpy as np

from components.compute.portrait import Portrait
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.panels.trace_plane import trace_backdrop, trace_marker, trace_regions
from models.analysis.plane.plane import Window
from models.analysis.stability.spectrum import Spectrum
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.base.formats import listed, number_text
from models.reports.verdict import roots_name
from models.reports.wording import complex_text

REGION = Style("fill", palette.STABLE, opacity=0.12)
_BOUNDARY = Style("line", palette.STABLE, 1.5)
DECAYING = Style("markers", palette.INK, 0, size=9)
GROWING = Style("markers", palette.UNSTABLE, 2.5, size=10, inside=palette.PAPER)
_CROWDED = DECAYING._replace(size=5)
_LEGEND = (("not growing", DECAYING), ("growing", GROWING), ("stable region", REGION))
_CIRCLE = np.array([wave(np.linspace(0, 2 * np.pi, 73)) for wave in (np.cos, np.sin)])
_COUNT = Style("text", palette.INK, size=12)
_MOST_SHOWN = 400
_MOST_COUNTED = 30
_REPEATED = 1e-9  # relative: roots that differ by no more are one repeated root
_COUNT_OFFSET = np.array([[0.0], [0.09]])
_NOTHING = "There is no equilibrium to show."


def eigenvalues(portraits: Sequence[Portrait]) -> list[Plot]:
    portrait, scenario = portraits[0], portraits[0].view.scenario
    window = portrait.drag_axes.multipliers if scenario.discrete else portrait.drag_axes.roots
    flow = Backdrop(portrait.drag_axes.roots, "growth, Re λ", "swing, Im λ", _LEGEND)
    if portrait.view.shows_trace_plane:
        flow = trace_backdrop(portrait.drag_axes.roots)
    stepped = Backdrop(portrait.drag_axes.multipliers, "Re μ", "Im μ", _LEGEND, equal_scales=True)
    backdrop, spare = (stepped, flow) if scenario.discrete else (flow, stepped)
    if portrait.view.shows_trace_plane and not scenario.discrete:
        planes = (_in_trace_plane(one.chosen, window) for one in portraits)
        return [Plot(backdrop, *plane, spare, "roots-window") for plane in planes]
    region = unit_circle() if scenario.discrete else _half_plane(window)
    roots, plots = _roots([one.chosen.spectrum for one in portraits if one.chosen], window), []
    for one in portraits:
        layers, caption = list(region), _NOTHING
        if one.chosen:
            caption = _caption(one.chosen.spectrum, bool(one.totals))
            layers += next(roots)
        plots.append(Plot(backdrop, layers, caption, spare, "roots-window"))
    return plots


def _in_trace_plane(chosen: Equilibrium | None, window: Window) -> tuple[list[Layer], str]:
    layers = trace_regions(window)
    if not chosen or len(roots := chosen.spectrum.roots) != 2:
        return layers, "It has fewer than two eigenvalues." if chosen else _NOTHING
    trace, determinant = float(roots.sum().real), float(roots.prod().real)
    values = listed([complex_text(root) for root in roots.tolist() if root.imag >= 0])
    caption = f"Trace {number_text(trace)}, determinant {number_text(determinant)}: λ = {values}."
    return layers + trace_marker(window, trace, determinant, chosen.spectrum), caption


def _caption(spectrum: Spectrum, on_level: bool) -> str:
    if spectrum.sliding and not len(spectrum.roots):
        return "There are no eigenvalues: the threshold holds it."
    if spectrum.discrete:
        what = f"{'Largest multipliers' if spectrum.delayed else 'Multipliers'} of the map"
    elif spectrum.delayed:
        what = "Rightmost roots of the delay equation"
    else:
        what = "Eigenvalues of the Jacobian"
    if spectrum.sliding:
        return f"{what}, along the threshold."
    return f"{what}, with the totals held fixed." if on_level else f"{what}."


def unit_circle() -> list[Layer]:
    return [Layer(REGION, _CIRCLE), Layer(_BOUNDARY, _CIRCLE)]


def _half_plane(window: Window) -> list[Layer]:
    left, _, bottom, top = window
    outline = np.array([[0, 0, min(left, 0), min(left, 0)], [bottom, top, top, bottom]])
    return [Layer(REGION, outline), Layer(_BOUNDARY, outline[:, :2])]


def _roots(spectra: list[Spectrum], window: Window) -> Iterator[list[Layer]]:
    counts = [min(len(one.roots), _MOST_SHOWN) for one in spectra]
    roots = np.concatenate([one.roots[:_MOST_SHOWN] for one in spectra])
    growing = np.concatenate([one.growth[:_MOST_SHOWN] for one in spectra]) > 0
    points = np.array([roots.real, roots.imag])
    shares = paths.to_shares(points, window)
    inside = np.asarray((np.abs(shares - 0.5) <= 0.5).all(axis=0))
    # Of a delay's endless roots, only the first and those that grow matter.
    firsts = np.arange(len(roots)) == np.cumsum([0, *counts[:-1]]).repeat(counts)
    matters = growing | firsts | np.repeat([not one.delayed for one in spectra], counts)
    columns = zip(
        spectra,
        paths.kept_of_each(points, inside & ~growing, counts),
        paths.kept_of_each(points, inside & growing, counts),
        paths.kept_of_each(points, inside, counts),
        paths.kept_of_each(np.vstack([shares, growing]), ~inside & matters, counts),
        strict=True,
    )
    for spectrum, decaying, rising, shown, beyond in columns:
        name = roots_name(spectrum).removesuffix("s").capitalize()
        small = DECAYING if len(spectrum.roots) < 60 else _CROWDED
        layers = [Layer(small, decaying, name=name), Layer(GROWING, rising, name=name)]
        if not spectrum.delayed:
            layers += _repeats(shown, window)
        yield layers + [_at_the_edge(window, *root) for root in beyond.T[:8].tolist()]


def _at_the_edge(window: Window, across: float, up: float, grows: float) -> Layer:
    """Returns the triangle that shows a root that matters but is off the scale."""
    style = (GROWING if grows else DECAYING)._replace(
        size=12, symbol="triangle-left" if across < 0.5 else "triangle-right"
    )
    edge = [[min(max(share, 0.03), 0.97)] for share in (across, up)]
    return Layer(style, paths.from_shares(np.array(edge), window))


def _repeats(points: Array, window: Window) -> list[Layer]:
    """Returns the multiplicity over each repeated root."""
    spots: dict[complex, int] = {}
    for spot in map(complex, *points[:, :_MOST_COUNTED].tolist()):
        near = next((one for one in spots if abs(one - spot) <= _REPEATED * abs(spot)), spot)
        spots[near] = spots.get(near, 0) + 1
    if not (shared := {spot: count for spot, count in spots.items() if count > 1}):
        return []
    places = paths.through(*((spot.real, spot.imag) for spot in shared))
    above = paths.to_shares(places, window) + _COUNT_OFFSET
    texts = tuple(f"×{count}" for count in shared.values())
    return [Layer(_COUNT, paths.from_shares(above, window), texts=texts)]
