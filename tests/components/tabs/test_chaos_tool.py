"""The Chaos tool, and the headline of a chaotic run."""

import json

import numpy as np
import pytest

from components.compute.view_analysis import analyse_view
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.state.linked_models import packed
from components.tabs.chaos import chaos
from models.base.budget import OutOfTimeError, time_limit
from tests.components.pages import picture, sheet_text
from tests.support import assert_close

LOGISTIC_MAP = "x(t+1) = 4x(1 - x)\ninit x=0.3"


def typed(text):
    return f"v=2&code={packed(text)}"


def finished(link):
    return json.loads(replies.sheet(ReplyCache(1), f"{link}&tab=chaos"))


def tables(part):
    """Each plot's CSV, by its first title."""
    if isinstance(part, str) and part.startswith("{"):
        titles, *rows = json.loads(part)["csv"].splitlines()
        return {titles.split(",")[0]: np.array([row.split(",") for row in rows], float).T}
    inner = part.values() if isinstance(part, dict) else part if isinstance(part, list) else []
    return {title: table for one in inner for title, table in tables(one).items()}


def test_the_headline_names_chaos_and_the_doubling_time():
    shown = picture(typed(LOGISTIC_MAP))
    words = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))["words"]
    assert words["fate"] == "x swings in chaos: a small difference doubles in 1 step"


def test_every_plot_of_a_chaotic_map_has_its_numbers():
    sheet = finished(typed(LOGISTIC_MAP))
    assert "This run is chaotic" in str(sheet) and not sheet["rough"]
    found = tables(sheet["body"])
    now, following = found["x(n)"]
    assert len(now) > 1000
    assert_close(following, 4 * now * (1 - now), 1e-10)
    ((_,), (exponent,), (error,)) = found["number"]
    assert abs(exponent - np.log(2)) < error < 1e-3
    assert_close(found["t"][1, -1], exponent, 1e-10)


def test_a_cycle_s_return_map_is_its_peak_in_the_chosen_variable():
    link = typed("g = 1 - x^2 - y^2/4\nx' = g x - y/2\ny' = g y + 2x\ninit x=0.5")
    sheet = finished(f"{link}&variable=y")
    assert "the run repeats" in str(sheet)
    assert_close(tables(sheet["body"])["maximum of y"], [[2, 2], [2, 2]], 1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = 1 - 2x", "The largest is −2 per unit of time"),
        ("x' = x\ninit x=1", "leaves all bounds"),
        ("dx = -x dt + 0.1 dW\ninit x=1", "without its noise"),
    ],
)
def test_it_says_why_a_run_is_not_chaotic(text, words):
    said = str(finished(typed(text)))
    assert "Not chaos" in said and words in said


def test_the_rough_sheet_follows_no_run(monkeypatch):
    monkeypatch.delattr("components.tabs.chaos.classify")
    sheet = json.loads(sheet_text("model=food-chain&tab=chaos"))
    assert sheet["rough"] and "Progress" in str(sheet["controls"])


def test_a_look_that_runs_out_of_time_does_not_deny_chaos():
    analysis = analyse_view(view_of("model=food-chain"))
    with time_limit(-1.0), pytest.raises(OutOfTimeError):
        chaos(analysis)
