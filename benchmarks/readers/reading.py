"""Typed texts, generated from seeded models, read and compared with those by their rates.

    python -m benchmarks.readers.reading [--first SEED] [--count 5000] [--show VERDICT...]

`--show` prints the texts with those verdicts; by default, the misread and the refused.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import print_table
from benchmarks.printed.comparison import VERDICTS, compare
from benchmarks.printed.styles import STYLES
from benchmarks.printed.texts import printed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--show", nargs="*", choices=VERDICTS, default=["misread", "refused"])
    given = parser.parse_args()
    counts = Counter[tuple[str, str]]()
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(
            compare, range(given.first, given.first + given.count), chunksize=50
        ):
            counts.update([(outcome.style, outcome.verdict), ("All", outcome.verdict)])
            if outcome.verdict in given.show:
                print(f"== {outcome.seed} {outcome.verdict}: {outcome.detail}")
                print(printed(outcome.seed).text, flush=True)
    rows = [[style, *(counts[style, one] for one in VERDICTS)] for style in (*STYLES, "All")]
    print_table(["Style", *(one.capitalize() for one in VERDICTS)], rows)


if __name__ == "__main__":
    main()
