import json
from urllib.parse import quote

import numpy as np
import pytest

import symbioscope as sy
from benchmarks.typed_models import link_of
from components.figures.graphics import card_graphics
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import view_of
from components.tabs.registry import finished_sheet
from models.catalogue.lookup import load
from models.reports.survivors import survivors_text
from tests.components.pages import reply, sheet_text, sheets


def plot_of(link):
    return card_graphics(finished_sheet(view_of(f"tab=outcomes&{link}")).body)["outcome-map"].plot


def encloses(outline, x, y):
    """By the even-odd rule, of loops with gaps between them."""
    (x0, y0), (x1, y1) = outline[:, :-1], outline[:, 1:]
    spans = ((y0 > y) != (y1 > y)) & np.isfinite(y0 + y1)
    crossings = x0[spans] + (y - y0[spans]) * (x1 - x0)[spans] / (y1 - y0)[spans]
    return (crossings > x).sum() % 2


def region_at(plot, x, y):
    fills = [one for one in plot.layers if one.style.kind == "fill" and encloses(one.points, x, y)]
    return next(name for name, style in plot.backdrop.legend if style == fills[-1].style)


def test_the_four_outcomes_of_competition_are_named_and_meet_on_their_curves():
    plot, near = plot_of("model=lv-competition"), (0.997, 1.003)
    names = [
        region_at(plot, x, y)
        for x, y in ((near[0], 0.5), (0.5, near[1]), (near[1], 0.5), (1.5, near[1]))
    ]
    assert names == ["both", "only competitor 1", "only competitor 2", "either, by the start"]
    (words,) = (one for one in plot.layers if one.texts)
    for text, place in zip(words.texts, words.points.T, strict=True):
        assert text in region_at(plot, *place)
    assert "transcritical" in dict(plot.backdrop.legend)


def test_a_typed_formula_gives_yield_against_effort_up_to_the_collapse():
    plot = plot_of(f"model=harvest&against=-&quantity={quote('E*N')}")
    effort, catch = next(one.points for one in plot.layers if one.name and one.points.size)
    effort, catch = effort[catch > 0], catch[catch > 0]
    assert np.allclose(catch, effort * (0.6 + np.sqrt(0.16 - 0.2 * effort)))
    assert effort.max() == pytest.approx(0.8, abs=3e-4)
    assert region_at(plot, 0.79, 0.1) == "persists or dies out, by the start"
    assert region_at(plot, 0.81, 0.1) == "dies out"


def test_a_share_of_the_starts_is_that_of_the_window_above_the_threshold():
    plot = plot_of("model=harvest&against=-&vary=A&vary-range=0.1,0.7&p.E=0&quantity=share(N)")
    threshold, share = next(one.points for one in plot.layers if one.name and one.points.size)
    assert np.nanmax(np.abs(share - (1 - threshold / 1.15))) < 0.06


def test_a_named_quantity_under_seasons_is_shown_and_each_attractor_is_named():
    text = "N' = N(1 - N) - catch\ncatch = E(1 + sin(2 pi t))N\nE = 0.3"
    plot = plot_of(f"{link_of(text)}&vary-range=0.1,0.3&quantity=catch&tries=1")
    effort, catch = next(one.points for one in plot.layers if one.name and one.points.size)
    assert np.nanmax(np.abs(catch - effort * (1 - effort))) < 2e-3
    plot = plot_of("model=harvest&against=-&quantity=recovery&tries=3")
    effort, time = next(one.points for one in plot.layers if one.name == "for “dies out”")
    assert np.allclose(time, 1 / (1 + effort), equal_nan=True)


def test_a_typed_model_opens_on_the_parameters_that_change_the_outcome():
    text = "N' = rN(1 - N) - aNP; P' = eaNP - mP; r = 1, a = 1, e = 0.8, m = 0.5"
    values = json.loads(sheet_text(f"{link_of(text)}&tab=outcomes"))["values"]
    assert {values["vary"], values["against"]} < {"a", "e", "m"}


def test_a_click_leaves_the_finished_map_as_it_is():
    link = "model=harvest&tab=outcomes&against=-&tries=2"
    seen = sheets(link)[-1]["seen"]
    for more, rough in (("p.E=0.9", False), ("p.A=0.3", True)):
        again = replies.sheet(ReplyCache(1), f"{link}&{more}", True, seen)
        assert json.loads(again)["rough"] is rough


def test_a_quantity_in_a_plane_is_drawn_in_bands_of_round_values():
    plot = plot_of(
        "model=levins&vary=D&vary-range=0,0.5&against=e&against-range=0.01,0.1&quantity=mean(p)"
    )
    colonisation = sy.load("levins").parameters["c"]
    for lost, dying in np.random.default_rng(1).uniform((0.15, 0.03), (0.35, 0.08), (8, 2)):
        low, high = map(float, region_at(plot, lost, dying).split(" to "))
        assert low - 1e-3 < 1 - lost - dying / colonisation < high + 1e-3


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("quantity", "E*M", "the names are N, r"),
        ("quantity", "share(r)", "name of a population"),
        ("quantity", "__import__('os')", "In the formula"),
        ("tries", "1000", "from 1 to 200"),
    ],
)
def test_a_bad_setting_names_its_cause(key, text, cause):
    assert cause in json.dumps(reply("model=harvest&tab=outcomes", [key, text])["problems"])


@pytest.mark.parametrize("tab", ["bifurcation", "outcomes", "chart"])
def test_a_slider_too_wide_to_sweep_is_named(tab):
    with pytest.raises(sy.InputError, match="slider of r spans over 1e100"):
        sheet_text(f"model=budworm&tab={tab}&p.r=1e308")


def test_the_stability_chart_keeps_two_parameters():
    link = reply("model=harvest&tab=outcomes&against=-", ["tab", "chart"])["state"]["link"]
    assert "against" not in link and "Stability of" in sheet_text(link)


@pytest.mark.parametrize(
    ("model", "present", "words"),
    [
        ("predator-prey", [1, 0], "only the prey"),
        ("predator-prey", [0, 0], "neither"),
        ("food-chain", [1, 1, 0], "all but the predator"),
        ("tilman", [1, 0, 1, 1], "only species 1"),
        ("chemostat", [1, 0, 0, 0], "only the substrate"),
    ],
)
def test_survivors_have_the_names_that_the_model_gives_them(model, present, words):
    assert survivors_text(load(model), present, [True] * len(present)) == words
