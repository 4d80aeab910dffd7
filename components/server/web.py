"""What surrounds the callbacks: headers, static files, and refusing what the page never sends."""

import gzip
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

import brotli
from dash import Dash
from dash.exceptions import DependencyException
from flask import Response, abort, request
from flask_compress import Compress

from components.base import config
from components.base.request import MALFORMED
from components.replies.channels import CHANNELS
from models.base import limits
from models.base.errors import InputError
from models.base.own_files import ROOT, own_files

ASSETS = ROOT / "assets"
_STATIC = ("/assets/", "/_dash-component-suites/")
# Python takes types from the Windows registry, which may call a script text/plain; with `nosniff`
# a browser would then refuse to run it.
_TYPES = {
    ".css": "text/css",
    ".ico": "image/x-icon",
    ".js": "text/javascript",
    ".map": "application/json",
}
_POLICY = (
    # Plotly and MathJax style their elements inline, and exports pass through data and blob URLs.
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'none'"
)


def harden(app: Dash) -> None:
    server, sites = app.server, config.embedders()
    scripts = " ".join(["script-src 'self'", *app.csp_hashes()])
    headers = {
        "Content-Security-Policy": f"{_POLICY}; {scripts}; frame-ancestors 'self' {sites}".strip(),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",  # an address can hold someone's model
        "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
        **({} if sites else {"X-Frame-Options": "SAMEORIGIN"}),
    }

    def finish(response: Response) -> Response:
        for name, value in headers.items():
            response.headers.setdefault(name, value)  # the engine's worker has a policy of its own
        return _for_keeping(response) if request.path.startswith(_STATIC) else response

    server.config.update(
        MAX_CONTENT_LENGTH=limits.REQUEST_BYTES, COMPRESS_BR_LEVEL=1, COMPRESS_LEVEL=3
    )
    Compress(server)
    server.after_request(finish)  # these run last first, so Compress gets what is left
    server.before_request(_check_callback)
    server.before_request(_check_file)
    for fault, status, text in (
        (InputError, 400, ""),
        (DependencyException, 404, "No such file."),
        (413, 413, _TOO_LARGE),
    ):
        server.register_error_handler(fault, _refusal(status, text))
    server.register_error_handler(429, lambda _: Response("busy", 429, {"Retry-After": "1"}))
    server.wsgi_app = _without_prefix(server.wsgi_app, config.prefix().rstrip("/"))


_TOO_LARGE = f"The request is over the limit of {limits.REQUEST_BYTES // 10**6} MB."


def _refusal(status: int, text: str) -> Callable[[Exception], Response]:
    return lambda fault: Response(
        (text or str(fault)).encode(errors="replace"), status, mimetype="text/plain"
    )


def callback_body(channel: str, content: Any) -> dict[str, Any]:
    """Returns what assets/js/core/channel.js posts to _dash-update-component."""
    source, target = f"{channel}-request", f"{channel}-reply"
    return {
        "output": f"{target}.data",
        "outputs": {"id": target, "property": "data"},
        "inputs": [{"id": source, "property": "data", "value": content}],
        "changedPropIds": [f"{source}.data"],
    }


def _check_callback() -> None:
    """Refuses a callback's body of any other shape, which Dash would answer with a traceback."""
    if request.method != "POST" or not request.path.endswith("/_dash-update-component"):
        return
    try:
        body = request.get_json()
        content = body["inputs"][0]["value"]
    except (LookupError, TypeError, RecursionError):
        raise InputError(MALFORMED) from None
    if request.args or not any(body == callback_body(channel, content) for channel in CHANNELS):
        raise InputError(MALFORMED)


def _check_file() -> None:
    """Refuses any file but our own, since Flask would hand out all that is in a static folder."""
    name = (request.view_args or {}).get("filename")
    if name and not (request.path.startswith("/assets/") and ASSETS / name in own_files(ASSETS)):
        abort(404)


@lru_cache(maxsize=100)
def _compressed(data: bytes, encoding: str) -> bytes:
    return brotli.compress(data, quality=5) if encoding == "br" else gzip.compress(data, 6)


def _for_keeping(response: Response) -> Response:
    """Returns a static file compressed, and cached for good if its address changes with it."""
    if response.status_code != 200:
        return response
    if kind := _TYPES.get(PurePosixPath(request.path).suffix):
        response.mimetype = kind
    if "m" in request.args or response.cache_control.max_age:
        response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
    if encoding := request.accept_encodings.best_match(["br", "gzip"]):
        response.direct_passthrough = False
        response.set_data(_compressed(response.get_data(), encoding))
        response.headers["Content-Encoding"] = encoding
    response.vary.add("Accept-Encoding")
    return response


def _without_prefix(
    application: Callable[..., Iterable[bytes]], prefix: str
) -> Callable[..., Iterable[bytes]]:
    """Wraps the application so that it does not matter whether the proxy strips the prefix."""

    def stripped(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if prefix and f"{environ['PATH_INFO']}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(prefix) or "/"
        return application(environ, start_response)

    return stripped
