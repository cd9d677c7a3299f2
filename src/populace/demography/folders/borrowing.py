"""Rates for small areas, which lean on their parent where they have too few events of their own."""

import numpy as np

from populace.demography.folders.territory import Territory
from populace.demography.moves import sum_by
from populace.interface import Floats

# Expected events from which a count is believed in full. Below, its weight falls linearly.
_ENOUGH_IN_A_CELL, _ENOUGH_IN_AN_AREA = 5.0, 20.0
_ROUNDS = 4


class Borrowing:
    def __init__(self, territory: Territory) -> None:
        lines = [territory.line(area) for area in territory.areas]
        self._levels = []
        for level in range(max(map(len, lines))):
            places = [line[min(level, len(line) - 1)] for line in lines]
            numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
            self._levels.append((np.array([numbers[place] for place in places]), len(numbers)))

    def steadied(self, counts: Floats, exposure: Floats) -> Floats:
        """Counts by area, sex and age, with the same sums over the areas. Exposure is positive."""
        above, above_count = self._levels[0]
        result = sum_by(counts, above, above_count)
        exposure_above = sum_by(exposure, above, above_count)
        for holder, count in self._levels[1:]:
            parent = np.zeros(count, np.int64)
            parent[holder] = above
            own, own_exposure = sum_by(counts, holder, count), sum_by(exposure, holder, count)
            expected = (result / exposure_above)[parent] * own_exposure
            totals = _blend(_total(own), _total(expected), _ENOUGH_IN_AN_AREA)
            cells = _blend(own, expected * _ratio(totals, _total(expected)), _ENOUGH_IN_A_CELL)
            for _ in range(_ROUNDS):
                cells *= _ratio(totals, _total(cells))
                cells *= _ratio(result, sum_by(cells, parent, len(result)))[parent]
            result, exposure_above, above = cells, own_exposure, holder
        return result.take(above, axis=0)


def _total(cells: Floats) -> Floats:
    totals: Floats = cells.sum(axis=(1, 2), keepdims=True)
    return totals


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.zeros(below.shape), where=below > 0)
    return ratio


def _blend(observed: Floats, expected: Floats, enough: float) -> Floats:
    weight = np.minimum(np.maximum(expected, observed - enough) / enough, 1)
    blended: Floats = weight * observed + (1 - weight) * expected
    return blended
