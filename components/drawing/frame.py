"""A plot as compact numbers for assets/js/plots/painter.js."""

import json
from base64 import b64encode
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from components.drawing import paths
from components.drawing.figure import Json, backdrop_figure
from components.drawing.layers import FIELD_ARROW, Backdrop, Plot, Style

# Coordinates are 16-bit: the window spans _STEPS of them, and the lowest marks a gap. Each is sent
# as its change from the last point, low bytes first and then high ones, which compresses well.
_STEPS, _GAP = 2048, -32768
_REACH = 7.0
_COARSER = 32  # than a coordinate, an angle need be


def frame(plot: Plot, shared: dict[str, str]) -> Json:
    """Styles and backdrops repeat from frame to frame, so they go into `shared` by name."""
    layers = [layer for layer in plot.layers if layer.points.size]
    points = np.concatenate([paths.NOTHING, *(layer.points for layer in layers)], axis=1)
    shares = paths.within_reach(paths.to_shares(points, plot.backdrop.window), _REACH)
    angles = [layer.angles / _COARSER for layer in layers if layer.angles is not None]
    numbers = np.concatenate([shares.T.ravel(), *angles]) * _STEPS
    packed = np.where(np.isnan(numbers), _GAP, np.rint(numbers)).astype("<i2")
    packed[2:] -= packed[:-2].copy()
    backdrop, styles = shared_backdrop(plot.backdrop), [_shared_style(one.style) for one in layers]
    shared.update([backdrop, *styles])
    return {
        "backdrop": backdrop[0],
        "caption": plot.caption,
        "layers": [
            [name, one.points.shape[1], *one.texts]
            for (name, _), one in zip(styles, layers, strict=True)
        ],
        "numbers": b64encode(packed.view("u1").reshape(-1, 2).T.tobytes()).decode(),
    }


def _named(content: Json) -> tuple[str, str]:
    text = json.dumps(content)
    return blake2b(text.encode(), digest_size=6).hexdigest(), text


@lru_cache(maxsize=256)
def shared_backdrop(backdrop: Backdrop) -> tuple[str, str]:
    encoding = {"window": backdrop.window, "steps": _STEPS, "gap": _GAP}
    # Redrawing for a passing change of legend would cost several frames, so the name ignores it.
    name = _named({"axes": backdrop._replace(legend=())})[0]
    return name, json.dumps(encoding | {"figure": backdrop_figure(backdrop)})


@lru_cache(maxsize=1024)
def _shared_style(style: Style) -> tuple[str, str]:
    return _named(
        style._asdict()
        | ({"arrow": FIELD_ARROW, "unit": _COARSER / _STEPS} if style.kind == "field" else {})
    )
