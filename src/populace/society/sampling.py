"""One pass over everyone, to find the few to whom something may happen."""

from collections.abc import Callable

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Floats, Integers, Keys, kernel
from populace.engine.people import PRESENT
from populace.engine.randomness import draw
from populace.engine.world import World
from populace.society.grouping import NONE
from populace.society.kinship import People

_BITS = 32
_AT_ONCE = 1 << 19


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
    """Without branches, which would be mispredicted."""
    count = 0
    for row in range(len(status)):
        age = max(min(int(time - birth[row]), AGES - 1), 0)
        cell = np.uint64((2 * (partner[row] != NONE) + (sex[row] & 1)) * AGES + age)
        number = np.int64(draw(key[row], stream, 0) >> np.uint64(64 - _BITS))
        found[np.uint64(count)] = row
        count += (status[row] == PRESENT) & (number < limits[cell])
    return count
