"""The server's memory over many different drags.

    python -m benchmarks.load.memory [--drags 1000]

Each drag asks for a picture at random values, and then for two batches of frames, as the page does.
"""

import argparse
import json
import random
from collections.abc import Iterator
from typing import Any

import psutil
import requests

from benchmarks.common import fresh_server, print_table
from components.server.web import callback_body

RANGES = {
    "p.r": (-1, 5),
    "p.b": (0, 5),
    "p.d": (0, 3),
    "p.alpha": (0, 5),
    "p.tau": (0, 10),
    "step": (0, 2.5),
}


def ask(address: str, channel: str, request: dict[str, Any]) -> Any:
    body = callback_body(channel, request)
    reply = requests.post(f"{address}_dash-update-component", json=body, timeout=60)
    reply.raise_for_status()
    return json.loads(reply.json()["response"][f"{channel}-reply"]["data"])


def drag(address: str, chance: random.Random) -> None:
    stops = {
        key: [f"{low + (high - low) * i / 100:.6g}" for i in range(101)]
        for key, (low, high) in RANGES.items()
    }
    link = "&".join(f"{key}={chance.choice(stops[key])}" for key in chance.sample(list(RANGES), 3))
    picture = ask(address, "picture", {"link": link, "edits": []})["picture"]
    key, first = chance.choice(list(RANGES)), chance.randrange(45)
    for batch in (stops[key][first : first + 20], stops[key][first + 20 : first + 56]):
        ask(
            address, "frames", {"link": link, "stage": picture["stage"], "key": key, "stops": batch}
        )


def rows(drags: int) -> Iterator[tuple[int, int, int]]:
    chance, peak = random.Random(1), 0
    with fresh_server() as (address, process_id):
        for count in range(1, drags + 1):
            drag(address, chance)
            megabytes = psutil.Process(process_id).memory_info().rss // 10**6
            peak = max(peak, megabytes)
            if count in (1, drags // 10, drags // 2, drags):
                yield count, megabytes, peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The server's memory over many different drags.")
    parser.add_argument("--drags", type=int, default=1000)
    print_table(["Drags", "Resident, MB", "Most so far, MB"], rows(parser.parse_args().drags))
