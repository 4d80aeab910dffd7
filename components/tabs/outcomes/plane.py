"""A map of outcomes over two parameters: named regions, or the contours of a quantity."""

from itertools import pairwise

import numpy as np

from components.compute.outcome_search import OutcomeMap
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Legend, Plot, Style
from components.tabs.chart_curves import ChartCurves
from components.tabs.outcomes.regions import ZOOM, bulk, regions_of, written, written_in
from components.tabs.sweeps import SLIDERS
from components.widgets.controls import edit_key
from models.analysis.plane import adaptive_grid
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.base.formats import number_text, round_up
from models.reports.outcomes.measures import Measure
from models.scenario.scenario import Scenario

# From least to greatest. They darken steadily, and stay pale enough for names.
_RAMP = ("#fdf8d2", "#f0efa6", "#cfe596", "#a0d7a0", "#74c5b2", "#5bafc6", "#6a92cc", "#8a78c0")
_NO_VALUE = Style("fill", palette.PAPER)
_SEVERAL = "Where the start matters, the colour is that of the outcome with the most survivors."
_FENCE = 0.7  # how far the colours go beyond the usual values, in their range


def plane_plot(scenario: Scenario, state: OutcomeMap, measure: Measure | None) -> Plot:
    (across, up), regions = state.sweeps, regions_of(state)
    window = across.low, across.high, up.low, up.high
    sliders = paths.through((across.today(scenario), up.today(scenario)))
    marker = paths.to_shares(sliders, window)
    names = [name for one in regions if (name := written_in(one.name, one.mask, marker))]
    drawn = ChartCurves(state.found, np.array([one.mask for one in regions]), window, sliders)
    layers = drawn.filled([(one.mask, one.style) for one in regions])
    legend, caption = [(one.name, one.style) for one in regions], ""
    if measure:
        values = [measure.values(own) for own in state.attractors]
        heights = np.array([own[0] for own in values]).reshape(round(len(values) ** 0.5), -1)
        layers, legend = _contours(heights, window, drawn)
        caption = _SEVERAL * any(own[1:] for own in values)
    layers += [*drawn.layers, written(names, window), Layer(SLIDERS, sliders)]
    legend += [*drawn.legend, ("the sliders' values", SLIDERS)]
    click = Click((edit_key(across.name), edit_key(up.name)), (("x",), ("y",)))
    backdrop = Backdrop(window, across.label, up.label, tuple(legend))
    return Plot(backdrop, layers, caption, zoom=ZOOM, click=click, hint="Click to go there.")


def _contours(heights: Array, window: Window, drawn: ChartCurves) -> tuple[list[Layer], Legend]:
    """Returns bands between round values, each drawn over those below it, and their legend."""
    frame = paths.from_shares(adaptive_grid.outline(np.ones((2, 2), bool)), window)
    known = heights[np.isfinite(heights)]
    layers, legend = (
        [Layer(_NO_VALUE, frame)],
        [("no value", _NO_VALUE)] * (known.size < heights.size),
    )
    if not known.size:
        return layers, legend
    low, high = bulk(known, _FENCE)
    if high - low <= 1e-6 * abs(high):
        levels, titles = [], [number_text(high)]
    else:
        step = round_up((high - low) / (len(_RAMP) - 1))
        levels = (step * np.arange(np.floor(low / step) + 1, np.ceil(high / step))).tolist()
        levels = levels or [(low + high) / 2]
        digits = 3 + max(int(np.log10(max(abs(low), abs(high)) / step)), 0)
        texts = [number_text(level, digits) for level in levels]
        titles = [
            f"under {texts[0]}",
            *(f"{a} to {b}" for a, b in pairwise(texts)),
            f"over {texts[-1]}",
        ]
    colours = np.linspace(0, len(_RAMP) - 1, len(titles)).round().astype(int).tolist()
    styles = [Style("fill", _RAMP[at]) for at in colours]
    for level, style in zip([known.min() - abs(known.min()) - 1, *levels], styles, strict=True):
        # A value may jump at a curve, and its contours then crowd within a cell of that.
        outline = drawn.snapped(adaptive_grid.above(heights, level), 1 / (len(heights) - 1))
        layers.append(Layer(style, paths.from_shares(outline, window)))
    return layers, [*legend, *zip(titles, styles, strict=True)]
