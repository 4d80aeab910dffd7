"""Random texts for a bounded time. Each must give a model or an error with its place.

    python -m benchmarks.readers.fuzz [--seconds 60] [--seed 0] [--page]

Each is read both as a file and as the editor does, and every answer to a question is read too.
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
from functools import cache

from benchmarks.typed_models import LISTS, listed_models
from components.replies import replies
from components.replies.cache import ReplyCache
from components.replies.reading import reading_reply
from components.tabs.registry import SHEETS
from models.base import limits
from models.base.budget import OutOfTimeError, time_limit
from models.base.errors import ModelError
from models.catalogue.lookup import load, model_ids
from models.language.resolve import read_as_typed, read_text
from models.language.textbook.draft import QuestionError, changed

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
PIECES += [
    *"$|√ẋ″πₙ₊₁½…Δ",
    *(
        r"\frac",
        r"\dot",
        r"\left",
        r"\right",
        r"\sqrt",
        r"\text{",
        r"\\",
        r"\quad",
        r"\over",
        r"\bar",
    ),
    *(r"\begin{cases}", r"\end{cases}", r"\right.", r"\left\{", r"\alpha", r"\pmod", r"\sin", "&="),
    *("d/dt", "dx/dt", "_{t+1}", "_{n-1}", "_t", "^*", "e^", "sin ", " mod ", "<-", " dW", " dt"),
    *("max(", "asinh(", " and ", "x''", "[x]", "(2)", "log_", "^{-1}", "_0 = 1"),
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


@cache
def _samples() -> list[str]:
    """The built-in models, and the contact sheets' in a textbook's notation."""
    typed = [text for path in sorted(LISTS.iterdir()) for text in listed_models(path).values()]
    return [*(load(name).text for name in model_ids()), *typed]


def random_text(chance: random.Random) -> str:
    if chance.random() < 0.4:
        names, left = "xyz"[: chance.randint(1, 3)], chance.choice(["'", "'", "(t+1)"])
        leaves = [*names * 3, "a", "b", "1", "0.5", chance.choice(["t", "x(t-a)", "0", "1e9", "2"])]
        noise = chance.choice(["", "", "", "+x*w\nwiener w", "\naux q=1/x"])
        if chance.random() < 0.3:
            condition, value = (formula(chance, leaves, 2) for _ in range(2))
            noise += f"\nglobal {chance.choice([1, -1, 0])} {condition} {{x={value}}}"
        return "\n".join(f"{name}{left}={formula(chance, leaves, 3)}" for name in names) + noise
    if chance.random() < 0.2:
        return chance.choice(["x' = ", "x_{n+1} = ", ""]) + "".join(chance.choices(PIECES, k=5))
    letters = list(chance.choice(_samples()))
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(letters))
        letters[at : at + chance.choice([0, 1, 1, 5])] = [chance.choice(PIECES)] * chance.choice(
            [1, 1, 1, 300]
        )
    return "".join(letters)


def outcome(text: str) -> str:
    """Any exception that leaves here is a failure."""
    with suppress(ModelError):
        read_text(text, lenient=True)
    reading_reply(text)
    try:
        read_as_typed(text)
    except QuestionError as question:
        for offer in (one for asked in question.questions for one in asked.offers):
            with suppress(ModelError):
                read_as_typed(changed(text, offer.changes))
        return "questions"
    except ModelError:
        return "located errors"
    return "models"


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
        with suppress(OutOfTimeError), time_limit(1):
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
            kind = outcome(text)
            if arguments.page and kind == "models":
                use(text, chance)
            counts[kind] += 1
        except Exception:
            counts["failures"] += 1
            print(ascii(text[:400]), traceback.format_exc(limit=-3))
    print(dict(counts))
    raise SystemExit(counts["failures"] > 0)


if __name__ == "__main__":
    main()
