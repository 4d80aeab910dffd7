"""The ramp on the page, in its files, and as a command."""

import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cli
import symbioscope as sy
from components.state.link import view_of
from components.tabs.registry import finished_sheet
from tests.components.pages import curves, picture, reply, text_of
from tests.support import assert_close

BUDWORM = "model=budworm&tab=bifurcation&ramp=1"


@cache
def sheet_of(link):
    return finished_sheet(view_of(link))


def drawing_of(link):
    return json.loads(sheet_of(link).body[0]["props"]["children"][1]["props"]["figure"])


def test_the_budworm_shows_hysteresis_with_no_setting_and_its_table_has_both_ways():
    sheet = sheet_of(BUDWORM)
    assert (sheet.values["ramp-from"], sheet.values["ramp-to"]) == ("0.1", "0.8")
    assert all(one in text_of(sheet.body) for one in ("fold at 0.5595", "0.384.", "hysteresis"))
    table = pd.read_csv(io.StringIO(drawing_of(BUDWORM)["csv"]))
    there, back = (table[table.kind == f"ramp {way}"] for way in ("there", "back"))
    refuge, _, outbreak = np.sort(np.roots([0.05, -0.5, 1.05, -0.5]))  # at r = 0.5
    assert_close(np.interp(0.5, there.r, there.N), refuge, 0.01)
    assert_close(np.interp(0.5, back.r[::-1], back.N[::-1]), outbreak, 0.03)
    assert there.t.is_monotonic_increasing and there.t.max() == back.t.min()


def test_a_figure_tells_the_two_ways_apart_without_colour():
    figure = sy.figure(f"?{BUDWORM}", "bifurcation", grey=True)
    lines = {one.name: one.line.dash for one in figure.data if (one.name or "").startswith("ramp")}
    assert len(lines) == len(set(lines.values())) == 2
    assert sum(one.marker.symbol == "arrow" for one in figure.data if one.type == "scatter") == 2
    assert "hysteresis" in figure.to_json()


def test_quick_swings_are_drawn_as_a_band_that_reaches_the_cycle():
    link = "model=ricker&tab=bifurcation&vary-range=1.5,2.4&ramp=1&ramp-duration=4000"
    drawing = drawing_of(link)
    bands = [one for one in drawing["data"] if one.get("fill") == "toself"]
    assert len(bands) == 2
    size = 0.5
    for _ in range(200):
        size *= np.exp(2.4 * (1 - size))
    for points in curves({"data": bands}):
        assert_close([points[1].min(), points[1].max()], sorted([size, 2 - size]), 0.01)


def test_the_ends_belong_to_the_parameter_and_survive_in_a_link():
    link = picture(BUDWORM, ("ramp-from", "0.7"), ("ramp-duration", "50"))["link"]
    assert sheet_of(link).values["ramp-to"] == "0.1"
    assert "ramp-from" not in picture(link, ("vary", "K"))["link"]
    assert "must be from" in reply(link, ("ramp-duration", "0"))["problems"]["ramp-duration"]


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        (f"{BUDWORM}&ramp-to=2", "within the diagram's range"),
        (f"{BUDWORM}&ramp-pause=1e50", "pause may last"),
        (f"{BUDWORM}&ramp-duration=1e-50", "duration of at least"),
        ("model=logistic&tab=bifurcation&vary=step-size&ramp=1", "keeps one step"),
    ],
)
def test_the_tool_says_why_it_cannot(link, cause):
    assert cause in text_of(sheet_of(link).body)


def test_the_command_prints_the_parameter_as_a_column(capsys):
    words = "simulate saturating-mutualism --ramp r -0.2 -0.7 --set N1=2 --until 2000 --every 1000"
    assert cli.main(words.split()) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table.r.tolist() == [-0.2, -0.7, -0.2] and table.N1.iloc[-1] < 1e-100
