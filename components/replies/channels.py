"""This is the one way in: it answers a request on one of the page's channels."""

from collections.abc import Callable

from components.base.request import Request
from components.replies import replies
from components.replies.cache import ReplyCache
from components.replies.figures import figure_reply
from components.replies.fitting import fit_reply
from components.replies.lessons import lesson_reply
from components.replies.reading import reading_reply
from models.base import limits
from models.base.budget import OutOfTimeError, time_limit

_MOST_EDITS = 100


def answer(
    channel: str, request: Request, cache: ReplyCache, seconds: float = limits.REQUEST_SECONDS
) -> str:
    """Returns the reply as JSON text, or a failure if that takes longer than `seconds`.

    Raises InputError for a malformed request.
    """
    try:
        with time_limit(seconds):
            return CHANNELS[channel](request, cache)
    except OutOfTimeError as fault:
        return replies.as_json({"failure": str(fault)})


def _picture(request: Request, cache: ReplyCache) -> str:
    link, edits = request.text("link"), request.pairs("edits", _MOST_EDITS)
    return replies.picture(cache, link, edits, request.get("progress"), request.get("earlier"))


def _frames(request: Request, cache: ReplyCache) -> str:
    link, key, stops = request.text("link"), request.text("key"), request.texts("stops")
    return replies.frames(cache, link, request.get("stage"), key, stops)


def _overlays(request: Request, cache: ReplyCache) -> str:
    return replies.overlays(cache, request.text("link"), request.get("stage"))


def _marks(request: Request, cache: ReplyCache) -> str:
    return replies.marks(cache, request.text("link"), request.text("slider"))


def _sheet(request: Request, cache: ReplyCache) -> str:
    rough, seen = bool(request.get("rough")), request.get("seen")
    seen = seen if isinstance(seen, int) and 0 <= seen < 2**53 else 0
    return replies.sheet(cache, request.text("link"), rough, seen, request.get("stage"))


def _fit(request: Request, _cache: ReplyCache) -> str:
    return replies.as_json(fit_reply(request))


def _download(request: Request, _cache: ReplyCache) -> str:
    return replies.download(request.text("link"), request.get("stage"), request.text("name"))


def _figure(request: Request, _cache: ReplyCache) -> str:
    return replies.as_json(figure_reply(request))


def _lesson(request: Request, _cache: ReplyCache) -> str:
    return replies.as_json(lesson_reply(request))


def _reading(request: Request, _cache: ReplyCache) -> str:
    return replies.as_json(reading_reply(request.text("text")))


def _code(request: Request, _cache: ReplyCache) -> str:
    return replies.qr_code(request.text("address"))


CHANNELS: dict[str, Callable[[Request, ReplyCache], str]] = {
    "picture": _picture,
    "frames": _frames,
    "overlays": _overlays,
    "marks": _marks,
    "sheet": _sheet,
    "fit": _fit,
    "download": _download,
    "figure": _figure,
    "lesson": _lesson,
    "reading": _reading,
    "code": _code,
}
