"""A class on the container's server, on loopback, with locust.

    python -m benchmarks.load.classroom [--students 40] [--seconds 120] [--one-link] [--hogs 2]

Chromium first drags each of the main model's sliders, and what the page sends is recorded. Every
student then replays one of those drags every 10 s, on settings of their own, which the drags keep
changing. As in the page, a batch of frames is not asked for once the hand has let go.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import Request, sync_playwright

from benchmarks.common import ROOT, chromium, fresh_server, print_table

SLIDERS = ("r", "b", "d", "alpha", "tau", "step-size")


def record(address: str) -> list[list[dict[str, Any]]]:
    """For each drag, its requests with the seconds since the pointer came to the thumb."""
    drags: list[list[dict[str, Any]]] = []

    def note(request: Request) -> None:
        if request.method == "POST" and (body := request.post_data_json):
            (source,) = body["inputs"]
            channel = source["id"].removesuffix("-request")
            sent.append(
                {"at": time.monotonic() - began, "channel": channel, "request": source["value"]}
            )

    with sync_playwright() as playwright:
        page = chromium(playwright).new_page()
        page.on("request", note)
        for name in SLIDERS:
            sent, began = [], time.monotonic()
            page.goto(address)
            page.wait_for_timeout(2500)
            track = page.locator(f'[data-param="{name}"] input')
            box = track.bounding_box()
            share = track.evaluate("t => (t.value - t.min) / (t.max - t.min)")
            assert box
            sent, began = [], time.monotonic()
            for move in range(-1, 41):  # four tenths of the track, in two thirds of a second
                page.mouse.move(
                    box["x"] + 8 + (share + max(move, 0) / 100) * (box["width"] - 16), box["y"] + 12
                )
                if move < 0:
                    page.wait_for_timeout(200)
                    page.mouse.down()
            page.mouse.up()
            page.wait_for_timeout(1500)
            drags.append(sent)
    return drags


def megabytes(process: psutil.Process) -> float:
    """Shared pages are counted once."""
    return sum(one.memory_full_info().pss for one in (process, *process.children())) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="A class on the container's server.")
    parser.add_argument("--students", type=int, nargs="+", default=[40])
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--one-link", action="store_true", help="all begin each drag from one link")
    parser.add_argument("--hogs", type=int, default=0, help="students who send the costliest input")
    parser.add_argument("--drags", type=Path, help="keep the recording here, and reuse it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        drags = arguments.drags or Path(folder, "drags.json")
        if not drags.exists():
            with fresh_server() as (address, _):
                drags.write_text(json.dumps(record(address)))
        for students in arguments.students:
            _run(students, arguments, drags)


def _run(students: int, arguments: argparse.Namespace, drags: Path) -> None:
    plan = {"drags": str(drags), "one_link": arguments.one_link, "hogs": arguments.hogs}
    with fresh_server(container=True) as (address, process_id):
        command = [
            sys.executable,
            "-m",
            "locust",
            "-f",
            "benchmarks/load/students.py",
            "--headless",
            "--only-summary",
        ]
        command += [
            "--loglevel",
            "ERROR",
            "-H",
            address,
            "-u",
            str(students),
            "-r",
            str(students),
            "-t",
            f"{arguments.seconds}s",
        ]
        server, memory = psutil.Process(process_id), []
        psutil.cpu_times_percent()
        with subprocess.Popen(
            command, cwd=ROOT, env=os.environ | {"PLAN": json.dumps(plan)}
        ) as locust:
            while locust.poll() is None:
                memory.append(megabytes(server))
                time.sleep(min(3, arguments.seconds / 20))  # a look takes the server's time too
        busy = sum(sum(one.cpu_times()[:2]) for one in server.children()) / arguments.seconds
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    tenths = [np.median(part) for part in np.array_split(memory, 10)]
    course, growth = " ".join(f"{size:.0f}" for size in tenths), tenths[-1] / tenths[0]
    print_table(
        ["Students", "Cores busy", "Most MB", "MB in each tenth", "Last over first", "Stolen, %"],
        [(students, f"{busy:.2f}", round(max(memory)), course, f"{growth:.2f}", round(stolen))],
    )


if __name__ == "__main__":
    main()
