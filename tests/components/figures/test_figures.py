import json
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path
from plotly.graph_objects import Figure

import symbioscope as sy
from components.base.request import MALFORMED, Request
from components.compute.view_analysis import analyse_view
from components.drawing import palette
from components.figures.graphics import TOOL_PLOTS, card_graphics
from components.figures.order import PLOTS
from components.figures.paper import custom_paper
from components.replies.figures import figure_reply
from components.state.link import view_of
from components.tabs.registry import SHEETS, finished_sheet
from tests.components.pages import sheets
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")
CYCLING = "model=predator-prey&tab=bifurcation&vary-range=1,5&cycle=18.44,3.156"
INTERFACE = re.compile(r"\b(click|drag|sliders?|your?|above\W*$|verdict|CSV|pinned|chosen)\b", re.I)


def caption(figure):
    title = figure.layout.title
    return f"{title.text} {title.subtitle.text}".replace("<br>", " ")


def legend(figure):
    return [one.name for one in figure.data if one.name]


def points(traces, colour, axis="x"):
    own = [one for one in traces if one.xaxis == axis and one.line.color == colour]
    found = np.hstack([[one.x, one.y] for one in own])
    return found[:, np.isfinite(found).all(axis=0)]


@pytest.mark.parametrize("plot", PLOTS)
def test_every_plot_has_its_values_and_no_word_of_the_interface(plot):
    link = "model=ricker&p.r=3" if plot == "lyapunov" else f"{CYCLING}&pinned=1&pin.p.m=0.4"
    figure = sy.figure("model=harvest" if plot == "outcomes" else link, plot)
    assert not [one for one in [caption(figure), *legend(figure)] if INTERFACE.search(one)]
    assert re.search(r"Values: .*r = [13]", caption(figure)) and legend(figure)


def sheet_of(link, tab):
    """A map of outcomes has its plot from the first sight on."""
    first = (
        SHEETS[tab](replace(analyse_view(view_of(link)), rough=True)) if tab == "outcomes" else None
    )
    return (first or finished_sheet(view_of(link))).body


def test_every_plot_of_a_tool_has_a_name():
    drawn = {
        card
        for tab in SHEETS
        for link in ("model=predator-prey&vary-range=1,5", "model=ricker&p.r=3")
        for card in card_graphics(sheet_of(f"{link}&tab={tab}", tab))
    }
    assert drawn == {one.card for one in TOOL_PLOTS.values()} - {""}


def test_a_caption_gives_only_values_that_were_used():
    diagram = caption(sy.figure("predator-prey", "bifurcation", vary=("m", 0.1, 0.9)))
    assert "K = 4" in diagram and "m = " not in diagram and "h = " not in diagram
    assert "r₂ = 1" in (
        half := caption(sy.figure("wolin-lawlor", "bifurcation", vary=("r1", 1, 2)))
    )
    assert "r = " not in half and "r₁ = " not in half
    stepped = caption(sy.figure("?p.tau=1&step=0.3&starts=2,1.5&trajectory=9", "time"))
    assert "delay 1 rounded to 0.9" in stepped and "N₁(0) = 2, N₂(0) = 1.5" in stepped
    pinned = caption(sy.figure("?p.r=2&p.tau=1&pinned=1&pin.p.tau=1&pin.history.N1=1-t"))
    assert "r = 2" in pinned and "r = 1, N₁(t &lt; 0) = 1-t;" in pinned


def test_a_legend_lists_only_what_is_drawn():
    assert "stable" not in legend(sy.figure("predator-prey"))
    assert "stable" in legend(sy.figure("?model=predator-prey&p.K=2"))


def test_panels_share_their_axes_and_each_has_its_own_value():
    figure = sy.figure("predator-prey", panels=("K", [2, 3.5, 5]))
    assert [one.text for one in figure.layout.annotations] == [
        f"<b>({letter})</b> K = {value}" for letter, value in zip("abc", (2, 3.5, 5), strict=True)
    ]
    layout = figure.layout
    assert layout.xaxis.range == layout.xaxis3.range and layout.yaxis.range == layout.yaxis2.range
    for axis, capacity in zip(("x", "x2", "x3"), (2, 3.5, 5), strict=True):
        x, y = points(figure.data, palette.species(0), axis)
        assert_close(x * ((1 - x / capacity) * (1 + x) - y), 0 * x, 1e-6)
        assert x.max() == pytest.approx(capacity, abs=0.03) and x.max() < layout.xaxis.range[1]
    assert "K = " not in caption(figure) and "(a) Both settle at (1, 1)" in caption(figure)


def test_panels_of_a_start_of_the_step_and_of_a_diagram():
    figure = sy.figure("logistic", "time", ("N", [1, 7]))
    for axis, start in (("x", 1), ("x2", 7)):
        (run,) = [
            one for one in figure.data if one.xaxis == axis and "N<br>" in (one.hovertemplate or "")
        ]
        assert run.y[0] == start
    steps = sy.figure("wolin-lawlor", "eigenvalues", ("step-size", [0, 1])).layout
    assert (steps.xaxis.title.text, steps.xaxis2.title.text) == ("growth, Re λ", "Re μ")
    diagrams = sy.figure("harvest", "bifurcation", ("A", [0.1, 0.3]), vary=("E", 0, 1)).layout
    assert diagrams.yaxis.range == diagrams.yaxis2.range
    with pytest.raises(sy.InputError, match="same at every E"):
        sy.figure("harvest", "bifurcation", ("E", [0.1, 0.3]), vary=("E", 0, 1))


@pytest.mark.parametrize("seed", range(4))
def test_the_shading_has_the_sign_of_the_rate(seed):
    chance = np.random.default_rng(seed)
    a, b, c = chance.uniform(0.5, 2, 3).round(2)
    text = f"x real\ny real\nx' = -x\ny' = (y - {a}*sin({b}*x))/(x - {c})"
    figure = sy.figure(text, settings={"nullcline": "y", "window": (-3, 3, -3, 3)})
    assert legend(figure)[:3] == ["y nullcline", "y increases", "y decreases"]
    x, y = chance.uniform(-3, 3, (2, 400))
    above, beside = y - a * np.sin(b * x), x - c
    clear = np.minimum(np.abs(above), np.abs(beside)) > 0.05
    for sign, fill in zip((1, -1), [one for one in figure.data if one.fill], strict=True):
        loops = np.split(np.array([fill.x, fill.y]).T, np.flatnonzero(np.isnan(fill.x)) + 1)
        inside = sum(Path(one[:-1]).contains_points(np.array([x, y]).T) for one in loops[:-1]) % 2
        assert (inside == (sign * above / beside > 0))[clear].all()


@pytest.mark.parametrize(
    ("link", "plot"),
    [
        ("model=food-chain", "time"),
        ("model=lv-competition&show.basins=1&show.manifolds=1", "phase"),
        ("model=predator-prey&vary-range=1,5", "bifurcation"),
        ("vary=alpha&against=step-size", "chart"),
    ],
)
def test_in_grey_no_two_entries_look_alike(link, plot):
    figure = sy.figure(link, plot, grey=True)
    colours = re.findall(r"#(\w\w)(\w\w)(\w\w)", figure.to_json())
    assert colours and all(len(set(one)) == 1 for one in colours)
    looks = [str((one.marker, getattr(one, "line", ""))) for one in figure.data if one.name]
    assert len(set(looks)) == len(looks) > 2


def test_a_sweep_holds_its_axes_and_follows_the_closed_form():
    figure = sy.figure("?model=logistic&cleared=1&starts=2&p.K=10", "time", sweep=("r", 2, 0.2))
    assert len(figure.frames) == 100 and Figure(figure.to_dict()).frames
    rates = [float(one.layout.annotations[0].text.split("= ")[1]) for one in figure.frames]
    assert_close(rates, np.linspace(2, 0.2, 100), 0.0006)
    for rate, frame in list(zip(rates, figure.frames, strict=True))[::11]:
        (run,) = [one for one in frame.data if "N<br>" in (one.hovertemplate or "")]
        assert_close(run.y, 10 / (1 + 4 * np.exp(-rate * run.x)), 1e-3)


def test_no_frame_of_a_long_run_is_cut_short():
    figure = sy.figure(
        "x' = w*y\ny' = -w*x\npar w=1\ninit x=1\n@ total=30", "time", sweep=("w", 1, 14)
    )
    last = [one for one in figure.frames[-1].data if "x<br>" in (one.hovertemplate or "")]
    assert last[0].x[-1] == pytest.approx(30)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"plot": "phse"}, "phase"),
        ({"plot": "fit"}, "needs a fit"),
        ({"plot": "scheme-series", "model": "ricker"}, "map already"),
        ({"panels": ("Q", [1])}, "no parameter or variable `Q`"),
        ({"panels": ("r", range(1, 14))}, "1 to 12 values"),
        ({"panels": ("tau", [-1, 1])}, "at least 0"),
        ({"panels": "r"}, "a name and its values"),
        ({"sweep": ("r", 1, 1)}, "smaller to a larger"),
        ({"sweep": ("r", 1, 2), "plot": "chart"}, "Use panels"),
        ({"sweep": ("r", 1, 2), "panels": ("r", [1])}, "not for both"),
        ({"sweep": ("step-size", 0, 1), "plot": "eigenvalues"}, "other axes at h = 0"),
        ({"size": (6, 4)}, "Add mm, cm or in"),
        ({"size": (8000, 8000)}, "at most 16,000,000"),
        ({"size": ("10 feet", 400)}, "px, mm, cm or in"),
        ({"size": (200, 200), "panels": ("r", range(1, 13))}, "no room"),
        ({"settings": {"untill": 3}}, "until"),
        ({"out": "a.jpg"}, ".png, .svg, .pdf or .html"),
        ({"out": "a.png", "sweep": ("r", 1, 2)}, ".gif or .html"),
        ({"out": "no/such/a.png"}, "no folder"),
    ],
)
def test_a_refusal_names_its_cause(order, message):
    with pytest.raises(sy.InputError, match=message):
        sy.figure(**{"model": "wolin-lawlor"} | order)


def test_sizes():
    assert custom_paper("3.5 in", "70mm")[:2] == (336, 265)
    assert custom_paper("120", "90 mm")[:2] == (454, 340)
    layout = sy.figure("logistic", size=(1920, 1080), caption=False).layout
    assert (layout.width, layout.height, layout.title.text) == (1920, 1080, None)
    column = sy.figure("logistic", size="column").layout
    assert column.width / 96 * 25.4 == pytest.approx(85, abs=0.2) and column.font.size * 0.75 == 8


def test_a_fit_is_drawn_with_its_estimates():
    fit = sy.fit("logistic", "us-census", ["r", "K", "N"])
    figure = sy.figure("logistic", "fit", fit=fit)
    assert "K = 201" in caption(figure) and figure.layout.yaxis2.title.text == "residual"
    assert "K = 201" not in caption(sy.figure("logistic", "fit-before", fit=fit))
    with pytest.raises(sy.InputError, match="counts of both variables"):
        sy.figure("logistic", "fit-plane", fit=fit)


def handed_back(link, change=lambda graphic: None, **more):
    card = sheets(link)[-1]["body"][0]["props"]["children"][1]["props"]
    change(graphic := json.loads(card["figure"])["graphic"])
    request = {"link": link, "card": card["attributes"]["id"], "choices": [], "graphic": graphic}
    return figure_reply(Request(request | more))


def test_the_page_gets_the_figure_that_python_does():
    link = "model=harvest&tab=bifurcation"
    ours, theirs = handed_back(link)["figure"], sy.figure(link, "bifurcation")
    assert Figure(layout=ours["layout"] | {"template": {}}).layout == theirs.layout
    assert len(ours["data"]) == len(theirs.data)
    zoomed = handed_back(link, zoom=[[0.2, 0.4, 0, 1]])["figure"]["layout"]
    assert zoomed["xaxis"]["range"] == [0.2, 0.4]


@pytest.mark.parametrize(
    "change",
    [
        lambda graphic: graphic.pop(),
        lambda graphic: graphic[5].clear(),
        lambda graphic: graphic[5][0][0][0].reverse(),
        lambda graphic: graphic[5][0][1][0].__setitem__(1, "abc"),
        lambda graphic: graphic[5][0][1][0][0].__setitem__(0, "script"),
        lambda graphic: graphic[5][0][1][0][0].__setitem__(1, "red"),
    ],
)
def test_a_graphic_from_the_page_is_not_trusted(change):
    assert handed_back("model=harvest&tab=bifurcation", change) == {"failure": MALFORMED}


def test_no_cycle_is_cut_off():
    text = "N' = N(1 - N/K) - N P/(1 + N/2)\nP' = N P/(2 + N) - 0.4P\nK = 4, N(0) = 2, P(0) = 1"
    figure = sy.figure(text, panels=("K", [2, 8]))
    late = sy.simulate(sy.load(text, {"K": 8}), 400, 0.1)[2000:]
    assert (
        figure.layout.xaxis.range[1] > late.N.max() and figure.layout.yaxis.range[1] > late.P.max()
    )


def test_a_sweep_names_its_scheme_and_says_that_delays_are_rounded():
    steps = caption(sy.figure("?p.tau=1&scheme=euler", "time", sweep=("step-size", 0.2, 0.6)))
    delays = caption(sy.figure("?step=0.5", "time", sweep=("tau", 0, 2)))
    assert "euler scheme" in steps and all("rounded to whole" in one for one in (steps, delays))
