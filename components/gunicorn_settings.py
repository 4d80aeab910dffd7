"""For `gunicorn -c python:components.gunicorn_settings`, as the container runs it."""

import gc
import os
import socket
import sys
from importlib import import_module
from typing import Any

from components.base.blas import use_one_thread

use_one_thread()

from components.base.config import usable_cores, whole_number
from components.commands.printouts import remark
from components.server.allocator import return_free_memory, share_one_heap
from components.server.loads import LOADS, MOST_WORKERS
from components.server.scheduler import THREADS
from models.base.errors import InputError
from models.catalogue.lesson_reader import files_left_out

_SILENT_SECONDS = 600  # longer than a browser keeps an unused connection

try:
    host = os.environ.get("SYMBIOSCOPE_HOST", "").strip() or "127.0.0.1"
    bind = f"{host}:{whole_number('PORT', 8050, 65535)}"
    workers = whole_number("WEB_CONCURRENCY", min(usable_cores(), 8), MOST_WORKERS)
    remark(files_left_out())
except InputError as fault:
    sys.exit(f"symbioscope: {fault}")

wsgi_app = "app:server"
worker_class, threads = "components.server.gunicorn_worker.ClassWorker", THREADS
preload_app = True  # workers share its memory, and a killed one is back at once
graceful_timeout = 8  # Docker waits 10 s before it kills
keepalive = 0  # a new connection goes to a worker that is free, and a kept one does not
limit_request_line = 8190
# The only place that it writes to, so that the rest of the file system can be read-only.
worker_tmp_dir = "/dev/shm" if os.path.isdir("/dev/shm") else None
control_socket_disable = True


def on_starting(_server: object) -> None:
    # The models import these on first use, which would stall a worker and cost it its own copy.
    for library in ("scipy.special", "pandas", "openpyxl"):
        import_module(library)
    share_one_heap()
    gc.freeze()  # or collecting would copy the shared pages into every worker


def when_ready(server: Any) -> None:
    """Defers browsers' spare connections, each of which would hold a thread for 5 s.

    Linux can keep a connection to itself until it brings a request.
    """
    for listener in server.LISTENERS:
        if hasattr(socket, "TCP_DEFER_ACCEPT") and listener.sock.family != socket.AF_UNIX:
            listener.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_DEFER_ACCEPT, _SILENT_SECONDS)


def pre_fork(server: Any, worker: Any) -> None:
    taken = {other.seat for other in server.WORKERS.values()}
    worker.seat = min(set(range(MOST_WORKERS)) - taken, default=0)


def child_exit(_server: object, worker: Any) -> None:
    LOADS.vacate(worker.seat)


def post_request(_worker: object, _request: object, _environ: object, _response: object) -> None:
    return_free_memory()
