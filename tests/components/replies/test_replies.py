import itertools
import json

import numpy as np
import pytest

from benchmarks.typed_models import link_of
from components.base.request import Request
from components.replies import replies
from components.replies.cache import Cached, ReplyCache
from components.replies.channels import answer
from models.base.budget import on_clock
from tests.components.pages import curves, frames, painted, picture, reply

ENDS = {
    "p.r": (-1, 0, 5),
    "p.b": (0, 5),
    "p.d": (0, 3),
    "p.alpha": (0, 5),
    "p.tau": (0, 10),
    "step": (0, 0.025, 2.5),
}
SCHEMES = ["piecewise", "euler", "heun", "rk4", "backward-euler"]
CORNERS = [
    "&".join(map("{}={}".format, ENDS, corner)) + f"&scheme={SCHEMES[index % 5]}"
    for index, corner in enumerate(itertools.product(*ENDS.values()))
]


@pytest.mark.parametrize("link", CORNERS[::4])
def test_no_corner_of_the_sliders_gives_a_blank_plot(link):
    shown = picture(link)
    assert shown["words"]["verdict"].startswith(("Stable", "Unstable", "Marginal"))
    for figure in shown["plots"].values():
        assert sum(np.isfinite(curve[0]).sum() for curve in curves(figure)) > 4


@pytest.mark.parametrize(
    ("link", "key", "stops"),
    [
        ("", "step", ["0", "1.6", "1.625"]),
        ("", "p.r", ["-1", "0", "5"]),
        ("", "p.tau", ["0", "0.1", "10"]),
        ("p.r=1.6&step=1", "p.tau1", ["0", "1", "2"]),
        ("p.tau=2&step=0.5", "p.alpha", ["0", "5"]),
    ],
)
def test_a_frame_says_what_the_exact_picture_says(link, key, stops):
    found = frames(picture(link), key, *stops)
    for stop in stops:
        assert found[stop]["words"]["verdict"] == picture(link, (key, stop))["words"]["verdict"]


@pytest.mark.parametrize(
    ("link", "key", "stops"),
    [
        ("", "p.alpha", ["0", "0.5", "4"]),
        ("p.tau=2", "step", ["0", "0.5", "2"]),
        ("model=hutchinson", "p.tau", ["0", "1", "2"]),
        ("model=chemostat", "p.D", ["0.1", "0.3", "0.9"]),
    ],
)
def test_a_frame_does_not_depend_on_those_beside_it(link, key, stops):
    shown = picture(link)
    for stop, together in frames(shown, key, *stops).items():
        alone = frames(shown, key, stop)[stop]
        assert together["words"] == alone["words"]
        for name, plot in alone["plots"].items():
            assert together["plots"][name]["layers"] == plot["layers"]
            for mine, theirs in zip(painted(plot), painted(together["plots"][name]), strict=True):
                np.testing.assert_allclose(mine, theirs, atol=1)


def test_a_stop_past_a_limit_gets_a_message_and_no_frame():
    found = frames(picture("step=0.001&until=1"), "p.tau", "1", "3")
    assert "plots" in found["1"]
    assert "limit of 2,000" in found["3"]["problems"]["p.tau"]


@pytest.mark.parametrize(
    ("link", "note"),
    [
        ("p.r=4&step=1&scheme=euler", "negative"),
        ("p.r=4&step=1&scheme=euler", "overflows"),
        ("p.d=0&p.alpha=2", "still growing"),
        ("p.tau=1&step=0.3", "a delay of 1 is taken as 3 steps, which is 0.9"),
    ],
)
def test_trouble_is_explained(link, note):
    assert note in " ".join(picture(link)["words"]["notes"])


def test_zooming_recomputes_the_nullclines():
    left, right = 0.9663, 0.9664
    zoomed = picture(f"window={left},{right},{left},{right}&show.trajectories=0")
    x, y = curves(zoomed["plots"]["phase-plane"])[0]
    inside = (left <= x) & (x <= right)
    assert inside.sum() > 50
    np.testing.assert_allclose((x / (1 + 0.9 * y) + 0.5 * x)[inside], 1, atol=1e-12)


def test_fit_brings_a_far_start_into_view():
    _, right, _, top = picture("starts=40,9&window=fit")["stage"]["phase"]
    assert right > 40 and top > 9


def test_the_same_scenario_is_computed_once(monkeypatch):
    cache = ReplyCache(10**7)
    first = reply("p.r=2", cache=cache)
    monkeypatch.setattr(replies, "exact_portrait", None)
    assert reply("p.r2=2.0", ("p.r1", "2"), cache=cache) == first


def test_the_cache_is_bounded_in_bytes():
    cache = ReplyCache(100_000)
    for key in range(100):
        cache.put(key, Cached("x" * 5000))
    kept = [key for key in range(100) if cache.get(key)]
    assert kept[-1] == 99 and len(kept) * 5000 <= 100_000


def test_a_request_past_its_limit_says_so_and_leaves_nothing_behind():
    cache, request = ReplyCache(10**7), Request({"link": link_of("x' = 1.234 - x"), "edits": []})
    readings = itertools.count()
    with on_clock(lambda: next(readings)):
        assert "more computing time" in json.loads(answer("picture", request, cache))["failure"]
    assert answer("picture", request, cache) == answer("picture", request, ReplyCache(1))


def test_a_large_models_frames_come_a_few_at_a_time():
    rates = [
        f"x{n}' = x{n}*(a - x{n} - 0.01*x{(n + 1) % 24} - 0.02*x{(n + 2) % 24})" for n in range(24)
    ]
    shown = picture(link_of("\n".join(["par a=1", *rates])))
    stops = [str(1 + n / 50) for n in range(48)]
    found = frames(shown, "p.a", *stops)
    assert 0 < len(found) < 48 and list(found) == stops[: len(found)]
