"""A slice of benchmarks/engine.py: a few seeded models of each family, against plain scipy."""

from copy import deepcopy
from functools import cache

import pytest

import symbioscope as sy
from benchmarks.generated.comparison import compare, compare_run

true_report = cache(sy.analyse)


@pytest.mark.parametrize("seed", range(24))
def test_a_generated_model_agrees_with_scipy(seed):
    outcome = compare(seed)
    assert outcome.verdict == "agrees", outcome


@pytest.mark.parametrize("seed", range(8))  # one of each family but chaos, which is slow
def test_a_hard_run_agrees_with_scipy(seed):
    outcome = compare_run(seed)
    assert outcome.verdict == "agrees", outcome


def test_a_wrong_value_is_caught_however_small(monkeypatch):
    def spoilt(*arguments, true_table=sy.simulate):
        table = true_table(*arguments)
        table.iloc[1, -1] *= 1.001
        return table

    monkeypatch.setattr(sy, "simulate", spoilt)
    assert compare_run(2).verdict == "wrong"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda report: report["equilibria"].pop(0),
        lambda report: report["equilibria"].append(report["equilibria"][0]),
        lambda report: report["equilibria"][0].update(stability="marginal"),
        lambda report: report["equilibria"][0].update(state=[1e-3, 1.0, 1.0]),
        lambda report: report.update(fate={"kind": "unbounded"}),
        lambda report: report.update(judged=[0.0, 0.0, 0.0]),
    ],
)
def test_a_wrong_answer_is_caught(monkeypatch, spoil):
    def spoilt(text):
        spoil(report := deepcopy(true_report(text)))
        return report

    monkeypatch.setattr(sy, "analyse", spoilt)
    assert compare(14).verdict == "wrong"
