"""The modules that give everyone `lon` and `lat`, and a distance to facilities.

Like all handlers they keep to one thread, so that a run uses no more than it was given.
"""

from typing import TYPE_CHECKING

import numpy as np

from populace.errors import InputError
from populace.geography.homes import Homes
from populace.interface import FOUNDER, Floats, Group, Model, Module, World

if TYPE_CHECKING:
    from populace.geography.services.facilities import Facilities

RESIDENCES = "residences"
"""Modules whose handlers read `lon` and `lat` list this in `after`."""
NEW_HOME = "new_home"
"""The event to record for people whose home changes inside their region."""

_AT_ONCE = 1 << 20


class Residences(Module):
    """A newborn lives with the mother. Founders, immigrants and movers draw a home."""

    def __init__(self, homes: Homes) -> None:
        self.name = RESIDENCES
        self.homes = homes

    def setup(self, model: Model) -> None:
        self._regions = model.regions
        # Single precision would round people across borders.
        model.column("lon", np.float64)
        model.column("lat", np.float64)
        model.on_entry(self._settle)
        model.on_event("move_in", self._settle)

    def choose(self, people: Group) -> tuple[Floats, Floats]:
        """The homes of people who enter or move. Override it to house people together."""
        if people.parents is not None:
            return people.parents["lon"], people.parents["lat"]
        regions = people.region
        homeless = regions[~self.homes.habitable[regions]]
        if len(homeless):
            raise InputError(
                f"the region {self._regions[homeless[0]]!r} has people and no polygon",
                "Add it to the file that [geography] names as boundaries.",
            )
        return self.homes.draw(regions, people.uniform("home"), threads=1)

    def _settle(self, people: Group) -> None:
        people["lon"], people["lat"] = self.choose(people)


class Distance(Module):
    """Keeps the column `km_to_NAME` true as people move and facilities open or close."""

    after = (RESIDENCES,)
    independent = True

    def __init__(self, name: str, facilities: "Facilities") -> None:
        self.name = f"km_to_{name}"
        self.facilities = facilities

    def setup(self, model: Model) -> None:
        self._founded = 0
        model.column(self.name, np.float32)
        model.on_entry(self._measure)
        model.on_event("move_in", self._measure)
        model.on_event(NEW_HOME, self._measure, optional=True)
        model.on_start(self._measure_if_rehoused)
        changes = [date for date in self.facilities.changes if model.start < date < model.end]
        if changes:
            model.every(changes, self._measure_everyone)

    def _measure(self, people: Group) -> None:
        people[self.name] = self.facilities.distance(people)
        if people.reason == FOUNDER:
            self._founded ^= _fingerprint(people)

    def _measure_if_rehoused(self, world: World) -> None:
        """Founders may be gathered into households after they have entered."""
        if _fingerprint(world.people) != self._founded:
            self._measure_everyone(world)

    def _measure_everyone(self, world: World) -> None:
        everyone = world.people
        for start in range(0, len(everyone), _AT_ONCE):
            self._measure(everyone[start : start + _AT_ONCE])


def _fingerprint(people: Group) -> int:
    """Of who lives where, in any order."""
    return int(np.bitwise_xor.reduce(people["lon"].view(np.uint64) * (people.key | np.uint64(1))))
