"""A start written in parameters, as in `x(0)=2a`, follows them until it is given a value."""

import numpy as np
import pytest

from components.state.link import view_of
from models.analysis.response.error_bounds import sensitivities
from models.solvers.run import SolverOptions
from tests.components.pages import frames, picture
from tests.models.fitting.support import fitted, observed, values
from tests.support import assert_close, setting, states_at

DECAY = "par a=2, k=1\nx' = -k x\nx(0) = a^2"


def test_it_follows_until_it_is_set():
    assert setting(DECAY, a=3).start == (9,)
    assert setting(DECAY, x=5).with_values({"a": 3}).start == (5,)
    assert setting(DECAY, x=4, a=3).start == (4,)


def test_a_history_and_its_end_move_together():
    assert_close(states_at(setting("par a=2\nx' = -x(t-1)\nx(0) = a + 0t", a=3), 1), [[0]])


def test_sensitivity():
    found = sensitivities(setting(DECAY, a=3), np.array([9.0]), 1, 1, SolverOptions())
    assert_close(found.derivatives[:, 0, -1], np.array([6, -9, 1]) / np.e)


def test_fit():
    times = np.arange(6.0)
    fit = fitted(setting(DECAY), observed(times, 25 * np.exp(-0.4 * times)), "a k")
    assert_close(np.abs(values(fit)), [5, 0.4])
    assert_close(fit.curves[0].states[:, 0], [25], 1e-5)


@pytest.mark.parametrize(("edits", "start"), [([], 9), ([("p.x", "4")], 4)])
def test_link(edits, start):
    shown = picture("", ("equations", DECAY), ("p.a", "3"), *edits)
    assert view_of(shown["link"]).scenario.start == (start,)


def test_a_drag_moves_it():
    drawn = frames(picture("", ("equations", DECAY)), "p.a", "1", "1.5")
    first, second = (one["plots"]["time-series"]["numbers"] for one in drawn.values())
    assert first != second
