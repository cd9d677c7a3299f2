"""The demography's flows, handed to the society so that families migrate together.

These take the place of the modules of the same names, so that policies on their hazards hold.
"""

from functools import lru_cache

import numpy as np

from populace.demography import cells
from populace.demography.inputs import AGES, Demography
from populace.demography.life_events import Arrivals, Exits, Movers
from populace.demography.placement import Lottery, Placement
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.calendar import share_of_year
from populace.engine.group import Group
from populace.engine.model import Model, Module
from populace.engine.world import World
from populace.society.departures import ARRIVAL, MOVE
from populace.society.module import Society


def with_families(module: Module, society: Society) -> Module:
    demography = society.structure.plan.demography
    if isinstance(module, Exits) and module.name != "death":
        return FamilyExits(module.name, demography, society)
    if isinstance(module, Arrivals):
        return FamilyArrivals(module.name, demography, society)
    return FamilyMovers(demography, society) if isinstance(module, Movers) else module


class FamilyExits(Exits):
    def __init__(self, event: str, demography: Demography, society: Society) -> None:
        super().__init__(event, demography)
        self._departures = society.departures
        self._departures.open_account(event)
        self._table = demography.table(demography.exits[event], ("sex", "age"))

    def setup(self, model: Model) -> None:
        model.hazard(self.name, self._table, self.leave)

    def leave(self, people: Group) -> None:
        self._departures.charge(self.name, people, people.region)


class FamilyArrivals(Arrivals):
    def __init__(self, event: str, demography: Demography, society: Society) -> None:
        super().__init__(event, demography)
        self._newcomers, self._own = society.newcomers, demography

    def setup(self, model: Model) -> None:
        model.every("year", self.admit)

    def admit(self, world: World) -> None:
        demography, year = self._own, world.date.year
        expected = demography.arrivals[self.name][year - demography.start.year] * world.scale
        keys = cells.cell_keys(demography.areas, AGES, self.name, year)
        counts = np.floor(expected.ravel() + world.uniform("rounding", keys)).astype(np.int64)
        cell, people = cells.members(keys, counts)
        time = year + share_of_year(world.uniform("time", people))
        to_come = time >= world.time
        cell, people, time = cell[to_come], people[to_come], time[to_come]
        area, sex, age = np.unravel_index(cell, expected.shape)
        exact = age + share_of_year(world.uniform("age", people))
        self._newcomers.announce(self.name, people, time, area, sex, exact)


class FamilyMovers(Movers):
    def __init__(self, demography: Demography, society: Society) -> None:
        super().__init__(demography)
        self._departures, self._own = society.departures, demography
        self._departures.destinations = self.destinations
        for event in (MOVE, ARRIVAL):
            self._departures.open_account(event)
        self._draws = lru_cache(maxsize=1)(self._draws_in)

    def setup(self, model: Model) -> None:
        assert self._own.moves is not None
        model.hazard(self.name, self._own.table(self._own.moves.rates, ("sex", "age")), self.move)

    def _draws_in(self, index: int) -> tuple[Integers, Lottery, Floats]:
        demography, moves = self._own, self._own.moves
        assert moves is not None
        zones = moves.network.zone_of_area[demography.area_of_region]
        shares = Placement(demography).shares[:, None, None]
        lottery = Lottery(moves.pull[index][demography.area_of_region] * shares, zones)
        return zones, lottery, moves.network.by_zone(moves.pull[index])

    def destinations(
        self, year: int, region: Array, sex: Array, age: Array, where: Floats, route: Floats
    ) -> Integers:
        moves, index = self._own.moves, year - self._own.start.year
        assert moves is not None
        zones, lottery, pull = self._draws(index)
        origin = zones[region]
        zone = moves.network.follow_routes((origin, sex, age), route, pull, moves.routes[index])
        routed = lottery.inside(np.maximum(zone, 0), sex, age, where)
        return np.where(zone >= 0, routed, lottery.outside(origin, sex, age, where))

    def move(self, people: Group) -> None:
        cell = people.region, people.sex.astype(np.int64), np.minimum(people.age, AGES - 1)
        numbers = people.uniform("region"), people.uniform("route")
        self._departures.charge(MOVE, people, people.region)
        self._departures.charge(
            ARRIVAL, people, self.destinations(int(people.time[0]), *cell, *numbers)
        )
