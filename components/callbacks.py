"""Wires each channel of assets/channel.js to the function that answers it."""

from collections.abc import Callable
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output

from components import replies
from components.cache import ReplyCache
from models import limits
from models.budget import time_limit
from models.errors import InputError

CACHE_BYTES = 48_000_000
_MOST_EDITS = 100


def register_callbacks(app: Dash) -> None:
    cache = ReplyCache(CACHE_BYTES)

    def picture(request: Any) -> str:
        edits = [_texts(edit, 2, 2) for edit in _items(request.get("edits"), 0, _MOST_EDITS)]
        return replies.picture(
            cache, _text(request.get("link")), [(key, text) for key, text in edits]
        )

    def frames(request: Any) -> str:
        link, key = _text(request.get("link")), _text(request.get("key"))
        stops = _texts(request.get("stops"), 1, replies.MOST_FRAMES)
        return replies.frames(cache, link, request.get("stage"), key, stops)

    def download(request: Any) -> str:
        return replies.download(
            _text(request.get("link")), request.get("stage"), _text(request.get("name"))
        )

    def overlays(request: Any) -> str:
        return replies.overlays(cache, _text(request.get("link")), request.get("stage"))

    def sheet(request: Any) -> str:
        return replies.sheet(cache, _text(request.get("link")))

    for answer in (picture, frames, overlays, sheet, download):
        _connect(app, answer.__name__, answer)
    app.clientside_callback(ClientsideFunction("symbioscope", "start"), Input("page", "id"))


def _connect(app: Dash, channel: str, answer: Callable[[Any], str]) -> None:
    @app.callback(
        Output(f"{channel}-reply", "data"),
        Input(f"{channel}-request", "data"),
        prevent_initial_call=True,
    )
    def respond(request: Any) -> str:
        if not isinstance(request, dict):
            raise InputError(_MALFORMED)
        with time_limit(limits.REQUEST_SECONDS):
            return answer(request)


_MALFORMED = "The request is not one that the page sends."


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(_MALFORMED)
    return value


def _items(value: Any, fewest: int, most: int) -> list[Any]:
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        raise InputError(_MALFORMED)
    return value


def _texts(value: Any, fewest: int, most: int) -> list[str]:
    return [_text(item) for item in _items(value, fewest, most)]
