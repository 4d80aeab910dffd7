"""A plot as a Plotly figure, in plain dicts, which are far quicker to build than graph objects."""

import math
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from components.drawing import palette, paths
from components.drawing.layers import FIELD_ARROW, Backdrop, Layer, Plot, Style
from models.analysis.plane.log_axes import from_plot
from models.base.arrays import Array
from models.base.formats import number_text, subscripted

Json = dict[str, Any]
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'DejaVu Sans', sans-serif"
STRIP = 0.26  # of a plot's height
_MOST_COUNTS = 10  # ticks
_MOST_DECADES = 7  # labels on a log axis
_SHARE_OF_DECADES = 0.315  # of those: over fewer decades there is room for 2 and 5 too


def figure(plot: Plot) -> Json:
    empty = backdrop_figure(plot.backdrop)
    fields = shapes(plot.layers, plot.backdrop)
    return {
        "data": traces(plot.layers, plot.backdrop) + empty["data"],
        "layout": empty["layout"]
        | {"shapes": fields, "dragmode": plot.zoom is not None and "zoom"},
        "caption": plot.words,
        "zoom": plot.zoom,
        "click": plot.click and plot.click._asdict(),
    }


def stacked(upper: Plot, lower: Plot) -> Json:
    """Returns `upper` with a strip for `lower` under it, on the same x axis and centred on 0."""
    whole, strip = figure(upper), figure(lower)
    layout, ticks = whole["layout"], {"domain": [0, STRIP]} | strip_ticks(lower.backdrop)
    axes = {
        "xaxis": layout["xaxis"] | {"anchor": "y2", "mirror": "all"},
        "yaxis": layout["yaxis"] | {"domain": [STRIP + 0.04, 1], "anchor": "x"},
        "yaxis2": strip["layout"]["yaxis"] | ticks | {"anchor": "x"},
    }
    data = whole["data"] + [trace | {"yaxis": "y2"} for trace in strip["data"]]
    return whole | {"data": data, "layout": layout | axes}


def strip_ticks(backdrop: Backdrop) -> Json:
    return {"tick0": 0, "dtick": float(f"{0.6 * backdrop.window[3]:.1g}")}


def traces(layers: Iterable[Layer], backdrop: Backdrop) -> list[Json]:
    return [_trace(one, backdrop) for one in layers if one.points.size and not _is_shape(one)]


def shapes(layers: Iterable[Layer], backdrop: Backdrop) -> list[Json]:
    return [_field(one, backdrop) for one in layers if one.points.size and _is_shape(one)]


def _is_shape(layer: Layer) -> bool:
    return layer.style.kind in ("field", "specks")


def legend_traces(entries: Iterable[tuple[str, Style]]) -> list[Json]:
    return [
        _sample(style) | {"x": [None], "y": [None], "name": plain_text(name), "legendgroup": name}
        for name, style in entries
    ]


def _sample(style: Style) -> Json:
    """Returns the look of a legend's sample. Plotly would show a fill as a sliver."""
    if style.kind == "fill" and style.inside:
        edge = {"color": style.inside, "width": 0.5}
        marker = {"color": style.colour, "pattern": _pattern(style, 4), "line": edge}
        return {"type": "bar", "marker": marker, "opacity": style.opacity}
    square = style._replace(kind="markers", symbol="square", size=13, width=0)
    if style.kind == "specks":
        return _look(square._replace(size=4))
    if style.kind == "fill":
        return _look(square._replace(opacity=min(1, 1.3 * style.opacity)))
    return _look(style)


def _pattern(style: Style, size: float) -> Json:
    colours = {"bgcolor": style.colour, "fgcolor": style.inside}
    return {"shape": style.hatch, "size": size, "solidity": min(0.18 * style.width, 0.5)} | colours


def backdrop_figure(backdrop: Backdrop) -> Json:
    """Returns a figure of axes and legend, with nothing plotted."""
    return {"data": legend_traces(backdrop.legend), "layout": _layout(backdrop)}


def plain_text(words: str) -> str:
    """Returns a label that stays text, with its subscripts, though Plotly reads some HTML."""
    text = escape(words, quote=False).replace("$", "&#36;").replace("%{", "&#37;{")
    return "".join(
        f"<sub>{one}</sub>" if at % 2 else one for at, one in enumerate(subscripted(text))
    )


def axis(
    title: str, low: float, high: float, log: bool, bare: bool, most: int = _MOST_DECADES
) -> Json:
    """Returns a Plotly axis. A logarithmic one has at most `most` labels."""
    plain = {
        "title": {"text": plain_text(title), "standoff": 4, "font": {"size": 14}},
        "range": [low, high],
        "type": "log" if log else "linear",
        "visible": not bare,
        "gridcolor": palette.GRID,
        "zerolinecolor": palette.FAINT,
        "linecolor": palette.FAINT,
        "showline": True,
        "mirror": True,
        "exponentformat": "power",
        "minexponent": 4,  # or 2,000 reads 0.2×10⁴
    }
    if not log:
        return plain
    # Plotly's own labels between powers of ten read "2 5 10⁻¹ 2 5 1".
    if high - low >= max(1, _SHARE_OF_DECADES * most):
        return plain | {"dtick": math.ceil((high - low) / most)}
    if high - low < 1:
        return plain | {"minorloglabels": "complete"}
    decades = range(math.floor(low), math.ceil(high))
    ticks = [float(f"{digit}e{power}") for power in decades for digit in (1, 2, 5)]
    return plain | {"tickvals": ticks, "ticktext": list(map(number_text, ticks))}


def _layout(backdrop: Backdrop) -> Json:
    bare, (across, up) = backdrop.bare, backdrop.logs
    largest = max(map(abs, backdrop.window[2:]))
    left = 66 if up else 54 if 0.01 < largest < 1e4 else 78  # for long ticks
    ticks = {"dtick": math.ceil(backdrop.window[1] / _MOST_COUNTS)} if backdrop.counted else {}
    equal = {"scaleanchor": "x"} if backdrop.equal_scales else {}
    return {
        "xaxis": axis(backdrop.x_title, *backdrop.window[:2], across, bare) | ticks,
        "yaxis": axis(backdrop.y_title, *backdrop.window[2:], up, bare) | equal,
        "margin": {"l": 12, "r": 12, "t": 28, "b": 4} | ({} if bare else {"l": left, "b": 40}),
        "font": {"family": FONT, "size": 12, "color": palette.INK},
        "paper_bgcolor": palette.PAPER,
        "plot_bgcolor": palette.PAPER,
        "showlegend": True,
        "legend": {
            **{"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            # Groups of one wrap like words; plain entries would all take the widest one's room.
            **{"traceorder": "grouped", "tracegroupgap": 0},
            **{"itemclick": False, "itemdoubleclick": False, "bgcolor": "rgba(0,0,0,0)"},
        },
        "hovermode": "closest",
        "hoverdistance": 9,
    }


def _look(style: Style) -> Json:
    look: Json = {"type": "scatter", "mode": "lines", "opacity": style.opacity}
    outline = {"color": style.colour, "width": style.width}
    if style.kind == "markers":
        marker = {"symbol": style.symbol, "size": style.size, "color": style.inside or style.colour}
        return look | {"mode": "markers", "marker": marker | {"line": outline}}
    if style.kind == "arrowheads":
        marker = {"symbol": "arrow", "angleref": "previous", "color": style.colour}
        return look | {"mode": "markers", "marker": marker | {"opacity": 1, "line": {"width": 0}}}
    if style.kind == "text":
        return look | {"mode": "text", "textfont": {"color": style.colour, "size": style.size}}
    if style.kind == "fill":
        look |= {"fillpattern": _pattern(style, style.size)} if style.hatch else {}
        return look | {"fill": "toself", "fillcolor": style.colour, "line": {"width": 0}}
    dash = ",".join(f"{length}px" for length in style.dash) or "solid"
    return look | {"line": outline | {"dash": dash}}


def _trace(layer: Layer, backdrop: Backdrop) -> Json:
    window, points = backdrop.window, layer.points
    shares = paths.to_shares(points, window)
    far = (np.abs(shares) > 1000).any(axis=0)  # Plotly's clipping fails on huge numbers
    points = np.where(far, paths.from_shares(paths.within_reach(shares, 1000), window), points)
    points = from_plot(points, backdrop.logs)
    trace = _look(layer.style) | {"x": _typed(points[0]), "y": _typed(points[1])}
    if layer.style.pointer:  # it gives way to a marker that follows the sliders
        trace["uid"] = f"follows{layer.style.kind}"
    if layer.texts:
        trace["text"] = list(map(plain_text, layer.texts))
    if layer.style.kind == "arrowheads":
        trace["marker"]["size"] = [0, layer.style.size] * (points.shape[1] // 2)
    if layer.edits:
        trace["customdata"] = layer.edits
    if layer.name and backdrop.bare:
        trace["hovertemplate"] = f"{plain_text(layer.name)}<extra></extra>"
    elif layer.name:
        labels = (
            plain_text(backdrop.x_title),
            plain_text(backdrop.y_title),
            plain_text(layer.name),
        )
        trace["hovertemplate"] = "{2}<br>{0}: %{{x:.5g}}<br>{1}: %{{y:.5g}}<extra></extra>".format(
            *labels
        )
    else:
        trace["hoverinfo"] = "skip"
    return trace | {"showlegend": False}


def _field(layer: Layer, backdrop: Backdrop) -> Json:
    """Returns one path for all arrows or specks. As a trace it would be many, and far slower."""
    window = backdrop.window
    angles = np.zeros(layer.points.shape[1]) if layer.angles is None else layer.angles
    corners_of_one = FIELD_ARROW if layer.style.kind == "field" else ((-0.001, 0.0), (0.001, 0.0))
    outline = np.array([complex(*corner) for corner in corners_of_one])
    across, up = paths.to_shares(layer.points, window)
    arrows = (across + 1j * up)[:, None] + np.exp(1j * angles)[:, None] * outline
    corners = arrows[np.isfinite(angles)].ravel()
    points = paths.from_shares(np.array([corners.real, corners.imag]), window)
    points = from_plot(points, backdrop.logs)
    digits = 5 + max(
        int(np.log10(max(abs(a), any(backdrop.logs)) / (b - a) + 1))
        for a, b in (window[:2], window[2:])
    )
    corner = f"%.{digits}g,%.{digits}g"
    arrow = "M" + "L".join([corner] * len(outline))
    path = arrow * (len(corners) // len(outline)) % tuple(points.T.ravel().tolist())
    line = {"color": layer.style.colour, "width": layer.style.width}
    return {"type": "path", "path": path.replace("e+", "e"), "layer": "between", "line": line}


def _typed(values: Array) -> Json:
    return {"dtype": "f8", "bdata": b64encode(values.astype("<f8").tobytes()).decode()}
