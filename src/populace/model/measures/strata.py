"""The dates, regions and age groups by which a measure is counted."""

import bisect
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.group import Group
from populace.engine.model import Model, Observer
from populace.engine.table import SEXES
from populace.engine.world import World
from populace.model.ages import AGES
from populace.results.grouping import age_labels


@dataclass(frozen=True, kw_only=True)
class Strata:
    dates: list[datetime.date]
    places: tuple[str, ...]
    place_of_region: Integers
    first_ages: Integers

    @cached_property
    def closings(self) -> list[datetime.date]:
        """The dates of the results and each New Year, when prices and the discount change."""
        return sorted({*self.dates, *calendar.dates_of("year", self.dates[0], self.dates[-1])})

    @cached_property
    def axes(self) -> dict[str, Sequence[str]]:
        return {"region": self.places, "sex": SEXES, "age": age_labels(self.first_ages.tolist())}

    def on_closing(self, model: Model, close: Observer) -> None:
        model.on_count(close)
        model.every(sorted({*self.closings} - {*self.dates}), close)

    def opened(self, world: World) -> datetime.date:
        """The closing date before today's."""
        return self.closings[max(bisect.bisect_left(self.closings, world.date) - 1, 0)]

    def place(self, people: Group) -> Integers:
        return self.place_of_region[people.region]

    def cells(self, people: Group) -> tuple[Array, ...]:
        """Each person's position on `axes`."""
        return self.place(people), people.sex, self._group_of_age.take(people.age, mode="clip")

    def by_group(self, by_age: Integers) -> Integers:
        return np.add.reduceat(by_age, self.first_ages, axis=-1)

    def days(self, times: ArrayLike) -> Floats:
        """Times as days since the start. Each closing date is at exactly its whole number."""
        days: Floats = np.interp(np.asarray(times), *self._calendar)
        return days

    @cached_property
    def _group_of_age(self) -> Integers:
        return np.searchsorted(self.first_ages, np.arange(AGES), side="right") - 1

    @cached_property
    def _calendar(self) -> tuple[Floats, Floats]:
        times = [calendar.time_of(date) for date in self.closings]
        return np.array(times), np.array(
            [(date - self.dates[0]).days for date in self.closings], float
        )
