"""Exact person-years by state, place, sex and age, without a clock for each person.

Someone of exact age x has lived clip(x - a, 0, 1) years at age a. So the time that people spent
in a state follows from the ages at which they entered and left it, and only those are summed.
"""

import numpy as np
from numpy.typing import ArrayLike

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Integers, kernel
from populace.engine.group import Group
from populace.engine.people import PRESENT
from populace.engine.world import World
from populace.health.books import PARTS_OF_YEAR, Books

ENTER, LEAVE = -1, 1
_RUN = 1024


class PersonTime:
    """Of those in states 1 to `states` of a column, or without a column of everyone."""

    def __init__(self, books: Books, column: str | None = None, states: int = 1) -> None:
        self._books = books
        self._column = column
        self._states = states
        self.marks = np.zeros((states, len(books.places), 2, AGES, 2), np.int64)
        """By state, place, sex and age: signed people, and the time since their birthdays."""

    def mark(self, people: Group, sign: int) -> None:
        """These people enter or leave the state and place that they are now in."""
        state: ArrayLike = 0
        if self._column:
            people = people[people[self._column] > 0]
            state = people[self._column] - 1
        parts = (people.exact_age * PARTS_OF_YEAR).astype(np.int64)
        age = np.minimum(parts // PARTS_OF_YEAR, AGES - 1)
        cells = (np.asarray(state), self._books.place(people), people.sex, age)
        flat = 2 * np.ravel_multi_index(cells, self.marks.shape[:-1])
        np.add.at(self.marks.reshape(-1), flat, sign)
        np.add.at(self.marks.reshape(-1), flat + 1, sign * (parts - age * PARTS_OF_YEAR))

    def close(self, world: World) -> tuple[Integers, Integers]:
        """Those present, and the parts of years lived since the last closing.

        Call it also as a module starts, which may be from a checkpoint that did not have it.
        """
        states = world.column(self._column or "status")
        now = census(world, self._books, states, self._states, first=1 if self._column else PRESENT)
        people, parts = np.moveaxis(self.marks + now, -1, 0)
        older = np.cumsum(people[..., ::-1], axis=-1)[..., ::-1] - people
        lived = (parts + older * PARTS_OF_YEAR) * (world.date > self._books.dates[0])
        np.negative(now, out=self.marks)
        return now[..., 0], lived


def census(
    world: World,
    books: Books,
    states: Array,
    count: int,
    *,
    first: int = 0,
    time: float | None = None,
    ages: int = AGES,
) -> Integers:
    """Those in `count` states from the `first`, by age at `time`, as in `PersonTime.marks`."""
    cells = np.zeros((count, len(books.places), 2, ages, 2), np.int64)
    status, birth, region, sex = map(world.column, ("status", "birth", "region", "sex"))
    values = states.view(np.uint8)
    values.flags.writeable = False  # Like the columns, or the kernel is compiled twice.
    at = world.time if time is None else time
    _count(at, values, first, status, birth, region, sex, books.place_of_region, cells)
    return cells


@kernel
def _count(
    time: float,
    states: Array,
    first: int,
    status: Array,
    birth: Array,
    region: Array,
    sex: Array,
    places: Integers,
    cells: Integers,
) -> None:
    _, place_count, _, ages, _ = cells.shape
    flat = cells.reshape(-1)
    rows = np.empty(_RUN + 1, np.int64)
    for start in range(0, len(status), _RUN):
        run, its_states = status[start : start + _RUN], states[start : start + _RUN]
        wanted = 0
        for index in range(len(run)):
            wanted += (run[index] == PRESENT) & (its_states[index] >= first)
        if wanted == 0:
            continue
        # Listing the rows first spares a branch that the processor could not predict.
        found = 0
        for index in range(len(run)):
            rows[found] = start + index
            found += (run[index] == PRESENT) & (its_states[index] >= first)
        # Neighbours are mostly in one cell, whose sums can then stay in registers.
        current, people, total = 0, 0, 0
        for index in range(found):
            row = np.uint64(rows[index])
            parts = np.int64((time - birth[row]) * PARTS_OF_YEAR)
            age = min(parts // PARTS_OF_YEAR, ages - 1)
            place = places[np.uint32(region[row])] if place_count > 1 else 0
            cell = (((states[row] - first) * place_count + place) * 2 + sex[row]) * ages + age
            if cell != current:
                flat[2 * current] += people
                flat[2 * current + 1] += total
                current, people, total = cell, 0, 0
            people += 1
            total += parts - age * PARTS_OF_YEAR
        flat[2 * current] += people
        flat[2 * current + 1] += total
