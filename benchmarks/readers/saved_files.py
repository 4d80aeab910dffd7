"""Counts the generated models that open as the same run once saved. See generated/saving.py.

python -m benchmarks.readers.saved_files [COUNT [FIRST_SEED]]

Every tenth is a long run.
"""

import sys
from collections import defaultdict

from benchmarks.common import print_table
from benchmarks.generated.saving import generated, generated_long, outcome


def main() -> None:
    count, first = (*map(int, sys.argv[1:]), *(500, 0)[len(sys.argv) - 1 :])
    seeds = defaultdict(list)
    for seed in range(first, first + count):
        length, generate = ("long", generated_long) if seed % 10 == 9 else ("short", generated)
        seeds[length, outcome(seed, generate=generate)].append(seed)
    rows = [(*kind, len(own), " ".join(map(str, own[:12]))) for kind, own in sorted(seeds.items())]
    print_table(["Run", "Outcome", "Models", "First seeds"], rows)
    sys.exit(any(kind.startswith("wrong") for _, kind in seeds))


if __name__ == "__main__":
    main()
