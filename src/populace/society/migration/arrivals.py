"""A year's immigrants are made into families, and each family enters as one month closes."""

from typing import NamedTuple

import numpy as np

from populace.interface import FEMALE, Array, Flags, World, calendar, randomness
from populace.model.ages import AGES
from populace.society.grouping import NONE, grouped
from populace.society.households import sizes
from populace.society.households.composition import compose
from populace.society.plan import ADULT_AGE
from populace.society.state import SocietyState

_CHILDREN_PER_WOMAN = 2  # Any further children come to join a mother who is already there.


class Queue(NamedTuple):
    """Those who have yet to arrive."""

    event: Array
    key: Array
    time: Array
    region: Array
    sex: Array
    age: Array
    family: Array

    def part(self, chosen: Array) -> "Queue":
        return Queue._make(values[chosen] for values in self)


class Newcomers:
    def __init__(self, state: SocietyState) -> None:
        self._state = state
        self._events = sorted(state.plan.demography.arrivals)
        self._announced: list[Queue] = []
        self.queue = Queue._make(np.zeros((len(Queue._fields), 0), np.int64))

    def announce(
        self, event: str, key: Array, time: Array, region: Array, sex: Array, age: Array
    ) -> None:
        which, nobody = np.full(len(key), self._events.index(event)), np.full(len(key), NONE)
        self._announced.append(Queue(which, key, time, region, sex, age, nobody))

    def form_families(self, world: World) -> None:
        announced, self._announced = self._announced, []
        if not sum(len(part.key) for part in announced):
            return
        state, queue = (
            self._state,
            Queue._make(map(np.concatenate, zip(*announced, strict=True))),
        )
        queue = queue.part(np.argsort(queue.key))
        area = state.plan.demography.area_of_region[queue.region]
        cells = (area * 2 + queue.sex) * AGES + np.minimum(queue.age, AGES - 1).astype(int)
        alone = self._unaccompanied(queue, area)
        if state.holds_distribution:
            shares = state.size_targets.by_area(world.time, state.census)
        else:
            shares = sizes.from_mean(state.size_targets.mean_sizes(world.time, state.census))
        family, areas = compose(
            world,
            np.where(alone, NONE, cells),
            queue.key,
            shares=shares,
            references=[None] * len(shares),
            affinity=state.affinity,
        )
        family[alone] = len(areas) + np.arange(alone.sum())
        # One member's time and region, whatever they are, so that families spread as people would.
        head = np.unique(family, return_index=True)[1]
        self.queue = queue._replace(
            time=queue.time[head][family], region=queue.region[head][family], family=family
        )

    def admit(self, world: World) -> None:
        due = self.queue.time < world.time
        if not due.any():
            return
        state, arriving = self._state, self.queue.part(due)
        self.queue = self.queue.part(~due)
        _, head, family = np.unique(arriving.family, return_index=True, return_inverse=True)
        homes = state.open_households(world, arriving.region[head], arriving.key[head])
        for which, event in enumerate(self._events):
            own = arriving.event == which
            if own.any():
                part, household = arriving.part(own), {"household": homes[family[own]]}
                age = np.maximum(part.age, 2 * calendar.TICK)
                world.add(
                    event,
                    age=age,
                    sex=part.sex,
                    region=part.region,
                    keys=part.key,
                    columns=household,
                )
        state.link_by_age(world, homes)
        state.note("joining family", homes)

    def _unaccompanied(self, queue: Queue, area: Array) -> Flags:
        areas = len(self._state.plan.demography.areas)
        motherly = (queue.sex == FEMALE) & (queue.age >= 22) & (queue.age < 50)
        places = _CHILDREN_PER_WOMAN * np.bincount(area[motherly], minlength=areas)
        lots = randomness.derive_keys(queue.key, np.uint64(1))
        starts, counts, minors = grouped(np.where(queue.age < ADULT_AGE, area, NONE), areas, lots)
        alone = np.zeros(len(queue.key), bool)
        alone[minors] = np.arange(len(minors)) >= np.repeat(starts + places, counts)
        return alone
