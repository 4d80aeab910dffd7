"""A large class arrives at the container's server, with SYMBIOSCOPE_COMPUTE=browser.

    python -m benchmarks.load.crowd [--students 500] [--seconds 120]

All that Chromium requests on a cold visit is recorded, up to a drag after the engine is ready.
Each student replays it on six connections. A request waits for those that had ended before it
began. After the first picture it also keeps the browser's pause, so the time to that picture is
the server's alone. When told to wait, a student asks again, as the page does.
"""

import argparse
import json
import random
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor, wait
from http.client import HTTPConnection, HTTPException
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import brotli
import numpy as np
import psutil
from playwright.sync_api import Page, Request, sync_playwright

from benchmarks.common import chromium, fresh_server, print_table
from benchmarks.load.classroom import megabytes

_CONNECTIONS, _PATIENCE_SECONDS, _MOST_ATTEMPTS = 6, 15, 30


class Step(NamedTuple):
    path: str
    body: Any
    began: float
    ended: float

    @property
    def channel(self) -> str:
        return self.body["inputs"][0]["id"].removesuffix("-request") if self.body else ""


def record(address: str, eager: bool) -> list[Step]:
    """An `eager` student also drags while the engine loads, which the server must answer."""
    steps = []

    def note(request: Request) -> None:
        if request.url.startswith(address):
            began, path = request.timing["startTime"], request.url.removeprefix(address[:-1])
            ended = began + max(request.timing["responseEnd"], 0)
            steps.append(Step(path, request.post_data_json, began / 1000, ended / 1000))

    with sync_playwright() as playwright:
        page = chromium(playwright).new_page()
        page.context.on("requestfinished", note)
        page.goto(address)
        page.wait_for_selector("body[data-shown]")
        if eager:
            _drag(page)
        page.wait_for_selector("body[data-engine]", timeout=60_000)
        _drag(page)
    return sorted(steps, key=lambda step: step.began)


def _drag(page: Page) -> None:
    box = page.locator('[data-param="alpha"] input').bounding_box()
    assert box
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 12)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 12, steps=30)
    page.mouse.up()
    page.wait_for_selector("body:not(.busy):not(.stale-overlays)")


class Student:
    def __init__(self, address: str, steps: list[Step], link: str) -> None:
        self.host, self.steps, self.shown = urlsplit(address).netloc, steps, {"link": link}
        self.first = next(step for step in steps if step.channel == "picture")
        self.counts, self.waited = Counter[str](), np.inf

    def visit(self) -> None:
        began, futures = time.monotonic(), dict[int, Future[None]]()
        with ThreadPoolExecutor(_CONNECTIONS) as connections:
            for index, step in enumerate(self.steps):
                before = [at for at in futures if self.steps[at].ended <= step.began]
                wait([futures[at] for at in before])
                if step.began > self.first.ended:
                    last = max(
                        self.steps[index - 1].began, *(self.steps[at].ended for at in before)
                    )
                    time.sleep(step.began - last)
                futures[index] = connections.submit(self._insist, step, began)
        for future in futures.values():
            future.result()

    def _insist(self, step: Step, began: float) -> None:
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            if (status := self._send(step)) != 429:
                break
            self.counts["told to wait"] += 1
            time.sleep(0.6 * min(attempt, 6) * (1 + random.random()))
        self.counts["sent" if status == 200 else "failed"] += 1
        if step is self.first:
            self.waited = time.monotonic() - began

    def _send(self, step: Step) -> int:
        headers, body = {"Accept-Encoding": "br", "Content-Type": "application/json"}, None
        if step.body:
            (source,) = step.body["inputs"]
            own = source | {"value": source["value"] | self.shown}
            body = json.dumps(step.body | {"inputs": [own]})
        connection = HTTPConnection(self.host, timeout=_PATIENCE_SECONDS)
        try:
            connection.request("POST" if body else "GET", step.path, body, headers)
            reply = connection.getresponse()
            data = reply.read()
        except (OSError, HTTPException):
            return 0
        finally:
            connection.close()
        if step.channel == "picture" and reply.status == 200:
            answer = json.loads(brotli.decompress(data))["response"]["picture-reply"]["data"]
            picture = json.loads(answer)
            self.shown = {"link": picture["state"]["link"], "stage": picture["picture"]["stage"]}
        return reply.status


def row(name: str, students: int, seconds: float, own_links: bool, eager: bool) -> list[object]:
    chance = random.Random(0)
    with fresh_server(container=True, compute="browser") as (address, _):
        steps = record(address, eager)
    with fresh_server(container=True, compute="browser") as (address, process_id):
        server, memory, crowd = psutil.Process(process_id), 0.0, []
        arrivals = sorted(chance.uniform(0, seconds) for _ in range(students))
        began, visits = time.monotonic(), []
        with ThreadPoolExecutor(students) as pool:
            for number, arrival in enumerate(arrivals):
                if number % 25 == 0:
                    memory = max(memory, megabytes(server))
                time.sleep(max(0, began + arrival - time.monotonic()))
                values = (f"p.{one}={chance.uniform(0.4, 1.6):.4f}" for one in ("r", "b", "alpha"))
                crowd.append(Student(address, steps, "&".join(values) if own_links else ""))
                visits.append(pool.submit(crowd[-1].visit))
        for visit in visits:
            visit.result()
        busy = sum(sum(one.cpu_times()[:2]) for one in server.children())
        cores = busy / (time.monotonic() - began)
    counts = sum((student.counts for student in crowd), Counter[str]())
    waits = np.percentile([1000 * student.waited for student in crowd], [50, 95]).round().tolist()
    outcomes = counts["failed"], counts["told to wait"]
    return [name, len(steps), *map(int, waits), *outcomes, f"{cores:.2f}", round(memory)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--students", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=120)
    given = parser.parse_args()
    classes = {
        "On one link": (False, False),
        "Each on a link of their own": (True, False),
        "And each drags while the engine loads": (True, True),
    }
    titles = ["Class", "Requests each", "First picture, median ms", "95th percentile", "Failed"]
    print_table(
        [*titles, "Told to wait", "Cores busy", "Most MB"],
        (row(name, given.students, given.seconds, *kind) for name, kind in classes.items()),
    )


if __name__ == "__main__":
    main()
