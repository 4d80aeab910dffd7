"""Equilibria, stability and fates of seeded models, against plain scipy.

    python -m benchmarks.engine [--first SEED] [--count 500]

Every variable, and time, has a unit from 1e-6 to 1e6. Each model that does not simply agree is
printed with its seed, which `--first SEED --count 1 --show` turns back into its text.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from components.base.blas import use_one_thread

use_one_thread()

from benchmarks.common import print_table
from benchmarks.generated.comparison import compare
from benchmarks.generated.families import FAMILIES, generated, text_of

VERDICTS = ("agrees", "flagged", "wrong", "unchecked")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--show", action="store_true")
    given = parser.parse_args()
    counts, fates = Counter[tuple[str, str]](), Counter[str]()
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(compare, range(given.first, given.first + given.count)):
            counts.update([(outcome.family, outcome.verdict), ("All", outcome.verdict)])
            fates[outcome.fate] += 1
            if outcome.verdict != "agrees":
                print(*outcome, flush=True)
            if given.show:
                print(text_of(*generated(outcome.seed)[1:]))
    rows = [[name, *(counts[name, one] for one in VERDICTS)] for name in (*FAMILIES, "All")]
    print_table(["Family", "Agree", "Flagged", "Wrong, with no warning", "scipy undecided"], rows)
    print("Fates:", dict(fates))


if __name__ == "__main__":
    main()
