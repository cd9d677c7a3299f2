"""Which region of an area a newcomer goes to."""

import numpy as np

from populace.demography.inputs import Demography
from populace.engine.arrays import Floats, Integers


class Placement:
    """Draws a region in proportion to its residents at the start."""

    def __init__(self, demography: Demography) -> None:
        areas = demography.area_of_region
        self._regions = np.argsort(areas, kind="stable")
        residents = demography.population.sum(axis=(1, 2))
        weights = np.where(np.bincount(areas, residents)[areas] > 0, residents, 1.0)
        self.shares: Floats = weights / np.bincount(areas, weights)[areas]
        """Of each region in its area."""
        self._ends = np.cumsum(self.shares[self._regions])
        self._last = np.cumsum(np.bincount(areas)) - 1
        self._first = np.append(0, self._last[:-1] + 1)

    def region_in(self, area: Integers, uniform: Floats) -> Integers:
        place = self._ends.searchsorted(area + uniform)
        return self._regions[np.clip(place, self._first[area], self._last[area])]
