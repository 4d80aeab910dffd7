"""Wires each channel of assets/js/core/channel.js to the function that answers it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output

from components.base.request import Request
from components.replies import replies
from components.replies.cache import ReplyCache
from components.replies.fitting import fit_reply
from components.server.scheduler import BusyError, Scheduler, Urgency

CACHE_BYTES = 24_000_000
_MOST_EDITS = 100


def register_callbacks(app: Dash) -> None:
    cache, scheduler = ReplyCache(CACHE_BYTES), Scheduler()

    def picture(request: Request) -> str:
        with scheduler.turn(Urgency.PICTURE):
            return replies.picture(cache, request.text("link"), request.pairs("edits", _MOST_EDITS))

    def frames(request: Request) -> str:
        link, key, stops = request.text("link"), request.text("key"), request.texts("stops")
        urgency = Urgency.FIRST_FRAMES if request.get("first") else Urgency.LATER_FRAMES
        # The page asks again for those that it still needs.
        with suppress(BusyError), scheduler.turn(urgency):
            return replies.frames(cache, link, request.get("stage"), key, stops)
        return replies.as_json({"frames": {}, "shared": {}})

    def overlays(request: Request) -> str:
        with scheduler.turn(Urgency.BACKGROUND):
            return replies.overlays(cache, request.text("link"), request.get("stage"))

    def sheet(request: Request) -> str:
        with scheduler.turn(Urgency.TOOL):
            return replies.sheet(cache, request.text("link"), bool(request.get("rough")))

    def fit(request: Request) -> str:
        with scheduler.turn(Urgency.BACKGROUND if request.get("progress") else Urgency.TOOL):
            return replies.as_json(fit_reply(request))

    def download(request: Request) -> str:
        with scheduler.turn(Urgency.TOOL):
            return replies.download(
                request.text("link"), request.get("stage"), request.text("name")
            )

    def code(request: Request) -> str:
        with scheduler.turn(Urgency.PICTURE):
            return replies.qr_code(request.text("address"))

    for answer in (picture, frames, overlays, sheet, fit, download, code):
        _connect(app, answer.__name__, answer)
    app.clientside_callback(ClientsideFunction("symbioscope", "start"), Input("page", "id"))


def _connect(app: Dash, channel: str, answer: Callable[[Request], str]) -> None:
    @app.callback(
        Output(f"{channel}-reply", "data"),
        Input(f"{channel}-request", "data"),
        prevent_initial_call=True,
    )
    def respond(request: Any) -> str:
        return answer(Request(request))
