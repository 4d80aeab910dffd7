"""Events, and the places where XPPAUT 6.11 reads a file in its own way."""

import numpy as np
import pytest

import symbioscope as sy
from models.base.errors import ModelError
from models.catalogue.lookup import read_own
from models.scenario.scenario import Scenario
from tests.support import assert_close, states_at

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


def opened(text, typed=False):
    return read_own("file", text.replace("; ", "\n"), typed)


def x_at(text, time):
    return states_at(Scenario.default(opened(text)), time)[0, 0]


@pytest.mark.parametrize(
    "line",
    [
        "global 1 x-1 {x=0}",
        "global +1 {x - 1} { x = 0 ;}",
        "GLOBAL -1 {1-X}{X=0}",
        "g 1 x - 1{x=0;out_put=1}",
        "glob 1 f(x) {x=x-top}; f(u)=u-top; par top=1",
    ],
)
def test_ways_to_write_an_event(line):
    assert_close(x_at(f"x'=1; {line}", 2.25), 0.25)


def test_an_event_at_time_zero_only_sets_the_start():
    model = sy.load("par K=4\nx'=-x\nglobal 0 t {x=K/2}\ninit x=9", {"K": 6})
    assert model.start == {"x": 3} and not model._scenario.model.system.events


def test_a_parameter_that_an_event_sets_becomes_a_variable():
    model = opened("par k=2, j=1; x'=k; global 1 x-1 {k=j}")
    assert (model.system.variables, model.system.start) == (("x", "k"), (0, 2))
    assert model.system.parameters == ("j",) and "An event changes `k`" in model.reading_notes[0]


def test_in_the_editor_an_events_names_get_sliders():
    assert opened("x' = 1; global 1 x-top {x=share x}", True).system.parameters == ("top", "share")


def test_events_are_saved_as_they_run():
    text = (
        "par a=2\nx'=1\ny'=0\nglobal 0 sin(x) {y=y+x; x=x+1/y}\nglobal -1 y(t-1)-a {y=0}\ninit x=1"
    )
    assert_close(*(sy.simulate(one, 9, 1).to_numpy() for one in (text, sy.ode(text))), 1e-8)


def test_time_in_events_and_histories_counts_from_t0():
    assert_close(x_at("x'=delay(x,1); x(0)=t; init x=0; @ t0=5,delay=2", 1), 4.5)
    assert_close(x_at("x'=1; global 1 t-6 {x=0}; @ t0=5", 3), 2)


@pytest.mark.parametrize(
    ("text", "x", "note"),
    [
        ("p a=inf; x'=1+x/a", 1, "`a` is infinite"),
        ("x'=1; This is the model of the paper", 1, "Line 2 is skipped"),
        ("par a=3,b=2; x'=a<b^2", 1, "XPPAUT would need brackets"),
        ("par b=1/3; x'=b", 1 / 3, "`1/3` is a fraction"),
        ("par K=4; x'=0; x(0)=K/2", 2, "the value of its formula"),
        ("x'=0; init x=1; x(0)=2", 1, "XPPAUT would take the later line 3"),
        ("x'=mod(1,-3)", -2, "the sign of a negative b"),
        ("x'=besselj(0.5,1)", np.sqrt(2 / np.pi) * np.sin(1), "a fractional order"),
        ("a=2*b; b=t; x'=a", 1, "It is defined later"),
    ],
)
def test_a_difference_gets_a_note(text, x, note):
    assert_close(x_at(text, 1), x)
    assert note in " ".join(opened(text).reading_notes)


def test_a_plain_file_gets_no_such_note():
    text = "par b=0.5; u=2*x; v=u+1; x'=mod(v,3)+besselj(1,x); y'=0; x(0)=2; init x=1; y(0)=-3e2"
    assert not opened(text).reading_notes


def test_a_sets_name_may_have_spaces():
    assert opened("par a=1; x'=a; set fast and far {a=2}").presets[0].title == "fast and far"


@pytest.mark.parametrize(("text", "typed"), [("x'=1; a x", True), ("x'=a; parm a=1", False)])
def test_a_mistake_is_not_taken_for_prose(text, typed):
    with pytest.raises(ModelError, match="Line 2"):
        opened(text, typed)
