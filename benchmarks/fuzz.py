"""Random texts for a bounded time. Each must give a model or an error with its place.

    python -m benchmarks.fuzz [--seconds 60] [--seed 0] [--page]

With --page, every model is also drawn, dragged and opened in each tab.
"""

import argparse
import json
import random
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress

from components.replies import replies
from components.replies.cache import ReplyCache
from components.tabs.registry import SHEETS
from models.base import limits
from models.base.budget import OutOfTimeError, time_limit
from models.base.errors import ModelError
from models.catalogue.lookup import load, model_ids
from models.language.resolve import read_text

PIECES = [
    *"xyNtadeK0129.,=+-*/^()<>&|'!@#%\\{}[]_ \n\t²α−\x00\ud800",
    *("par ", "init ", "aux ", "wiener w\n", "set a {", "done", "(t+1)", "(t-1)", "(0)", "1e308"),
    *(
        "delay(",
        "if(",
        ")then(",
        ")else(",
        "sqrt(",
        "ln(",
        "heav(",
        "f(u)=",
        "\nglobal 1 x-1 {x=0}\n",
        ";",
        "@ meth=d\n",
        "1e-300",
    ),
]
FORMS = [
    *(f"({{}}{op}{{}})" for op in "+--***/^"),
    "max({},{})",
    "mod({},{})",
    "if({}>1)then({})else(1)",
]
FORMS += [f"{name}({{}})" for name in ("sin", "exp", "ln", "sqrt", "abs", "tan", "heav", "-")]


def formula(chance: random.Random, leaves: list[str], depth: int) -> str:
    if not depth or chance.random() < 0.2:
        return chance.choice(leaves)
    return chance.choice(FORMS).format(*(formula(chance, leaves, depth - 1) for _ in range(2)))


def random_text(chance: random.Random) -> str:
    if chance.random() < 0.4:
        names, left = "xyz"[: chance.randint(1, 3)], chance.choice(["'", "'", "(t+1)"])
        leaves = [*names * 3, "a", "b", "1", "0.5", chance.choice(["t", "x(t-a)", "0", "1e9", "2"])]
        noise = chance.choice(["", "", "", "+x*w\nwiener w", "\naux q=1/x"])
        if chance.random() < 0.3:
            condition, value = (formula(chance, leaves, 2) for _ in range(2))
            noise += f"\nglobal {chance.choice([1, -1, 0])} {condition} {{x={value}}}"
        return "\n".join(f"{name}{left}={formula(chance, leaves, 3)}" for name in names) + noise
    letters = list(load(chance.choice(model_ids())).text)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(letters))
        letters[at : at + chance.choice([0, 1, 1, 5])] = [chance.choice(PIECES)] * chance.choice(
            [1, 1, 1, 300]
        )
    return "".join(letters)


def use(text: str, chance: random.Random) -> None:
    cache, edits = ReplyCache(1), [("equations", text), ("step", chance.choice(["0", "0", "0.3"]))]
    with time_limit(limits.REQUEST_SECONDS):
        reply = json.loads(replies.picture(cache, "show.basins=1", edits))
    link, stage = reply["state"]["link"], reply["picture"]["stage"]
    requests = [
        lambda: replies.frames(cache, link, stage, "p.a", ["0", "1", "3"]),
        lambda: replies.overlays(cache, f"{link}&show.basins=1", stage),
        lambda: replies.download(link, stage, "model.ode"),
        *(lambda tab=tab: replies.sheet(cache, f"{link}&tab={tab}") for tab in SHEETS),
    ]
    for request in requests:
        with suppress(OutOfTimeError), time_limit(limits.REQUEST_SECONDS / 5):
            json.loads(request(), parse_constant=lambda word: 1 / 0)


def main() -> None:
    parser = argparse.ArgumentParser(description="Random texts for a bounded time.")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--page", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    chance, counts = random.Random(arguments.seed), Counter[str]()
    end = time.monotonic() + arguments.seconds
    while time.monotonic() < end:
        text = random_text(chance)
        try:
            read_text(text, lenient=True)
            if arguments.page:
                use(text, chance)
            counts["models"] += 1
        except ModelError:
            counts["located errors"] += 1
        except Exception:
            counts["failures"] += 1
            print(ascii(text[:400]), traceback.format_exc(limit=-3))
    print(dict(counts))
    raise SystemExit(counts["failures"] > 0)


if __name__ == "__main__":
    main()
