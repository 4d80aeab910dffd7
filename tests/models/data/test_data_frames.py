"""However a DataFrame holds an exact decay, the fit finds its rate."""

import numpy as np
import pandas as pd
import pytest

import symbioscope as sy
from tests.support import assert_close

MODEL = "x' = -k*x\npar k=1\ninit x=1"
T = np.arange(8)
X = 1234.567 * np.exp(-0.3 * T)
DAYS = pd.date_range("2024-03-28", periods=8)  # Europe's clocks change on the 31st
PLAIN = pd.DataFrame({"t": T, "x": X})
LONG = pd.DataFrame({"t": [*T, *T], "kind": ["x"] * 8 + ["other"] * 8, "count": [*X, *X[::-1]]})
FRAMES = {
    "plain": (PLAIN, {}),
    "shuffled": (PLAIN.sample(frac=1, random_state=1), {}),
    "filtered": (PLAIN[PLAIN.t != 3], {}),
    "named index": (PLAIN.set_index("t"), {}),
    "index and column": (PLAIN.set_index("t", drop=False), {}),
    "series": (pd.Series(X, T.astype(float)), {}),
    "years": (pd.DataFrame({"hares": X}, 1900 + T), {"time": "index"}),
    "numbered columns": (pd.DataFrame(np.c_[X, T]), {"time": 1, "column": {"x": 0}}),
    "dates": (pd.DataFrame({"x": X}, DAYS), {}),
    "zoned dates": (pd.DataFrame({"when": DAYS.tz_localize("Europe/Berlin"), "x": X}), {}),
    "zoned times": (pd.Series(X, DAYS.tz_localize("UTC").tz_convert("Europe/Berlin")), {}),
    "periods": (pd.DataFrame({"x": X}, pd.period_range("2001", periods=8, freq="Y")), {}),
    "gaps": (PLAIN.assign(x=pd.array([*X[:4], None, *X[5:]], "Float64")), {}),
    "text": (PLAIN.astype(str), {}),
    "long": (LONG.astype({"kind": "category"}), {"species": "kind", "value": "count"}),
    "long, indexed": (LONG.set_index(["kind", "t"]), {"where": {"kind": "x"}}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_the_rate_is_found(name):
    frame, options = FRAMES[name]
    before = frame.copy()
    estimates = sy.fit(MODEL, frame, ["k", "x"], **options)["estimates"]
    assert_close([estimates["k"]["value"], estimates["x"]["value"]], [0.3, 1234.567], 1e-5)
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"hares": X, "lynx": X}, 1900 + T), r"could hold the times.*\(time=\)"),
        (PLAIN.assign(t=pd.to_timedelta(T, "D")), "`t` holds durations"),
        (PLAIN.assign(x=[*X[:2], np.inf, *X[3:]]), "Line 3, column `x`: `inf` is not a number"),
        (LONG, r"species column \(species=\)"),
        (PLAIN[["x"]], "needs a column of times"),
    ],
)
def test_a_frame_that_leaves_a_doubt_is_refused(frame, cause):
    with pytest.raises(sy.InputError, match=cause):
        sy.fit(MODEL, frame, "k")
