import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as some

from populace import InputError
from populace.engine import calendar

dates = some.dates(datetime.date(1100, 1, 1), datetime.date(3900, 1, 1))


@given(dates, some.integers(0, 20_000))
def test_days_are_added_as_the_calendar_adds_them(date, days):
    later = date + datetime.timedelta(days)
    time = calendar.add_days(calendar.time_of(date), days)
    assert time == calendar.time_of(later)
    assert calendar.dates_at(time) == np.datetime64(later)


@pytest.mark.parametrize(
    ("cadence", "expected"),
    [
        ("year", ["2023-11-15", "2024-01-01"]),
        ("Month", ["2023-11-15", "2023-12-01", "2024-01-01", "2024-02-01"]),
        ("50 days", ["2023-11-15", "2024-01-04", "2024-02-23"]),
        ("10 weeks", ["2023-11-15", "2024-01-24"]),
        ([2024, "2024-03-01", "1999-01-01", "2023-12-24"], ["2023-12-24", "2024-01-01"]),
    ],
)
def test_cadences_are_half_open(cadence, expected):
    found = calendar.dates_of(cadence, datetime.date(2023, 11, 15), datetime.date(2024, 3, 1))
    assert list(map(str, found)) == expected


@pytest.mark.parametrize("value", ["2023-02-30", "01.07.2020", 2020.5, 20, True, ""])
def test_what_is_not_a_date_is_refused(value):
    with pytest.raises(InputError):
        calendar.parse_date(value)


@pytest.mark.parametrize("value", ["0 days", "fortnight", "-1 day", 7])
def test_what_is_not_a_period_is_refused(value):
    with pytest.raises(InputError, match="not a period"):
        calendar.parse_cadence(value)
