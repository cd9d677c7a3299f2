"""Where people live when there is no `[geography]`, and the curve that orders any map."""

import numpy as np
from numpy.typing import ArrayLike

from populace.engine.arrays import Flags, Floats, Integers, kernel
from populace.geography import earth
from populace.geography.homes import Homes

NOTIONAL_PEOPLE_PER_KM2 = 150.0

_SIDE = 1 << 15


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
        x, y = np.empty(len(along)), np.empty(len(along))
        _fill_positions(along, x, y)
        return (x - 0.5) * self._degrees, (y - 0.5) * self._degrees


def usual_km_to_homes(homes: Homes, residents: Floats, lon: Floats, lat: Floats) -> float:
    """The median distance from these points to the nearest of many homes. NaN is left out."""
    from scipy.spatial import KDTree

    regions = np.flatnonzero(homes.habitable & (residents > 0))
    regions = np.resize(regions, max(len(regions), 5000))
    sample = earth.in_space(*homes.draw(regions, (np.arange(len(regions)) + 0.5) / len(regions)))
    given = ~np.isnan(lon)
    return float(np.median(KDTree(sample).query(earth.in_space(lon[given], lat[given]))[0]))


def along_curve(lon: Floats, lat: Floats) -> Integers:
    """Each point's place on Hilbert's curve. Points that are close on it are close on the map."""
    side = max(np.ptp(lon), np.ptp(lat), 1e-9) / (_SIDE - 1)
    x, y = (((values - values.min()) / side).astype(np.int64) for values in (lon, lat))
    along = np.zeros(len(x), np.int64)
    for level in range(_SIDE.bit_length() - 2, -1, -1):
        right, up = (x >> level) & 1, (y >> level) & 1
        along = 4 * along + ((3 * right) ^ up)
        mirrored = -(right & (1 - up))
        x, y = x ^ mirrored, y ^ mirrored
        x, y = np.where(up, x, y), np.where(up, y, x)
    return along


@kernel
def _fill_positions(along: Floats, east: Floats, north: Floats) -> None:
    for point in range(len(along)):
        rest, x, y, side = min(int(along[point] * _SIDE**2), _SIDE**2 - 1), 0, 0, 1
        while side < _SIDE:
            right = (rest >> 1) & 1
            up = (rest ^ right) & 1
            # Masks in place of branches, which would be mispredicted half of the time.
            mirror = (side - 1) & -(right & (1 - up))
            swap = (x ^ y) & (up - 1)
            x, y = (x ^ mirror ^ swap) + side * right, (y ^ mirror ^ swap) + side * up
            rest, side = rest >> 2, side * 2
        east[point], north[point] = (x + 0.5) / _SIDE, (y + 0.5) / _SIDE
