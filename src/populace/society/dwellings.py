"""Where each household lives. The number of a household that has ended is used again."""

import numpy as np

from populace.engine.arrays import Array, Floats, Integers
from populace.society.plan import Plan

_AT_ONCE = 1 << 18


class Dwellings:
    FIELDS = ("region", "lon", "lat")

    def __init__(self, plan: Plan) -> None:
        self._homes = plan.homes
        # Real residences need double precision to stay inside their borders.
        precision = np.float64 if plan.land == "residences" else np.float32
        self.region: Array = np.zeros(0, np.int32)
        self.lon: Array = np.zeros(0, precision)
        self.lat: Array = np.zeros(0, precision)

    def __len__(self) -> int:
        return len(self.region)

    def open(self, regions: Array, numbers: Floats, sizes: Array) -> Integers:
        """New households, with homes drawn by `numbers`. `sizes` tells which numbers are free."""
        free = np.flatnonzero(sizes == 0)[: len(regions)]
        lacking = len(regions) - len(free)
        households = np.append(free, np.arange(len(self), len(self) + lacking))
        if lacking:
            self.resize(len(self) + lacking + len(self) // 50)
        self.region[households] = regions
        for first in range(0, len(regions), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            places = self._homes.draw(regions[part], numbers[part])
            self.lon[households[part]], self.lat[households[part]] = places
        return households

    def resize(self, count: int) -> None:
        for name in self.FIELDS:
            setattr(self, name, np.pad(getattr(self, name), (0, count - len(self.lat))))
