"""Hands out the engine, for SYMBIOSCOPE_COMPUTE=browser."""

import io
from threading import BoundedSemaphore

from flask import Flask, Response, abort, request
from werkzeug.wsgi import wrap_file

from components.engine.bundle import Bundle
from components.engine.notices import NOTICES_FILE

FOLDER = "engine/"
# The worker compiles WebAssembly, and imports what it has unpacked. It may fetch nothing.
_WORKER_POLICY = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval' blob:"
# A download holds a thread for as long as the visitor's network takes, and pictures need the rest.
_MOST_DOWNLOADS = 12
_BLOCK_BYTES = 2**18


class _Download(io.BytesIO):
    """Holds one of the places until the web server has sent it, or given up."""

    def __init__(self, data: bytes, places: BoundedSemaphore) -> None:
        super().__init__(data)
        self._places = places

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._places.release()


def offer_engine(server: Flask, engine: Bundle) -> None:
    places = BoundedSemaphore(_MOST_DOWNLOADS)

    @server.get(f"/{FOLDER}{NOTICES_FILE}")
    def engine_licences() -> Response:
        return Response(engine.licences, mimetype="text/plain")

    @server.get(f"/{FOLDER}<name>")
    def engine_file(name: str) -> Response:
        if (data := engine.files.get(name)) is None:
            abort(404)
        headers = {"Cache-Control": "public, max-age=31536000, immutable"}
        if name.endswith(".js"):
            headers["Content-Security-Policy"] = _WORKER_POLICY
            return Response(data, mimetype="text/javascript", headers=headers)
        if not places.acquire(blocking=False):
            abort(429)
        headers |= {"Content-Type": "application/octet-stream", "Content-Length": str(len(data))}
        body = wrap_file(request.environ, _Download(data, places), _BLOCK_BYTES)
        return Response(body, headers=headers, direct_passthrough=True)
