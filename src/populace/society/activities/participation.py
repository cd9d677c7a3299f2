"""Who goes to daycare, to school, to college or to work.

Each person has one number for each of these all their life, and takes part while it is below
the share for their region, sex and age. So shares are met on any date, and nobody flickers.
"""

import datetime
from typing import NamedTuple

import numpy as np

from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.people import PRESENT
from populace.engine.randomness import draw, unit
from populace.engine.world import World
from populace.model.ages import AGES
from populace.society.grouping import NONE
from populace.society.households.kinship import People
from populace.society.plan import WORK, Plan
from populace.society.sampling import rows_where

_COMMON_YEAR = 2001


class _Shares(NamedTuple):
    level_of_age: Integers
    participation: Floats
    work: Floats


class Activities:
    def __init__(self, plan: Plan) -> None:
        self._month = plan.school_year_month
        level_of_age = np.full(AGES + 1, NONE)  # The last is for those born since the year began.
        for level, own in enumerate(plan.levels):
            level_of_age[own.ages.start : min(own.ages.stop, AGES)] = level
        participation = np.array([level.participation for level in plan.levels])
        work = np.ascontiguousarray(plan.work.chance.transpose(2, 1, 0))
        self._shares = _Shares(level_of_age, participation, work)

    def school_year(self, date: datetime.date) -> float:
        """When the present one began. A pupil's age on that day decides their level and cohort."""
        # The same share of every year, or a leap day would let some children skip a grade.
        share = calendar.time_of(datetime.date(_COMMON_YEAR, self._month, 1)) - _COMMON_YEAR
        return date.year - (date.month < self._month) + share

    def kinds(self, world: World, people: People, rows: Integers) -> Array:
        """A position in `KINDS` for each of these people, or `NONE`."""
        kinds = np.empty(len(rows), np.int8)
        times = world.time, self.school_year(world.date)
        _fill_kinds(*people[:4], rows, *self._shares, *times, world.stream("activity"), kinds)
        return kinds

    def due(self, world: World, people: People, since: float) -> Integers:
        """Those whose birthday since then, or a new school year, may have changed what they do."""
        by_age, levels = self._shares.work.reshape(AGES, -1), self._shares.level_of_age
        turning = np.append(False, (by_age[1:] != by_age[:-1]).any(axis=1))
        moving_on = (levels[:AGES] != np.roll(levels, 1)[:AGES]) & self.begins(world.date)
        times = since, world.time, self.school_year(world.date)

        def find(part: slice, found: Array) -> int:
            columns = people.status[part], people.birth[part]
            return _find_due(*columns, turning, moving_on, *times, found)

        return rows_where(world, len(people.key), find)

    def begins(self, date: datetime.date) -> bool:
        return (date.month, date.day) == (self._month, 1)


@kernel
def _fill_kinds(
    key: Array,
    birth: Floats,
    sex: Array,
    region: Array,
    rows: Integers,
    level_of_age: Integers,
    participation: Floats,
    work: Floats,
    time: float,
    school_year: float,
    stream: np.uint64,
    kinds: Array,
) -> None:
    for person in range(len(rows)):
        row = rows[person]
        age = min(int(time - birth[row]), AGES - 1)
        level = level_of_age[min(int(school_year - birth[row] + 1), AGES) - 1]
        if (
            level != NONE
            and unit(draw(key[row], stream, level)) < participation[level, region[row]]
        ):
            kinds[person] = level
        else:
            works = unit(draw(key[row], stream, WORK)) < work[age, sex[row], region[row]]
            kinds[person] = WORK if works else NONE


@kernel
def _find_due(
    status: Array,
    birth: Floats,
    turning: Array,
    moving_on: Array,
    since: float,
    time: float,
    school_year: float,
    rows: Array,
) -> int:
    count = 0
    for row in range(len(status)):
        age = np.uint64(max(min(int(time - birth[row]), AGES - 1), 0))
        grade = np.uint64(max(min(int(school_year - birth[row]), AGES - 1), 0))
        due = (turning[age] & (np.int64(age) > since - birth[row])) | moving_on[grade]
        rows[np.uint64(count)] = row
        count += due & (status[row] == PRESENT)
    return count
