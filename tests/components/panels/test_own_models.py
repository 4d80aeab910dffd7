"""The page on models with totals, thresholds, events and several attractors."""

import json

import numpy as np
import pytest

from components.compute.view_analysis import analyse_view
from components.panels.strips import strips
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.state.linked_models import packed
from components.tabs.registry import SHEETS
from tests.components.pages import curves, frames, picture, sheet_text
from tests.support import assert_close

SIS = "par b=2\ns' = -b s i + i\ni' = b s i - i\ninit s=0.9, i=0.1"
SIR = "par b=0.3\nS' = -b S I/1000\nI' = b S I/1000 - 0.1I\nR' = 0.1I\ninit S=999, I=1\n@ total=300"
SIRS = "par b=3\nS' = R/9 - b S I\nI' = b S I - I\nR' = I - R/9\ninit S=0.9, I=0.1"
QUOTA = "par b=4\nn' = n(1 - n/10) - b heav(n - 5)\ninit n=1"
HARVEST = "par b=0.8\nn' = n(1 - n)\nglobal 1 n-b {n=0.1}\ninit n=0.1"
PULSED = "par b=1.5\nx' = x(1 - x/3 - y/2)\ny' = y(x - 1)/2\ng 1 x-b {x=x/3; y=y+0.3}\ni x=1, y=0.3"
WELLS = "par b=4\nx' = y\ny' = -(x - 1)(x - 2)(x - 3) - (b - x)^2 y\ninit x=0"
PENDULUM = "par b=0.2\nx' = y\ny' = -sin(x) - b y\ninit y=3"


def link(text, more=""):
    return f"code={packed(text)}&{more}"


def looks(text):
    track = strips(analyse_view(view_of(link(text))))["tracks"]["p.b"]
    return [look for look, _, _ in track], [words for _, _, words in track]


@pytest.mark.parametrize("text", [SIS, SIR, SIRS, QUOTA, HARVEST, PULSED, PENDULUM])
@pytest.mark.parametrize("more", ["", "step=0.1"])
def test_every_part_of_the_page_works(text, more):
    shown = picture(link(text, f"{more}&show.basins=1"))
    assert all("plots" in frame for frame in frames(shown, "p.b", "0.5", "1.5").values())
    late = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))
    assert late["words"]["final"] and late["strips"]["tracks"]
    for tab in SHEETS:
        assert json.loads(sheet_text(link(text, f"{more}&tab={tab}")))["body"]


def test_the_page_names_the_total_of_the_chosen_trajectory():
    for more, total, rest in (("", 1, 0.5), ("cleared=1&starts=2,1", 3, 2.5)):
        shown = picture(link(SIS, more))
        for words in (shown["words"], frames(shown, "p.b", "2")["2"]["words"]):
            assert f"Conserved: s + i = {total}." in words["conditions"][0]
            assert f"(0.5, {rest}): stable" in words["subject"]


def test_strips_are_those_of_the_level():
    assert looks(SIS) == (
        ["absent", "stable"],
        ["absent up to about b = 1", "stable up to about b = 6"],
    )


def test_the_verdict_and_the_strips_are_about_one_equilibrium():
    assert "at (1, 0): stable" in picture(link(WELLS))["words"]["subject"]
    rivals = "par b=2\nx' = x(3 - x - 2y)\ny' = y(b - x - y)\ninit x=2, y=1"
    assert "at (3, 0)" in picture(link(rivals))["words"]["subject"]
    assert looks(rivals)[1][0] == "stable up to about b = 3"
    assert "at (0, 2)" in picture(link(rivals, "p.x=0.5"))["words"]["subject"]
    assert looks(rivals.replace("x=2,", "x=0.5,"))[1][0] == "unstable up to about b = 1.5"


def test_an_epidemic_is_judged_where_it_ends_also_in_a_drag():
    shown = picture(link(SIR))
    for words in (shown["words"], frames(shown, "p.b", "0.3")["0.3"]["words"]):
        assert words["stability"] == "marginal" and "(59." in words["subject"]


def test_a_rest_on_a_threshold_is_judged():
    assert picture(link(QUOTA))["words"]["verdict"].startswith("Stable: it lies on a threshold")
    assert "no Jacobian" in sheet_text(link(QUOTA, "tab=working"))


def test_a_jump_is_drawn_apart_from_the_path():
    figure = picture(link(HARVEST))["plots"]["time-series"]
    traces = [trace for trace in figure["data"] if isinstance(trace["x"], dict)]
    solid, dotted = (path for trace, path in list(zip(traces, curves(figure), strict=True))[-2:])
    assert np.nanmin(np.diff(solid[1])) >= 0
    times = dotted[0][np.isfinite(dotted[0])]
    assert_close(times, np.log(36) * np.arange(1, len(times) // 2 + 1).repeat(2), 1e-4)
    assert len(times) >= 4


@pytest.mark.parametrize(
    ("tab", "words"),
    [
        ("bifurcation", "do not allow for events"),
        ("near", "leaves them out"),
        ("schemes", "only at the end of a step"),
        ("sensitivity", "central differences"),
    ],
)
def test_each_tool_says_what_it_makes_of_events(tab, words):
    assert words in sheet_text(link(PULSED, f"tab={tab}"))
