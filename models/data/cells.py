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
_POWER = re.compile(r"(?:^| ?[x×*·] ?)10(?:\^([-+−]?\d{1,3})|(⁻?[⁰¹²³⁴-⁹]{1,3}))$", re.IGNORECASE)
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_DAYS_A_YEAR = 365.2425
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK = re.compile(
    r"(?:(\d{1,4}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?",
    re.ASCII | re.IGNORECASE,
)
_AFTER_THE_CLOCK = (
    r"(?i)^(?P<moment>.*?\d:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)?(?P<half> ?[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
_PACKED_DATE = re.compile(r"(1[6-9]\d\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)
_DATE = re.compile(
    r"(\d{1,4}[-/. ] ?(\d{1,2}|[A-Za-z]{3,9}\.?)[-/. ] ?\d{1,4}|\d{4}-\d\d"
    r"|[A-Za-z]{3,9}\.?[ -](\d{1,2},? )?\d{4}|(?i:"
    + _MONTHS
    + r")[ -]\d\d)([ T,]+\d{1,2}:\d\d.{0,24})?",
    re.ASCII,
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text)) and not is_number(text)


def hours(text: str) -> float | None:
    """Of a time such as 8:30, 8:30:15, 8:30 pm or 2 days 8:30."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    *parts, half = match.groups("")
    days, whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if half:
        whole = whole % 12 + (12 if half.lower() == "p" else 0)
    return 24 * days + whole + minutes / 60 + seconds / 3600


def is_moment(text: str) -> bool:
    """A date, or hours on a clock."""
    return is_date(text) or hours(text) is not None


def is_formula(text: str) -> bool:
    return len(text) > 1 and text[0] == "=" and text[1] != "="


def is_packed_date(text: str) -> bool:
    """Such as 20241231."""
    return bool(_PACKED_DATE.fullmatch(text))


def is_number(text: str) -> bool:
    text = _with_plain_power(text)
    return any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def _with_plain_power(text: str) -> str:
    """1.2 × 10^5 as 1.2e5."""
    if "10" not in text or not (match := _POWER.search(text)):
        return text
    return f"{text[: match.start()] or 1}e{(match[1] or match[2]).translate(_RAISED)}"


def number(text: str, mark: str) -> float | None:
    """With a "point" or a "comma" as the decimal mark; None if it is no finite number then."""
    if not _NUMBERS[mark].fullmatch(text := _with_plain_power(text)):
        return None
    return value if math.isfinite(value := float(text.translate(_PLAIN[mark]))) else None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with. 1,234 shows neither."""
    shown = set[str]()
    for text in set(texts):
        if "," in text or text.count(".") > ("point" in shown):
            plain = _with_plain_power(text)
            fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(plain)]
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
    written = pd.Series(list(texts), dtype=str)
    parts = written.str.extract(_AFTER_THE_CLOCK)
    cells = (parts.moment + " " + parts.half.fillna("")).fillna(written).str.strip()
    cells = cells.str.replace(r"(?<=\d)T(?=\d)|[-/., ]+", "-", regex=True)
    found = np.full(len(cells), "NaT", "datetime64[us]")
    for form in (day + clock for clock in clocks for day in days):
        if (left := np.isnat(found)).any():
            found[left] = pd.to_datetime(cells[left], format=form, errors="coerce").to_numpy(
                "datetime64[us]"
            )
    fraction, zone_hours, zone_minutes = (
        part.fillna("0").str.replace(",", ".").to_numpy(float)
        for part in (parts.fraction, parts.hours, parts.minutes)
    )
    found += np.rint(1e6 * fraction).astype("timedelta64[us]")
    if (found == found.astype("datetime64[D]")).all():  # dates stay whole days apart
        return found
    ahead = np.where(parts.sign == "-", -1, 1) * (60 * zone_hours + zone_minutes)
    return found - ahead.astype("timedelta64[m]")


def elapsed(dates: Array, since: Array) -> tuple[Array, str]:
    """In years if all the dates fall on one day of the year, and otherwise in days."""
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    day = np.timedelta64(1, "D")
    if len(set(years.tolist())) > 1 and not (np.ptp(months - years) or np.ptp(dates - months)):
        before = (dates.min() - since) / day / _DAYS_A_YEAR
        whole = np.abs(before - np.rint(before)) < 1 / _DAYS_A_YEAR  # leap years aside
        before = np.where(whole, np.rint(before), before)
        return (years - years.min()).astype(float) + before, "years"
    return (dates - since) / day, "days"
