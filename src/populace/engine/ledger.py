"""The one record of stocks and flows, in agents, that every results table comes from."""

import datetime
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from populace.engine.arrays import Array, Integers, frozen, kernel
from populace.errors import ModuleError

Effect: TypeAlias = Literal["entry", "exit", "none"]

_SIGNS: dict[Effect, int] = {"entry": 1, "exit": -1, "none": 0}


class Cells(NamedTuple):
    """The cells that are not empty, in order."""

    stratum: Array
    """The region's position, and then each attribute's, the last running fastest."""
    sex: Array
    age: Array
    agents: Array

    @classmethod
    def of(cls, counts: Array) -> "Cells":
        filled = np.flatnonzero(counts != 0)
        stratum, sex, age = np.unravel_index(filled, counts.shape)
        narrow = stratum.astype(np.int32), sex.astype(np.int8), age.astype(np.int16)
        return cls(*narrow, counts.take(filled))


@dataclass(frozen=True)
class Flow:
    start: datetime.date
    end: datetime.date
    event: str
    cells: Cells


class Ledger:
    def __init__(
        self, region_count: int, attributes: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.attributes = dict(attributes or {})
        self.shape = (region_count, *map(len, self.attributes.values()))
        """Of the strata."""
        self.stocks: dict[datetime.date, Cells] = {}
        self.flows: list[Flow] = []
        self.effects: dict[str, Effect] = {}
        self.so_far: Counter[str] = Counter()
        self.open: dict[str, Integers] = {}
        """Events since the last count, by stratum, sex and age."""
        self.totals = np.zeros((region_count, 2), np.int64)
        """The last count, by region and sex."""

    def record(self, event: str, effect: Effect, stratum: Array, sex: Array, age: Array) -> None:
        if self.effects.setdefault(event, effect) != effect:
            raise ModuleError(
                f"The event {event!r} is used with two effects on the population: "
                f"{self.effects[event]} and {effect}. Give one of them another name."
            )
        self.so_far[event] += len(age)
        stratum, sex = frozen(np.asarray(stratum, np.int32)), frozen(np.asarray(sex, np.int8))
        age = frozen(np.asarray(age, np.int64))
        counts, done = self.open.get(event), 0
        if counts is None:
            shape = math.prod(self.shape), 2, age.max() + 16
            counts = self.open[event] = np.zeros(shape, np.int64)
        while (done := _tally(stratum, sex, age, done, counts)) < len(age):
            more = age.max() + 16 - counts.shape[-1]
            counts = self.open[event] = np.pad(counts, ((0, 0), (0, 0), (0, more)))

    def close_period(self, date: datetime.date, census: Integers) -> None:
        """End a period with a count of everyone by stratum, sex and age."""
        for event, counts in sorted(self.open.items()):
            self.flows.append(Flow(next(reversed(self.stocks)), date, event, Cells.of(counts)))
            self.totals += _SIGNS[self.effects[event]] * self._by_region(counts)
        counted = self._by_region(census)
        if self.stocks and not np.array_equal(counted, self.totals):
            raise RuntimeError(f"The ledger does not balance on {date}. This is a bug in Populace.")
        self.stocks[date] = Cells.of(census)
        self.totals = counted
        self.open = {}

    def _by_region(self, counts: Integers) -> Integers:
        sums: Integers = counts.sum(axis=-1).reshape(len(self.totals), -1, 2).sum(axis=1)
        return sums


@kernel
def _tally(stratum: Array, sex: Array, age: Integers, first: int, counts: Integers) -> int:
    """Count people from `first` on, and return how far the ages in `counts` reached."""
    for person in range(first, len(age)):
        index = np.uint64(person)
        if age[index] >= counts.shape[2]:
            return person
        counts[np.uint32(stratum[index]), np.uint8(sex[index]), np.uint64(age[index])] += 1
    return len(age)
