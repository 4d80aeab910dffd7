"""Makes each kind of reply to the page. It is JSON text, and depends on the request alone."""

import json
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import segno

from components.base.parsing import read_choice
from components.compute.drag_axes import DragAxes
from components.compute.portrait import Portrait, exact_portrait, quick_portraits
from components.compute.trajectories import most_frames
from components.compute.view_analysis import analyse_view
from components.drawing.figure import Json
from components.drawing.frame import frames_of
from components.lessons.sitting import Sitting
from components.panels.chosen_cycle import shown_cycle
from components.panels.first_screen import picture_content
from components.panels.loss_marks import marks_of_cycle
from components.panels.overlays import overlays as overlays_of
from components.panels.plots import pinned_portrait, with_ghost
from components.panels.verdict import words
from components.replies.cache import Cached, ReplyCache
from components.state import stored
from components.state.edits import Edit, apply_edits, overruled
from components.state.link import address, view_of, write_link
from components.state.view import View, digest
from components.tabs.downloads import DOWNLOADS
from components.tabs.editor import offer_to_restore
from components.tabs.registry import SHEETS
from components.widgets.tools import tool_heading
from models.base.arrays import quiet
from models.base.budget import checkpoint
from models.base.errors import InputError

MOST_FRAMES = 48
_MOST_QR_BYTES = 1200
_ENCODER = json.JSONEncoder(separators=(",", ":"))


def as_json(content: object) -> str:
    return _ENCODER.encode(content)


def _object(texts: dict[str, str]) -> str:
    """Returns a JSON object of values that are JSON already."""
    members = ",".join([f"{as_json(key)}:{text}" for key, text in texts.items()])
    return f"{{{members}}}"


def _view_and_axes(link: str, stage: Any) -> tuple[View, DragAxes]:
    view = view_of(link).first_screen
    return view, DragAxes.from_page(stage, view)


def _opened(sitting: Sitting, link: str) -> tuple[View, dict[str, str], str | None]:
    view, problems, draft = stored.with_link(link)
    view, more = sitting.opened(view, link)
    return view, problems | more, draft


@quiet
def picture(
    cache: ReplyCache, link: str, edits: list[Edit], progress: Any = None, earlier: Any = None
) -> str:
    """Returns the exact picture of a link after some edits, and messages about those refused."""
    sitting, offer = Sitting(progress, earlier), None
    view, problems, draft = _opened(sitting, link)
    for edit in edits:
        before = view.scenario
        if taken := sitting.edited(view, edit):
            view, refused = taken
        elif edit[0] == "file":
            view, refused, draft = stored.with_file(view, edit[1])
        elif edit[0] == "link":  # the browser's Back and Forward
            view, refused, draft = _opened(sitting, edit[1])
        else:
            view, refused = apply_edits(view, [edit])
        problems |= refused
        if edit[0] == "equations" and not refused:
            offer = offer_to_restore(view.scenario, overruled(before, view.scenario))
    view, lesson = sitting.shown(view)
    key = digest(view.first_screen)
    if (entry := cache.get(key)) is None:
        analysis = analyse_view(view.first_screen)
        portrait = exact_portrait(analysis)
        pinned = pinned_portrait(portrait.view, portrait.drag_axes, analysis.options)
        entry = Cached(as_json(picture_content(portrait, pinned)))
        cache.put(key, entry)
    link = write_link(view)
    state: Json = {
        "link": link,
        "address": address(link),
        "options": dict(view.options),
        "key": key,
    }
    tab = view.option("tab")
    state |= {"draft": draft, "computed": tab in SHEETS, "heading": tool_heading(tab)}
    state |= {"lesson": lesson, "offer": offer}
    return _object({"problems": as_json(problems), "state": as_json(state), "picture": entry.text})


@quiet
def frames(cache: ReplyCache, link: str, stage: Any, key: str, stops: list[str]) -> str:
    """Returns a frame for each of a slider's stops. Those not cached are computed together."""
    if len(stops) > MOST_FRAMES or not (
        key in ("step", "time", "turn", "tilt") or key.startswith("p.")
    ):
        raise InputError(f"Frames are for one slider, and for at most {MOST_FRAMES} of its stops.")
    base, drag_axes = _view_and_axes(link, stage)
    stops = stops[: most_frames(base.scenario.model.system)]  # the page asks again for the rest
    found, missing = dict[str, Cached](), dict[str, View]()
    # A frame's key is all that no slider moves, which is hashed once, and then all that one can.
    blank = replace(base.scenario, values=(), start=(), step=0.0)
    still = digest(replace(base, scenario=blank, time=0.0, turn=0.0, tilt=0.0), drag_axes)
    keys: dict[str, Hashable] = {}
    for stop in stops:
        view, problems = apply_edits(base, [(key, stop)])
        scenario = view.scenario
        moved = scenario.values, scenario.start, scenario.step, view.time, view.turn, view.tilt
        keys[stop] = still, moved
        same_values = scenario.values == base.scenario.values
        if problems or (same_values and scenario.start != base.scenario.start):
            found[stop] = Cached(as_json({"problems": problems or {key: "A start has no frames."}}))
        elif entry := cache.get(keys[stop]):
            found[stop] = entry
        else:
            missing[stop] = view
    if missing:
        portraits = quick_portraits(list(missing.values()), drag_axes)
        pinned = pinned_portrait(base, drag_axes)
        found.update(zip(missing, _frames(portraits, pinned), strict=True))
        for stop in missing:
            cache.put(keys[stop], found[stop])
    shared = dict(part for stop in stops for part in found[stop].shared)
    texts = {stop: found[stop].text for stop in stops}
    return _object({"frames": _object(texts), "shared": _object(shared)})


def _frames(portraits: list[Portrait], pinned: Portrait | None) -> Iterator[Cached]:
    packed = {name: frames_of(plots) for name, plots in with_ghost(portraits, pinned).items()}
    for lane, portrait in enumerate(portraits):
        checkpoint()
        plots = _object({name: frames[lane].text for name, frames in packed.items()})
        shared = dict.fromkeys(part for frames in packed.values() for part in frames[lane].shared)
        yield Cached(_object({"plots": plots, "words": as_json(words(portrait))}), tuple(shared))


@quiet
def overlays(cache: ReplyCache, link: str, stage: Any) -> str:
    view, drag_axes = _view_and_axes(link, stage)
    if (entry := cache.get(key := digest("overlays", view, drag_axes))) is None:
        entry = Cached(as_json(overlays_of(analyse_view(view), drag_axes)))
        cache.put(key, entry)
    return entry.text


@quiet
def marks(cache: ReplyCache, link: str, slider: str) -> str:
    """Returns where along one slider the chosen run's cycle is lost."""
    view = view_of(link).first_screen
    if (entry := cache.get(key := digest("marks", view, slider))) is None:
        entry = Cached(as_json({"marks": marks_of_cycle(analyse_view(view), slider)}))
        cache.put(key, entry)
    return entry.text


@quiet
def sheet(
    cache: ReplyCache, link: str, rough: bool = False, seen: int = 0, stage: Any = None
) -> str:
    """Returns the open tab. With `rough`, a slow one may answer with a coarse sheet first."""
    view = view_of(link)
    if (tab := view.option("tab")) not in SHEETS:
        raise InputError("That tab has nothing to compute.")
    drag_axes = _view_and_axes(link, stage)[1] if stage and view.option("cycle") else None
    if (entry := cache.get(key := digest("sheet", view, drag_axes, rough, seen))) is None:
        analysis = replace(analyse_view(view), rough=rough, seen=seen)
        found = SHEETS[tab](analysis)
        cycle = found.cycle and drag_axes and shown_cycle(found.cycle, view, drag_axes)
        entry = Cached(as_json(vars(found) | {"cycle": cycle}))
        cache.put(key, entry)
    return entry.text


@quiet
def download(link: str, stage: Any, name: str) -> str:
    view, write = view_of(link), DOWNLOADS[read_choice(name, DOWNLOADS, "download")]
    return as_json(write(view, DragAxes.from_page(stage, view)))


def qr_code(address: str) -> str:
    """Returns the rows of an address's QR code, as ones and zeros."""
    if len(data := address.encode(errors="replace")) > _MOST_QR_BYTES:
        return as_json({"failure": "This link is too long for a QR code that a camera could read."})
    rows = segno.make_qr(data, error="L").matrix
    return as_json({"rows": ["".join(map(str, row)) for row in rows]})
