"""The bifurcation diagram with its cycles, beside that of the last commit without them.

    python -m benchmarks.diagram [COMMIT] [--rounds 3]

Both servers run at once, and get the same requests in turn. Each round starts them afresh and opens
the model's picture first, so the diagram is cold and nothing else is. The medians count.
Then a slider is dragged beside a diagram, while its cycles arrive and once they are there.
"""

import argparse
import asyncio
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import drag_meter
from benchmarks.beside_release import ask, checked_out
from benchmarks.common import ROOT, fresh_server, print_table

WITHOUT_CYCLES = "99d6fbd"
SWEEPS = [("predator-prey", "K", 0.08, 8.08), ("food-chain", "b", 2, 4)]
DRAGGED = "model=lagged-crowding&tab=bifurcation&vary=tau&vary-range=0,6"
MOMENTS = {
    "While cycles arrive": "#tool progress",
    "Afterwards": '#tool:not(:has(progress)) [data-edit="period"]',
}
_TIMED = """
import sys, time, symbioscope as sy
model = sy.load(sys.argv[1])
began = time.perf_counter()
sy.bifurcations(model, sys.argv[2], *map(float, sys.argv[3:]))
print(time.perf_counter() - began)
"""


def on_the_page(address: str, model: str) -> dict[str, float]:
    ask(address, "picture", link=f"model={model}", edits=[])
    link, times, answer = f"model={model}&tab=bifurcation", list[float](), {"rough": True}
    while answer["rough"]:
        seconds, answer = ask(address, "sheet", link=link, rough=not times, seen=answer.get("seen"))
        times.append(seconds)
    return {"the first diagram": times[0], "the whole diagram": sum(times)}


def from_python(root: Path, sweep: tuple[object, ...]) -> float:
    command = [sys.executable, "-c", _TIMED, *map(str, sweep)]
    return float(subprocess.run(command, cwd=root, capture_output=True, check=True).stdout)


def drag_rows(rounds: int) -> Iterator[tuple[str, int, int]]:
    figures = defaultdict(list)
    for _ in range(rounds):
        for moment, ready in MOMENTS.items():
            with fresh_server() as (address, _):
                own = asyncio.run(drag_meter.measure(f"{address}?{DRAGGED}", "tau", ready=ready))
            figures[moment].append((own["pictures_per_s"], own["longest_freeze_ms"]))
    for moment, pairs in figures.items():
        rates, freezes = zip(*pairs, strict=True)
        yield moment, round(median(rates)), round(median(freezes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=WITHOUT_CYCLES)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    times: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    with checked_out(given.commit) as before:
        for number in range(given.rounds):
            with fresh_server(root=before) as (old, _), fresh_server(root=ROOT) as (new, _):
                for sweep in SWEEPS:
                    for side in [0, 1][:: (-1) ** number]:
                        own = on_the_page((old, new)[side], sweep[0])
                        own["sy.bifurcations"] = from_python((before, ROOT)[side], sweep)
                        for work, seconds in own.items():
                            times[f"{sweep[0]}, {work}"][side].append(seconds)
    medians = {work: (median(then), median(now)) for work, (then, now) in times.items()}
    rows = [(work, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}") for work, (a, b) in medians.items()]
    print_table(["Work", "Then, s", "Now, s", "Ratio"], rows)
    print_table(["A drag", "Pictures a second", "Longest freeze, ms"], drag_rows(given.rounds))


if __name__ == "__main__":
    main()
