"""Dates and years as people write them."""

import datetime
import re
from collections.abc import Iterable

from populace.engine.calendar import FIRST_YEAR, LAST_YEAR
from populace.errors import InputError
from populace.tables.words import plain

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan january januar jaenner jaen", "feb february februar feber"),
            *("mar march maerz maer mrz", "apr april", "may mai", "jun june juni"),
            *("jul july juli", "aug august", "sep sept september", "oct october okt oktober"),
            *("nov november", "dec december dez dezember"),
        ),
        start=1,
    )
    for name in names.split()
}
_TIME = re.compile(r"[t, ]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[+-]\d\d:?\d\d)?$")
_YEAR = re.compile(r"([12])[., ']?(\d{3})(?:[.,]0+)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_NAMED = re.compile(
    r"(?:(\d\d?)(?:st|nd|rd|th)?\W*([a-z]+)|([a-z]+)\W*(\d\d?)(?:st|nd|rd|th)?\b)\W*(\d{4})"
)
# Registers write these for "always" and "never", and no run goes beyond the calendar's own ends.
_PLACEHOLDERS = {
    datetime.date.min: datetime.date(FIRST_YEAR, 1, 1),
    datetime.date.max: datetime.date(LAST_YEAR, 12, 31),
}


def evident_order(texts: Iterable[str]) -> str | None:
    """Whether days or months come first, if some dates can be read in one way only."""
    orders = set()
    for text in texts:
        if match := _YEAR_LAST.match(text):
            if int(match[1]) > 12:
                orders.add("day-first")
            elif int(match[3]) > 12:
                orders.add("month-first")
    return orders.pop() if len(orders) == 1 else None


def parse_date(text: str, *, order: str | None = None) -> datetime.date:
    """A bare year means its 1 January. A time of day is dropped."""
    try:
        date = datetime.date(*_parts(_TIME.sub("", plain(text)[:80]), order))
    except InputError:
        raise
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{text!r} is not a date or a year", "Write it as 2020-01-31 or 2020."
        ) from error
    date = _PLACEHOLDERS.get(date, date)
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise InputError(f"{text!r} is out of range", f"Use the years {FIRST_YEAR} to {LAST_YEAR}.")
    return date


def parse_year(text: str) -> int:
    """A year, which a spreadsheet may have turned into its 1 January."""
    try:
        date = parse_date(text)
    except InputError:
        date = None
    if date is None or (date.month, date.day) != (1, 1):
        raise InputError(f"{text!r} is not a year", "Write one calendar year in full, as 2020.")
    return date.year


def _parts(text: str, order: str | None) -> tuple[int, int, int]:
    if match := _YEAR.fullmatch(text):
        return int(match[1] + match[2]), 1, 1
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return year, month, day
    if match := _NAMED.fullmatch(text):
        return int(match[5]), _MONTHS[match[2] or match[3]], int(match[1] or match[4])
    if match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if order is None and match[2] != "." and day != month:
            raise InputError(
                f"in {text!r} either the day or the month could come first",
                'Write 2020-01-31, or state date_order = "day-first" or "month-first" '
                "under [tables].",
            )
        return (year, day, month) if order == "month-first" else (year, month, day)
    raise ValueError(text)
