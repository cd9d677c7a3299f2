"""Which polygon holds each of millions of points.

A coarse grid lists the polygons whose bounds touch each cell. Each polygon keeps its edges in
horizontal bands, so a ray from a point is tested against only the few edges of one band.
"""

from typing import NamedTuple

import numpy as np
import shapely

from populace.geography.earth import as_floats
from populace.geography.polygons import parts_of
from populace.geography.slices import in_slices
from populace.interface import Array, Floats, Integers, inlined, kernel

OUTSIDE = -1


class _Index(NamedTuple):
    frame: Floats  # West, south, and cells per degree across and up.
    side: int
    cell_starts: Integers
    cell_parts: Integers
    bounds: Floats  # By part: west, south, east, north.
    owners: Integers
    first_band: Integers
    bands_per_degree: Floats
    band_starts: Integers
    edges: Floats  # By band: x and y of the lower end, then of the upper one.


class Locator:
    """A point on a shared edge is in exactly one shape. Where shapes overlap, the smallest wins."""

    def __init__(self, shapes: Array) -> None:
        parts, owners = parts_of(shapes)
        order = np.argsort(shapely.area(shapes)[owners], kind="stable")
        parts, owners = parts[order], owners[order]
        bounds = shapely.bounds(parts)
        self._index = _Index(*_grid(bounds), bounds, owners, *_bands(parts, bounds))

    def locate(self, lon: Floats, lat: Floats, threads: int | None = None) -> tuple[Integers, int]:
        """Each point's shape or `OUTSIDE`, and how many points lie in more than one."""
        x, y = as_floats(lon), as_floats(lat)
        found = np.empty(len(x), np.int64)
        shared = in_slices(
            lambda part: _locate(self._index, x[part], y[part], found[part]), len(x), threads
        )
        return found, sum(shared)


def _spans(firsts: Integers, lasts: Integers) -> tuple[Integers, Integers]:
    """Every whole number of each inclusive range, and the range that it is from."""
    sizes = lasts - firsts + 1
    sources = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(sources)) - (np.cumsum(sizes) - sizes - firsts)[sources], sources


def _listed(buckets: Integers, items: Integers, count: int) -> tuple[Integers, Integers]:
    order = np.argsort(buckets, kind="stable")
    return np.searchsorted(buckets[order], np.arange(count + 1)), items[order]


def _grid(bounds: Floats) -> tuple[Floats, int, Integers, Integers]:
    corner = bounds[:, :2].min(axis=0)
    extent = bounds[:, 2:].max(axis=0) - corner
    layers = ((bounds[:, 2:] - bounds[:, :2]) / extent).prod(axis=1).sum()
    side = int(np.clip(min(6 * np.sqrt(len(bounds)), np.sqrt(2e7 / layers)), 1, 2000))
    scale = side / extent
    low, high = (
        np.minimum((ends - corner) * scale, side - 1).astype(np.int64)
        for ends in (bounds[:, :2], bounds[:, 2:])
    )
    rows, parts = _spans(low[:, 1], high[:, 1])
    cells, of_row = _spans(rows * side + low[parts, 0], rows * side + high[parts, 0])
    return np.concatenate([corner, scale]), side, *_listed(cells, parts[of_row], side * side)


def _bands(parts: Array, bounds: Floats) -> tuple[Integers, Floats, Integers, Floats]:
    rings, of_ring = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    sloping = (ring[1:] == ring[:-1]) & (points[1:, 1] != points[:-1, 1])
    edges, part = np.hstack([points[:-1], points[1:]])[sloping], of_ring[ring[1:][sloping]]
    # One direction for all, so that two neighbours round their shared edge alike.
    falling = edges[:, 1] > edges[:, 3]
    edges[falling] = edges[falling][:, [2, 3, 0, 1]]
    # Bands as high as the mean edge list each edge about twice.
    heights = np.bincount(part, edges[:, 3] - edges[:, 1], len(parts))
    per_degree = np.bincount(part, minlength=len(parts)) / heights
    counts = ((bounds[:, 3] - bounds[:, 1]) * per_degree).astype(np.int64) + 1
    first = np.cumsum(counts) - counts
    low, high = (
        first[part] + ((edges[:, end] - bounds[part, 1]) * per_degree[part]).astype(np.int64)
        for end in (1, 3)
    )
    starts, members = _listed(*_spans(low, high), int(counts.sum()))
    return first, per_degree, starts, edges[members]


@inlined
def _holds(edges: Floats, first: int, last: int, x: float, y: float) -> bool:
    inside = False
    for edge in range(first, last):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        inside ^= (y0 <= y) & (y < y1) & ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0))
    return inside


@kernel
def _locate(index: _Index, lon: Floats, lat: Floats, found: Integers) -> int:
    frame, side, cell_starts, cell_parts, bounds, owners, first_band, per_degree, starts, edges = (
        index
    )
    shared = 0
    for point in range(len(lon)):
        x, y = lon[point], lat[point]
        found[point] = OUTSIDE
        across, up = (x - frame[0]) * frame[2], (y - frame[1]) * frame[3]
        if not (0 <= across < side + 1 and 0 <= up < side + 1):
            continue
        cell = min(int(up), side - 1) * side + min(int(across), side - 1)
        for entry in range(cell_starts[cell], cell_starts[cell + 1]):
            part = cell_parts[entry]
            if bounds[part, 0] <= x <= bounds[part, 2] and bounds[part, 1] <= y <= bounds[part, 3]:
                band = first_band[part] + int((y - bounds[part, 1]) * per_degree[part])
                if _holds(edges, starts[band], starts[band + 1], x, y):
                    if found[point] != OUTSIDE:
                        shared += 1
                        break
                    found[point] = owners[part]
    return shared
