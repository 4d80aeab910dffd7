"""Numbers and dates as people write them in cells."""

import math
import re
from collections.abc import Iterable

ELSEWHERE = "·"  # stands in the columns of the other blocks, where blocks were joined
MISSING = {
    ELSEWHERE,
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
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CLOCK = re.compile(
    r"(?:(\d{1,4}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?",
    re.ASCII | re.IGNORECASE,
)
_SEASON = re.compile(r"(\d{4}) ?[-–/] ?(\d{4}|\d\d)", re.ASCII)
_YEAR = r"(1[6-9]\d\d|20\d\d)"
_PACKED_DATE = re.compile(
    rf"{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])|(0?[1-9]|1[0-2])\.{_YEAR}", re.ASCII
)
# Only the look of a date, since dateutil would take any number for one.
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:\d{1,4}(?:st|nd|rd|th)?[-/. ] ?(?:\d{1,2}|[a-z]{3,9}[.,]?)[-/. ] ?\d{1,4}\.?"
    rf"|\d{{4}}[-/](?:\d\d|{_MONTH})|\d\d?/\d{{4}}"
    rf"|{_MONTH}[ -](?:(?:\d{{1,2}}(?:st|nd|rd|th)?,? )?\d{{4}}|\d\d))"
    r"(?:[ T,]+\d{1,2}:\d\d.{0,24})?",
    re.ASCII | re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text)) and not is_number(text)


def hours(text: str) -> float | None:
    """Returns the hours of a time such as 8:30, 8:30:15, 8:30 pm or 2 days 8:30."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    *parts, half = match.groups("")
    days, whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if half:
        whole = whole % 12 + (12 if half.lower() == "p" else 0)
    return 24 * days + whole + minutes / 60 + seconds / 3600


def is_moment(text: str) -> bool:
    """Returns whether it is a date, or hours on a clock."""
    return is_date(text) or hours(text) is not None


def is_formula(text: str) -> bool:
    return len(text) > 1 and text[0] == "=" and text[1] != "="


def is_value(text: str) -> bool:
    return is_number(text) or is_moment(text) or is_formula(text)


def season(text: str) -> int | None:
    """Returns the year in which a season such as 1998/99 begins."""
    if not (match := _SEASON.fullmatch(text)):
        return None
    return int(match[1]) if str(int(match[1]) + 1).endswith(match[2]) else None


def is_packed_date(text: str) -> bool:
    """Returns whether it is a date that could pass for a number, such as 20241231 or 12.2024."""
    return bool(_PACKED_DATE.fullmatch(text))


def is_number(text: str) -> bool:
    text = _with_plain_power(text)
    return any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def _with_plain_power(text: str) -> str:
    """Returns 1.2 × 10^5 as 1.2e5."""
    if "10" not in text or not (match := _POWER.search(text)):
        return text
    return f"{text[: match.start()] or 1}e{(match[1] or match[2]).translate(_RAISED)}"


def number(text: str, mark: str) -> float | None:
    """Returns its finite value with a "point" or a "comma" as the decimal mark, or else None."""
    if not _NUMBERS[mark].fullmatch(text := _with_plain_power(text)):
        return None
    return value if math.isfinite(value := float(text.translate(_PLAIN[mark]))) else None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """Returns the decimal marks that some cell can only be read with. 1,234 shows neither."""
    shown = set[str]()
    for text in set(texts):
        if "," in text or text.count(".") > ("point" in shown):
            plain = _with_plain_power(text)
            fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(plain)]
            shown.update(fits if len(fits) == 1 else ())
    return shown
