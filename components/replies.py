"""What the server answers to the page. A reply is JSON text, and depends on the request alone."""

import io
import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from components import controls
from components.cache import Cached, ReplyCache
from components.drawing.figure import Json, backdrop_figure, figure
from components.drawing.frame import frame, shared_backdrop
from components.drawing.layers import Plot
from components.edits import Edit, apply_edits
from components.link import read_link, write_link
from components.panels import details
from components.panels.eigenvalues import eigenvalues
from components.panels.phase_plane import phase_plane
from components.panels.time_series import time_series
from components.panels.verdict import settings_caption, words
from components.portrait import Portrait, exact_portrait, quick_portraits, request_effort
from components.stage import Stage
from components.view import View
from models import remarks, tables
from models.arrays import quiet
from models.errors import InputError

MOST_FRAMES = 48


def _json(content: object) -> str:
    return json.dumps(content, default=lambda part: part.to_plotly_json(), separators=(",", ":"))


def _plots(portrait: Portrait) -> dict[str, Plot]:
    return {
        "phase-plane": phase_plane(portrait),
        "time-series": time_series(portrait),
        "eigenvalues": eigenvalues(portrait),
    }


@quiet
def picture(cache: ReplyCache, link: str, edits: list[Edit]) -> str:
    """The exact picture of a link after some edits, and the messages about those refused."""
    view, problems = read_link(link)
    view, refused = apply_edits(view, edits)
    entry = cache.get(view)
    if entry is None:
        portrait = exact_portrait(view)
        entry = Cached(_json(_picture(portrait)))
        if not portrait.cut_short:
            cache.put(view, entry)
    return f'{{"problems":{_json(problems | refused)},"picture":{entry.text}}}'


def _picture(portrait: Portrait) -> Json:
    view, stage = portrait.view, portrait.stage
    model = view.scenario.model
    through = portrait.chosen.state.tolist() if portrait.chosen else view.scenario.start
    return {
        "link": write_link(view),
        "stage": asdict(stage),
        "values": controls.control_values(view, stage),
        "words": words(portrait),
        "plots": {name: _figure(plot) for name, plot in _plots(portrait).items()},
        "caption": {
            "file": model.id,
            "title": model.title,
            "parts": settings_caption(view.scenario),
        },
        "clicks": {"axes": view.axes, "through": through, "nonnegative": model.nonnegative},
        "parts": {
            "model-picker": model.title,
            "presets": controls.presets(view),
            "sliders": controls.sliders(view),
            "trajectory-controls": controls.trajectory_controls(view, stage),
            "equations": details.equations(view.scenario),
            "equilibria": details.equilibria_table(portrait),
        },
    }


def _figure(plot: Plot) -> Json:
    """With the names by which frames refer to its backdrops."""
    spare = plot.spare and backdrop_figure(plot.spare) | {"name": shared_backdrop(plot.spare)[0]}
    return figure(plot) | {"backdrop": shared_backdrop(plot.backdrop)[0], "spare": spare}


@quiet
def frames(cache: ReplyCache, link: str, axes: Any, key: str, stops: list[str]) -> str:
    """A frame for each of a slider's stops. Those not in the cache are computed as one batch."""
    base, _ = read_link(link)
    if len(stops) > MOST_FRAMES or not (key == "step" or key.startswith("p.")):
        raise InputError(f"Frames are for one slider, and for at most {MOST_FRAMES} of its stops.")
    stage = Stage.from_page(axes, base.scenario.model.system.size)
    tables.check_until(replace(base.scenario, step=0.0), stage.until)
    found: dict[str, Cached] = {}
    missing: dict[str, View] = {}
    for stop in stops:
        view, problems = apply_edits(base, [(key, stop)])
        if problems:
            found[stop] = Cached(_json({"problems": problems}))
        elif entry := cache.get((view, stage)):
            found[stop] = entry
        else:
            missing[stop] = view
    portraits = quick_portraits(list(missing.values()), stage) if missing else []
    for stop, portrait in zip(missing, portraits, strict=True):
        found[stop] = _frame(portrait)
        if not portrait.cut_short:
            cache.put((portrait.view, stage), found[stop])
    shared = dict(part for entry in found.values() for part in entry.shared)
    texts = {stop: entry.text for stop, entry in found.items()}
    return _object({"frames": _object(texts), "shared": _object(shared)})


def _frame(portrait: Portrait) -> Cached:
    shared: dict[str, str] = {}
    plots = {name: frame(plot, shared) for name, plot in _plots(portrait).items()}
    return Cached(_json({"plots": plots, "words": words(portrait)}), tuple(shared.items()))


def _object(texts: dict[str, str]) -> str:
    """A JSON object from values that are JSON already."""
    return "{" + ",".join(f"{_json(key)}:{text}" for key, text in texts.items()) + "}"


@quiet
def trajectories_csv(link: str, axes: Any) -> str:
    import pandas as pd  # large, and needed for nothing else that the page does

    scenario = read_link(link)[0].scenario
    names = scenario.model.system.variables
    stage = Stage.from_page(axes, len(names))
    if not stage.starts:
        return _json({"problems": {"download": "There is no trajectory to save."}})
    runs = tables.tabulated_runs(
        scenario, np.array(stage.starts).T, stage.until, None, request_effort(1e-9)
    )
    rows = [
        np.vstack([np.full_like(run.times, n), run.times, run.states])
        for n, run in enumerate(runs, 1)
    ]
    text = io.StringIO()
    table = pd.DataFrame(np.hstack(rows).T, columns=["trajectory", "t", *names])
    table.to_csv(text, index=False, float_format="%.10g", lineterminator="\n")
    notes = " ".join(remarks.about_runs(scenario, runs))
    return _json(
        {
            "csv": text.getvalue(),
            "problems": {"download": f"In the saved table: {notes}"} if notes else {},
        }
    )
