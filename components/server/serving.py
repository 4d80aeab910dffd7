"""Serves the page with waitress, which runs on Linux, macOS and Windows."""

import errno
import gc
import logging
import socket
import webbrowser
from threading import Thread

from components.server.allocator import share_one_heap
from components.server.application import create_app, warm_up
from components.server.connections import ClassServer
from models.base.errors import InputError, quoted


def serve(host: str, port: int, page: str, open_browser: bool) -> None:
    listener = _listen(host, port)
    share_one_heap()
    server = create_app().server  # once the port is known to be free: this takes a moment
    warm_up()
    gc.freeze()  # walking all that the libraries hold would stall a drag
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is normal in a drag
    running = ClassServer(server, listener)
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    address = f"http://{shown}:{listener.getsockname()[1]}/{page}"
    print(f"Symbioscope is at {address} (Ctrl+C stops it)", flush=True)
    if open_browser:
        Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    running.run()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"The port must be from 0 to 65535, not {port}.")
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError, UnicodeError) as fault:
        if getattr(fault, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is already in use, perhaps by another Symbioscope. "
                f"Stop that program, or choose another port, such as --port {port % 65535 + 1}."
            ) from None
        raise InputError(f"Cannot serve on {quoted(host)}, port {port}: {fault}") from None
