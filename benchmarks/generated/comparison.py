"""What `analyse` and `simulate` say of one generated model, against the reference."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import symbioscope as sy
from benchmarks.generated.families import generated, text_of
from benchmarks.generated.hard_runs import HardRun, generated_run
from benchmarks.generated.reference import End, Reference, Rest, same

_MARGINAL = 1e-5  # a growth rate that the reference's differences cannot give a sign
_SAME_PERIOD = 1e-4
_BELOW_ZERO = 1e-9
_SAME_VALUE = 1e-4  # relative, along a run
_SAME_SPREAD = 0.15  # of a noisy run's mean square: four standard errors


class Outcome(NamedTuple):
    seed: int
    family: str
    verdict: str  # "agrees", "flagged", "wrong", or "unchecked" if scipy's run settled nothing
    fate: str
    remarks: list[str]


def compare(seed: int) -> Outcome:
    family, case, units, time_unit = generated(seed)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        report = sy.analyse(text_of(case, units, time_unit))
        listed = [
            (np.array(one["state"]) / units, one["stability"]) for one in report["equilibria"]
        ]
        reference = Reference(case)
        rests = reference.rests([state for state, _ in listed])
        end = reference.end(rests)
    doubts = [note for note in report["notes"] if "could not rule out" in note]
    # A warning excuses only what it is about.
    populations = np.isin(report["variables"], report["populations"])
    real = [one for one in rests if (one.state[populations] > -_BELOW_ZERO).all()]
    faults = _about_equilibria(listed, real, excused=bool(doubts))
    hidden, counted = report["hidden"]["equilibria"], "at least" not in " ".join(report["notes"])
    if counted and hidden < len(rests) - len(real):
        faults.append(f"{hidden} are left out as negative, of {len(rests) - len(real)}")
    doubts += [one["verdict"] for one in report["equilibria"] if "not certain" in one["verdict"]]
    if len(report["conserved"]) != len(case.totals or []):
        faults.append(f"totals {report['conserved']}")
    fate = report["fate"]
    if "state" in fate and not same(
        np.array(report["judged"], float) / units, fate["state"] / units
    ):
        faults.append(f"{report['judged']} is judged, though the fate is {fate}")
    return _outcome(seed, family, fate, end, faults, doubts, units, time_unit)


def compare_run(seed: int) -> Outcome:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        family, run, units, time_unit = generated_run(seed)
        model, times = sy.load(text_of(run.case, units, time_unit)), run.times * time_unit
        table = sy.simulate(model, times[-1], times[1])
        states = table.to_numpy()[: len(times), 1:].T / units[:, None]
        faults, doubts = _about_values(states, run), []
        fate = sy.analyse(model)["fate"] if not run.case.noise else {"kind": "noisy"}
    if states.shape[1] < len(times):
        (doubts if table.attrs["notes"] else faults).append(f"stops: {table.attrs['notes']}")
    end = End("noisy") if run.case.noise else run.end
    return _outcome(seed, family, fate, end, faults, doubts, units, time_unit)


def _about_values(states: Any, run: HardRun) -> list[str]:
    if run.mean_square:
        ratio = np.mean(states**2) / run.mean_square
        stopped = states.shape[1] < len(run.times)
        return [] if stopped or abs(ratio - 1) < _SAME_SPREAD else [f"{ratio:.3g} × the variance"]
    expected = run.states[:, : states.shape[1]]
    sizes = np.abs(expected if run.relative else np.nanmax(np.abs(run.states), axis=1)[:, None])
    off = ~(np.abs(states - expected) <= _SAME_VALUE * sizes) & ~np.isnan(expected)
    return [
        f"x{row} is {states[row, at]:.7g} at t = {run.times[at]:.5g}, not {expected[row, at]:.7g}"
        for at, row in np.argwhere(off.T)[:1]
    ]


def _outcome(
    seed: int,
    family: str,
    fate: dict[str, Any],
    end: End,
    faults: list[str],
    doubts: list[str],
    *units: Any,
) -> Outcome:
    if fate["kind"] == "undecided":
        doubts.append(f"undecided, where scipy has {end}")
    elif end.kind != "unknown" and not _same_fate(fate, end, *units):
        faults.append(f"{fate}, where scipy has {end}")
    verdict = "unchecked" if end.kind == "unknown" else "agrees"
    if faults or doubts:
        verdict = "wrong" if faults else "flagged"
    return Outcome(seed, family, verdict, fate["kind"], faults + doubts)


def _about_equilibria(listed: list[tuple[Any, str]], rests: list[Rest], excused: bool) -> list[str]:
    faults = []
    for state, stability in listed:
        matches = [rest for rest in rests if same(state, rest.state)]
        if not matches:
            faults.append(f"no root at {state}")
        elif abs(growth := matches[0].growth) > _MARGINAL and stability != (
            "stable" if growth < 0 else "unstable"
        ):
            faults.append(f"{stability} at {state}, where the growth is {growth}")
        if sum(same(state, other) for other, _ in listed) > 1:
            faults.append(f"{state} is listed twice")
    missing = [rest for rest in rests if not any(same(state, rest.state) for state, _ in listed)]
    return faults + [f"{rest} is missing" for rest in missing if not excused]


def _same_fate(fate: dict[str, Any], end: End, units: Any, time_unit: float) -> bool:
    if fate["kind"] != end.kind:
        return False
    if end.state is not None:
        return same(fate["state"] / units, end.state)
    return not end.period or abs(fate.get("period", 0) / time_unit / end.period - 1) < _SAME_PERIOD
