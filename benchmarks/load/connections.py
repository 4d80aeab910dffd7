"""What open connections cost the server of `scripts/run`: the time for a picture beside them.

python -m benchmarks.load.connections
"""

import json
import resource
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from itertools import count
from statistics import median
from urllib.parse import urlsplit

from benchmarks.common import fresh_server, print_table
from components.server.web import callback_body

OPEN_CONNECTIONS = (0, 240, 1000, 2000)  # 40 browsers hold 240
PICTURES = 20
ROUNDS = 5  # taken in turn, so that a change in the machine's speed touches every row
_unseen = (f"p.r={1 + number / 1000}" for number in count())  # so that none is in the cache


def picture_seconds(connection: HTTPConnection) -> float:
    body = json.dumps(callback_body("picture", {"link": next(_unseen), "edits": []}))
    began = time.perf_counter()
    connection.request(
        "POST", "/_dash-update-component", body, {"Content-Type": "application/json"}
    )
    response = connection.getresponse()
    if not response.read() or response.status != 200:
        raise SystemExit(f"The server answered {response.status}.")
    return time.perf_counter() - began


def beside(idle: int, host: str) -> float:
    with ExitStack() as stack:
        for _ in range(idle + 1):
            connection = stack.enter_context(closing(HTTPConnection(host, timeout=30)))
            connection.request("GET", "/health")
            connection.getresponse().read()
        return median(picture_seconds(connection) for _ in range(PICTURES))


def main() -> None:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * max(OPEN_CONNECTIONS), hard))
    with fresh_server() as (address, _):
        host = urlsplit(address).netloc
        rounds = [{idle: beside(idle, host) for idle in OPEN_CONNECTIONS} for _ in range(ROUNDS)]
    seconds = {idle: median(one[idle] for one in rounds) for idle in OPEN_CONNECTIONS}
    print_table(
        ["Idle connections", "A picture, ms", "Times that with none"],
        ([idle, round(1000 * took), round(took / seconds[0], 2)] for idle, took in seconds.items()),
    )


if __name__ == "__main__":
    main()
