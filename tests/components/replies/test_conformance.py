"""What every catalogue file must do, at every preset and at both ends of every slider."""

import json

import numpy as np
import pytest

from components.replies import replies
from components.replies.cache import ReplyCache
from models.catalogue.lookup import load, model_ids
from tests.components.pages import curves, frames, picture

MODELS = [load(name) for name in model_ids()]


def links(model):
    yield from (f"preset={number}" for number in range(1, len(model.presets) + 1))
    yield from (f"p.{one.name}={end}" for one in model.sliders for end in (one.low, one.high))
    if not model.system.discrete:
        yield "step=2.5"


@pytest.mark.parametrize(("model", "link"), [(m.id, link) for m in MODELS for link in links(m)])
def test_it_gives_a_picture_and_a_verdict(model, link):
    shown = picture(f"model={model}&{link}")
    opening = ("Stable", "Unstable", "Marginal", "The rates change with time")
    assert shown["words"]["verdict"].startswith(opening)
    assert "undefined" not in json.dumps(shown["words"])
    for figure in shown["plots"].values():
        assert sum(np.isfinite(curve[0]).sum() for curve in curves(figure)) > 4


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.id)
def test_it_is_complete(model):
    assert set(model.meanings) == set(model.system.variables)
    assert model.source and model.summary and model.presets
    assert {"What it assumes", "What to try"} <= set(model.notes)
    assert sorted(name for one in model.sliders for name in one.sets) == sorted(
        model.system.parameters
    )
    defaults = dict(zip(model.system.parameters, model.system.defaults, strict=True))
    for slider in model.sliders:
        assert (slider.high - slider.low) / slider.step > 99.99
        stops = np.array([defaults[name] - slider.low for name in slider.sets]) / slider.step
        np.testing.assert_allclose(stops, stops.round(), atol=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.id)
def test_every_layer_works_on_it(model):
    shown = picture(f"model={model.id}&show.basins=1&show.manifolds=1", ("pin", ""))
    first = model.sliders[0]
    drags = {f"p.{first.name}": (first.low, first.high)}
    if not model.system.discrete:
        drags["step"] = (0, 0.1)
    for key, stops in drags.items():
        assert all("plots" in frame for frame in frames(shown, key, *map(str, stops)).values())
    late = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))
    assert late["words"]["final"] and late["plots"]["phase-plane"]["under"]
