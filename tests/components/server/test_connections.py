"""Real servers, with as many connections as a lecture hall keeps open."""

import os
import re
import resource
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PATIENCE = 30


@pytest.fixture(autouse=True)
def files_for_the_visitors():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))


@contextmanager
def running(command, **settings):
    """The port that the server announces."""
    with subprocess.Popen(
        ["sh", "-c", command, sys.executable],
        cwd=ROOT,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as server:
        try:
            found = (re.search(r"http://[\d.]+:(\d+)", line) for line in server.stdout)
            yield int(next(filter(None, found))[1])
        finally:
            server.terminate()


def room(limit):
    return running(f'ulimit {limit} && exec "$0" cli.py --no-browser --port 0')


def health(connection):
    connection.request("GET", "/health")
    return connection.getresponse().read()


def visitors(stack, port, count):
    """Each has asked once, and keeps its connection."""
    for _ in range(count):
        connection = stack.enter_context(closing(HTTPConnection("127.0.0.1", port, PATIENCE)))
        assert health(connection) == b"OK"
        yield connection


def test_a_room_holds_over_a_thousand_connections_from_a_low_limit():
    with room("-S -n 256") as port, ExitStack() as stack:
        held = list(visitors(stack, port, 1100))
        sockets = [connection.sock for connection in held]
        assert all(health(connection) == b"OK" for connection in held)
        assert [connection.sock for connection in held] == sockets and all(sockets)


def test_past_what_the_system_allows_the_longest_idle_make_way():
    with room("-n 200") as port, ExitStack() as stack:
        held = list(visitors(stack, port, 300))
        assert held[0].sock.recv(1) == b"" and health(held[-1]) == b"OK"
        held[-1].request("GET", "/assets/js/core/page.js")
        assert b"const Page" in held[-1].getresponse().read()


GUNICORN = (
    'ulimit -S -n 1024 && exec "$0" -m gunicorn '
    "--bind 127.0.0.1:0 --config python:components.gunicorn_settings"
)


def test_the_released_gunicorn_settings_answer_beside_a_thousand_silent_connections():
    with running(GUNICORN, WEB_CONCURRENCY="1") as port, ExitStack() as stack:
        for _ in range(1100):
            stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))
        assert list(visitors(stack, port, 3))


def test_gunicorn_does_not_wait_for_far_clients_to_close():
    with running(GUNICORN, WEB_CONCURRENCY="1") as port, ExitStack() as stack:
        address = "127.0.0.1", port
        far = [stack.enter_context(socket.create_connection(address, PATIENCE)) for _ in range(60)]
        for client in far:
            client.sendall(b"GET /health HTTP/1.1\r\nHost: here\r\n\r\n")
        # Each would hold up the next for 2 s, and the last would run out of patience.
        assert stack.enter_context(far[-1].makefile("rb")).read().endswith(b"OK")
