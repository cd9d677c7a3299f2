"""Exact person-years by state, place, sex and age, without a clock for each person.

Someone of exact age x has lived clip(x - a, 0, 1) years at age a. So the time that people spent
in a state follows from the ages at which they entered and left it, and only those are summed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, inlined, kernel, plain
from populace.engine.group import Group
from populace.engine.model import Model
from populace.engine.people import PRESENT
from populace.engine.world import World
from populace.errors import ModuleError
from populace.model.ages import AGES
from populace.model.measures.discounted_time import DiscountedTime
from populace.model.measures.strata import Strata
from populace.model.measures.tallies import PARTS_OF_YEAR
from populace.model.selector import Selector

ENTER, LEAVE = -1, 1
_RUN = 1024


class PersonTime:
    """Of those in states 1 to `states` of a column, or without a column of everyone."""

    def __init__(self, strata: Strata, column: str | None = None, states: int = 1) -> None:
        self._strata = strata
        self._column = column
        self._states = states
        self._marks = np.zeros((states, len(strata.places), 2, AGES, 2), np.int64)
        """By state, place, sex and age: signed people, and the time since their birthdays."""
        self._ahead = np.zeros_like(self._marks)
        """Those now present, as of `_new_year`. It spares that day a pass over everyone."""
        self._new_year = np.zeros(1, np.int64)

    @property
    def arrays(self) -> dict[str, Array]:
        return {"marks": self._marks, "ahead": self._ahead, "new_year": self._new_year}

    def mark(self, people: Group, sign: int) -> None:
        """These people enter or leave the state and place that they are now in."""
        states = people[self._column] if self._column else np.ones(len(people), np.uint8)
        columns = plain(people.time), people["birth"], states, people["sex"]
        _mark(
            *columns, self._strata.place(people), sign, self._new_year[0], self._marks, self._ahead
        )

    def join(self, world: World) -> None:
        """Start from a checkpoint of a run that did not have this module."""
        if world.date > self._strata.dates[0]:
            self.close(world)

    def close(self, world: World) -> tuple[Integers, Integers]:
        """Those present, and the parts of years lived since the last closing."""
        coming = world.date.year + 1
        if world.time == self._new_year[0]:
            now = self._ahead.copy()
        else:
            now = self._census(world, world.time)
        if world.time == world.date.year:
            self._ahead[:] = _a_year_older(now)
        elif self._new_year[0] != coming:
            self._ahead[:] = self._census(world, coming)
        self._new_year[0] = coming

        people, parts = np.moveaxis(self._marks + now, -1, 0)
        older = np.cumsum(people[..., ::-1], axis=-1)[..., ::-1] - people
        lived = (parts + older * PARTS_OF_YEAR) * (world.date > self._strata.dates[0])
        np.negative(now, out=self._marks)
        return now[..., 0], lived

    def _census(self, world: World, time: float) -> Integers:
        states, first = world.column(self._column or "status"), 1 if self._column else PRESENT
        return census(world, self._strata, states, self._states, first=first, time=time)


class TimeInStates:
    """The person-time of those whom a selector means, by any state columns, whoever writes them.

    A column of its own holds the cell in which each person is now being counted, so the order in
    which modules change people does not matter. With `forces` of discount, it is `DiscountedTime`.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        strata: Strata,
        columns: Mapping[str, int],
        who: Selector,
        forces: Sequence[float] = (),
    ) -> None:
        self._column, self._sizes, self._ages = f"{name}_cell", dict(columns), who.by_age
        self._who, cells = replace(who, ages=None), math.prod(columns.values())
        kind = np.uint16 if forces else np.uint8
        self._away = np.iinfo(kind).max  # Between leaving a region and arriving in another.
        if cells >= self._away:
            raise ModuleError(
                f"{name}: person-time takes up to {self._away - 1} combinations of states."
            )
        self._time = (
            DiscountedTime(strata, self._column, cells, forces)
            if forces
            else PersonTime(strata, self._column, cells)
        )
        self.arrays = self._time.arrays
        model.column(self._column, kind, output=False)
        for column in dict.fromkeys([*columns, *who.states]):
            model.on_change(column, self._follow)
        model.on_entry(self._follow)
        model.on_exit(self._leave)
        model.on_event("move_out", self._leave)
        model.on_event("move_in", self._arrive)
        model.on_start(self._time.join)

    def close(self, world: World) -> tuple[Integers, dict[str, Integers]]:
        """Parts of years by joint state, place, sex and age, and each column's state in those."""
        lived = self._time.close(world)[1] * self._ages
        states = np.indices(tuple(self._sizes.values())).reshape(len(self._sizes), len(lived))
        return lived, dict(zip(self._sizes, states, strict=True))

    def close_cells(self, world: World) -> tuple[Integers, Integers]:
        """Those present, and their parts of years, at all ages."""
        return self._time.close(world)

    def _follow(self, people: Group) -> None:
        cell = np.zeros(len(people), np.int64)
        for column, size in self._sizes.items():
            cell = cell * size + people[column]
        cell, before = (cell + 1) * self._who.holds(people), people[self._column]
        changed = (cell != before) & (before != self._away)
        if len(people := people[changed]):
            self._time.mark(people, LEAVE)
            people[self._column] = cell[changed]
            self._time.mark(people, ENTER)

    def _leave(self, people: Group) -> None:
        people = people[people[self._column] != self._away]
        self._time.mark(people, LEAVE)
        people[self._column] = self._away

    def _arrive(self, people: Group) -> None:
        people[self._column] = 0
        self._follow(people)


def _a_year_older(cells: Integers) -> Integers:
    older = np.zeros_like(cells)
    older[..., 1:, :] = cells[..., :-1, :]
    older[..., -1, :] += cells[..., -1, :]
    older[..., -1, 1] += cells[..., -1, 0] * PARTS_OF_YEAR
    return older


def census(
    world: World,
    strata: Strata,
    states: Array,
    count: int,
    *,
    first: int = 0,
    time: float | None = None,
    ages: int = AGES,
) -> Integers:
    """Those in `count` states from the `first`, by age at `time`, as `PersonTime` keeps them."""
    cells = np.zeros((count, len(strata.places), 2, ages, 2), np.int64)
    status, birth, region, sex = map(world.column, ("status", "birth", "region", "sex"))
    values = states.view(np.uint8)
    values.flags.writeable = False  # Like the columns, or the kernel is compiled twice.
    at = world.time if time is None else time
    _count(at, values, first, status, birth, region, sex, strata.place_of_region, cells)
    return cells


@inlined
def _birthday_and_rest(exact_age: float, ages: int) -> tuple[int, int]:
    parts = int(exact_age * PARTS_OF_YEAR)
    age = min(parts // PARTS_OF_YEAR, ages - 1)
    return age, parts - age * PARTS_OF_YEAR


@kernel
def _mark(
    time: Floats,
    birth: Floats,
    states: Array,
    sex: Array,
    place: Integers,
    sign: int,
    new_year: int,
    marks: Integers,
    ahead: Integers,
) -> None:
    for person in range(len(time)):
        if states[person] > 0:
            cell = states[person] - 1, place[person], sex[person]
            age, rest = _birthday_and_rest(time[person] - birth[person], AGES)
            marks[cell][age, 0] += sign
            marks[cell][age, 1] += sign * rest
            # Before the first closing there is no New Year yet, and these sums are thrown away.
            age, rest = _birthday_and_rest(max(new_year - birth[person], 0.0), AGES)
            ahead[cell][age, 0] -= sign
            ahead[cell][age, 1] -= sign * rest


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
            age, rest = _birthday_and_rest(time - birth[row], ages)
            place = places[np.uint32(region[row])] if place_count > 1 else 0
            cell = (((states[row] - first) * place_count + place) * 2 + sex[row]) * ages + age
            if cell != current:
                flat[2 * current] += people
                flat[2 * current + 1] += total
                current, people, total = cell, 0, 0
            people += 1
            total += rest
        flat[2 * current] += people
        flat[2 * current + 1] += total
