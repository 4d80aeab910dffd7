"""A Dash callback for each of the page's channels. It waits for its turn, and then answers."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output
from werkzeug.exceptions import TooManyRequests

from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import CHANNELS, answer
from components.replies.replies import as_json
from components.server.scheduler import BusyError, Scheduler, Urgency

CACHE_BYTES = 24_000_000
_NO_FRAMES = as_json({"frames": {}, "shared": {}})


def register_callbacks(app: Dash) -> None:
    cache, scheduler = ReplyCache(CACHE_BYTES), Scheduler()
    for channel in CHANNELS:
        _connect(app, channel, cache, scheduler)
    app.clientside_callback(ClientsideFunction("symbioscope", "start"), Input("page", "id"))


def _connect(app: Dash, channel: str, cache: ReplyCache, scheduler: Scheduler) -> None:
    @app.callback(
        Output(f"{channel}-reply", "data"),
        Input(f"{channel}-request", "data"),
        prevent_initial_call=True,
    )
    def respond(content: Any) -> str:
        request = Request(content)
        try:
            with scheduler.turn(_urgency(channel, request)):
                return answer(channel, request, cache)
        except BusyError:
            if channel == "frames":  # the page asks again for those that it still needs
                return _NO_FRAMES
            raise TooManyRequests from None


def _urgency(channel: str, request: Request) -> Urgency:
    if channel == "frames":
        return Urgency.AWAITED if request.get("first") else Urgency.LATER_FRAMES
    if channel in ("picture", "reading", "code"):
        return Urgency.AWAITED
    if channel in ("overlays", "marks") or (channel == "fit" and request.get("progress")):
        return Urgency.BACKGROUND
    return Urgency.TOOL
