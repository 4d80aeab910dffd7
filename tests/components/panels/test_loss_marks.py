"""Where the present state is lost, against closed forms."""

import json

import numpy as np
import pytest

from components.compute.view_analysis import analyse_view
from components.panels.strips import strips, sweeps_of
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.state.linked_models import packed
from components.widgets.controls import edit_key
from tests.components.pages import picture

PULSED = "par r=1.39, p=0.3\nN' = r*N*(1 - N)\ninit N=0.5\nglobal 1 sin(2*pi*t/1.38) {N=(1-p)*N}"


def typed(text):
    return f"v=2&code={packed(text)}"


def assert_marks(link, key, *expected):
    shown = picture(link)
    late = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))["strips"]
    marks = late["marks"].get(key, [])
    if late["cycling"]:
        marks = json.loads(replies.marks(ReplyCache(1), shown["link"], key))["marks"]
    (sweep,) = (one for one in sweeps_of(view_of(link)) if edit_key(one.name) == key)
    assert len(marks) == len(expected)
    for (share, words), (value, cause) in zip(marks, expected, strict=True):
        assert share == pytest.approx(sweep.share_of(value), abs=2e-3) and cause in words


@pytest.mark.parametrize(
    ("link", "key", "marks"),
    [
        ("", "step", [(1.612372436, "a flip")]),
        ("model=predator-prey&p.K=2", "p.K", [(1, "y dies out"), (3, "a Hopf point")]),
        ("model=predator-prey&p.K=0.5", "p.K", [(1, "y can invade")]),
        ("model=predator-prey&p.K=4", "p.K", [(3, "shrinks into an equilibrium")]),
        ("model=hutchinson&p.tau=1&p.r=1", "p.tau", [(np.pi / 2, "a Hopf point")]),
        ("model=lv-mutualism", "p.alpha", [(1, "infinity")]),
        (typed("N' = N(1 - N/10) - H\nH = 1.6, N(0) = 5"), "p.H", [(2.5, "a fold")]),
        (typed(PULSED), "p.p", [(1 - np.exp(-1.39 * 1.38), "N dies out")]),
    ],
)
def test_the_nearest_loss_on_each_side(link, key, marks):
    assert_marks(link, key, *marks)


@pytest.mark.parametrize("seed", range(3))
def test_the_marks_are_those_of_the_winner_from_this_start(seed):
    harm, start = np.random.default_rng(seed).uniform(1.2, 1.8), (0.9, 0.1)[seed % 2]
    link = f"model=lv-competition&split=1&p.alpha={harm}&p.N1={start}&p.N2={1 - start}"
    key, words = ("p.alpha21", "N₂") if start > 0.5 else ("p.alpha12", "N₁")
    assert_marks(link, key, (1, f"{words} can invade"))


def test_a_branch_that_passes_near_another_is_not_left():
    """A is still 0.004 at b = 0, where a negative branch comes close."""
    text = "A' = A(2.32 B/(1 + B) - 0.129 - 0.54A)\nB' = B(0.06 + b A/(1 + A) - B)\nb = 3.15"
    assert_marks(typed(f"{text}\nA(0) = 0.3, B(0) = 1") + "&range.b=0,10", "p.b")


def test_timed_events_leave_no_bars():
    assert strips(analyse_view(view_of(typed(PULSED))))["tracks"] == {}
