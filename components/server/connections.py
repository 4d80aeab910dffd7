"""A waitress server for a whole class, in which every browser keeps six connections open."""

import select
import socket
import sys
import time
from typing import Any

from waitress.server import TcpWSGIServer

from components.server.scheduler import THREADS
from models.base import limits

_MOST_CONNECTIONS = 2048  # waitress looks at each on every event, so more would slow all replies
_MOST_FOR_SELECT = 500  # Windows has no `poll`, and Python's `select` takes 512 sockets there
_FILES_WANTED = 2 * _MOST_CONNECTIONS  # a large body gets a temporary file beside its socket
_FILES_KEPT_BACK = 64  # for imports, static files and those bodies
_DOORWAY = 4  # places kept free for newcomers
_IDLE_SECONDS = 1.0  # a connection that was used more lately may be about to ask again


class ClassServer(TcpWSGIServer):
    """Closes the connection that has been idle longest when it is full, where waitress would leave
    newcomers waiting. A browser opens another when it needs one.
    """

    def __init__(self, application: Any, listener: socket.socket) -> None:
        super().__init__(
            application,
            _sock=listener,
            bind_socket=False,
            sockinfo=(listener.family, listener.type, listener.proto, listener.getsockname()),
            threads=THREADS,
            max_request_body_size=limits.REQUEST_BYTES,
            connection_limit=_connections_allowed(),
            asyncore_use_poll=True,  # `select` fails on a descriptor above 1,023
        )

    def readable(self) -> bool:
        if len(self.active_channels) >= self.adj.connection_limit - _DOORWAY:
            idle = [one for one in self.active_channels.values() if not one.requests]
            oldest = min(idle, key=lambda one: one.last_activity, default=None)
            if oldest and time.time() - oldest.last_activity > _IDLE_SECONDS:
                oldest.will_close = True
        return bool(super().readable())


def _connections_allowed() -> int:
    most = _MOST_CONNECTIONS if hasattr(select, "poll") else _MOST_FOR_SELECT
    files = _files_allowed()
    return min(most, max(files - _FILES_KEPT_BACK, files // 2))


def _files_allowed() -> int:
    """Raises this process's limit on open files, which is 256 on macOS, as far as it may."""
    if sys.platform == "win32":
        return _FILES_WANTED
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _FILES_WANTED if hard == resource.RLIM_INFINITY else min(hard, _FILES_WANTED)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        except (OSError, ValueError):
            return soft
    return wanted
