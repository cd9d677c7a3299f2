"""The demography's flows, handed to the society so that families migrate together.

These take the place of the modules of the same names, so that policies on their hazards hold.
"""

from populace.demography.inputs import Demography
from populace.demography.life_events import Arrivals, Exits, Movers
from populace.interface import Group, Module, World
from populace.society.migration.departures import ARRIVAL, MOVE
from populace.society.module import Society


def with_families(module: Module, society: Society) -> Module:
    demography = society.state.plan.demography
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

    def leave(self, people: Group) -> None:
        self._departures.charge(self.name, people, people.region)


class FamilyArrivals(Arrivals):
    def __init__(self, event: str, demography: Demography, society: Society) -> None:
        super().__init__(event, demography)
        self._newcomers = society.newcomers

    def admit(self, world: World) -> None:
        self._newcomers.announce(self.name, *self.draw(world))


class FamilyMovers(Movers):
    def __init__(self, demography: Demography, society: Society) -> None:
        super().__init__(demography)
        self._departures = society.departures
        self._departures.destinations = self.destinations
        for event in (MOVE, ARRIVAL):
            self._departures.open_account(event)

    def move(self, people: Group) -> None:
        self._departures.charge(MOVE, people, people.region)
        self._departures.charge(ARRIVAL, people, self.destinations_of(people))
