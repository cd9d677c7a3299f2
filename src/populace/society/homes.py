"""Where people live when there is no `[geography]`."""

import numpy as np
from numpy.typing import ArrayLike

from populace.geography import earth
from populace.geography.homes import Homes
from populace.interface import Flags, Floats
from populace.society import hilbert

NOTIONAL_PEOPLE_PER_KM2 = 150.0


class PointHomes:
    """Everyone in a region lives at one point, as in Stride."""

    def __init__(self, lon: Floats, lat: Floats) -> None:
        self._lon, self._lat = lon, lat

    @property
    def habitable(self) -> Flags:
        return ~np.isnan(self._lon)

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        places = np.broadcast_to(regions, np.shape(numbers))
        return self._lon[places], self._lat[places]


class NotionalHomes:
    """An evenly settled square, with the regions along Hilbert's curve in the order of their codes.

    It is no map, but it makes neighbours: they share schools, communities and workplaces.
    """

    def __init__(self, residents: Floats) -> None:
        self._shares = (residents + 1e-3) / (residents + 1e-3).sum()
        self._starts = np.cumsum(self._shares) - self._shares
        self._degrees = np.sqrt(residents.sum() / NOTIONAL_PEOPLE_PER_KM2) / earth.KM_PER_DEGREE

    @property
    def habitable(self) -> Flags:
        return np.ones(len(self._shares), bool)

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        places = np.asarray(regions)
        along = self._starts[places] + self._shares[places] * np.asarray(numbers)
        x, y = hilbert.in_square(along)
        return (x - 0.5) * self._degrees, (y - 0.5) * self._degrees


def usual_km_to_homes(homes: Homes, residents: Floats, lon: Floats, lat: Floats) -> float:
    """The median distance from these points to the nearest of many homes. NaN is left out."""
    from scipy.spatial import KDTree

    regions = np.flatnonzero(homes.habitable & (residents > 0))
    regions = np.resize(regions, max(len(regions), 5000))
    sample = earth.in_space(*homes.draw(regions, (np.arange(len(regions)) + 0.5) / len(regions)))
    given = ~np.isnan(lon)
    return float(np.median(KDTree(sample).query(earth.in_space(lon[given], lat[given]))[0]))
