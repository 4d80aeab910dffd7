"""A plot as a Plotly figure, in plain dicts, which are far quicker to build than graph objects."""

from base64 import b64encode
from html import escape
from typing import Any

import numpy as np

from components.drawing import palette, paths
from components.drawing.layers import FIELD_ARROW, Backdrop, Layer, Plot, Style
from models.analysis.plane import Window
from models.arrays import Array

Json = dict[str, Any]
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'DejaVu Sans', sans-serif"


def figure(plot: Plot) -> Json:
    empty = backdrop_figure(plot.backdrop)
    traces = [_trace(layer, plot.backdrop) for layer in plot.layers if layer.points.size]
    return {"data": traces + empty["data"], "layout": empty["layout"]}


def backdrop_figure(backdrop: Backdrop) -> Json:
    """Axes, legend and caption, with nothing plotted."""
    legend = [
        _look(style) | {"x": [None], "y": [None], "name": _text(name), "showlegend": True}
        for name, style in backdrop.legend
    ]
    return {"data": legend, "layout": _layout(backdrop)}


def _text(words: str) -> str:
    """Plotly reads some HTML in labels, and users' names must stay text."""
    return escape(words, quote=False)


def _layout(backdrop: Backdrop) -> Json:
    def axis(title: str, low: float, high: float) -> Json:
        return {
            "title": {"text": _text(title), "standoff": 4, "font": {"size": 14}},
            "range": [low, high],
            "gridcolor": palette.GRID,
            "zerolinecolor": palette.FAINT,
            "linecolor": palette.FAINT,
            "showline": True,
            "mirror": True,
            "exponentformat": "power",
        }

    caption = {
        "text": _text(backdrop.caption or backdrop.hint),
        "name": "caption" if backdrop.caption else "hint",
        **{"xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "left", "yanchor": "top"},
        "yshift": -38,
        "showarrow": False,
        "font": {"size": 12, "color": palette.MUTED},
    }
    equal = {"scaleanchor": "x"} if backdrop.equal_scales else {}
    return {
        "xaxis": axis(backdrop.x_title, *backdrop.window[:2]),
        "yaxis": axis(backdrop.y_title, *backdrop.window[2:]) | equal,
        "margin": {"l": 54, "r": 12, "t": 28, "b": 58 if caption["text"] else 40},
        "font": {"family": FONT, "size": 12, "color": palette.INK},
        "paper_bgcolor": palette.PAPER,
        "plot_bgcolor": palette.PAPER,
        "showlegend": True,
        "legend": {
            **{"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            **{"itemclick": False, "itemdoubleclick": False, "bgcolor": "rgba(0,0,0,0)"},
        },
        "annotations": [caption] if caption["text"] else [],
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
        return look | {"mode": "markers", "marker": marker}
    if style.kind == "fill":
        return look | {"fill": "toself", "fillcolor": style.colour, "line": {"width": 0}}
    dash = ",".join(f"{length}px" for length in style.dash) or "solid"
    return look | {"line": outline | {"dash": dash}}


def _trace(layer: Layer, backdrop: Backdrop) -> Json:
    window, points = backdrop.window, layer.points
    if layer.angles is not None:
        points = _field_arrows(points, layer.angles, window)
    shares = paths.to_shares(points, window)
    far = (np.abs(shares) > 1000).any(axis=0)  # Plotly's clipping fails on huge numbers
    points = np.where(far, paths.from_shares(paths.within_reach(shares, 1000), window), points)
    trace = _look(layer.style) | {"x": _typed(points[0]), "y": _typed(points[1])}
    if layer.style.kind == "arrowheads":
        trace["marker"]["size"] = [0, layer.style.size] * (points.shape[1] // 2)
    if layer.edits:
        trace["customdata"] = layer.edits
    if layer.name:
        labels = (_text(backdrop.x_title), _text(backdrop.y_title), _text(layer.name))
        trace["hovertemplate"] = "{2}<br>{0}: %{{x:.5g}}<br>{1}: %{{y:.5g}}<extra></extra>".format(
            *labels
        )
    else:
        trace["hoverinfo"] = "skip"
    return trace | {"showlegend": False}


def _field_arrows(points: Array, angles: Array, window: Window) -> Array:
    outline = np.array([*(complex(*corner) for corner in FIELD_ARROW), complex(np.nan, np.nan)])
    across, up = paths.to_shares(points, window)
    turned = ((across + 1j * up)[:, None] + np.exp(1j * angles)[:, None] * outline).ravel()
    return paths.from_shares(np.array([turned.real, turned.imag]), window)


def _typed(values: Array) -> Json:
    return {"dtype": "f8", "bdata": b64encode(values.astype("<f8").tobytes()).decode()}
