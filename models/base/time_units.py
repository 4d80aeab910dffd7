"""The units of time that are known in a model's text and in a table of data."""

from fractions import Fraction
from typing import NamedTuple


class TimeUnit(NamedTuple):
    """Its spellings are regular expressions."""

    name: str
    days: Fraction  # as rates are converted in print, with a year of 365
    calendar_days: float  # on average, with the leap days
    short: str
    letter: str = ""  # which may stand for other things too
    adverbs: str = ""  # and other words that only follow a rate

    def spellings(self, but: str = "", adverbs: bool = False) -> str:
        """Returns one expression for them all, without the letters in `but`."""
        letter = "" if self.letter in but else self.letter
        return "|".join(
            filter(None, [f"{self.name}s?", self.short, letter, self.adverbs * adverbs])
        )


TIME_UNITS = {
    unit.name: unit
    for unit in (
        TimeUnit("year", Fraction(365), 365.25, "yrs?", "y", "annum|annually|yearly"),
        TimeUnit("month", Fraction(365, 12), 365.25 / 12, "mo", adverbs="monthly"),
        TimeUnit("week", Fraction(7), 7, "wks?", "w", "weekly"),
        TimeUnit("day", Fraction(1), 1, "", "d", "daily"),
        TimeUnit("hour", Fraction(1, 24), 1 / 24, "hrs?", "h", "hourly"),
        TimeUnit("minute", Fraction(1, 1440), 1 / 1440, "mins?"),
        TimeUnit("second", Fraction(1, 86_400), 1 / 86_400, "secs?", "s"),
    )
}
