"""Dates as moments in time. dateutil reads them, and what it would have to guess is refused."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any

import numpy as np

from models.base.arrays import Array
from models.base.budget import checkpoint
from models.data import cells

_DAYS_A_YEAR = 365.2425
_HOUR = 3_600_000_000  # microseconds
_LONGEST = 80  # characters
_EPOCH = datetime(1970, 1, 1).toordinal()
_NO_YEAR = datetime(1, 1, 1)
_LEAP_YEAR = "2000"
_FIRST_OF_THE_1900S = 69  # as in POSIX
_WHOLE_YEAR = re.compile(r"^\d{4}|(?<!\d)\d{4}(?!\d)")
_SHORT = re.compile(
    r"((?:[a-z]+,? )?)(\d\d?)((?:st|nd|rd|th)?[-/. ]+(?:\d\d?|[a-z]{3,9}[.,]?)[-/. ]+)(\d\d?)"
    r"(\.?(?:[ T,].*)?)",
    re.IGNORECASE,
)
# A logger's rows share a few days, so each day is read once, and apart from its hours.
_PARTS = re.compile(
    r"(?P<day>.*?)(?:(?:T|[ ,]+)(?P<clock>\d\d?:[\d:.,]+(?: ?[ap]\.?m\.?)?)"
    r" ?(?:z|utc|gmt)?(?P<zone>[-+][\d:]+)?)?",
    re.IGNORECASE,
)
_DAY = re.compile(r"(.*)()()")  # the same, but quicker, where there are no hours
_YEAR_LAST = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)[-/. ]+\d\d?[-/. ]+\d{4}\.?")


def moments(texts: Sequence[str], day_first: bool) -> Array:
    """Returns them as datetime64, up to the first text that is no date in that order."""
    in_leap_year = cache(partial(_date, day_first=day_first))
    day_of, zone_of = cache(partial(_day, in_leap_year=in_leap_year)), cache(_zone)
    found = []
    for text in texts:
        checkpoint()
        if len(text) > _LONGEST or not (parts := (_PARTS if ":" in text else _DAY).fullmatch(text)):
            break
        day, clock, zone = parts.groups()
        moment = day_of(day), cells.hours(clock) if clock else 0.0, zone_of(zone) if zone else 0.0
        if None in moment:
            break
        found.append(moment)
    days, hours, ahead = np.array(found, float).reshape(-1, 3).T
    if hours.any():  # plain dates stay whole days apart when the clocks change
        hours -= ahead
    stamps = 24 * _HOUR * days.astype(np.int64) + np.rint(_HOUR * hours).astype(np.int64)
    return stamps.astype("datetime64[us]")


def in_either_order(text: str) -> bool:
    """Returns whether it is written like 03/01/2024, which some read with the month first."""
    return bool(_YEAR_LAST.match(text))


def has_short_year(text: str) -> bool:
    return bool(_SHORT.fullmatch(text))


def with_whole_years(texts: Sequence[str], year_first: bool) -> list[str]:
    """Writes out two-digit years, in the centuries that keep the dates closest together."""
    matches = list(map(_SHORT.fullmatch, texts))
    at = 2 if year_first else 4
    short = sorted({int(match[at]) for match in matches if match})
    gaps = np.diff(short, prepend=short[-1] - 100)
    oldest = short[gaps.argmax()]
    first = oldest + (1900 if oldest >= _FIRST_OF_THE_1900S or oldest != short[0] else 2000)
    others = (text for text, match in zip(texts, matches, strict=True) if not match)
    if known := next(filter(None, map(_WHOLE_YEAR.search, others)), None):
        middle = first + (100 - int(gaps.max())) / 2
        first += 100 * round((int(known[0]) - middle) / 100)

    def whole(match: re.Match[str]) -> str:
        if len(match[at]) < 2:
            return match[0]
        year = first + (int(match[at]) - oldest) % 100
        return f"{match.string[: match.start(at)]}{year}{match.string[match.end(at) :]}"

    return [whole(match) if match else text for text, match in zip(texts, matches, strict=True)]


def _day(text: str, in_leap_year: Callable[[str], datetime | None]) -> int | None:
    """Returns the day from 1970. dateutil is slow, so it reads each day of the year only once."""
    if not (year := _WHOLE_YEAR.search(text)):
        return None
    date = in_leap_year(text[: year.start()] + _LEAP_YEAR + text[year.end() :])
    try:
        return date.replace(int(year[0])).toordinal() - _EPOCH if date else None
    except ValueError:  # 29 February
        return None


def _date(text: str, day_first: bool) -> datetime | None:
    """Refuses what dateutil reads only by swapping a day and a month, or by choosing a year."""
    year_last = _YEAR_LAST.fullmatch(text)
    date = _parsed(text.replace(".", " "), dayfirst=day_first and bool(year_last), ignoretz=True)
    if date is None or date.year != int(_LEAP_YEAR):
        return None
    if year_last and int(year_last[1]) != (date.day if day_first else date.month):
        return None
    return date


def _zone(text: str) -> float | None:
    """Returns the zone in hours ahead of Greenwich."""
    moment = _parsed(f"0:00{text}")
    ahead = moment.tzinfo.utcoffset(None) if moment and moment.tzinfo else None
    return None if ahead is None else ahead.total_seconds() / 3600


def _parsed(text: str, **options: Any) -> datetime | None:
    from dateutil.parser import parse  # most tables have no dates

    try:
        return parse(text, default=_NO_YEAR, **options)
    except (ValueError, OverflowError):
        return None


def elapsed(dates: Array, since: Array) -> tuple[Array, str]:
    """Returns years if all the dates fall on one day of the year, and otherwise days."""
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    day = np.timedelta64(1, "D")
    if len(set(years.tolist())) > 1 and not (np.ptp(months - years) or np.ptp(dates - months)):
        before = (dates.min() - since) / day / _DAYS_A_YEAR
        whole = np.abs(before - np.rint(before)) < 1 / _DAYS_A_YEAR  # leap years aside
        before = np.where(whole, np.rint(before), before)
        return (years - years.min()).astype(float) + before, "years"
    return (dates - since) / day, "days"
