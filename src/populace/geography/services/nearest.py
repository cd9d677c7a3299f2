"""The nearest of a fixed set of sites, for millions of points.

Each cell of a grid lists the few sites that can be nearest to some point in it. That is as exact
as a k-d tree and several times as fast. The tree answers where a list would be long.
"""

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from populace.geography import earth
from populace.interface import Floats, Integers, kernel

_LONGEST_LIST = 100
_MARGIN_DEGREES = 1.0
_MOST_KM_PER_DEGREE = 111.7


class Nearest:
    def __init__(self, lon: Floats, lat: Floats) -> None:
        self._sites = earth.in_space(lon, lat)
        self._tree = KDTree(self._sites)
        self._side = min(int(6 * math.sqrt(len(lon))), 256)
        corner = np.array([lon.min(), lat.min()]) - _MARGIN_DEGREES
        cell = (np.array([lon.max(), lat.max()]) + _MARGIN_DEGREES - corner) / self._side
        self._frame = np.concatenate([corner, 1 / cell])

        rows, columns = np.divmod(np.arange(self._side**2), self._side)
        east, north = corner[0] + (columns + 0.5) * cell[0], corner[1] + (rows + 0.5) * cell[1]
        middles = earth.in_space(east, north)
        # From a point to its cell's middle is half a diagonal at most, and so is the way back.
        radii = self._tree.query(middles)[0] + math.hypot(*cell) * _MOST_KM_PER_DEGREE
        sizes = self._tree.query_ball_point(middles, radii, return_length=True)
        short = sizes <= _LONGEST_LIST
        lists = self._tree.query_ball_point(middles[short], radii[short], return_sorted=True)
        beyond = range(len(lon) if len(lon) <= _LONGEST_LIST else 0)
        self._members = np.fromiter(itertools.chain(*lists, beyond), np.int64)
        self._starts = np.cumsum(np.concatenate([[0], sizes * short, [len(beyond)]]))

    def find(self, lon: Floats, lat: Floats) -> tuple[Floats, Integers]:
        """The kilometres to the nearest site, and its position."""
        points = earth.in_space(lon, lat)
        chords, found = np.empty(len(points)), np.empty(len(points), np.int64)
        grid = self._frame, self._side, self._starts, self._members
        _try_listed(*grid, self._sites, lon, lat, points, chords, found)
        if len(unlisted := np.flatnonzero(found < 0)):
            chords[unlisted], found[unlisted] = self._tree.query(points[unlisted])
        return earth.along_surface(chords), found


@kernel
def _try_listed(
    frame: Floats,
    side: int,
    starts: Integers,
    members: Integers,
    sites: Floats,
    lon: Floats,
    lat: Floats,
    points: Floats,
    chords: Floats,
    found: Integers,
) -> None:
    """The list after the last cell's is for points beyond the grid."""
    for point in range(len(points)):
        across, up = (lon[point] - frame[0]) * frame[2], (lat[point] - frame[1]) * frame[3]
        inside = 0 <= across < side and 0 <= up < side
        cell = int(up) * side + int(across) if inside else side * side
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        least, nearest = math.inf, -1
        for entry in range(starts[cell], starts[cell + 1]):
            site = members[entry]
            square = (
                (sites[site, 0] - x) ** 2 + (sites[site, 1] - y) ** 2 + (sites[site, 2] - z) ** 2
            )
            nearest = site if square < least else nearest
            least = min(least, square)
        chords[point], found[point] = math.sqrt(least), nearest
