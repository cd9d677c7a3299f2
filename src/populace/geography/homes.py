"""Drawing places to live. A place is a pure function of a region and one keyed number."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from populace.geography.earth import as_floats, square_degree
from populace.geography.polygons import triangulate, true_areas
from populace.geography.slices import in_slices
from populace.interface import Array, Flags, Floats, Integers, draw, inlined, kernel

_HALF = np.uint64(32)
_LOW_BITS = np.uint64(0xFFFFFFFF)
_STREAM = np.uint64(0)
_BLOCK = 1024


class Homes(Protocol):
    """Where the people of each region live. Households and sites can be drawn in the same way."""

    @property
    def habitable(self) -> Flags:
        """For each region, whether it has anywhere to live."""

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        """Longitudes and latitudes, given positions of regions and keyed uniform numbers."""


class JoinedHomes:
    """The regions of several, one after another."""

    def __init__(self, parts: Sequence[Homes]) -> None:
        self._parts = parts
        self._firsts = np.cumsum([0, *(len(part.habitable) for part in parts)])

    @property
    def habitable(self) -> Flags:
        return np.concatenate([part.habitable for part in self._parts])

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        uniform = as_floats(numbers)
        places = np.broadcast_to(regions, len(uniform))
        part = np.searchsorted(self._firsts, places, "right") - 1
        lon, lat = np.empty(len(uniform)), np.empty(len(uniform))
        for one in np.flatnonzero(np.bincount(part)).tolist():
            own = part == one
            inner = places[own] - self._firsts[one]
            lon[own], lat[own] = self._parts[one].draw(inner, uniform[own], threads=threads)
        return lon, lat


class _Mesh(NamedTuple):
    corners: Floats  # By triangle: x and y of each corner in turn.
    starts: Integers  # By region: its first triangle.
    keep: Array  # By triangle: the share of its slot that it keeps, in units of 2⁻³².
    choices: Array  # By triangle: itself, and the one that gets the rest of the slot.
    doubt: Array  # By triangle: see `_doubts`.


class Triangles:
    """Homes in weighted triangles, and uniform by true area inside each."""

    def __init__(self, corners: Floats, regions: Integers, weights: Floats, count: int) -> None:
        kept = np.flatnonzero(weights > 0)
        order = kept[np.argsort(regions[kept], kind="stable")]
        starts = np.searchsorted(regions[order], np.arange(count + 1))
        flat = corners[order].reshape(-1, 6)
        keep, alias = np.empty((2, len(order)), np.uint32)
        _fill_aliases(weights[order], starts, keep, alias)
        choices = np.column_stack([np.arange(len(order), dtype=np.uint32), alias])
        self._mesh = _Mesh(flat, starts, keep, choices, _doubts(flat))

    @classmethod
    def uniform(cls, shapes: Array) -> "Triangles":
        corners, regions = triangulate(shapes)
        return cls(corners, regions, true_areas(corners), len(shapes))

    @property
    def habitable(self) -> Flags:
        return np.diff(self._mesh.starts) > 0

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        uniform = as_floats(numbers)
        places = np.broadcast_to(regions, len(uniform))
        lon, lat = np.empty(len(uniform)), np.empty(len(uniform))

        def fill(part: slice) -> None:
            within = places[part].astype(np.int32)
            if not _fill_homes(self._mesh, within, uniform[part], lon[part], lat[part]):
                raise ValueError("Each region must be `habitable`, and each number from 0 to 1.")

        in_slices(fill, len(uniform), threads)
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


@inlined
def _barycentric(bits: np.uint64) -> tuple[float, float]:
    """Two sorted uniform numbers cut 1 into three uniform weights. These are the first two."""
    one, two = _share(bits), _share(bits >> _HALF)
    return min(one, two), abs(one - two)


@kernel
def _fill_homes(mesh: _Mesh, regions: Array, numbers: Floats, lon: Floats, lat: Floats) -> bool:
    """In short passes over blocks, so that hashing is vectorised and look-ups overlap."""
    corners, starts, keep, choices, doubt = mesh
    first, second = np.empty(_BLOCK), np.empty(_BLOCK)
    chosen, luck = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK, np.uint32)
    for start in range(0, len(numbers), _BLOCK):
        block = slice(start, start + _BLOCK)
        places, uniform, x, y = regions[block], numbers[block], lon[block], lat[block]
        keys = uniform.view(np.uint64)
        for person in range(len(keys)):
            first[person], second[person] = _barycentric(draw(keys[person], _STREAM, 0))
            luck[person] = draw(keys[person], _STREAM, 1) & _LOW_BITS

        for person in range(len(keys)):
            region = np.uint32(places[person])
            if region >= len(starts) - 1 or not 0 <= uniform[person] < 1:
                return False
            low, high = starts[region], starts[region + np.uint32(1)]
            if low == high:
                return False
            position = np.int64(uniform[person] * 2.0**32 * (high - low))
            slot = np.uint32(low + (position >> 32))
            # A look-up in place of a branch, which the processor could not predict.
            chosen[person] = choices[slot, np.uint8(position & 0xFFFFFFFF >= keep[slot])]

        for person in range(len(keys)):
            at, one, two = chosen[person], first[person], second[person]
            if luck[person] <= doubt[at]:
                one, two = _thinned(corners[at, 1], corners[at, 3], corners[at, 5], keys[person])
            x[person] = _between(corners[at, 0], corners[at, 2], corners[at, 4], one, two)
            y[person] = _between(corners[at, 1], corners[at, 3], corners[at, 5], one, two)
    return True


@inlined
def _between(origin: float, one: float, other: float, first: float, second: float) -> float:
    return origin + first * (one - origin) + second * (other - origin)


@kernel
def _thinned(y0: float, y1: float, y2: float, key: np.uint64) -> tuple[float, float]:
    """Degrees shrink towards the poles, so a point there is drawn again in that proportion."""
    widest = square_degree(max(min(y0, y1, y2), min(max(y0, y1, y2), 0.0)))
    attempt = 0
    while True:
        first, second = _barycentric(draw(key, _STREAM, attempt))
        loss = 1 - square_degree(_between(y0, y1, y2, first, second)) / widest
        if _share(draw(key, _STREAM, attempt + 1)) >= loss:
            return first, second
        attempt += 2


@kernel
def _doubts(corners: Floats) -> Array:
    """For each triangle a bound on the loss in `_thinned`, which spares nearly all the cosines."""
    doubts = np.empty(len(corners), np.uint32)
    for at in range(len(corners)):
        y0, y1, y2 = abs(corners[at, 1]), abs(corners[at, 3]), abs(corners[at, 5])
        south = min(corners[at, 1], corners[at, 3], corners[at, 5])
        north = max(corners[at, 1], corners[at, 3], corners[at, 5])
        nearest = 0.0 if south < 0 < north else min(y0, y1, y2)
        loss = 1 - square_degree(max(y0, y1, y2)) / square_degree(nearest)
        doubts[at] = min(max(loss, 0.0) * 2.0**32 + 1, 2.0**32 - 1)
    return doubts
