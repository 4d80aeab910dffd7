"""The built-in models' first pictures and drags, beside those of the released commit.

    python -m benchmarks.beside_release [COMMIT] [--rounds 5] [--drags 3]

Both servers run at once, and get the same requests in turn. Each round starts them afresh, so its
first picture of a model is cold, and the best round counts. The drags are those of
`benchmarks.drag`, interleaved.
"""

import argparse
import asyncio
import json
import subprocess
import tempfile
import time
import urllib.request
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks import drag_meter
from benchmarks.common import ROOT, fresh_server, print_table
from components.server.web import callback_body
from components.state.view import View
from models.catalogue.lookup import RESERVED_IDS, load
from models.scenario.scenario import Scenario

RELEASED = "9285800a467ad3199e4ac0e2ba29fc17b1ad0517"
SETTINGS, STOPS = 4, 24  # for each model in a round; and in each batch of frames
DRAGS = [("", "alpha"), ("", "tau"), ("p.tau=2", "alpha")]
DRAGS += [("model=predator-prey", "K"), ("model=chemostat", "D"), ("model=two-patch", "m")]


def ask(address: str, channel: str, **content: Any) -> tuple[float, Any]:
    body = json.dumps(callback_body(channel, content)).encode()
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"{address}_dash-update-component", body, headers)
    began = time.perf_counter()
    with urllib.request.urlopen(request, timeout=60) as reply:
        text = reply.read()
    seconds = time.perf_counter() - began
    answer = json.loads(json.loads(text)["response"][f"{channel}-reply"]["data"])
    assert "failure" not in answer, answer
    return seconds, answer


def requests(address: str, model_id: str) -> Iterator[tuple[str, float]]:
    """Yields after each one, so that two servers can take turns."""
    model, chance = load(model_id), np.random.default_rng(0)
    slider = model.sliders[0]
    name = slider.sets[0] if View(Scenario.default(model)).separate_sliders else slider.name
    seconds, first = ask(address, "picture", link=f"model={model_id}", edits=[])
    yield "First picture", seconds
    shown = {"link": first["state"]["link"], "stage": first["picture"]["stage"], "key": f"p.{name}"}
    for _ in range(SETTINGS):
        stops = [f"{value:.5g}" for value in chance.uniform(slider.low, slider.high, STOPS)]
        yield f"{STOPS} frames", ask(address, "frames", **shown, stops=stops, first=True)[0]
        link = f"model={model_id}&p.{name}={stops[0]}"
        yield "Picture on release", ask(address, "picture", link=link, edits=[])[0]
    yield "Cycles and strips after it", ask(address, "overlays", link=link, stage=shown["stage"])[0]


def server_rows(roots: list[Path], rounds: int) -> Iterator[list[object]]:
    totals: dict[str, Any] = defaultdict(lambda: np.zeros((2, rounds, len(RESERVED_IDS))))
    for number in range(rounds):
        with fresh_server(root=roots[0]) as (old, _), fresh_server(root=roots[1]) as (new, _):
            for index, model_id in enumerate(RESERVED_IDS):
                sides = [0, 1][:: (-1) ** (number + index)]
                both = (requests((old, new)[side], model_id) for side in sides)
                for pair in zip(*both, strict=True):
                    for side, (kind, seconds) in zip(sides, pair, strict=True):
                        totals[kind][side, number, index] += seconds
    for kind, seconds in totals.items():
        before, now = seconds.min(axis=1)
        worst = int((now / before).argmax())
        slowest = f"{now[worst] / before[worst]:.2f} ({RESERVED_IDS[worst]})"
        yield [kind, f"{now.sum() / before.sum():.2f}", f"{now[0] / before[0]:.2f}", slowest]


def drag_rows(roots: list[Path], repeats: int) -> Iterator[list[object]]:
    for link, slider in DRAGS if repeats else ():
        rates: list[list[float]] = [[], []]
        for _ in range(repeats):
            for root, own in zip(roots, rates, strict=True):
                with fresh_server(root=root) as (address, _):
                    figures = asyncio.run(drag_meter.measure(f"{address}?{link}", slider))
                own.append(figures["pictures_per_s"])
        yield [f"{slider} {link}", *(round(median(own)) for own in rates)]


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASED)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--drags", type=int, default=3)
    given = parser.parse_args()
    with checked_out(given.commit) as before:
        roots = [before, ROOT]
        titles = ["Time, now over then", "All models", "The main one", "The worst"]
        print_table(titles, server_rows(roots, given.rounds))
        print_table(["Pictures a second", "Then", "Now"], drag_rows(roots, given.drags))


if __name__ == "__main__":
    main()
