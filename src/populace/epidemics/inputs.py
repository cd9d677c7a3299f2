"""What an epidemic is made of, once its keys and files have been read.

A day is a number, counted from the start of the run.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Flags, Floats, Integers
from populace.engine.group import Group
from populace.epidemics.natural_history.course import Course
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter

SETTINGS = (
    *("household", "daycare", "school", "college", "work"),
    *("community", "leisure", "travel", "bus", "visit", "seed"),
)
HOUSEHOLD, DAYCARE, SCHOOL, COLLEGE, WORK, COMMUNITY, LEISURE, TRAVEL, BUS, VISIT, SEED = range(11)
EDUCATION = (DAYCARE, SCHOOL, COLLEGE)


def ages_of(people: Group) -> Integers:
    return np.minimum(people.age, AGES - 1)


class Target(NamedTuple):
    """Some of the population."""

    regions: Flags
    ages: Flags

    def holds(self, people: Group) -> Flags:
        flags = np.ones(len(people), bool)
        if not self.regions.all():
            flags &= self.regions[people.region]
        if not self.ages.all():
            flags &= self.ages[ages_of(people)]
        return flags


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
    target: Target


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
class Trigger:
    on: str
    diseases: Sequence[str]
    days: int
    above: float
    below: float | None
    for_days: int | None


@dataclass(frozen=True, kw_only=True)
class Policy:
    name: str
    days: range
    target: Target
    trigger: Trigger | None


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
