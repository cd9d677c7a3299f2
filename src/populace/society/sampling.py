"""One pass over everyone, to find the few to whom something may happen."""

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Floats, Integers, Keys, kernel
from populace.engine.people import PRESENT
from populace.engine.randomness import draw, unit
from populace.engine.world import World
from populace.society.structure import Structure


def sample(
    structure: Structure, world: World, purpose: str, chance: Floats
) -> tuple[Integers, tuple[Integers, ...], Floats]:
    """Those whose number is below `chance` by area, sex and age: rows, cells and numbers."""
    people, stream = structure.people(world), world.stream(f"{purpose} {world.date}")
    rows, numbers = np.empty(len(people.key), np.int32), np.empty(len(people.key))
    areas = structure.plan.demography.area_of_region
    count = _sample(
        *people[:5], areas, chance, chance.max(axis=(0, 1)), world.time, stream, rows, numbers
    )
    found = rows[:count].astype(np.int64)
    ages = np.minimum(world.time - people.birth[found], AGES - 1).astype(np.int64)
    return found, (areas[people.region[found]], people.sex[found], ages), numbers[:count]


@kernel
def _sample(
    key: Keys,
    birth: Floats,
    sex: Array,
    region: Array,
    status: Array,
    areas: Integers,
    chance: Floats,
    most_by_age: Floats,
    time: float,
    stream: np.uint64,
    rows: Array,
    numbers: Floats,
) -> int:
    count = 0
    for row in range(len(status)):
        if status[row] == PRESENT:
            number, age = unit(draw(key[row], stream, 0)), min(int(time - birth[row]), AGES - 1)
            if number < most_by_age[age] and number < chance[areas[region[row]], sex[row], age]:
                rows[count], numbers[count] = row, number
                count += 1
    return count
