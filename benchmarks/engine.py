"""Equilibria, stability, runs and fates of seeded models, against plain scipy.

    python -m benchmarks.engine [--runs] [--first SEED] [--count 500] [--workers N]

`--runs` takes the families whose runs are hard, and compares their values and fates. Every
variable, and time, has a unit from 1e-6 to 1e6. Each model that does not simply agree is printed
with its seed, which `--first SEED --count 1 --show` turns back into its text.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from components.base.blas import use_one_thread

use_one_thread()

from benchmarks.common import print_table
from benchmarks.generated.comparison import compare, compare_run
from benchmarks.generated.families import FAMILIES, generated, text_of
from benchmarks.generated.hard_runs import HARD_RUNS, generated_run

VERDICTS = ("agrees", "flagged", "wrong", "unchecked")


def _text(seed: int, runs: bool) -> str:
    if not runs:
        return text_of(*generated(seed)[1:])
    _, run, units, time_unit = generated_run(seed)
    return f"{text_of(run.case, units, time_unit)}\n# until {run.times[-1] * time_unit:g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--runs", action="store_true")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--show", action="store_true")
    given = parser.parse_args()
    counts, fates = Counter[tuple[str, str]](), Counter[str]()
    seeds = range(given.first, given.first + given.count)
    with ProcessPoolExecutor(given.workers) as pool:
        for outcome in pool.map(compare_run if given.runs else compare, seeds):
            counts.update([(outcome.family, outcome.verdict), ("All", outcome.verdict)])
            fates[outcome.fate] += 1
            if outcome.verdict != "agrees":
                print(*outcome, flush=True)
            if given.show:
                print(_text(outcome.seed, given.runs))
    names = *(HARD_RUNS if given.runs else FAMILIES), "All"
    rows = [[name, *(counts[name, one] for one in VERDICTS)] for name in names]
    print_table(["Family", "Agree", "Flagged", "Wrong, with no warning", "scipy undecided"], rows)
    print("Fates:", dict(fates))


if __name__ == "__main__":
    main()
