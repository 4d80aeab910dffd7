"""Seeded tables as people write them, read and compared with the numbers that went in.

    python -m benchmarks.readers.tables [COUNT [FIRST SEED]]

A table that gets a question is read again with the answers, and must then be right.
"""

import csv
import io
import sys
from collections import Counter
from datetime import date, timedelta
from random import Random
from typing import Any, NamedTuple

import numpy as np
import openpyxl

from models.base.errors import InputError, UnclearError
from models.data.matching import Choices, matched
from models.data.observations import observations
from models.data.questions import asking_once
from models.data.reading import read_table

_TIMES = ["t", "Time", "day", "Time (h)", "h", "hrs", "d", "Stunden", "dpi", "Woche"]
_COUNTS = ["N", "N (per ml)", "cells", "OD600", "Yeast", "count", "Anzahl"]
_TITLES = ["Yeast growth; Carlson 1913", "Table 2, run 7", "Growth|1934", "Counts, 3 May 2024"]
_DATES = {
    "%Y-%m-%d": "",
    "%d.%m.%Y": "day-first",
    "%m.%d.%Y": "month-first",
    "%d/%m/%Y": "day-first",
    "%m/%d/%Y": "month-first",
    "%d-%m-%Y": "day-first",
    "%d %b %Y": "",
    "%B %d, %Y": "",
    "%a %d %b %Y": "",
    "%Y/%m/%d": "",
    "%d/%m/%y": "day-first",
    "%m/%d/%y": "month-first",
    "%d.%m.%y": "day-first",
    "%d-%b-%y": "day-first",
    "%y-%m-%d": "year-first",
}


class Case(NamedTuple):
    content: bytes
    truth: list[tuple[float, float]]  # each count's time from the first, and its value
    answers: Choices


def case(seed: int) -> Case:
    chance = Random(seed)
    size, mark = chance.randint(5, 14), chance.choice(["point", "comma"])
    gaps = chance.choice([[1], [2], [7], [1, 2, 4], [30, 31]])
    times = np.cumsum([0, *chance.choices(gaps, k=size - 1)]).tolist()
    workbook = chance.random() < 0.2
    decimals, top = chance.choice([0, 1, 2, 3, 3]), 10 ** chance.uniform(1, 5.9)
    grouped = chance.random() < 0.4

    def written(value: float) -> Any:
        text = f"{value:{',' * grouped}.{decimals}f}"
        return value if workbook else text.translate(_SWAPPED if mark == "comma" else {})

    def counts() -> list[float]:
        clean = top / (1 + 9 * np.exp(-6 * np.array(times) / times[-1]))
        return [round(one * chance.lognormvariate(0, 0.05), decimals) for one in clean.tolist()]

    replicated = chance.random() < 0.25
    stem = chance.choice(["rep", "Rep ", "flask", "N_rep"])
    titles = [f"{stem}{n}" for n in (1, 2, 3)] if replicated else [chance.choice(_COUNTS)]
    series = {title: counts() for title in titles}
    form = chance.choice(list(_DATES)) if chance.random() < 0.35 else ""
    time = chance.choice(["Date", "Datum", "Sampled"] if form else _TIMES)
    first = date(chance.randint(1901, 2030), chance.randint(1, 12), chance.randint(1, 12))
    stamps = [(first + timedelta(one)).strftime(form) if form else one for one in times]
    columns = [(time, stamps), *((title, list(map(written, own))) for title, own in series.items())]
    others = _others(chance, size, written)
    for title in chance.sample(sorted(others), chance.choice([0, 0, 1, 1, 2, 3])):
        columns.insert(chance.randint(0, len(columns)), (title, others[title]))
    if chance.random() < 0.15:  # another block comes first, with times of its own
        later = [1 + 2 * one for one in times]
        stamps = [(first + timedelta(one)).strftime(form) if form else one for one in later]
        gap = [("", [""] * size)] * chance.randint(0, 1)
        columns[:0] = [(time, stamps), ("Control", list(map(written, counts()))), *gap]
    rows = [[title for title, _ in columns], *zip(*(own for _, own in columns), strict=True)]
    hidden = chance.randrange(1, size) if workbook and chance.random() < 0.5 else None
    truth = [
        (float(times[at]), own[at]) for own in series.values() for at in range(size) if at != hidden
    ]
    title = chance.choice(_TITLES) if chance.random() < 0.3 else ""
    # With commas between cells, points for thousands would give the very bytes of a usual CSV.
    marks = ";\t" if grouped and mark == "comma" and not decimals else ",;\t"
    content = _workbook(title, rows, hidden) if workbook else _text(chance, title, rows, marks)
    answers = Choices(
        time=time,
        sources={"N": tuple(titles)},
        where={title: ("*",) for title in rows[0] if title == "Observer"},
        decimal="" if workbook else mark,
        dates=_DATES.get(form, ""),
    )
    return Case(content, sorted(truth), answers)


_SWAPPED = str.maketrans(",.", ".,")


def _others(chance: Random, size: int, written: Any) -> dict[str, list[Any]]:
    """These are columns that nobody asked for."""
    return {
        "Tube": list(range(1, size + 1)),
        "Nr": list(range(1, size + 1)),
        "Probe": list(range(1, size + 1)),
        "n": [3] * size,
        "Temp": [written(float(chance.randint(18, 25))) for _ in range(size)],
        "SD": [written(float(chance.randint(1, 9))) for _ in range(size)],
        "Observer": chance.choices(["Ann", "Bo"], k=size),
        "File": [f"scan{at // 3}.tif" for at in range(size)],
        "Fitness": [f"0.{79 + at // 3} (0.12)" for at in range(size)],
        "Notes": chance.choices(["", "", "", "cloudy, stirred it again"], k=size),
    }


def _text(chance: Random, title: str, rows: list[Any], separators: str) -> bytes:
    file = io.StringIO()
    file.write(title and title + chance.choice(["\r\n", "\r\n\r\n"]))
    csv.writer(file, delimiter=chance.choice(separators)).writerows(rows)
    return file.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))


def _workbook(title: str, rows: list[Any], hidden: int | None) -> bytes:
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [[title]] * bool(title) + rows:
        book.active.append(row)
    if hidden:
        book.active.row_dimensions[hidden + 2 + bool(title)].hidden = True
    book.save(file)
    return file.getvalue()


def _is_right(one: Case, choices: Choices) -> bool:
    with asking_once():
        data = observations(matched(read_table(one.content), ["N"], ["r", "K"], choices))
    return sorted(zip(data.times.tolist(), data.values.tolist(), strict=True)) == one.truth


def outcome(seed: int) -> str:
    """It is "right", "asked, then right", "refused" or "misread"."""
    one = case(seed)
    try:
        try:
            return "right" if _is_right(one, Choices()) else "misread"
        except UnclearError:
            return "asked, then right" if _is_right(one, one.answers) else "misread"
    except InputError:
        return "refused"


def main(count: int = 5000, first: int = 0) -> None:
    found = {seed: outcome(seed) for seed in range(first, first + count)}
    for name, total in Counter(found.values()).most_common():
        seeds = [seed for seed, own in found.items() if own == name and "right" not in name]
        print(f"{total:6}  {name}", *seeds[:12])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
