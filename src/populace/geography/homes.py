"""Drawing places to live. A place is a pure function of a region and one keyed number."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from populace.engine.arrays import Array, Flags, Floats, Integers, Keys, inlined, kernel
from populace.engine.randomness import draw
from populace.geography.earth import as_floats, square_degree
from populace.geography.polygons import triangulate, true_areas
from populace.geography.threads import in_slices

_HALF = np.uint64(32)
_LOW_BITS = np.uint64(0xFFFFFFFF)
_STREAM = np.uint64(0)


class Homes(Protocol):
    """Where the people of each region live. Households and sites can be drawn in the same way."""

    @property
    def habitable(self) -> Flags:
        """For each region, whether it has anywhere to live."""

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        """Longitudes and latitudes, given positions of regions and keyed uniform numbers."""


class Triangles:
    """Homes in weighted triangles, and uniform by true area inside each."""

    def __init__(self, corners: Floats, regions: Integers, weights: Floats, count: int) -> None:
        kept = np.flatnonzero(weights > 0)
        order = kept[np.argsort(regions[kept], kind="stable")]
        self._starts = np.searchsorted(regions[order], np.arange(count + 1))
        self.corners, self.weights = corners[order], weights[order]
        self._keep, self._alias = np.empty(len(order), np.uint32), np.empty(len(order), np.int32)
        _fill_aliases(self.weights, self._starts, self._keep, self._alias)

    @classmethod
    def uniform(cls, shapes: Array) -> "Triangles":
        corners, regions = triangulate(shapes)
        return cls(corners, regions, true_areas(corners), len(shapes))

    @property
    def habitable(self) -> Flags:
        return np.diff(self._starts) > 0

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        keys = as_floats(numbers).view(np.uint64)
        places = np.broadcast_to(regions, len(keys))
        lon, lat = np.empty(len(keys)), np.empty(len(keys))
        mesh = self.corners, self._starts, self._keep, self._alias

        def fill(part: slice) -> None:
            if not _fill_homes(
                *mesh, places[part].astype(np.int32), keys[part], lon[part], lat[part]
            ):
                raise ValueError("A region has nowhere to live. Check `habitable` first.")

        in_slices(fill, len(keys), threads)
        return lon, lat


@kernel
def _fill_aliases(weights: Floats, starts: Integers, keep: Array, alias: Array) -> None:
    """Walker's method: each slot holds a share of its own triangle, and the rest of one other."""
    for region in range(len(starts) - 1):
        first, size = starts[region], starts[region + 1] - starts[region]
        own = weights[first : first + size]
        heights = own * (size / own.sum())
        stack = np.empty(size, np.int64)  # The short from the front, the tall from the back.
        short, tall = 0, size
        for slot in range(size):
            keep[first + slot], alias[first + slot] = 0, first + slot
            if heights[slot] < 1:
                stack[short] = slot
                short += 1
            else:
                tall -= 1
                stack[tall] = slot
        while short > 0 and tall < size:
            slot, donor = stack[short - 1], stack[tall]
            keep[first + slot], alias[first + slot] = int(heights[slot] * 2.0**32), first + donor
            heights[donor] = max(heights[donor] + heights[slot] - 1, 0.0)
            if heights[donor] < 1:
                stack[short - 1] = donor
                tall += 1
            else:
                short -= 1


@inlined
def _share(bits: np.uint64) -> float:
    return (float(np.int64(bits & _LOW_BITS)) + 0.5) * 2.0**-32


@kernel
def _fill_homes(
    corners: Floats,
    starts: Integers,
    keep: Array,
    alias: Array,
    regions: Array,
    keys: Keys,
    lon: Floats,
    lat: Floats,
) -> bool:
    # Choosing all triangles first lets the processor overlap the look-ups.
    chosen = np.empty(len(keys), np.int32)
    for person in range(len(keys)):
        region = regions[person]
        if not 0 <= region < len(starts) - 1 or starts[region] == starts[region + 1]:
            return False
        bits = draw(keys[person], _STREAM, 0)
        size = np.uint64(starts[region + 1] - starts[region])
        slot = starts[region] + np.int64(((bits >> _HALF) * size) >> _HALF)
        other = alias[slot]
        chosen[person] = other + (slot - other) * ((bits & _LOW_BITS) < keep[slot])

    for person in range(len(keys)):
        at = chosen[person]
        y0, y1, y2 = corners[at, 0, 1], corners[at, 1, 1], corners[at, 2, 1]
        low, high = min(y0, y1, y2), max(y0, y1, y2)
        widest = max(low, min(high, 0.0))  # The latitude nearest the equator.
        attempt = 1
        while True:
            bits = draw(keys[person], _STREAM, attempt)
            one, two = _share(bits), _share(bits >> _HALF)
            # Two sorted numbers cut 1 into three uniform barycentric weights.
            first, second = min(one, two), abs(one - two)
            y = y0 + first * (y1 - y0) + second * (y2 - y0)
            # Degrees shrink towards the poles, so points there are thinned. The first test is
            # a bound on that loss which spares nearly all of the cosines.
            loss = _share(draw(keys[person], _STREAM, attempt + 1))
            if loss * (90 - abs(widest)) > abs(y - widest):
                break
            if loss >= 1 - square_degree(y) / square_degree(widest):
                break
            attempt += 2
        x0 = corners[at, 0, 0]
        lon[person] = x0 + first * (corners[at, 1, 0] - x0) + second * (corners[at, 2, 0] - x0)
        lat[person] = y
    return True
