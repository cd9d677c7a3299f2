"""Single values: ages, dates, steps and numbers. Here a result can be checked, too."""

import datetime
import math
from pathlib import Path

import polars as pl

from fuzzing.cases import Target
from populace.engine import calendar
from populace.tables import dates, numbers, words

_START, _END = datetime.date(2020, 1, 31), datetime.date(2021, 3, 1)


def _text(folder: Path) -> str:
    return (folder / "label").read_bytes().decode(errors="replace")


def _each(*labels: str):
    return lambda: [{"label": label} for label in labels]


def read_age(folder: Path) -> None:
    ends = words.parse_age(_text(folder))
    assert words.parse_age(words.age_label(*ends)) == ends


def read_date(folder: Path) -> None:
    text = _text(folder)
    date = dates.parse_date(text, order=dates.evident_order([text]))
    # Whatever a table may say, the engine's calendar must be able to hold.
    assert calendar.dates_at(calendar.time_of(date)) == date
    assert dates.parse_date(date.isoformat()) == date


def read_step(folder: Path) -> None:
    text = _text(folder)
    found = calendar.dates_of(text.split(",") if "," in text else text, _START, _END)
    assert found == sorted(set(found))
    assert all(_START <= date < _END for date in found)


def read_numbers(folder: Path) -> None:
    cells = pl.Series(_text(folder).split("\n"))
    numbers.evident_decimal(cells)
    for mark in ".,":
        values = numbers.read_as(cells, mark).drop_nulls()
        assert all(map(math.isfinite, values))
        assert numbers.read_as(numbers.as_text(values), ".").to_list() == values.to_list()


TARGETS = {
    "ages": Target(
        read_age,
        _each(
            *("7", "15-29", "100+", "total", "Y_GE85", "Y5T9", "[5,10)", "<= 12"),
            *("5 bis unter 10 Jahre", "95 years and over", "4 or younger", "less than 1 year"),
        ),
    ),
    "dates": Target(
        read_date,
        _each(
            *("2020", "2.020,0", "2020-10-31", "20201031", "31.10.2020", "10/31/2020"),
            *("31. Oktober 2020", "Oct 31st, 2020", "2020-10-31T23:59:00.5+01:00"),
        ),
    ),
    "steps": Target(read_step, _each("year", "3 months", "10 days", "week", "2021,2020-07-01")),
    "numbers": Target(
        read_numbers, _each("1234.5\n7", "1.234,5\n-3", "1 234\n1'234.5", "1.2e3\n,5", "1.230\n45")
    ),
}
