"""Heteroclinic cycles against their theory, and runs that only pass near saddles."""

import json

import numpy as np
import pytest

import symbioscope as sy
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.linked_models import packed
from models.analysis.attractors.classify import classify
from models.scenario.scenario import batch_of
from tests.components.pages import picture
from tests.support import assert_close, equilibria, search_of, setting

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")
START = "init x=0.5, y=0.3, z=0.1"


def analysed(text):
    return sy.analyse(sy.load(text.replace("; ", "\n")))


def fate_of(text):
    one = setting(text.replace("; ", "\n"))
    return classify(batch_of([one]), np.array(one.start), equilibria(one), 50, search_of(one))


def three_competitors(a, b, form="{x}' = {x}*({g})"):
    """Each is harmed by the next with the weight in `a`, and by the one before with that in `b`."""
    rows = zip("xyz", "yzx", "zxy", np.resize(a, 3), np.resize(b, 3), strict=True)
    growths = {x: f"1 - {x} - {one}*{y} - {other}*{z}" for x, y, z, one, other in rows}
    return "; ".join([*(form.format(x=x, g=g) for x, g in growths.items()), START])


def game(win, loss, third="z' = z*(c - m)", start=", z=0.2"):
    payoffs = f"a = {win}*z - {loss}*y; b = {win}*x - {loss}*z; c = {win}*y - {loss}*x"
    rates = "m = x*a + y*b + z*c; x' = x*(a - m); y' = y*(b - m)"
    return f"{third}; {payoffs}; {rates}; init x=0.5, y=0.3{start}"


MAY_LEONARD = three_competitors([0.7, 0.6, 0.8], [1.5, 1.6, 1.4])


def test_may_and_leonards_cycle_is_named_with_its_saddles_in_order():
    report = analysed(MAY_LEONARD)
    assert report["fate"]["kind"] == "heteroclinic" and not report["cycles"]
    assert_close(report["fate"]["saddles"], [[1, 0, 0], [0, 0, 1], [0, 1, 0]])
    assert all(report["judged"]) and "heteroclinic cycle" in " ".join(report["notes"])


def test_the_headline_names_it():
    shown = picture("v=2&code=" + packed(MAY_LEONARD.replace("; ", "\n")))
    words = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))["words"]
    assert words["fate"] == "They take turns, each for longer than before: a heteroclinic cycle"
    assert all(shown["stage"]["hints"][0])  # the verdict is about coexistence, and not a corner


@pytest.mark.parametrize("seed", range(8))
def test_it_attracts_exactly_where_contraction_outweighs_expansion(seed):
    """That is Hofbauer and Sigmund's criterion, for any three cyclic competitors."""
    chance = np.random.default_rng(seed)
    a, b = chance.uniform(0.3, 0.95, 3).round(2), chance.uniform(1.05, 1.7, 3).round(2)
    expected = "heteroclinic" if np.prod(b - 1) > np.prod(1 - a) else "equilibrium"
    assert fate_of(three_competitors(a, b)).kind.value == expected


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (game(1, 2), 3),
        (game(1, 1.2, "z = 1 - x - y", ""), 3),
        (game(1, 3, "z = 1 - x - y", ""), 3),
        (three_competitors(0.9, 5), 3),
        (three_competitors(0.8, 1.3, "{x}(t+1) = {x}*exp(0.5*({g}))"), 3),
        (three_competitors(0.5, 9, "{x}(t+1) = {x}*exp({g})"), 3),
        (three_competitors(0.8, 1.5).replace("1 - x", "1 - x(t - 0.3)"), 3),
        (MAY_LEONARD + "; w' = w*(0.5 - x - y - z - w); init w=0.2", 3),
        (
            "; ".join(
                f"n{i}' = n{i}*(1 - n{i} - 0.7*n{(i + 4) % 5} - 1.6*n{(i + 1) % 5}"
                f" - 1.5*n{(i + 2) % 5} - 1.5*n{(i + 3) % 5}); init n{i}={0.5 / (1 + i)}"
                for i in range(5)
            ),
            5,
        ),
        (  # two players, whose frequencies round to 1 long before they are lost at 0
            "x' = x*(1 - x)*(1 - 2*y + 0.5*(2*x - 1)); y' = y*(1 - y)*(2*x - 1); init x=0.4, y=0.5",
            4,
        ),
    ],
)
def test_the_whole_kind_is_named(text, count):
    fate = fate_of(text)
    assert fate.kind.value == "heteroclinic" and len(fate.saddles) == count


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (three_competitors(0.8, 1.5, "{x}' = {x}*({g}) + 1e-30"), "cycle"),
        (three_competitors(0.8, 1.2).replace(START, "init x=0.9, y=1e-4, z=1e-6"), "cycle"),
        (three_competitors(0.8, 1.19).replace(START, "init x=0.9, y=1e-9, z=1e-9"), "equilibrium"),
        (three_competitors(0.8, 1.5).replace("z=0.1", "z=0"), "equilibrium"),
        (game(1, 1), "cycle"),
        (game(1.02, 1), "equilibrium"),
    ],
)
def test_a_run_that_only_passes_near_saddles_is_not_called_that(text, kind):
    assert fate_of(text).kind.value == kind


def test_a_population_too_rare_for_a_float_is_not_taken_as_absent():
    """x falls by thousands of e-folds while the slow poison p lasts, and then comes back."""
    fate = analysed("x' = x*(1 - x - 50*p); p' = -0.01*p; init x=0.5, p=1")["fate"]
    assert fate == {"kind": "equilibrium", "state": [1, 0]}
