"""A map of outcomes as a plot: bands along one parameter, or regions in a plane of two."""

from collections.abc import Sequence
from itertools import chain, groupby, pairwise

import numpy as np

from components.compute.outcome_search import OutcomeMap
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Legend, Plot, Style
from components.tabs.chart_curves import ChartCurves
from components.tabs.outcomes.regions import WORDS, Name, regions_of, written_in
from components.tabs.sweeps import SLIDERS
from components.widgets.controls import edit_key
from models.analysis.plane import adaptive_grid
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.base.formats import number_text, round_up, symbol_text
from models.reports.outcomes.measures import SHARE, Measure
from models.scenario.scenario import Scenario

_SLIDER = Style("line", palette.HIGHLIGHT, 3, pointer=True)
_CURVE = Style("line", palette.INK, 3)
_THIN = Style("line", palette.INK, 1.2)
_DOTS = Style("markers", palette.INK, 0, size=5)
_ZERO = Style("line", palette.MUTED, 1, (4, 4))
_BANDS_OPACITY = 0.55
_HEADROOM = 0.22  # of a line's plot, for the names of its bands
_DASHES = ((), (10, 5), (3, 4), (14, 4, 3, 4))  # so that species differ by more than colour
# From least to greatest. They darken steadily, and stay pale enough for names.
_RAMP = ("#fdf8d2", "#f0efa6", "#cfe596", "#a0d7a0", "#74c5b2", "#5bafc6", "#6a92cc", "#8a78c0")
_NO_VALUE = Style("fill", palette.PAPER)
_USUAL = (10, 90)  # percentiles of a quantity
_FENCES = (0.7, 6)  # times their gap: how far beyond them a scale of colours goes, and an axis
_SEVERAL = "Where the start matters, the colour is that of the outcome with the most survivors."
_ZOOM = "outcomes-window"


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
    layers += [*drawn.layers, _written(names, window), Layer(SLIDERS, sliders)]
    legend += [*drawn.legend, ("the sliders' values", SLIDERS)]
    click = Click((edit_key(across.name), edit_key(up.name)), (("x",), ("y",)))
    backdrop = Backdrop(window, across.label, up.label, tuple(legend))
    return Plot(backdrop, layers, caption, zoom=_ZOOM, click=click, hint="Click to go there.")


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
    low, high = _bulk(known, _FENCES[0])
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


def _bulk(values: Array, fence: float) -> tuple[float, float]:
    """Returns their range without the few that dwarf the others, as beside a bifurcation."""
    low, high = np.percentile(values, _USUAL).tolist()
    reach = fence * (high - low) or np.inf
    return max(values.min(), low - reach), min(values.max(), high + reach)


def _written(names: Sequence[Name], window: Window) -> Layer:
    places = np.hstack([paths.NOTHING, *(one.places for one in names)])
    texts = tuple(line for one in names for line in one.lines)
    return Layer(WORDS, paths.from_shares(places, window), texts=texts)


def line_plot(scenario: Scenario, state: OutcomeMap, measure: Measure | None) -> Plot:
    (sweep,), (shares,), model = state.sweeps, state.shares, scenario.model
    curves = [(measure, _CURVE, measure.title)] if measure else []
    for row, name in enumerate([] if measure else model.system.variables[: len(palette.SPECIES)]):
        style = _CURVE._replace(colour=palette.species(row), dash=_DASHES[row % len(_DASHES)])
        curves.append(
            (
                Measure("mean", "", row),
                style,
                model.label(row) if model.meanings else symbol_text(name),
            )
        )
    lines = [(style, title, _branches(state, one)) for one, style, title in curves]
    swings = [] if measure else [(style, _extremes(state, one)) for one, style, _ in curves]
    every = [*chain(*(own for *_, own in lines), *(own for _, own in swings))]
    window = sweep.low, sweep.high, *_heights(every, measure)
    today = sweep.today(scenario)
    slider = paths.through(*((sweep.share_of(today), y) for y in np.linspace(1 - _HEADROOM, 1, 9)))
    edges = np.concatenate([[0], (shares[:-1] + shares[1:]) / 2, [1]])
    layers, names, legend = [], list[Name](), Legend()
    for name, (mask,), style in regions_of(state):
        style = style._replace(opacity=_BANDS_OPACITY)
        ends = edges[np.flatnonzero(np.diff(mask, prepend=False, append=False))].reshape(-1, 2)
        bands = [paths.through((a, 0), (b, 0), (b, 1), (a, 1), (a, 0)) for a, b in ends.tolist()]
        layers.append(Layer(style, paths.from_shares(paths.joined(bands), window)))
        legend.append((name, style))
        across = mask[edges[1:-1].searchsorted(np.linspace(0, 1, 201))]
        top = np.outer(np.linspace(0, 1, 201) > 1 - _HEADROOM, across)
        names += filter(
            None, [written_in(name, top, slider) or written_in(name, top, paths.NOTHING)]
        )
    if window[2] < 0 and measure:
        layers.append(Layer(_ZERO, paths.through((sweep.low, 0), (sweep.high, 0))))
    layers += [Layer(_THIN._replace(colour=one.colour), paths.joined(own)) for one, own in swings]
    for style, title, branches in lines:
        alone = [one for one in branches if np.isfinite(one[1]).sum() == 1]
        layers.append(Layer(style, paths.joined(branches), name=title))
        layers.append(Layer(_DOTS._replace(colour=style.colour), paths.joined(alone), name=title))
        legend.append((title, style))
    layers += [
        _written(names, window),
        Layer(_SLIDER, paths.through(*((today, y) for y in window[2:]))),
    ]
    legend += [("least and greatest", _THIN)] * any(own for _, own in swings)
    legend.append(("the slider's value", _SLIDER))
    title = measure.title if measure else "mean in the long run"
    backdrop = Backdrop(window, sweep.label, title, tuple(legend))
    click = Click((edit_key(sweep.name),), (("x",),))
    return Plot(backdrop, layers, zoom=_ZOOM, click=click, hint="Click to go there.")


def _branches(state: OutcomeMap, measure: Measure) -> list[Array]:
    """Returns a line for each attractor, over each stretch in which the outcome stays the same."""
    places, values = (
        state.sweeps[0].values(state.shares[0]),
        list(map(measure.values, state.attractors)),
    )
    keys = list(zip(state.grid[0].tolist(), map(len, values), strict=True))
    branches = []
    for _, group in groupby(range(len(keys)), keys.__getitem__):
        stretch = list(group)
        branches += [
            np.array([places[stretch], one]) for one in np.array([values[at] for at in stretch]).T
        ]
    return branches


def _extremes(state: OutcomeMap, mean: Measure) -> list[Array]:
    """Returns the lines of a variable's least and greatest values, where it swings."""
    ends = (_branches(state, mean._replace(what=one)) for one in ("min", "max"))
    return [one for pair in zip(*ends, strict=True) if (pair[0] < pair[1]).any() for one in pair]


def _heights(branches: list[Array], measure: Measure | None) -> tuple[float, float]:
    """Returns the ends of a line's axis, which holds 0 and leaves room for the names."""
    values = np.hstack([paths.NOTHING, *branches])[1]
    values = np.append(
        values[np.isfinite(values)], 1.0 if measure and measure.what == SHARE else 0.0
    )
    low, high = _bulk(values, _FENCES[1])
    low, high = min(low, 0.0), max(high, 0.0)
    span = (high - low) or 1.0
    return low - 0.03 * span, low + 1.03 * span / (1 - _HEADROOM)
