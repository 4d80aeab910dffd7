"""Populations on the page: what is left out, what a bar or a chart is about, and the zooms."""

import json

import numpy as np
import pytest

from benchmarks.typed_models import link_of
from components.compute.survey import Survey
from components.compute.view_analysis import analyse_view
from components.drawing import palette
from components.panels.strips import strips
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from models.analysis.bifurcation.stability_map import Behaviour
from models.scenario.sweep import Sweep
from tests.components.pages import curves, frames, painted, picture, sheets
from tests.support import assert_close

HOLLING = link_of(
    "dN/dt = r N(1 - N/K) - N P/(1 + 0.5N); dP/dt = 0.5 N P/(1 + 0.5N) - m P; r=1, K=10, m=0.6"
)
GRAZING = link_of("dV/dt = r V(1 - V/500) - H V^2/(V^2 + 2500); H = 30; r = 0.3")
COMPETITION = link_of("x' = x(1 - x - 2y); y' = y(1 - y - 0.25x)")  # they cross at (−2, 1.5)


def slow_layers(link):
    shown = picture(link)
    return json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))


def props(part):
    if isinstance(part, list):
        for child in part:
            yield from props(child)
    elif isinstance(part, dict) and "props" in part:
        yield part["props"]
        yield from props(part["props"].get("children"))


def tool(link, finished=False):
    """The title of the open tool's plot, its figure, and the edits of its buttons."""
    sheet = sheets(link)[-1] if finished else json.loads(replies.sheet(ReplyCache(1), link, True))
    parts = list(props(sheet["body"]))
    (plot,) = [one for one in parts if one.get("figure")]
    buttons = [(one["data-key"], one["data-text"]) for one in parts if "data-key" in one]
    return plot["attributes"]["aria-label"], json.loads(plot["figure"]), buttons


def grey(figure):
    traces = [one for one in figure["data"] if "negative" in one.get("hovertemplate", "")]
    for trace in traces:
        assert trace.get("marker", trace)["line"]["color"] in (palette.FAINT, palette.MUTED)
    return curves({"data": traces})


def test_the_first_screen_counts_them_or_draws_them_in_grey():
    assert "x is negative there: 1 equilibrium." in slow_layers(COMPETITION)["facts"][-1]
    plain, shown = picture(COMPETITION), picture(COMPETITION, ("negative", "1"))
    assert not grey(plain["plots"]["phase-plane"]) and "negative=1" in shown["link"]
    assert_close(grey(shown["plots"]["phase-plane"]), [[[-2], [1.5]]])
    assert shown["stage"]["starts"] == plain["stage"]["starts"]
    assert shown["stage"]["phase"][0] < -2


def test_a_link_that_chose_a_negative_equilibrium_still_does():
    shown = picture(f"{HOLLING}&p.m=0.9&focus=18,-8")
    assert "(18, −8)" in shown["words"]["subject"]
    (frame,) = frames(shown, "p.K", "9").values()
    assert "(18, −10)" in frame["words"]["subject"] and painted(frame["plots"]["phase-plane"])


def test_a_trajectory_placed_below_zero_has_its_equilibrium():
    shown = picture(link_of("N' = N(1 - N)(N + 2)"), ("add", "-1"))
    assert shown["words"]["subject"].startswith("Equilibrium at −2")


def test_a_chosen_start_is_not_rounded_onto_a_threshold():
    shown = picture(link_of("P' = 0.3 - 0.8P + P^8/(1 + P^8)"))  # unstable at exactly 1
    assert shown["words"]["stability"] == "stable"


def test_no_basin_leaps_over_zero():
    layers = slow_layers("model=consumer-resource&show.basins=1&show.cycles=0")
    legend = layers["plots"]["phase-plane"]["over"]
    assert [one["name"] for one in legend] == ["to (104, 125)", "to (0, 100)"]


def test_a_diagram_is_filled_by_what_is_real():
    link = f"{HOLLING}&tab=bifurcation&vary=m&variable=P"
    _, figure, buttons = tool(link)
    assert -0.5 < figure["layout"]["yaxis"]["range"][0] < 0 and ("negative", "1") in buttons
    assert "negative there: 2 branches" in figure["caption"] and "negative" not in figure["csv"]
    _, figure, _ = tool(f"{link}&negative=1")
    m, predators = np.hstack(grey(figure))
    prey = m / (0.5 - 0.5 * m)
    off = np.abs(predators - (1 - prey / 10) * (1 + 0.5 * prey)) / (1 + np.abs(predators))
    assert np.nanmax(off[np.abs(predators) < 100]) < 1e-6 and "negative unstable" in figure["csv"]


@pytest.mark.parametrize("model", [HOLLING, f"{HOLLING}&focus=3,1.75"])
def test_a_chart_keeps_its_subject_wherever_the_sliders_stand(model):
    link = f"{model}&tab=chart&vary=K&vary-range=1,30&against=m&against-range=0,2"
    charts = [tool(link + values) for values in ("", "&p.K=5&p.m=1.2", "&p.K=5&p.m=0.65")]
    assert {title for title, *_ in charts} == {"Stability of coexistence"}
    regions = [[one for one in figure["data"] if "fill" in one] for _, figure, _ in charts]
    assert regions[0] == regions[1] == regions[2]
    assert "about another equilibrium, (5, 0)" in charts[1][1]["caption"]


def test_a_chart_names_a_chosen_equilibrium_and_a_click_keeps_it():
    assert tool(f"{HOLLING}&tab=chart&focus=10,0")[0] == "Stability of the equilibrium without P"
    link = f"{GRAZING}&tab=chart&vary=H&vary-range=1,90&against=r&against-range=0.1,1&focus=100"
    title, figure, _ = tool(link)
    about = ",".join(map(str, figure["click"]["parts"][2]))
    again, there, _ = tool(f"{link}&p.H=10&about={about}")  # where there is no threshold
    assert title == again == "Stability of the equilibrium through V = 100"
    for one in (figure, there):
        names = [trace.get("name") for trace in one["data"]]
        assert "unstable: runs away" in names and "stable" not in names


def test_a_chart_of_the_upper_state_ends_where_that_is_lost():
    analysis = analyse_view(view_of(GRAZING))
    model = analysis.view.scenario.model
    across, up = Sweep.of(model, "H", 0, 100), Sweep.of(model, "r", 0, 1)
    survey, shares = (
        Survey.for_chart(analysis, across, up),
        np.indices((21, 21)).reshape(2, -1) / 20,
    )
    survey.settle(
        up.applied(across.applied(analysis.batch, across.inside(shares[0])), up.inside(shares[1]))
    )
    x, y = np.random.default_rng(0).uniform(0.02, 1, (2, 1000))
    found = survey.more(up.applied(across.applied(analysis.batch, x), y))
    v = np.linspace(100, 400, 5000)
    exists = 100 * x < y * ((1 - v / 500) * (v**2 + 2500) / v).max()
    assert (found == np.where(exists, Behaviour.STABLE, Behaviour.ABSENT)).all()


@pytest.mark.parametrize(("tab", "key"), [("bifurcation", "diagram"), ("chart", "chart")])
def test_a_zoom_outlasts_a_click_but_not_its_axes(tab, key):
    link = f"model=predator-prey&tab={tab}&vary=K"
    zoomed = picture(link, (f"{key}-window", "2,4,0.1,0.3"), ("p.K", "3"))["link"]
    figure = tool(zoomed)[1]
    assert figure["zoom"] == f"{key}-window"
    assert [figure["layout"][axis]["range"] for axis in ("xaxis", "yaxis")] == [[2, 4], [0.1, 0.3]]
    assert "window" not in picture(zoomed, ("vary-range", "1,2"))["link"]


@pytest.mark.parametrize(("start", "looks"), [(400, "stable absent"), (10, "absent stable")])
def test_a_bar_ends_at_the_fold_where_its_state_is_lost(start, looks):
    # At rest H = 0.3 (1 − V/500)(V² + 2500)/V, whose turning points are the folds.
    v = np.linspace(20, 400, 20_000)
    grazing = 0.3 * (1 - v / 500) * (v**2 + 2500) / v
    fold = grazing[v > 100].max() if start == 400 else grazing[v < 150].min()
    track = strips(analyse_view(view_of(f"{GRAZING}&p.V={start}&range.H=0,100")))["tracks"]["p.H"]
    assert [look for look, _, _ in track] == looks.split()
    assert_close(100 * track[0][1], fold, 0.05)


@pytest.mark.parametrize(
    "text",
    [
        "V' = 1.5 - V\nglobal 1 V-1 {V=0}",
        "N' = N(1 - N) - N P; P' = N P - 2P",
        "x' = x - x^3/3 - y - 0.05; y' = 0.05(3(1 + tanh((x + 0.2)/0.7))/2 - 1 - y); init x=0",
    ],
)
def test_one_attractor_has_a_plain_headline(text):
    layers = slow_layers(link_of(text))
    assert not layers["words"]["fate"].startswith("From this start")
    assert "No limit cycle" not in " ".join(layers["facts"])
