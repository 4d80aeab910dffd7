"""Log axes and runs backwards, against closed forms."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from components.compute.drag_axes import DragAxes
from components.compute.portrait import quick_portraits
from components.panels.plots import plots
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.state.linked_models import packed
from tests.components.pages import curves, picture
from tests.support import assert_close

BLUE = "#0072b2"
STIFF = "-k x\ny' = 100000(x - y)\ny(0) = 0.001"


def typed(text, more=""):
    return f"v=2&code={packed(text)}&{more}"


def drawn(figure, wanted):
    traces = [one for one in figure["data"] if isinstance(one["x"], dict) and wanted(one)]
    points = np.hstack(curves({"data": traces}))
    return points[:, np.isfinite(points[0])]


def test_a_nullcline_keeps_its_digits_over_six_decades():
    link = typed("x' = x^2 - y\ny' = 1 - y", "log=x,y&window=1e-3,1,1e-6,1")
    figure = picture(link)["plots"]["phase-plane"]
    x, y = drawn(figure, lambda one: one.get("line", {}).get("color") == BLUE)
    assert x.min() < 1.1e-3 and (x < 1e-2).sum() > 30
    assert_close(y / x**2, np.ones(len(x)), 1e-8)
    assert figure["layout"]["yaxis"]["range"] == [-6, 0]


def test_the_field_points_along_the_straight_paths_of_a_log_plot():
    """(ln x)' = 1 and (ln y)' = −2 everywhere."""
    link = typed("x' = x\ny' = -2y", "log=x,y&window=0.01,100,0.01,100")
    (shape,) = picture(link)["plots"]["phase-plane"]["layout"]["shapes"]
    shafts = np.log10(np.array(re.findall(r"M(.+?),(.+?)L(.+?),(.+?)L", shape["path"]), float))
    across, up = (shafts[:, 2:] - shafts[:, :2]).T
    assert len(up) > 200 and (across > 0).all()
    assert_close(up / across, np.full(len(up), -2.0), 0.01)


@pytest.mark.parametrize("rate", ["-k x", "-k x + 1e-30", "-k sin(x)", STIFF])
def test_a_drags_frames_are_right_ten_decades_down(rate):
    link = typed(f"x' = {rate}\nk = 1\nx(0) = 0.001", "log=x&until=23")
    shown = picture(link)
    axes = DragAxes.from_page(shown["stage"], view_of(link))
    views = [view_of(f"{link}&p.k={k}") for k in (0.5, 1)]
    for k, plot in zip((0.5, 1), plots(quick_portraits(views, axes))["time-series"], strict=True):
        curve, *_ = [one.points for one in plot.layers if one.name]
        times, powers = curve
        assert times[-1] == 23
        assert_close(powers, -3 - k * times / np.log(10), 0.02)


def test_zeros_and_negative_values_are_said_and_never_drawn_as_numbers():
    shown = picture("model=lotka-volterra&log=y")
    figure = shown["plots"]["phase-plane"]
    assert figure["caption"] == "A log scale cannot show 0. Equilibria at 0 sit on the edge."
    assert [figure["layout"][axis]["type"] for axis in ("xaxis", "yaxis")] == ["linear", "log"]
    series = picture("model=linear&log=x")["plots"]["time-series"]
    assert series["caption"] == "A log scale cannot show 0 or less."
    assert all((points[1][np.isfinite(points[1])] > 0).all() for points in curves(series))


def test_a_limit_at_zero_gives_way_on_a_log_axis():
    values = picture("model=lotka-volterra&log=x&window=0,20,0,7")["values"]
    assert 0 < float(values["window.0"]) < 1 and values["window.1"] == "20"
    assert (values["window.2"], values["window.3"]) == ("0", "7")


def test_basins_part_at_the_threshold_on_a_log_axis():
    shown = picture("model=harvest&p.E=0&log=N&show.basins=1&rate-window=0.001,10,-1,1")
    late = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))
    ends = sorted(
        np.nanmax(one[0]) for one in curves({"data": late["plots"]["phase-plane"]["under"]})
    )
    assert ends == pytest.approx([0.2, 10], rel=0.05)


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("x' = x(1 - x)\nx(0) = 0.5", lambda t: 1 / (1 + np.exp(-t))),
        ("x' = cos(t) + t/4\nx(0) = 0", lambda t: np.sin(t) + t**2 / 8),
        ("x' = heav(t + 2)\nx(0) = 1", lambda t: 1 + np.maximum(t, -2)),
    ],
)
def test_the_past_is_the_same_solution_at_negative_times(text, solution):
    shown = picture(typed(text, "backward=1&until=5"))
    dotted = lambda one: one.get("line", {}).get("dash") == "2px,3px"  # noqa: E731
    times, values = drawn(shown["plots"]["time-series"], dotted)
    assert (times.min(), times.max()) == (-5, 0)
    assert_close(values, solution(times), 1e-4)
    saved = json.loads(replies.download(shown["link"], shown["stage"], "trajectories.csv"))
    table = pd.read_csv(io.StringIO(saved["text"])).query("trajectory == 1")
    assert table["t"].is_unique and table["t"].is_monotonic_increasing and table["t"].min() == -5
    assert_close(table["x"], solution(table["t"]))


@pytest.mark.parametrize(
    ("link", "why"),
    [
        ("p.tau=1", "with a delay"),
        ("step=0.5", "a step of a map"),
        ("model=gopalsamy&p.sigma=0.2", "the noise"),
        (typed("x' = 1\nglobal 1 x-1 {x=0}"), "an event"),
        (typed("x' = -sign(x)"), "merge at a threshold"),
    ],
)
def test_where_there_is_no_past_the_page_says_why(link, why):
    shown = picture(f"{link}&backward=1")
    assert any(why in note for note in shown["words"]["notes"])
    assert "backwards" not in json.dumps(shown["plots"])
