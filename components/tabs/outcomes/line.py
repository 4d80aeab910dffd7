"""A map of outcomes along one parameter: named bands, and a line for each attractor."""

from itertools import chain, cycle, groupby
from typing import NamedTuple

import numpy as np

from components.compute.outcome_search import OutcomeMap
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Legend, Plot, Style
from components.tabs.outcomes.regions import ZOOM, Name, bulk, regions_of, written, written_in
from components.widgets.controls import edit_key
from models.analysis.outcomes.attractor import STATISTICS
from models.analysis.plane.plane import Window
from models.base.arrays import Array
from models.reports.outcomes.measures import SHARE, Measure
from models.scenario.scenario import Scenario

_CURVE = Style("line", palette.INK, 3)
_THIN = Style("line", palette.INK, 1.2)
_DOTS = Style("markers", palette.INK, 0, size=5)
_ZERO = Style("line", palette.MUTED, 1, (4, 4))
_BANDS_OPACITY = 0.55
_HEADROOM = 0.22  # of a line's plot, for the names of its bands
_DASHES = ((), (10, 5), (3, 4), (14, 4, 3, 4))  # so that species differ by more than colour
_FENCE = 6  # how far the axis goes beyond the usual values, in their range
_SHARES = np.linspace(0, 1, 201)  # at which a name is fitted to its band


class _Line(NamedTuple):
    title: str
    style: Style
    branches: list[Array]


def line_plot(scenario: Scenario, state: OutcomeMap, measure: Measure | None) -> Plot:
    (sweep,), today = state.sweeps, state.sweeps[0].today(scenario)
    lines = _of_a_quantity(state, measure) if measure else _of_the_variables(scenario, state)
    values = np.hstack([paths.NOTHING, *chain(*(one.branches for one in lines))])[1]
    window = sweep.low, sweep.high, *_heights(values, bool(measure and measure.what == SHARE))
    layers, names, legend = _bands(state, window, sweep.share_of(today))
    if measure and values[np.isfinite(values)].min(initial=0) < 0:
        layers.append(Layer(_ZERO, paths.through((sweep.low, 0), (sweep.high, 0))))
    for title, style, branches in lines:
        alone = [one for one in branches if np.isfinite(one[1]).sum() == 1]
        layers.append(Layer(style, paths.joined(branches), name=title))
        layers.append(Layer(_DOTS._replace(colour=style.colour), paths.joined(alone), name=title))
    legend += {one.title: one.style for one in lines if one.branches and one.title}.items()
    legend += [("least and greatest", _THIN)] * any(one.branches for one in lines if not one.title)
    slider = paths.through(*((today, height) for height in window[2:]))
    layers += [written(names, window), Layer(palette.SLIDER, slider)]
    title = measure.title if measure else "mean in the long run"
    backdrop = Backdrop(
        window, sweep.label, title, (*legend, ("the slider's value", palette.SLIDER))
    )
    click = Click((edit_key(sweep.name),), (("x",),))
    return Plot(backdrop, layers, zoom=ZOOM, click=click, hint="Click to go there.")


def _bands(
    state: OutcomeMap, window: Window, slider: float
) -> tuple[list[Layer], list[Name], Legend]:
    (shares,), top = state.shares, _SHARES > 1 - _HEADROOM
    edges = np.concatenate([[0], (shares[:-1] + shares[1:]) / 2, [1]])
    marker = np.array([np.full(top.sum(), slider), _SHARES[top]])
    layers, names, legend = [], list[Name](), Legend()
    for name, (mask,), solid in regions_of(state):
        style = solid._replace(opacity=_BANDS_OPACITY)
        ends = edges[np.flatnonzero(np.diff(mask, prepend=False, append=False))].reshape(-1, 2)
        bands = [paths.through((a, 0), (b, 0), (b, 1), (a, 1), (a, 0)) for a, b in ends.tolist()]
        layers.append(Layer(style, paths.from_shares(paths.joined(bands), window)))
        legend.append((name, style))
        room = np.outer(top, mask[edges[1:-1].searchsorted(_SHARES)])
        if placed := written_in(name, room, marker) or written_in(name, room, paths.NOTHING):
            names.append(placed)
    return layers, names, legend


def _of_a_quantity(state: OutcomeMap, measure: Measure) -> list[_Line]:
    """Returns one line, or if the start ever matters, one for each way of ending."""
    branches = _branches(state, measure)
    if all(len(measure.values(own)) == 1 for own in state.attractors):
        return [_Line(measure.title, _CURVE, [points for _, points in branches])]
    drawn = {name for name, points in branches if np.isfinite(points[1]).any()}
    best = max(state.attractors, key=len)  # of those, the best off is drawn solid
    names = dict.fromkeys([*(state.naming.ending(one.ending) for one in best), *sorted(drawn)])
    return [
        _Line(
            f"for “{name}”",
            _CURVE._replace(dash=dash),
            [points for own, points in branches if own == name],
        )
        for name, dash in zip((one for one in names if one in drawn), cycle(_DASHES))
    ]


def _of_the_variables(scenario: Scenario, state: OutcomeMap) -> list[_Line]:
    """Returns each one's mean; and without a title, its extremes where it swings."""
    lines = []
    for row in range(min(scenario.model.system.size, len(palette.SPECIES))):
        mean, *ends = (
            [points for _, points in _branches(state, Measure(one, "", row))] for one in STATISTICS
        )
        swings = [
            one for pair in zip(*ends, strict=True) if (pair[0] < pair[1]).any() for one in pair
        ]
        style = _CURVE._replace(colour=palette.species(row), dash=_DASHES[row % len(_DASHES)])
        lines += [
            _Line("", _THIN._replace(colour=style.colour), swings),
            _Line(scenario.model.label(row), style, mean),
        ]
    return lines


def _branches(state: OutcomeMap, measure: Measure) -> list[tuple[str, Array]]:
    """Returns each attractor's name and line, over each stretch of one outcome."""
    places = state.sweeps[0].values(state.shares[0])
    values = list(map(measure.values, state.attractors))
    keys = list(zip(state.grid[0].tolist(), map(len, values), strict=True))
    branches = []
    for _, group in groupby(range(len(keys)), keys.__getitem__):
        stretch = list(group)
        rows = np.array([values[at] for at in stretch]).T
        for one, row in zip(state.attractors[stretch[0]], rows, strict=False):
            branches.append((state.naming.ending(one.ending), np.array([places[stretch], row])))
    return branches


def _heights(values: Array, shares: bool) -> tuple[float, float]:
    """Returns the ends of the axis, which holds 0 and leaves room for the names."""
    low, high = bulk(np.append(values[np.isfinite(values)], float(shares)), _FENCE)
    low, high = min(low, 0.0), max(high, 0.0)
    span = (high - low) or 1.0
    return low - 0.03 * span, low + 1.03 * span / (1 - _HEADROOM)
