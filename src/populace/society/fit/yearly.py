"""Households, pupils and workers by region, on the first day, each 1 January and the last."""

import numpy as np

from populace.interface import PRESENT, SEXES, Array, Integers, World, kernel
from populace.model.ages import AGES
from populace.results.grouping import age_labels
from populace.society.activities.participation import EMPLOYED
from populace.society.grouping import NONE
from populace.society.households.alignment import count_by_size
from populace.society.households.sizes import LISTED_SIZES, size_classes
from populace.society.plan import LEVELS, WORK
from populace.society.state import SocietyState

AGE_GROUPS = (0, 15, 25, 35, 45, 55, 65, 75)

_GROUP_OF_AGE = np.searchsorted(AGE_GROUPS, np.arange(AGES), "right") - 1


def count_yearly(state: SocietyState, world: World) -> dict[str, dict[str, Array]]:
    """The columns of each table, in residents. Pupils and workers count where they live."""
    regions = np.array(world.regions)
    by_size = count_by_size(state, world, np.arange(len(regions)))
    households = np.add.reduceat(by_size, np.arange(1, LISTED_SIZES + 1), axis=1)
    pupils = np.zeros((len(regions), len(LEVELS), len(SEXES)), np.int64)
    workers, residents = np.zeros((2, len(regions), len(SEXES), len(AGE_GROUPS)), np.int64)
    people = state.people(world)
    kinds = state.day.kinds_of(world.column("day_pool")[: state.rows_in_use])
    employed = world.column(EMPLOYED) if state.plan.work.course else kinds == WORK
    columns = people.status, people.birth, people.sex, people.region, kinds, employed
    _count(*columns, world.time, _GROUP_OF_AGE, pupils, workers, residents)

    def table(labels: dict[str, object], **counts: Integers) -> dict[str, Array]:
        cells = np.nonzero(np.any(list(counts.values()), axis=0))
        axes = zip(({"region": regions} | labels).items(), cells, strict=True)
        named = {name: np.array(values)[at] for (name, values), at in axes}
        return named | {name: its[cells] / world.scale for name, its in counts.items()}

    sizes = list(size_classes(range(1, LISTED_SIZES + 1)))
    return {
        "society_households": table({"size": sizes}, count=households),
        "society_pupils": table({"level": LEVELS, "sex": SEXES}, count=pupils),
        "society_workers": table(
            {"sex": SEXES, "age": age_labels(AGE_GROUPS)}, count=workers, residents=residents
        ),
    }


@kernel
def _count(
    status: Array,
    birth: Array,
    sex: Array,
    region: Array,
    kinds: Array,
    employed: Array,
    time: float,
    group_of_age: Integers,
    pupils: Integers,
    workers: Integers,
    residents: Integers,
) -> None:
    for row in range(len(status)):
        if status[row] == PRESENT:
            group = group_of_age[min(int(time - birth[row]), AGES - 1)]
            residents[region[row], sex[row], group] += 1
            workers[region[row], sex[row], group] += employed[row]
            if NONE < kinds[row] < WORK:
                pupils[region[row], kinds[row], sex[row]] += 1
