"""How the health modules count.

They tally whole numbers of agents, whose sums cannot depend on the order of people, and report
them on each closing date. `summaries` then turns those into residents, money and rates.
"""

import bisect
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from populace.demography.inputs import AGES
from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.group import Group
from populace.engine.model import Model, Observer
from populace.engine.table import SEXES
from populace.engine.world import World
from populace.results.grouping import age_labels

PARTS_OF_YEAR = 2**24
PARTS_OF_MONEY = 10_000


@dataclass(frozen=True, kw_only=True)
class Books:
    """The dates, places and age groups of the health tables."""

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


class Tally:
    """Whole numbers by measure and by labelled axes."""

    def __init__(self, measures: Sequence[str], axes: Mapping[str, ArrayLike]) -> None:
        self._measures = list(measures)
        self._axes = {name: np.array(labels) for name, labels in axes.items()}
        self.counts = np.zeros((len(measures), *map(len, self._axes.values())), np.int64)

    def __getitem__(self, measure: str) -> Integers:
        counts: Integers = self.counts[self._measures.index(measure)]
        return counts

    def add(self, measure: str, cells: Sequence[ArrayLike], amounts: ArrayLike = 1) -> None:
        counts = self[measure]
        flat = np.ravel_multi_index(tuple(np.asarray(at) for at in cells), counts.shape)
        np.add.at(counts.reshape(-1), flat, np.asarray(amounts))

    def take(self, **labels: ArrayLike) -> dict[str, Array]:
        """Empty it into columns, without its empty cells. `labels` replace those of an axis."""
        cells = np.nonzero(self.counts.any(axis=0))
        columns = {
            name: np.asarray(labels.get(name, own))[at]
            for (name, own), at in zip(self._axes.items(), cells, strict=True)
        }
        columns |= {measure: self[measure][cells] for measure in self._measures}
        self.counts[:] = 0
        return columns


def in_parts(values: Floats, parts: int) -> Integers:
    return np.rint(values * parts).astype(np.int64)


def keep_arrays(model: Model, arrays: Mapping[str, Array]) -> None:
    """Put these arrays, which are only ever changed in place, into checkpoints."""

    def restore(_: World, saved: Mapping[str, Array]) -> None:
        for name, values in arrays.items():
            # A policy that branches off may have more facilities, or more periods.
            shared = tuple(map(slice, np.minimum(values.shape, saved[name].shape)))
            values[shared] = saved[name][shared]

    model.keep(lambda: arrays, restore)
