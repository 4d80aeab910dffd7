"""Large models, many events and long tables, against scipy and closed forms."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import least_squares

import symbioscope as sy
from benchmarks.beside_scipy.cases import lotka_volterra
from models.base import limits
from models.fitting import experiment, problem
from models.solvers.adaptive import loop
from tests.models.fitting.support import estimated, report, says

HALVED = "x' = r*x\nglobal 1 x-2 {x=1}\npar r=%g\ninit x=1\n@ total=3"
DECAY = "x' = -k*x\npar k=1\ninit x=1"


def test_a_web_is_fitted_from_its_own_values_alone():
    chance, times = np.random.default_rng(0), np.linspace(0, 10, 21)
    web = lotka_volterra(10, chance)
    today = np.array(list(web.values.values()))

    def counts(free):
        values = np.append(free, today[3:])
        return odeint(web.rates, list(web.start.values()), times, (values,), rtol=1e-11, atol=1e-12)

    seen = counts(1.2 * today[:3]) + chance.normal(0, 0.01, (21, 10))
    best = least_squares(lambda at: (counts(at) - seen).ravel(), today[:3], "3-point", ftol=1e-13)
    found = report(web.text, {"t": times, **dict(zip(web.start, seen.T, strict=True))}, "r1 r2 r3")
    assert list(estimated(found).values()) == pytest.approx(best.x, rel=1e-5)
    assert says(found, "no other start was tried")


@pytest.mark.parametrize(("today", "words"), [(1.001, "no other start"), (3, "many starts")])
def test_other_starts_are_tried_only_if_the_nearest_minimum_is_in_doubt(today, words):
    times = np.linspace(0, 3, 31)
    found = report(HALVED % today, {"t": times, "x": np.exp(times % np.log(2))}, "r")
    assert estimated(found)["r"] == pytest.approx(1, rel=1e-6) and says(found, words)


def test_a_count_beside_an_event_does_not_shrink_the_error():
    times = np.append(np.linspace(0, 3, 40), 4 * np.log(2) + 1.5e-5)
    clean = np.exp(times % np.log(2))
    noise = np.random.default_rng(0).normal(0, 0.01, len(times))
    noise -= noise @ (times * clean) / np.sum((times * clean) ** 2) * times * clean
    found = report(HALVED % 1, {"t": times, "x": clean + noise}, "r")
    error = np.linalg.norm(noise) / np.sqrt(len(times) - 1) / np.linalg.norm(times * clean)
    assert found["estimates"]["r"]["stderr"] == pytest.approx(error, rel=1e-3)


def test_groups_that_run_apart_give_the_same_fit(monkeypatch):
    times = np.arange(12.0)
    data = {"jar": list("ab" * 6), "t": times, "x": np.exp(-0.3 * times) + np.sin(times) / 100}
    together = estimated(report(DECAY, data, "k x", group="jar", origin=0))
    monkeypatch.setattr(experiment, "BATCHES", experiment.BATCHES._replace(cells=20))
    assert estimated(report(DECAY, data, "k x", group="jar", origin=0)) == pytest.approx(together)


def test_groups_that_are_factored_apart_give_the_same_fit(monkeypatch):
    times, jars = np.arange(18.0), list("abc" * 6)
    counts = np.exp(-0.3 * times) * np.tile([1, 2, 3], 6) + np.sin(times) / 100
    asked = DECAY, {"jar": jars, "t": times, "x": counts}, "k x"
    whole = report(*asked, group="jar", origin=0, profile=True)["estimates"]
    monkeypatch.setattr(problem, "THRESHOLDS", problem.THRESHOLDS._replace(most_dense=0))
    for name, one in report(*asked, group="jar", origin=0, profile=True)["estimates"].items():
        for part in ("value", "stderr", "interval"):
            assert one[part] == pytest.approx(whole[name][part])


def test_steps_that_are_handed_over_one_by_one_give_the_same_fit(monkeypatch):
    times = np.arange(12.0)
    asked = "logistic", {"t": times, "N": 9 / (1 + 8 * np.exp(-times)) + np.sin(times) / 9}, "r K"
    whole = estimated(report(*asked))
    monkeypatch.setattr(loop, "_BLOCKS", loop._BLOCKS._replace(held=0))
    assert estimated(report(*asked)) == whole


@pytest.mark.parametrize("limit", ["FIT_VALUES", "FIT_NUMBERS"])
def test_a_fit_over_a_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(sy.InputError, match="Free fewer values"):
        report(DECAY, {"t": np.arange(5), "x": np.ones(5)}, "k x")
