"""Cells of the maps of generated models, against long runs by scipy.

python -m benchmarks.outcomes.agreement [--first SEED] [--count N]

The reference sets out from some of our starts, from some of its own, and from beside each rest that
we list. Every end that it reaches must be one of our rows, and every row must be reached.
"""

import argparse
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import symbioscope as sy
from benchmarks.common import print_table
from benchmarks.outcomes.families import NAMES, generated
from benchmarks.outcomes.reference import End, end_of
from models.reports.outcomes.table import USUAL_TRIES, census_of

_CELLS, _OWN_STARTS = 3, 2
_CLOSE = {"equilibrium": 2e-3, "cycle": 0.02, "torus": 0.1, "chaos": 0.25}  # of the greatest value


def _is_row(end: End, row: dict[str, Any], names: str) -> bool:
    if end.kind == "open":
        return False
    if "unbounded" in (end.kind, row["kind"]):
        return bool(end.kind == row["kind"])
    if row["kind"] not in _CLOSE or (end.kind == "rest") != (row["kind"] == "equilibrium"):
        return False
    mean, high = (np.array([row[f"{one}({name})"] for name in names]) for one in ("mean", "max"))
    alive = tuple(name in row["survivors"].split() for name in names)
    gaps = np.abs([mean - end.mean, high - end.high])
    return alive == end.alive and bool((gaps <= _CLOSE[row["kind"]] * end.high).all())


def compare(seed: int) -> list[tuple[str, str, str]]:
    """Returns for each sampled cell its family, a verdict, and what was amiss."""
    family, case, text = generated(seed)
    chance, names = np.random.default_rng(seed), NAMES[: len(case.rates)]
    with warnings.catch_warnings(action="ignore"):
        model = sy.load(text)
        table = sy.outcomes(model, "p", *case.p, ("q", *case.q), points=4)
    ours, cells = (
        census_of(model._scenario, [], USUAL_TRIES).starts.T,
        list(table.groupby(["p", "q"])),
    )
    verdicts = []
    for place in chance.choice(len(cells), _CELLS, replace=False):
        (p, q), rows = cells[place][0], cells[place][1].to_dict("records")
        starts = [
            *ours[:2],
            *(ours.max(axis=0) * chance.uniform(0.02, 1, (_OWN_STARTS, len(names)))),
        ]
        ends = [end_of(case, p, q, start) for start in starts]
        for row in (one for one in rows if one["kind"] in (*_CLOSE, "unbounded")):
            beside = (
                np.nan_to_num([row[f"mean({name})"] for name in names], nan=1e3) * 1.001 + 1e-11
            )
            for start in (beside, *ours[2:]):
                if not any(_is_row(end, row, names) for end in ends):
                    ends.append(end_of(case, p, q, start))
        missed = [
            end
            for end in ends
            if end.kind != "open" and not any(_is_row(end, row, names) for row in rows)
        ]
        unseen = [row for row in rows if not any(_is_row(end, row, names) for end in ends)]
        # A run that never settles bears out a heteroclinic cycle, and can refute nothing.
        settled = all(end.kind != "open" for end in ends)
        if any(row["kind"] == "undecided" for row in rows):
            verdict = "not known"
        elif missed or (unseen and settled):
            verdict = "wrong"
        else:
            verdict = "unchecked" if unseen else "agrees"
        verdicts.append(
            (family, verdict, f"seed {seed}, p={p:.6g}, q={q:.6g}: {missed[:1]} {unseen[:1]}")
        )
    return verdicts


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    given = parser.parse_args()
    tally: Counter[tuple[str, str]] = Counter()
    with ProcessPoolExecutor() as pool:
        for own in pool.map(compare, range(given.first, given.first + given.count)):
            for family, verdict, remark in own:
                tally.update([(family, verdict), ("all", verdict)])
                if verdict != "agrees":
                    print(verdict, family, remark, flush=True)
    columns = "agrees", "not known", "unchecked", "wrong"
    families = sorted({family for family, _ in tally})
    print_table(
        ["Family", *columns], ([one, *(tally[one, own] for own in columns)] for one in families)
    )
