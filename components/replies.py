"""What the server answers to the page. A reply is JSON text, and depends on the request alone."""

import json
from dataclasses import replace
from typing import Any

import segno

from components import stored
from components.cache import Cached, ReplyCache
from components.downloads import DOWNLOADS
from components.drawing.figure import Json
from components.drawing.frame import frame
from components.edits import Edit, apply_edits
from components.lessons import lesson_bar, with_scene
from components.link import address, read_link, view_of, write_link
from components.overlays import overlays as overlays_of
from components.panels.plots import pinned_portrait, with_ghost
from components.panels.verdict import words
from components.parsing import read_choice
from components.picture import picture_content
from components.portrait import Portrait, exact_portrait, quick_portraits
from components.setting import frame_effort, setting_of
from components.stage import Stage
from components.tabs import SHEETS
from components.view import View, digest
from models.base.arrays import quiet
from models.base.errors import InputError

MOST_FRAMES = 48
_MOST_QR_BYTES = 1200


def as_json(content: object) -> str:
    return json.dumps(content, default=lambda part: part.to_plotly_json(), separators=(",", ":"))


def _object(texts: dict[str, str]) -> str:
    """A JSON object from values that are JSON already."""
    return "{" + ",".join(f"{as_json(key)}:{text}" for key, text in texts.items()) + "}"


def _staged(link: str, axes: Any) -> tuple[View, Stage]:
    view = view_of(link).first_screen
    return view, Stage.from_page(axes, view)


@quiet
def picture(cache: ReplyCache, link: str, edits: list[Edit]) -> str:
    """The exact picture of a link after some edits, and the messages about those refused."""
    view, problems = read_link(link)
    draft = None
    for edit in edits:
        if edit[0] == "file":
            view, refused, draft = stored.with_file(view, edit[1])
        elif edit[0] == "link":  # the browser's Back and Forward
            view, refused = read_link(edit[1])
        elif edit[0] == "scene":
            view, refused = with_scene(view, edit[1])
        else:
            view, refused = apply_edits(view, [edit])
        problems |= refused
    key = digest(view.first_screen)
    if (entry := cache.get(key)) is None:
        setting = setting_of(view.first_screen)
        portrait = exact_portrait(setting)
        pinned = pinned_portrait(portrait.view, portrait.stage, setting.effort)
        entry = Cached(as_json(picture_content(portrait, pinned)))
        if not setting.effort.overdue:
            cache.put(key, entry)
    link = write_link(view)
    state: Json = {
        "link": link,
        "address": address(link),
        "options": dict(view.options),
        "key": key,
    }
    state |= {"draft": draft, "computed": view.option("tab") in SHEETS, "lesson": lesson_bar(view)}
    return _object({"problems": as_json(problems), "state": as_json(state), "picture": entry.text})


@quiet
def frames(cache: ReplyCache, link: str, axes: Any, key: str, stops: list[str]) -> str:
    """A frame for each of a slider's stops. Those not in the cache are computed as one batch."""
    if len(stops) > MOST_FRAMES or not (
        key in ("step", "time", "turn", "tilt") or key.startswith("p.")
    ):
        raise InputError(f"Frames are for one slider, and for at most {MOST_FRAMES} of its stops.")
    base, stage = _staged(link, axes)
    staged, found, missing = digest(stage), dict[str, Cached](), dict[str, View]()
    for stop in stops:
        view, problems = apply_edits(base, [(key, stop)])
        same_values = view.scenario.values == base.scenario.values
        if problems or (same_values and view.scenario.start != base.scenario.start):
            found[stop] = Cached(as_json({"problems": problems or {key: "A start has no frames."}}))
        elif entry := cache.get(digest(view, staged)):
            found[stop] = entry
        else:
            missing[stop] = view
    if missing:
        effort = frame_effort()
        portraits = quick_portraits(list(missing.values()), stage, effort)
        pinned = pinned_portrait(base, stage, effort)
        for stop, portrait in zip(missing, portraits, strict=True):
            found[stop] = _frame(portrait, pinned)
            if not effort.overdue:
                cache.put(digest(portrait.view, staged), found[stop])
    shared = dict(part for entry in found.values() for part in entry.shared)
    texts = {stop: entry.text for stop, entry in found.items()}
    return _object({"frames": _object(texts), "shared": _object(shared)})


def _frame(portrait: Portrait, pinned: Portrait | None) -> Cached:
    shared: dict[str, str] = {}
    plots = {name: frame(plot, shared) for name, plot in with_ghost(portrait, pinned).items()}
    return Cached(as_json({"plots": plots, "words": words(portrait)}), tuple(shared.items()))


@quiet
def overlays(cache: ReplyCache, link: str, axes: Any) -> str:
    view, stage = _staged(link, axes)
    if (entry := cache.get(key := digest("overlays", view, stage))) is None:
        setting = setting_of(view)
        entry = Cached(as_json(overlays_of(setting, stage)))
        if not setting.effort.overdue:
            cache.put(key, entry)
    return entry.text


@quiet
def sheet(cache: ReplyCache, link: str, rough: bool = False) -> str:
    """The open tab. With `rough`, a slow one may answer with a coarse sheet first."""
    view = view_of(link)
    if (tab := view.option("tab")) not in SHEETS:
        raise InputError("That tab has nothing to compute.")
    if (entry := cache.get(key := digest("sheet", view))) is None:
        setting = replace(setting_of(view), rough=rough)
        found = SHEETS[tab](setting)
        entry = Cached(as_json(vars(found)))
        if not (setting.effort.overdue or found.rough):
            cache.put(key, entry)
    return entry.text


@quiet
def download(link: str, axes: Any, name: str) -> str:
    view, write = view_of(link), DOWNLOADS[read_choice(name, DOWNLOADS, "download")]
    return as_json(write(view, Stage.from_page(axes, view)))


def qr_code(address: str) -> str:
    """Its rows, as ones and zeros."""
    if len(data := address.encode(errors="replace")) > _MOST_QR_BYTES:
        return as_json({"failure": "This link is too long for a QR code that a camera could read."})
    rows = segno.make_qr(data, error="L").matrix
    return as_json({"rows": ["".join(map(str, row)) for row in rows]})
