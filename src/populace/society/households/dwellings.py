"""Where each household lives. The number of a household that has ended is used again."""

import numpy as np

from populace.interface import Array, Floats, Integers
from populace.society.plan import Plan


class Dwellings:
    FIELDS = ("region", "lon", "lat")

    def __init__(self, plan: Plan) -> None:
        self._homes = plan.homes
        # Real residences need double precision to stay inside their borders.
        precision = np.float64 if plan.land == "residences" else np.float32
        self.region: Array = np.zeros(0, np.int16 if len(plan.residents) < 2**15 else np.int32)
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
        if len(households):
            self.settle(households, regions, numbers)
        return households

    def settle(self, households: Array, regions: Array, numbers: Floats) -> None:
        self.region[households] = regions
        self.lon[households], self.lat[households] = self._homes.draw(regions, numbers, threads=1)

    def resize(self, count: int) -> None:
        for name in self.FIELDS:
            setattr(self, name, np.pad(getattr(self, name), (0, count - len(self.lat))))
