import numpy as np
import pytest

from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.bifurcation.stability_map import Behaviour, Subject, regimes
from models.analysis.equilibria.factors import branches_of
from models.reports import framing
from models.scenario.scenario import batch_of
from models.scenario.sweep import Sweep
from tests.support import assert_close, setting

GATE = "x/(1 - exp(-x))"  # 0/0 at x = 0, where its limit is 1


def swept(equations):
    scenario = setting(f"par a=0\n{equations}")
    sweep = Sweep.of(scenario.model, "a", -1, 1)
    return diagram(batch_of([scenario]), sweep, framing.usual_search(scenario))


@pytest.mark.parametrize(("power", "kind"), [(2, "transcritical"), (3, "pitchfork")])
def test_a_branch_point_on_a_removable_singularity_is_named(power, kind):
    (point,) = swept(f"x' = a*x - x^{power}\ny' = -y*{GATE}").points
    assert point.kind == kind
    assert_close([point.value, *point.state], [0, 0, 0])


def test_a_branch_along_a_removable_singularity_is_followed():
    branches = swept(f"x' = a*x - x^2\ny' = {GATE} - y").branches
    on_it = [branch for branch in branches if not branch.states[0].any()]
    assert_close(sum(np.ptp(branch.values) for branch in on_it), 2)
    y = np.hstack([branch.states[1] for branch in on_it])
    assert_close(y, np.ones_like(y), 1e-9)


def test_a_stable_point_on_a_removable_singularity_is_preferred_to_a_source():
    """The slopes are (1, 0.58) at the origin, and (−1, −1) at (1, 0)."""
    scenario = setting("x' = x*(1 - x)\ny' = y*(1 - 2*x)*(x - 1)/(1 - exp(1 - x))")
    search = framing.usual_search(scenario)
    assert (
        regimes(batch_of([scenario]), search, Subject(None, np.zeros(2, bool)))[0]
        == Behaviour.STABLE
    )


@pytest.mark.parametrize(
    ("rate", "affine"),
    [("1 - m*x", True), ("1 - x^2", False), ("1 - abs(x)", False), ("heav(x - 1) - x", False)],
)
def test_only_a_linear_branch_is_taken_to_have_one_root(rate, affine):
    system = setting(f"par m=2\nx' = x*({rate})").model.system
    assert branches_of(system).affine.all() == affine
