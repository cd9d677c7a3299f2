"""Exact person-years by state, place, sex and age, plain and discounted.

Each rate has a clock, which shows the discounted time since the last closing. Whoever leaves a
state adds the clock's reading to it, and whoever enters takes it off. A closing is at most a year
after the one before, so one birthday at most splits that reading between two ages.
"""

from collections.abc import Sequence

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, inlined, kernel, plain
from populace.engine.group import Group
from populace.engine.people import PRESENT
from populace.engine.world import World
from populace.model.ages import AGES
from populace.model.measures.strata import Strata
from populace.model.measures.tallies import PARTS_OF_YEAR


class DiscountedTime:
    """Like `PersonTime`, with a last axis for the `forces` of discount, of at most 0.25 a year.

    Years are discounted to the last closing.
    """

    def __init__(self, strata: Strata, column: str, states: int, forces: Sequence[float]) -> None:
        self._strata, self._column, self._forces = strata, column, np.array(forces, np.float64)
        self._marks = np.zeros((states, len(strata.places), 2, AGES, len(forces)), np.int64)
        self._since = np.zeros(1)

    @property
    def arrays(self) -> dict[str, Array]:
        return {"marks": self._marks, "since": self._since}

    def mark(self, people: Group, sign: int) -> None:
        """These people enter or leave the state and place that they are now in."""
        if self._since[0]:
            columns = plain(people.time), people["birth"], people[self._column], people["sex"]
            place = self._strata.place(people)
            _mark(*columns, place, sign, self._since[0], self._forces, self._marks)

    def join(self, world: World) -> None:
        self._since[0] = world.time

    def close(self, world: World) -> tuple[Integers, Integers]:
        """Those present, and the parts of years lived since the last closing."""
        present, lived = np.zeros(self._marks.shape[:-1], np.int64), self._marks.copy()
        status, birth, region, sex = map(world.column, ("status", "birth", "region", "sex"))
        people = status, birth, world.column(self._column), sex, region
        times = self._since[0], world.time
        _count(*people, self._strata.place_of_region, *times, self._forces, lived, present)
        self._marks[:], self._since[0] = 0, world.time
        return present, lived


@inlined
def _reading(years: float, force: float) -> int:
    """(1 - exp(-force * years)) / force, by its series."""
    x = force * years
    series = 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7)))))
    return int(years * series * PARTS_OF_YEAR + 0.5)


@kernel
def _mark(
    time: Floats,
    birth: Floats,
    states: Array,
    sex: Array,
    place: Integers,
    sign: int,
    since: float,
    forces: Floats,
    marks: Integers,
) -> None:
    for person in range(len(time)):
        if states[person] > 0:
            state, age = states[person] - 1, min(int(time[person] - birth[person]), AGES - 1)
            birthday = max(birth[person] + age - since, 0.0)
            for clock in range(len(forces)):
                before = _reading(birthday, forces[clock])
                after = _reading(time[person] - since, forces[clock]) - before
                marks[state, place[person], sex[person], age, clock] += sign * after
                marks[state, place[person], sex[person], max(age - 1, 0), clock] += sign * before


@kernel
def _count(
    status: Array,
    birth: Array,
    states: Array,
    sex: Array,
    region: Array,
    places: Integers,
    since: float,
    time: float,
    forces: Floats,
    lived: Integers,
    present: Integers,
) -> None:
    # By the age now: the sum of the readings on people's birthdays.
    birthdays = np.zeros(lived.shape, np.int64)
    sums, counts = birthdays.reshape(-1), present.reshape(-1)
    place_count, clocks = lived.shape[1], len(forces)
    for row in range(len(status)):
        if status[row] == PRESENT and states[row] > 0:
            age = min(int(time - birth[row]), AGES - 1)
            place = places[np.uint32(region[row])] if place_count > 1 else 0
            cell = (((states[row] - 1) * place_count + place) * 2 + sex[row]) * AGES + age
            counts[cell] += 1
            birthday = max(birth[row] + age - since, 0.0)
            for clock in range(clocks):
                sums[cell * clocks + clock] += _reading(birthday, forces[clock])
    flat = lived.reshape(-1)
    for cell in range(len(counts)):
        younger = cell - 1 if cell % AGES else cell
        for clock in range(clocks if counts[cell] else 0):
            before = sums[cell * clocks + clock]
            now = _reading(time - since, forces[clock])
            flat[cell * clocks + clock] += counts[cell] * now - before
            flat[younger * clocks + clock] += before
