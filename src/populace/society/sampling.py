"""One pass over everyone, to find the few to whom something may happen."""

from collections.abc import Callable

import numpy as np

from populace.interface import PRESENT, Array, Floats, Integers, Keys, World, draw, kernel
from populace.model.ages import AGES
from populace.society.grouping import NONE
from populace.society.households.kinship import People

_BITS = 32
_AT_ONCE = 1 << 19
_RUN = 1024


def rows_where(world: World, count: int, find: Callable[[slice, Array], int]) -> Integers:
    """`find` writes positions within a slice of the rows, and returns how many."""

    def in_slice(part: slice) -> Array:
        found = np.empty(part.stop - part.start, np.int32)
        return np.asarray(found[: find(part, found)] + np.int64(part.start))

    parts = [slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE)]
    return np.concatenate([np.zeros(0, np.int64), *world.map(in_slice, parts)])


def sample(world: World, people: People, purpose: str, chance: Floats) -> tuple[Integers, Floats]:
    """The rows and numbers of those whose number is below `chance`.

    That is by whether they have a partner, by sex and by age.
    """
    stream = world.stream(f"{purpose} {world.date}")
    limits = np.ceil(np.broadcast_to(chance, (2, 2, AGES)) * 2.0**_BITS).astype(np.int64).ravel()
    columns: tuple[Array, ...] = people.key, people.birth, people.sex, people.status, people.partner

    def find(part: slice, found: Array) -> int:
        key, birth, sex, status, partner = (column[part] for column in columns)
        return _sample(key, birth, sex, status, partner, limits, world.time, stream, found)

    rows = rows_where(world, len(people.key), find)
    return rows, world.uniform(f"{purpose} {world.date}", people.key[rows])[: len(rows)]


@kernel
def _sample(
    key: Keys,
    birth: Floats,
    sex: Array,
    status: Array,
    partner: Array,
    limits: Integers,
    time: float,
    stream: np.uint64,
    found: Array,
) -> int:
    """A vectorised pass over neighbours, who are of like age, leaves few to be looked at."""
    numbers, near = np.empty(_RUN, np.int64), np.zeros(_RUN, np.bool_)
    count = 0
    for first in range(0, len(status), _RUN):
        run = slice(first, first + _RUN)
        keys, births, states = key[run], birth[run], status[run]
        youngest, eldest = AGES - 1, 0
        for at in range(len(keys)):
            numbers[at] = np.int64(draw(keys[at], stream, 0) >> np.uint64(64 - _BITS))
            age, present = int(time - births[at]), states[at] == PRESENT
            youngest = min(youngest, age if present else AGES - 1)
            eldest = max(eldest, age if present else 0)
        highest = 0
        for age in range(youngest, min(eldest, AGES - 1) + 1):
            for kind in range(4):
                highest = max(highest, limits[kind * AGES + age])
        for at in range(_RUN):
            near[at] = numbers[at] < highest
        words = near.view(np.uint64)
        for word in range(len(words)):
            for at in range(8 * word, min(8 * word + 8, len(keys)) if words[word] else 0):
                row = np.uint64(first + at)
                age = max(min(int(time - birth[row]), AGES - 1), 0)
                cell = np.uint64((2 * (partner[row] != NONE) + (sex[row] & 1)) * AGES + age)
                found[np.uint64(count)] = row
                count += (status[row] == PRESENT) & (numbers[at] < limits[cell])
    return count
