import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from models.algebra.compiler import Compiled
from models.algebra.expression import make, number, symbol
from models.algebra.functions import ARITHMETIC, LOGIC
from models.base.arrays import quiet
from models.base.errors import ModelError
from models.catalogue.lookup import load, model_ids
from models.catalogue.own_model import own_model
from models.language.printer import printed
from models.language.resolve import read_system
from models.reports import framing
from models.reports.xppaut.ode_file import ode_file
from models.scenario.scenario import Scenario
from tests.support import assert_close, setting, states_at

X, Y = symbol("x"), symbol("y")
BINARY = [op for op in (*ARITHMETIC, *LOGIC, "max", "atan2") if op != "neg"]
expressions = st.recursive(
    st.sampled_from([X, Y, X, Y, *map(number, (2, -3, 0.5, 1e-7))]),
    lambda inner: st.one_of(
        st.builds(make, st.sampled_from(["neg", "sin", "abs", "ceil", "tanh"]), inner),
        st.builds(make, st.sampled_from(BINARY), inner, inner),
        st.builds(make, st.just("if"), inner, inner, inner),
    ),
    max_leaves=40,
)


@settings(max_examples=300)
@given(expressions)
@quiet
def test_printing_and_parsing_keep_the_values(expression):
    points = np.random.default_rng(0).uniform(0.3, 2, (2, 20))
    expected = Compiled([expression], [X, Y])((20,), points)[0]
    parts, (text,) = printed([expression], {}, "part")
    try:
        system = read_system("\n".join([*parts, f"x' = {text}", "y' = 0"]))
    except ModelError as fault:
        assume("not a finite number" not in str(fault))
        raise
    found, finite = system.change((20,), [0], points, [])[0], np.isfinite(expected)
    np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-9)


@pytest.mark.parametrize(
    "scenario",
    [
        *(Scenario.default(load(name)) for name in model_ids()),
        setting(tau=1.5, r2=2).with_history("N1", "1 + t/3"),
        setting("par K=2, k=3, a_long_name_1=1, a_long_name_2=4\nOf' = K - k*Of + a_long_name_2"),
    ],
    ids=lambda scenario: scenario.model.id,
)
def test_a_saved_file_is_the_same_model(scenario):
    model = scenario.model
    text, _ = ode_file(scenario, 5, model.axes[: model.system.size], framing.usual_ranges(model))
    saved = Scenario.default(own_model("saved", text))
    assert_close(states_at(saved, 0.5), states_at(scenario, 0.5), 1e-8)
    names = [name.lower() for name in saved.model.system.parameters]
    assert text.isascii() and len(set(names)) == len(names) and max(map(len, names)) <= 9
