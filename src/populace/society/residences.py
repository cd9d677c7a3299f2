"""With `[geography]`, a person's residence is their household's."""

import numpy as np

from populace.geography.residences import NEW_HOME, Residences
from populace.interface import Floats, Group, Model, World
from populace.society.grouping import NONE
from populace.society.state import SocietyState


class SharedResidences(Residences):
    after = ("society",)

    def __init__(self, state: SocietyState) -> None:
        super().__init__(state.plan.homes)
        self._state = state

    def setup(self, model: Model) -> None:
        super().setup(model)
        model.on_start(self._settle_everyone)
        model.on_event(NEW_HOME, self._share, optional=True)

    def choose(self, people: Group) -> tuple[Floats, Floats]:
        households, dwellings = people["household"], self._state.dwellings
        housed = households != NONE
        lon, lat = np.zeros((2, len(people)))
        if not housed.all():
            # Founders too, for the modules that ask where they live as they enter.
            lon[~housed], lat[~housed] = super().choose(people[~housed])
        lon[housed], lat[housed] = (
            dwellings.lon[households[housed]],
            dwellings.lat[households[housed]],
        )
        return lon, lat

    def _share(self, people: Group) -> None:
        people["lon"], people["lat"] = self.choose(people)

    def _settle_everyone(self, world: World) -> None:
        for rows in self._state.everyone(world):
            self._share(world.at_rows(rows))
