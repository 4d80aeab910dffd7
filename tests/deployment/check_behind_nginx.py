"""Two replicas behind a real nginx, under a prefix. `scripts/test-deployment` runs this."""

import os
import re
import shlex
import signal
import socket
import subprocess
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.browser.page import Page

ROOT = Path(__file__).parents[2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def healthy(port, path="/health"):
    try:
        return urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=5).status == 200
    except OSError:
        return False


class Replica:
    def __init__(self):
        self.port = free_port()
        self.start()

    def start(self):
        settings = {"PORT": str(self.port), "SYMBIOSCOPE_PREFIX": "/bio/", "WEB_CONCURRENCY": "1"}
        command = shlex.split(os.environ["START_COMMAND"])
        self.process = subprocess.Popen(command, env=os.environ | settings, cwd="/")

    def kill_the_worker(self):
        (worker,) = (
            Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        )
        os.kill(int(worker), signal.SIGKILL)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(10) == 0


@pytest.fixture
def site(dash_br, tmp_path, monkeypatch, request):
    monkeypatch.setenv("SYMBIOSCOPE_COMPUTE", getattr(request, "param", "server"))
    with ExitStack() as stack:
        replicas, port = [Replica(), Replica()], free_port()
        for replica in replicas:
            stack.callback(replica.stop)
        ports = {"8051": replicas[0].port, "8052": replicas[1].port, "8080": port}
        server = re.sub(
            r"80\d\d",
            lambda found: str(ports[found[0]]),
            (ROOT / "docs/files/nginx.conf").read_text(),
        )
        log = f"log_format own $upstream_addr; access_log {tmp_path}/access.log own;"
        bodies = "".join(
            f"{kind}_temp_path {tmp_path}; "
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        main = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} "
        main += f"http {{ {log} {bodies} {server} }}"
        (tmp_path / "nginx.conf").write_text(main)
        nginx = subprocess.Popen(["nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        stack.callback(nginx.wait)
        stack.callback(nginx.terminate)
        page = Page(dash_br, tmp_path, f"http://127.0.0.1:{port}/bio")
        page.wait_until(
            lambda: all(healthy(one.port) for one in replicas) and healthy(port, "/bio/health")
        )
        yield page, replicas, tmp_path / "access.log"


def test_the_page_works_and_outlives_its_servers(site):
    page, replicas, log = site
    page.open("tab=working")
    page.wait_for("#sheet mjx-container")
    page.slide("step-size", 2)
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    page.let_go()
    page.press("PNG", "#phase-plane-card")
    assert page.saved(".png").stat().st_size > 50_000 and "/bio/?model" in page.driver.current_url
    assert all(f":{one.port}" in log.read_text() for one in replicas)
    assert page.console_errors() == []

    page.slide("r", 1.5)
    for replica in replicas:
        replica.kill_the_worker()
    page.slide("r", 4)
    page.wait_until(lambda: "stale" not in page.find("#judgement").get_attribute("class"))

    for replica in replicas:
        replica.stop()
    page.slide("r", 0.5)
    page.let_go(wait=False)
    page.wait_until(lambda: "Reconnecting" in page.text("#status"))
    for replica in replicas:
        replica.start()
    page.wait_until(lambda: page.settings.get("p.r") == "0.5" and not page.text("#status"))
    page.settle()
    assert page.text("#verdict").startswith("Stable") and float(page.settings["step"]) > 1.9


@pytest.mark.parametrize("site", ["browser"], indirect=True)
def test_a_browser_that_has_the_engine_needs_no_server(site):
    page, replicas, _ = site
    page.open()
    page.duo.wait_for_element('body[data-engine="browser"]', 90)
    for replica in replicas:
        replica.stop()
    page.slide("step-size", 2)
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    page.let_go()
    assert float(page.settings["step"]) > 1.9 and page.console_errors() == []
