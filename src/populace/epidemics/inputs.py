"""What an epidemic is made of, once its keys and files have been read.

A day is a number, counted from the start of the run.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers
from populace.epidemics.natural_history.course import Course
from populace.model.ages import AGES
from populace.model.interventions.intervention import Intervention
from populace.model.interventions.switch import Switch
from populace.model.parameters.parameter import Parameter
from populace.model.selector import Selector

SETTINGS = (
    *("household", "daycare", "school", "college", "work"),
    *("community", "leisure", "travel", "bus", "visit", "seed"),
)
HOUSEHOLD, DAYCARE, SCHOOL, COLLEGE, WORK, COMMUNITY, LEISURE, TRAVEL, BUS, VISIT, SEED = range(11)
EDUCATION = (DAYCARE, SCHOOL, COLLEGE)


class AgeMatrix(NamedTuple):
    """Rows are those who make contact, and columns those who are met."""

    first_ages: Integers
    values: Floats

    @classmethod
    def uniform(cls, value: float) -> "AgeMatrix":
        return cls(np.zeros(1, np.int64), np.full((1, 1), value))

    @property
    def group_of_age(self) -> Integers:
        return np.searchsorted(self.first_ages, np.arange(AGES), side="right") - 1

    def by_single_age(self) -> Array:
        return self.values[np.ix_(self.group_of_age, self.group_of_age)]


@dataclass(frozen=True, kw_only=True)
class Seed:
    count: float | None
    share: float | None
    days: range
    who: Selector


@dataclass(frozen=True, kw_only=True)
class Disease:
    name: str
    course: Course
    seeds: Sequence[Seed]
    transmission: float | None
    """None leaves it to be found from `r0`."""
    r0: float | None
    per_minute: AgeMatrix | None
    susceptibility: Floats
    """By age."""
    immunity: Parameter
    immunising_events: Sequence[str]
    """Those after which another module's flag `immune_to_NAME` may have changed."""
    waning: Floats | None
    amplitude: float
    peak_day: float
    stay_home: float
    per_departure: bool
    lists_transmissions: bool

    @cached_property
    def first_day(self) -> int:
        return min(seed.days.start for seed in self.seeds)

    @cached_property
    def varies_by_age(self) -> bool:
        return bool((self.susceptibility != 1).any())

    @property
    def infections_column(self) -> str:
        return f"{self.name}_infections"

    def season(self, date: datetime.date) -> float:
        if not self.amplitude:
            return 1.0
        since_peak = date.timetuple().tm_yday - self.peak_day
        return 1 + self.amplitude * float(np.cos(2 * np.pi * since_peak / 365.25))


@dataclass(frozen=True)
class Holidays:
    weekend: frozenset[int] = frozenset((5, 6))
    periods: Sequence[tuple[datetime.date, datetime.date, bool]] = ()
    """Each with its first day, the day after its last, and whether it is for everyone."""

    def closed(self, date: datetime.date) -> tuple[bool, bool]:
        """Whether workplaces are closed, and whether schools are."""
        today = [for_all for start, end, for_all in self.periods if start <= date < end]
        day_off = date.weekday() in self.weekend or any(today)
        return day_off, day_off or bool(today)


@dataclass(frozen=True, kw_only=True)
class Policy:
    """An intervention's effect on an epidemic."""

    intervention: Intervention

    @property
    def name(self) -> str:
        return self.intervention.keys.name

    @property
    def who(self) -> Selector:
        return self.intervention.who

    @property
    def switch(self) -> Switch:
        return self.intervention.switch


@dataclass(frozen=True, kw_only=True)
class Reduction(Policy):
    settings: Sequence[int]
    share: float
    closes: bool
    """People do not go there, so in a routine they spend the time at home."""


@dataclass(frozen=True, kw_only=True)
class Isolation(Policy):
    diseases: Sequence[str]
    share: float


@dataclass(frozen=True, kw_only=True)
class Quarantine(Policy):
    diseases: Sequence[str]
    share: float
    length: int


@dataclass(frozen=True, kw_only=True)
class Vaccination(Policy):
    disease: str
    coverage: float
    doses: float | Mapping[int, float] | None
    """Each day, or by day. None gives all at once."""
    efficacy: float
    leaky: bool
    delay: float
    waning: Floats | None
    programme: str | None = None
    """A routine programme, which then says who is due a dose, counts it and protects."""


@dataclass(frozen=True, kw_only=True)
class Grouping:
    """The cells of the results."""

    first_ages: Integers
    areas: Sequence[str]
    area_of_region: Integers
    group_of_age: Integers = field(init=False)

    def __post_init__(self) -> None:
        groups = np.searchsorted(self.first_ages, np.arange(AGES), side="right") - 1
        object.__setattr__(self, "group_of_age", groups)
