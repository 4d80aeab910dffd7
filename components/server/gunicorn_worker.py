"""Gunicorn's threaded worker, changed in how it takes a connection and lets it go."""

import socket
import time
from contextlib import suppress
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from components.server.loads import LOADS

_HEAD_START = 0.008  # seconds: enough for a worker that is computing to get to its socket


class ClassWorker(ThreadWorker):
    seat: int  # in `LOADS`

    def init_process(self) -> None:
        LOADS.take_seat(self.seat)
        super().init_process()

    def accept(self, *listener: Any) -> None:
        """Lets a less busy worker accept first, or drags would queue here while it has time."""
        if LOADS.another_has_less:
            time.sleep(_HEAD_START)
        super().accept(*listener)

    def handle(self, connection: Any) -> Any:
        """Shuts a finished connection, or Gunicorn would accept none until the client has too."""
        kept = super().handle(connection)
        if kept is False:
            with suppress(OSError):
                connection.sock.shutdown(socket.SHUT_RD)
        return kept
