"""How far each region's people are expected to live from facilities, before anybody is placed."""

import numpy as np

from populace.demography.inputs import Demography
from populace.geography.homes import Homes
from populace.geography.residences import Distance
from populace.interface import Floats, Integers, calendar, randomness

_HOMES = 200_000


class ExpectedHomes:
    """A fixed sample of homes: the same for every seed, scale and intervention."""

    def __init__(self, demography: Demography, homes: Homes) -> None:
        self._time = calendar.time_of(demography.start)
        residents = demography.population.sum(axis=(1, 2)) + 1e-9
        counts = np.ceil(_HOMES * residents / residents.sum()).astype(np.int64) * homes.habitable
        self._regions = np.repeat(np.arange(len(counts)), counts)
        self._weights = residents[self._regions] / counts[self._regions]
        keys = np.arange(len(self._regions))
        numbers = randomness.uniform(keys, randomness.name_key("expected homes"))
        self.lon, self.lat = homes.draw(self._regions, numbers)

    def km(self, distance: Distance) -> Floats:
        """From each home to the nearest facility that is open at the start."""
        return distance.facilities.nearest(self.lon, self.lat, self._time)[0]

    def shares(self, bands: Integers, count: int, zone_of_region: Integers) -> Floats:
        """By zone, the share of people in each of `count` bands, given each home's band."""
        people = np.zeros((zone_of_region.max() + 1, count))
        np.add.at(people, (zone_of_region[self._regions], bands), self._weights)
        people[people.sum(axis=1) == 0, 0] = 1
        shares: Floats = people / people.sum(axis=1, keepdims=True)
        return shares
