"""Emigration that is uneven within its year: one pace until 1 July, and another from then on.

The UN's population of 1 July is the mean of two New Years. A constant hazard of emigration would
fall short of that in a year of mass flight, by 6% for Kuwait in 1990.
"""

import datetime
from typing import TypeVar

from populace.demography.inputs import Demography
from populace.interface import Floats, time_of

Pace = TypeVar("Pace", float, Floats)


def july(year: int) -> float:
    return time_of(datetime.date(year, 7, 1))


def late(early: Pace, year: int) -> Pace:
    """The pace from 1 July on that makes the year's mean pace 1."""
    share = july(year) - year
    return (1 - early * share) / (1 - share)


def uneven_years(demography: Demography) -> dict[int, Floats]:
    """With the early pace of each area."""
    by_year = () if demography.early_emigration is None else demography.early_emigration
    return {year: at for year, at in enumerate(by_year, demography.start.year) if (at != 1).any()}


def pace(early: Pace, time: float, until: float) -> tuple[float, Pace]:
    """How far towards `until` the pace at `time` holds, and that pace."""
    year = int(time)
    return (min(until, july(year)), early) if time < july(year) else (until, late(early, year))
