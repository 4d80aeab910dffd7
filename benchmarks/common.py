"""What the benchmarks share: a server of their own, and a table to print."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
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
def fresh_server(
    container: bool = False, root: Path = ROOT, compute: str = "server"
) -> Iterator[tuple[str, int]]:
    """The address and process id of a new server on loopback, whose cache is cold."""
    port = _free_port()
    command = [sys.executable, str(root / "cli.py"), "--no-browser", "--port", str(port)]
    if container:  # as the Dockerfile starts it
        config = "python:components.gunicorn_settings"
        command = [sys.executable, "-m", "gunicorn", "--config", config]
        command += ["--bind", f"127.0.0.1:{port}", "--log-level", "warning"]
    settings = os.environ | {"SYMBIOSCOPE_COMPUTE": compute}
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=root, env=settings)
    address = f"http://127.0.0.1:{port}/"
    try:
        _await(f"{address}health")
        yield address, process.pid
    finally:
        process.terminate()
        process.wait()


@contextmanager
def static_site() -> Iterator[tuple[str, Path]]:
    """The address and the folder of a new site, under a sub-path of `python -m http.server`."""
    with tempfile.TemporaryDirectory() as host:
        folder, port = Path(host, "course", "site"), _free_port()
        build = [sys.executable, str(ROOT / "cli.py"), "site", str(folder)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        command = [sys.executable, "-m", "http.server", "--bind", "127.0.0.1", str(port)]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, cwd=host, stdout=quiet, stderr=quiet) as process:
            try:
                _await(address := f"http://127.0.0.1:{port}/course/site/")
                yield address, folder
            finally:
                process.terminate()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def chromium(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)


def _await(address: str) -> None:
    for _ in range(900):
        try:
            urllib.request.urlopen(address, timeout=30).close()
            return
        except OSError:
            time.sleep(0.1)
    raise SystemExit("The server did not start.")


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, each row as soon as it is known."""
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
