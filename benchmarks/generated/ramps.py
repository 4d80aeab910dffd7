"""Ramps of generated models: each path, and each thing that is said of it, against scipy.

    python -m benchmarks.generated.ramps [--first 0] [--count 66]

The reference is LSODA at 1e-10 on Python's own reading of the formulas, in the logarithms of
populations where it can. It takes our ends, times and nudges, and nothing from our diagram.
"""

import argparse
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp

import symbioscope as sy
from models.analysis.bifurcation.ramps.account import Account, Kind, Outcome, account_of
from models.analysis.bifurcation.ramps.planning import Wishes
from models.analysis.bifurcation.ramps.running import RAMPS, Trail, followed
from models.base.arrays import Array
from models.base.errors import InputError
from models.reports.diagram import finished_search
from models.reports.ramps.story import story
from models.scenario.ramp import Ramp
from models.scenario.sweep import Sweep
from models.solvers.run import Stop

_WINDOWS = 40  # in which highs and lows are compared
_ESCAPE = 1e6


class Case(NamedTuple):
    """Formulas are in x, y, z, p and t, with `past` for x one delay ago."""

    rates: list[str]
    start: list[float]
    ends: tuple[float, float]
    per_head: bool = True  # whether each rate is to be multiplied by its variable
    delay: float = 0.0
    discrete: bool = False
    harvest: tuple[float, float] | None = None  # its interval, and the share of x that is left

    @property
    def text(self) -> str:
        mark = "(t+1)" if self.discrete else "'"
        lines = [
            f"{name}{mark} = {f'{name}*' * self.per_head}({rate})"
            for name, rate in zip("xyz", self.rates, strict=False)
        ]
        lines += [f"init {name}={value}" for name, value in zip("xyz", self.start, strict=False)]
        if self.harvest:
            lines.append("global -1 mod(t,{}) {{x={}*x}}".format(*self.harvest))
        text = "\n".join([*lines, f"par p={sum(self.ends) / 2}"])
        return text.replace("past", f"x(t - {self.delay})")


def case_of(seed: int) -> Case:
    chance: Generator = np.random.default_rng(seed)
    a, b, c, d = chance.uniform(0.6, 1.6, 4).round(2).tolist()
    grazed = f"p*(1 - x/{12 * a:.3g}) - {b}*x/({c}**2*0.7 + x**2)"
    web = chance.normal(-0.3, 0.7, (3, 3)).round(2)
    np.fill_diagonal(web, -1)
    rows = ["+".join(f"({w})*{n}" for w, n in zip(row, "xyz", strict=True)) for row in web]
    gain = f"{3 * a:.3g}*y/(1 + {b}*y)", f"{3 * c:.3g}*x/(1 + x)"
    hunted = [f"1 - x/p - {a}*y/({b} + x)", f"{c}*(x/({b} + x) - 0.45)"]
    cases = [
        Case([grazed], [0.3], (0.1, 1.3)),
        Case([f"p - x + {gain[0]}", f"p*{d} - y + {gain[1]}"], [2, 2], (-1.4, 0.1 * d - 0.13)),
        Case(
            [f"p/(1 + y**3) - {a}*x", f"{2 * b:.3g}/(1 + x**2) - {c}*y"], [0.2, 1], (0.3, 9), False
        ),
        Case(hunted, [1, 0.5], (1.2 * b, 4.5 * b)),
        Case([f"p + {rows[0]}", f"{a} + {rows[1]}", f"{b} + {rows[2]}"], [0.4] * 3, (0.2, 2)),
        Case([f"{a}*(x - p)*({b} + p - x)*(x - p + {c})"], [-1], (0, -3 * d), False),
        Case([f"exp({grazed})"], [0.3], (0.1, 1.2), discrete=True),
        Case([f"{grazed} + {0.3 * d:.2g}*sin(t)"], [0.3], (0.1, 1.3)),
        Case([grazed], [0.3], (0.2, 1.4), harvest=(round(4 * d), 0.8)),
        Case([f"p*past**2/({a} + past**2) + 0.03 - {b}*x"], [0.1], (0.5, 6), False, delay=2 * d),
        Case([f"x - x**3/3 - {a}*y + p", f"{0.5 * b:.2g}*(x - {c}*y)"], [-1, -1], (-2, 2), False),
    ]
    case = cases[seed % len(cases)]
    return case._replace(ends=(min(case.ends), max(case.ends)))


def reference(
    case: Case, value: Callable[[float], float], end: float, nudges: tuple[float, Array] | None
) -> tuple[Array, Array]:
    """Returns times and states, as far as the run stays within bounds."""
    formulas = eval(f"lambda t, p, past, x, y=0, z=0: [{', '.join(case.rates)}]", vars(math).copy())
    decoded, first = (np.exp, np.log(case.start)) if case.per_head else (np.array, case.start)
    state, pieces, ends = np.array(first, float), [], list[float]()

    def rates(time: float, state: Array) -> list[float]:
        past = case.start[0]
        if case.delay and time > case.delay:
            piece = pieces[min(bisect_left(ends, time - case.delay), len(ends) - 1)]
            past = decoded(piece.sol(time - case.delay))[0]
        return formulas(time, value(time), past, *decoded(state).tolist())

    if case.discrete:
        states = [state]
        for step in range(int(end)):
            states.append(states[-1] + np.log(rates(step, states[-1])))
        return np.arange(len(states), dtype=float), decoded(np.array(states).T)

    def escapes(_time: float, state: Array) -> float:
        return float(np.abs(decoded(state)).max() - _ESCAPE)

    escapes.terminal = True
    beats = [nudges[0] if nudges else 0, case.harvest[0] if case.harvest else 0, case.delay]
    pushes, harvests, echoes = (set(np.arange(0, end, one or end).tolist()) for one in beats)
    for begin, stop in pairwise(sorted({*pushes, *harvests, *echoes, end})):
        state = state - nudges[1] if nudges and begin in pushes else state.copy()
        if case.harvest and begin and begin in harvests:
            state[0] += math.log(case.harvest[1])
        if stop - begin < 1e-9:
            continue
        solved = solve_ivp(
            rates, (begin, stop), state, "LSODA", None, True, escapes, rtol=1e-10, atol=1e-12
        )
        pieces.append(solved)
        ends.append(stop)
        state = solved.y[:, -1]
        if solved.status:
            break
    return np.hstack([one.t for one in pieces]), decoded(np.hstack([one.y for one in pieces]))


def _extremes(times: Array, states: Array, begin: float, end: float) -> Array:
    rims = np.array([np.interp([begin, end], times, row) for row in states])
    some = np.hstack([rims, states[:, (times > begin) & (times < end)]])
    return np.array([some.min(axis=1), some.max(axis=1)])


def faults(case: Case, trail: Trail, account: Account, sizes: Array, slow: float) -> Iterator[str]:
    ramp, run = trail.ramp, trail.run
    shares = RAMPS.nudge / np.sqrt(np.arange(1, len(sizes) + 1)) * (1 if case.per_head else sizes)
    times, states = reference(case, ramp.value_at, run.end, (run.end / RAMPS.nudges, shares))
    scales = np.maximum(np.ptp(states[:, times >= ramp.wait / 2], axis=1), 0.02 * sizes)

    def gap(one: Array, other: Array) -> float:
        return float((np.abs(one - other) / scales).max())

    def around(time: float, reach: float) -> Array:
        return _extremes(times, states, time - reach, time + reach)

    def settled(value: float, state: Array) -> Array:
        own = case._replace(start=np.maximum(state, 1e-300 if case.per_head else -np.inf).tolist())
        return _extremes(*reference(own, lambda _: value, slow / 5, None), slow / 6, slow / 5)

    if run.stop is not Stop.FINISHED or trail.lost is not None:
        if np.abs(states[:, -1]).max() < 0.9 * _ESCAPE and states[:, -1].min() > 1e-3:
            yield f"it stops ({run.stop.name}), and the reference does not"
        return
    for begin, end in pairwise(np.linspace(ramp.wait, account.known_until, _WINDOWS + 1)):
        ours = _extremes(run.times, run.states, begin, end)
        if gap(ours, _extremes(times, states, begin, end)) > 0.03:
            yield f"the path differs from t = {begin:.5g}"
            break
    home = _extremes(times, states, ramp.wait / 2, ramp.wait)
    away = gap(home, _extremes(times, states, run.end - ramp.wait / 2, run.end))
    if account.outcome not in (Outcome.UNKNOWN, Outcome.UNSETTLED) and (
        account.outcome is Outcome.BACK
    ) != (away < 0.1):
        yield f"{account.outcome.name}, though the reference ends {away:.2g} away"
    if (
        account.outcome is Outcome.ELSEWHERE
        and gap(home, settled(ramp.first, states[:, -1])) < 0.04
    ):
        yield "it would yet come back"
    if account.hysteresis and account.apart:
        value = sum(account.apart) / 2
        lead = ramp.leg * (value - ramp.first) / (ramp.far - ramp.first)
        pair = [around(time, 0)[0] for time in (ramp.wait + lead, ramp.end - lead)]
        if gap(*(settled(value, state) for state in pair)) < 0.1:
            yield f"no hysteresis at {value:.4g}"
    reach = max(0.03 * ramp.leg, slow / 200)
    for change in account.changes:
        if change.kind is Kind.JUMP:
            (low, high), middle = (
                around(change.time, reach),
                (change.before + change.after).mean(0) / 2,
            )
            row = (np.abs(change.after - change.before).max(axis=0) / scales).argmax()
            slack = 0.2 * np.abs(change.after - change.before)[:, row].max()
            if not low[row] - slack < middle[row] < high[row] + slack:
                yield f"no jump at t = {change.time:.5g}"
        elif change.kind is Kind.TIP:
            value = ramp.value_at(change.time)
            if gap(settled(value, around(change.time, 0)[0]), change.after) > 0.1:
                yield f"it is not at that state at t = {change.time:.5g}"
        elif change.kind is Kind.TURNOVER:
            state = around(change.time, 0)[0]
            gone = (settled(ramp.value_at(change.time), state)[1] / scales)[list(change.absent[1])]
            if (gone > 0.05).any():
                yield f"no population fades out at t = {change.time:.5g}"
        elif change.kind is not Kind.LOST:
            side = 1 if change.kind is Kind.SWINGS_BEGIN else -1
            wide, narrow = (
                gap(*around(change.time + at * reach, reach)) for at in (side * 1.5, -side * 1.5)
            )
            if wide < narrow:
                yield f"no {change.kind.name} at t = {change.time:.5g}"
    if any(change.by_speed for change in account.changes):
        gentle = replace(ramp, duration=10 * slow)
        _, path = reference(case, gentle.value_at, gentle.end, None)
        if gap(path[:, -1], home[0]) > 0.1 and gap(*home) < 0.01:
            yield "it tips at any speed"
    if ramp.duration == slow:  # then every sudden change of level must be told
        marks = np.linspace(ramp.wait, ramp.end, 101)
        levels = [_extremes(times, states, *pair) for pair in pairwise(marks)]
        for time, old, new in zip(marks[1:], levels, levels[2:], strict=False):
            told = any(abs(one.time - time) < 0.06 * slow for one in account.changes)
            if told or gap(old, new) <= 0.4:
                continue
            # A run that only follows a steep branch goes back along it.
            if gap(old, settled(ramp.value_at(time - slow / 200), new.mean(axis=0))) > 0.4:
                yield f"a change at t = {time:.5g} is not told"
                break
    elif ramp.pause and not account.changes:  # in the pause, it must be where a slow ramp leads
        gentle = replace(ramp, duration=slow)
        tracked = reference(case, gentle.value_at, gentle.departure, None)[1][:, -1]
        pair = tracked, around(ramp.departure, 0)[0]
        if (np.abs(tracked) < _ESCAPE / 2).all() and gap(
            *(settled(ramp.far, one) for one in pair)
        ) > 0.2:
            yield "it tips, and that is not told"


def checked(seed: int) -> tuple[str, list[str]]:
    """Returns what was said, and the faults. Two ramps in three are quicker than the default."""
    case = case_of(seed)
    scenario = sy.load(case.text)._scenario
    sweep, start = Sweep.of(scenario.model, "p", *case.ends), np.array(case.start, float)
    search = finished_search(scenario, sweep)
    given = scenario, sweep, start, scenario.model.until, search.setting.search
    try:
        trail = followed(*given, Wishes())
    except InputError as refusal:
        ends = (reference(case, Ramp(sweep, one, one, 1).value_at, 500, None) for one in case.ends)
        return str(refusal), ["refused"] * any(times[-1] >= 500 for times, _ in ends)
    slow = trail.ramp.duration
    if haste := (0, 20, 1000)[seed // 11 % 3]:
        trail = followed(*given, Wishes(duration=max(slow / haste, 2 * case.discrete)))
    account = account_of(trail, search)
    found = list(faults(case, trail, account, search.setting.search.sizes, slow))
    return " ".join(story(scenario, trail, account, search)), found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=66)
    given, right = parser.parse_args(), 0
    for seed in range(given.first, given.first + given.count):
        said, found = checked(seed)
        right += not found
        print(seed, "WRONG: " + "; ".join(found) if found else "right", "|", said, flush=True)
    print(f"{right} of {given.count} agree.")


if __name__ == "__main__":
    main()
