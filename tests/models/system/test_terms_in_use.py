from dataclasses import replace

import numpy as np
import pytest

from models.scenario.scenario import batch_of
from tests.support import setting


@pytest.mark.parametrize(
    ("term", "felt"),
    [
        ("a*sin(t)", lambda a, b: a != 0),
        ("(a - 1)*b*sin(t)", lambda a, b: (a != 1) & (b != 0)),
        ("a*sin(t) - b*sin(t)", lambda a, b: a != b),
        ("a*sin(t) + b*sin(t)", lambda a, b: a != -b),
        ("if(a > b)then(t)else(0)", lambda a, b: a > b),
    ],
)
def test_each_of_many_settings_is_judged_on_its_own_values(term, felt):
    values = np.random.default_rng(3).integers(-3, 4, (2, 300)).astype(float)
    batch = batch_of([setting(f"par a=1, b=1\nx' = ({term}) - x")])
    batch = replace(batch, parameters=values, step=np.zeros(300))
    assert batch.forced.tolist() == felt(*values).tolist()
