"""What the benchmarks share: a server of their own, and a table to print."""

import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Playwright

ROOT = Path(__file__).parent.parent
QUIET_BROWSER = [
    f"--disable-{name}" for name in ("background-networking", "component-update", "sync", "quic")
]


@contextmanager
def fresh_server(container: bool = False, root: Path = ROOT) -> Iterator[tuple[str, int]]:
    """The address and process id of a new server on loopback, whose cache is cold."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, str(root / "cli.py"), "--no-browser", "--port", str(port)]
    if container:  # as the Dockerfile starts it
        settings = "python:components.gunicorn_settings"
        command = [sys.executable, "-m", "gunicorn", "--config", settings]
        command += ["--bind", f"127.0.0.1:{port}", "--log-level", "warning"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=root)
    address = f"http://127.0.0.1:{port}/"
    try:
        _await_health(address)
        yield address, process.pid
    finally:
        process.terminate()
        process.wait()


def chromium(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)


def _await_health(address: str) -> None:
    for _ in range(300):
        try:
            urllib.request.urlopen(f"{address}health", timeout=30).close()
            return
        except OSError:
            time.sleep(0.1)
    raise SystemExit("The server did not start.")


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, each row as soon as it is known."""
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
