import base64
import json

import numpy as np
import pytest

from components.base.request import MALFORMED, Request
from components.replies import fitting, replies

TIMES = np.arange(10)
COUNTS = 50 / (1 + 24 * np.exp(-0.8 * TIMES)) + np.sin(3 * TIMES) / 2
TABLE = "t,N\n" + "\n".join(f"{t},{n}" for t, n in zip(TIMES, COUNTS, strict=True))


def ask(choices=(), table=TABLE, link="model=logistic", **rest):
    data = base64.b64encode(table.encode()).decode()
    request = {"link": link, "data": data, "choices": [list(one) for one in choices], **rest}
    return json.loads(replies.as_json(fitting.fit_reply(Request(request))))


def replies_to_a_fit(*arguments, **rest):
    answers = [ask(*arguments, progress="begin", **rest)]
    while "progress" in answers[-1]:
        answers.append(ask(*arguments, progress=answers[-1]["progress"], **rest))
    return answers


def words(part):
    return json.dumps(part, ensure_ascii=False)


def test_the_preview_has_a_plot_and_names_the_ties():
    answer = ask(table=TABLE.replace("N", "N1"), link="")
    assert len(answer["preview"]) == 1 and "r₁ = r₂" in words(answer["status"])


def test_the_smallest_pieces_give_the_same_fit(monkeypatch):
    whole = replies_to_a_fit()
    monkeypatch.setattr(fitting, "_PIECE_WORK", 0)
    pieces = replies_to_a_fit()
    assert len(pieces) > 2 * len(whole) and "95 % interval" in words(pieces[-1]["result"])
    assert pieces[-1]["records"][0][3] == pytest.approx(whole[-1]["records"][0][3], rel=1e-8)


def test_the_estimates_come_before_their_intervals():
    early, whole = (answer for answer in replies_to_a_fit() if "result" in answer)
    assert early["edits"] == whole["edits"] and "progress" in early
    assert "95 % interval" not in words(early["result"])


def test_fits_to_the_same_values_are_compared_and_others_are_not():
    records = replies_to_a_fit([("fit.free.K", "0")])[-1]["records"]
    assert "ΔAIC" in words(replies_to_a_fit(records=records)[-1]["result"])
    assert "ΔAIC" not in words(replies_to_a_fit([("fit.scale", "log")], records=records)[-1])


def test_a_value_held_at_its_estimate_gains_nothing_in_the_comparison():
    first = replies_to_a_fit()[-1]
    link = "model=logistic&" + "&".join(f"{key}={text}" for key, text in first["edits"][:3])
    again = replies_to_a_fit([("fit.free.K", "0")], link=link, records=first["records"])[-1]
    held, free = again["records"]
    assert held[-1] == pytest.approx(free[-1], abs=1e-4) and "counted as fitted" in held[1]


def test_a_bound_is_used_and_a_bad_one_keeps_the_form():
    assert ["p.K", "40"] in replies_to_a_fit([("fit.high.K", "40")])[-1]["edits"]
    answer = ask([("fit.low.K", "lots")])
    assert "must be a number" in words(answer["status"]) and answer["form"] and answer["preview"]


def leaves(state, path=()):
    for at, item in enumerate(state):
        yield (*path, at)
        if isinstance(item, list):
            yield from leaves(item[:8], (*path, at))


def test_progress_that_was_tampered_with_is_refused_or_harmless(monkeypatch):
    monkeypatch.setattr(fitting, "_PIECE_WORK", 0)
    states = [answer["progress"] for answer in replies_to_a_fit()[:-1]]
    chance, refused = np.random.default_rng(0), 0
    for _ in range(120):
        state = json.loads(json.dumps(states[chance.integers(len(states))]))
        paths = [path for path in leaves(state) if len(path) < 3 or chance.random() < 0.1]
        *path, last = paths[chance.integers(len(paths))]
        holder = state
        for at in path:
            holder = holder[at]
        holder[last] = [None, [], -1, 0, 7, 1e300, "x", True, 10**30][chance.integers(9)]
        refused += MALFORMED in words(ask(progress=state))
    assert refused > 30


def test_a_file_that_cannot_be_read_is_marked_so_that_the_page_keeps_its_table():
    assert not ask()["unread"] and not ask(table=TABLE.replace("t,N", "t,log N"))["unread"]
    assert ask(table=TABLE + "x")["unread"]
    answer = ask(table="%PDF-1.4", name="paper.pdf")
    assert answer["unread"] and "paper.pdf" in words(answer["status"])


def test_a_question_shows_no_guess_and_its_button_answers_it():
    table = "\n".join(["t;a;b", *(f"{t};{t + 1},250;{t * t + 1},125" for t in range(6))])
    answer = ask(table=table, progress="begin")
    assert "progress" not in answer and not answer["preview"] and not answer["overlays"]
    assert answer["values"]["fit.source.N"] == "" and "Decimal comma" in words(answer["status"])
    assert ask([("fit.source.N", "b"), ("fit.decimal", "comma")], table)["preview"]


def test_a_result_has_its_assumptions_its_caption_and_the_reading_that_it_is_of():
    last = replies_to_a_fit(
        [("fit.free.K", "0"), ("fit.profile", "0")], link="model=logistic&p.K=50"
    )[-1]
    rate = dict(last["edits"])["p.r"]
    assert "Not fitted: K = 50" in words(last["result"][2])
    assert f"r = {float(rate):.3f}" in words(last["result"][1]) and "held: K = 50" in words(
        last["result"][1]
    )
    assert ask(table=TABLE + "\n\n")["reading"] == last["reading"]
    assert ask(table=TABLE + "\n10,50")["reading"] != last["reading"]
