"""The zone that a commuter goes to, drawn from a matrix of flows."""

import numpy as np

from populace.interface import Array, Flags, Floats, Integers, Keys, randomness
from populace.society.plan import Commuting


class Destinations:
    """Flows into zones that are not `reachable` are left out. With none left, people stay."""

    def __init__(self, commuting: Commuting, reachable: Flags, commuters: Floats) -> None:
        zones = commuting.zone_of_region
        self.zone_of_region, self._commuters = zones, commuters
        count = int(zones.max()) + 1
        kept = (np.bincount(zones, reachable, count) > 0)[commuting.destination]
        origin, destination, flow = (
            values[kept & (commuting.flow > 0)] for values in commuting[1:]
        )
        away = origin != destination
        self._all = np.bincount(origin, flow, count)
        self._leaving = np.bincount(origin[away], flow[away], count)
        self._destination = destination[away]
        self._ends = np.cumsum(flow[away] / self._leaving[origin[away]])
        self._first = np.searchsorted(origin[away], np.arange(count + 1))

    def share_leaving(self) -> Floats:
        """By region."""
        zones = self.zone_of_region
        by_flows = self._leaving / np.maximum(self._all, 1e-300)
        shares = np.where(np.isnan(self._commuters), by_flows[zones], self._commuters)
        return np.where(self._leaving[zones] > 0, shares, 0.0)

    def draw(self, region: Array, keys: Keys) -> Integers:
        zones = self.zone_of_region[region]
        leaving = np.flatnonzero(
            randomness.uniform(keys, np.uint64(1)) < self.share_leaving()[region]
        )
        first, end = self._first[zones[leaving]], self._first[zones[leaving] + 1]
        point = np.append(0, self._ends)[first] + randomness.uniform(keys[leaving], np.uint64(2))
        zones[leaving] = self._destination[np.clip(self._ends.searchsorted(point), first, end - 1)]
        return np.asarray(zones)
