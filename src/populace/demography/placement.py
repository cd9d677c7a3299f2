"""Which region a newcomer goes to."""

import numpy as np

from populace.demography.inputs import Demography
from populace.interface import Floats, Integers, kernel


def shares_of_area(demography: Demography) -> Floats:
    """Each region's share of its area's residents at the start; equal shares of an empty area."""
    areas, residents = demography.area_of_region, demography.population.sum(axis=(1, 2))
    weights = np.where(np.bincount(areas, residents)[areas] > 0, residents, 1.0)
    shares: Floats = weights / np.bincount(areas, weights)[areas]
    return shares


class Lottery:
    """Draws a region by weights that depend on sex and age, inside or outside a group of them."""

    def __init__(self, weights: Floats, group_of_region: Integers) -> None:
        self._regions = np.argsort(group_of_region, kind="stable")
        self._first = np.append(0, np.cumsum(np.bincount(group_of_region)))
        self._starts = np.zeros((*weights.shape[1:], len(weights) + 1))
        np.cumsum(np.moveaxis(weights[self._regions], 0, -1), axis=-1, out=self._starts[..., 1:])

    def inside(self, group: Integers, sex: Integers, age: Integers, uniform: Floats) -> Integers:
        first, end = self._first[group], self._first[group + 1]
        low, high = self._starts[sex, age, first], self._starts[sex, age, end]
        return self._find(sex, age, low + uniform * (high - low), first, end)

    def outside(self, group: Integers, sex: Integers, age: Integers, uniform: Floats) -> Integers:
        first, end = self._first[group], self._first[group + 1]
        low, high = self._starts[sex, age, first], self._starts[sex, age, end]
        point = uniform * (self._starts[sex, age, -1] - high + low)
        after = (point >= low) & (end < len(self._regions))
        return self._find(
            sex,
            age,
            np.where(after, point - low + high, point),
            np.where(after, end, 0),
            np.where(after, len(self._regions), first),
        )

    def _find(
        self, sex: Integers, age: Integers, point: Floats, first: Integers, end: Integers
    ) -> Integers:
        places = np.empty(len(point), np.int64)
        _search(self._starts, np.stack([sex, age, first, end]).astype(np.int64), point, places)
        return self._regions[places]


@kernel
def _search(starts: Floats, bounds: Integers, points: Floats, places: Integers) -> None:
    for index in range(len(points)):
        row = starts[bounds[0, index], bounds[1, index]]
        first, end = bounds[2, index], bounds[3, index]
        while end - first > 1:
            middle = (first + end) // 2
            if row[middle] <= points[index]:
                first = middle
            else:
                end = middle
        places[index] = first
