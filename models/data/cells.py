"""Numbers and dates as people write them in cells."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from models.base.arrays import Array

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "missing",
    "#n/a",
    "-",
    "–",
    "—",
    "--",
    ".",
    "?",
}
_SPACE = r"[ \u00a0\u202f\u2009'’]"


def _number_pattern(point: str, thousands: str) -> re.Pattern[str]:
    threes = rf"(?:{thousands}\d{{3}})+|(?:{_SPACE}\d{{3}})+"
    grouped = rf"[1-9]\d{{0,2}}(?:{threes}|(?:{thousands}\d\d)+{thousands}\d{{3}})"
    return re.compile(
        rf"[-+−]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+−]?\d+)?", re.ASCII
    )


_NUMBERS = {"point": _number_pattern(r"\.", ","), "comma": _number_pattern(",", r"\.")}
_PLAIN = {
    "point": str.maketrans("−", "-", " \u00a0\u202f\u2009'’,"),
    "comma": str.maketrans("−,", "-.", " \u00a0\u202f\u2009'’."),
}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_PACKED_DATE = re.compile(r"(1[6-9]\d\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)
_DATE = re.compile(
    r"(\d{1,4}[-/. ] ?(\d{1,2}|[A-Za-z]{3,9}\.?)[-/. ] ?\d{1,4}|\d{4}-\d\d"
    r"|[A-Za-z]{3,9}\.?[ -](\d{1,2},? )?\d{4}|(?i:"
    + _MONTHS
    + r")[ -]\d\d)([ T,]+\d{1,2}:\d\d.{0,20})?",
    re.ASCII,
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text)) and not is_number(text)


def hours(text: str) -> float | None:
    """Of a time such as 8:30 or 8:30:15."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    return sum(float(part or 0) / 60**place for place, part in enumerate(match.groups()))


def is_packed_date(text: str) -> bool:
    """Such as 20241231."""
    return bool(_PACKED_DATE.fullmatch(text))


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def number(text: str, mark: str) -> float | None:
    """With a "point" or a "comma" as the decimal mark; None if it is no finite number then."""
    if not _NUMBERS[mark].fullmatch(text):
        return None
    return value if math.isfinite(value := float(text.translate(_PLAIN[mark]))) else None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with. 1,234 shows neither."""
    shown = set[str]()
    for text in set(texts):
        if "," in text or "." in text:
            fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
            shown.update(fits if len(fits) == 1 else ())
    return shown


def moments(texts: Sequence[str], day_first: bool) -> Array:
    """As datetime64, and NaT for what is no date when read in that order."""
    import pandas as pd  # slow to import, and needed only for dates

    order = "%d-%m" if day_first else "%m-%d"
    days = ["%Y-%m-%d", f"{order}-%Y", "%Y-%m", "%Y%m%d"]
    days += [
        form.replace("%b", month)
        for form in ("%d-%b-%Y", "%b-%d-%Y", "%b-%Y")
        for month in ("%b", "%B")
    ]
    clocks = ["", "-%H:%M:%S", "-%H:%M", "-%I:%M:%S-%p", "-%I:%M-%p"]
    cells = pd.Series(list(texts), dtype=object).str.replace(
        r"(?<=\d)T(?=\d)|[-/., ]+", "-", regex=True
    )
    cells = cells.str.replace(r"(?<=:\d\d)(-0+)?(Z|\+00:?00)?$", "", regex=True)
    found = np.full(len(cells), "NaT", "datetime64[s]")
    for form in (day + clock for clock in clocks for day in days):
        if (left := np.isnat(found)).any():
            found[left] = pd.to_datetime(cells[left], format=form, errors="coerce").to_numpy(
                "datetime64[s]"
            )
    return found


def elapsed(dates: Array) -> tuple[Array, str]:
    """From the earliest: in years if all fall on one day of the year, and otherwise in days."""
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    if not (np.ptp(months - years) or np.ptp(dates - months)):
        return (years - years.min()).astype(float), "years"
    return (dates - dates.min()).astype(float) / 86400, "days"
