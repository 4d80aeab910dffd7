"""What happens, against what theory says happens."""

import json
import re

import pytest

from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.state.linked_models import packed
from tests.components.pages import curves, frames, picture


def typed(text):
    return f"v=2&code={packed(text)}"


def headline(link):
    shown = picture(link)
    return json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))["words"]


@pytest.mark.parametrize(
    ("link", "text", "tone"),
    [
        ("model=lv-mutualism", "Both settle at (2, 2)", "rest"),  # K/(1 − α)
        ("model=logistic&p.K=3", "N settles at 3", "rest"),
        ("model=predator-prey&p.K=0.8", "y dies out; x settles at 0.8", "loss"),
        ("model=lv-mutualism&preset=3", "Both die out", "loss"),
        (
            "model=harvest&p.E=0&p.N=0.1",
            "From this start, N dies out. From others, N settles at 1",
            "loss",
        ),
        (
            "model=harvest&p.E=0&p.N=0.3",
            "From this start, N settles at 1. From others, N dies out",
            "rest",
        ),
        (  # the roots of a quota are 2 and 8
            typed("dN/dt = N(1 - N/10) - H\nH = 1.6, N(0) = 5"),
            "From this start, N settles at 8. From others, N dies out",
            "rest",
        ),
        ("model=nicholson-bailey&p.b=0.04", "P dies out; H settles at 17.3", "loss"),  # (ln 2)/b
        ("model=stage-structure&p.f=1", "Both die out", "loss"),
        ("model=linear", "Both settle at (0, 0)", "rest"),
        (
            "model=lv-mutualism&p.N2=0",
            "From this start, both settle at (1, 0). From others, both settle at (2, 2)",
            "rest",
        ),
        (
            "model=lv-competition&p.alpha=1.5&p.N1=0.1&p.N2=0.5",
            "From this start, N₁ dies out; N₂ settles at 1. "
            "From others, only competitor 1 would survive",
            "loss",
        ),
        (
            "model=lv-mutualism&preset=4",
            "From this start, both die out. From others, both grow without bound",
            "loss",
        ),
        (  # in polar form, r' = −r(r² − 1)(r² − 4)
            typed("x' = -y - x g\ny' = x - y g\ng = (x^2+y^2-1)(x^2+y^2-4)\nx(0) = 0.5, y(0) = 0"),
            "From this start, both settle at (0, 0). From others, x cycles between −2 and 2",
            "rest",
        ),
        (
            "model=commensal&p.N1=0&p.N2=1.2",
            "From this start, both settle at (0, 1). From others, both settle at (2.5, 1)",
            "rest",
        ),
        (  # the Hopf point
            "model=predator-prey&p.K=3",
            "Both close in on (1, 1.33), in swings that fade ever more slowly",
            "rest",
        ),
        ("model=sir&p.beta=0.1", "I dies out; S and R settle at (1, 0)", "loss"),
        ("p.d=0&p.alpha=1.5", "Both grow without bound", "runaway"),
        ("model=murray", "Both blow up to infinity, at t ≈ 0.693", "runaway"),  # ln 2
        ("model=murray&p.b=0&p.d=0&p.c=-1", "y falls to 0; x grows without bound", "runaway"),
        (typed("N' = k N^2\nk = 0.01\nN(0) = 2"), "N blows up to infinity, at t ≈ 50", "runaway"),
        (typed("x' = x\nx(0) = -1"), "x runs away without bound", "runaway"),
        (
            typed("x'' + x'/3 + sin(x) = 0\nx(0) = 0, x'(0) = 3"),
            "Both settle at (0, 0), give or take whole turns",
            "rest",
        ),
        ("model=linear&preset=2", "Both swing ever wider, without bound", "runaway"),
        ("model=ricker&p.r=2.3", "N cycles, every 2 steps", "swings"),
        ("model=logistic&step=2.6", "N cycles, every 4 steps", "swings"),
        ("model=gopalsamy&p.season=0.5", "They cycle, every 10", "swings"),
        (
            typed("x' = x - y - x(x^2 + y^2)\ny' = x + y - y(x^2 + y^2)"),
            "They cycle, every 6.28",
            "swings",
        ),
        (
            "model=linear&preset=3",
            "They cycle, every 3.63; the start sets the size of the swings",
            "swings",
        ),
        ("cleared=1", "There is no trajectory: click in the plot to start one", "open"),
    ],
)
def test_it_says_what_happens(link, text, tone):
    assert headline(link) == {"fate": text, "tone": tone, "final": True}


def test_the_share_that_dies_out_is_that_of_geometric_brownian_motion():
    """ln x(t) is normal, with mean (a − σ²/2)t and variance σ²t."""
    text = "dx = a x dt + s x dW\na = 0.1, s = 1\nx(0) = 1\n@ total=20, xp=x, xlo=0, xhi=10"
    words = headline(typed(text))
    share = float(re.fullmatch(r"x dies out in (\d+) % of runs, by t = 20", words["fate"])[1])
    assert share == pytest.approx(77.6, abs=6) and words["tone"] == "loss"  # Φ((ln 0.01 + 8)/√20)


def test_a_frame_is_final_only_when_its_run_shows_the_end():
    found = frames(picture("model=logistic&until=20"), "p.r", "2", "0.1")
    assert [(one["words"]["fate"], one["words"]["final"]) for one in found.values()] == [
        ("N settles at 1", True),
        ("N heads for 1", False),
    ]


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("x' = -3x + y; y' = -x - y", [["×2"]]),
        ("x' = -x; y' = -1.0001y", []),
        ("x' = -x; y' = -x - y; z' = -z; w' = -1000w", [["×3"]]),
        ("x' = -x; y' = -2y; z' = -1000z", []),
    ],
)
def test_only_a_repeated_eigenvalue_is_counted(text, counts):
    figure = picture(typed(text))["plots"]["eigenvalues"]
    assert [trace["text"] for trace in figure["data"] if "text" in trace] == counts


def test_comments_name_variables_and_sliders_and_stay_text():
    text = "dx/dt = a x - x y # <b>prey</b>\na = 2 # births\n"
    text += "y' = x y - y  # a remark that is far too long to stand on an axis"
    shown = picture(typed(text))
    layout = shown["plots"]["phase-plane"]["layout"]
    titles = [layout[axis]["title"]["text"] for axis in ("xaxis", "yaxis")]
    assert titles == ["&lt;b&gt;prey&lt;/b&gt;, x", "y"]
    assert '"births"' in json.dumps(shown["parts"]["sliders"])


@pytest.mark.parametrize(
    "line", ["dN = N dt + N dW", "m N'' + N = 0", "N_{t+1} = N_t/2", r"\frac{dN}{dt} = -N"]
)
def test_a_comment_names_its_variable_in_any_notation(line):
    assert view_of(typed(f"{line}  # fish")).scenario.model.meanings == {"N": "fish"}


def test_the_window_makes_room_for_a_cycle_that_has_grown():
    shown = picture("model=predator-prey&p.K=8")
    drawn = curves(shown["plots"]["time-series"])
    assert shown["stage"]["phase"][3] > drawn[-1][1].max() > 5
