"""Choosing a site at random: within a radius or a zone, and else the nearest."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from populace.geography import earth
from populace.interface import Array, Floats, Integers, Keys, draw, inlined, kernel, plain, unit
from populace.society.grouping import NONE

_MOST_CELLS = 1 << 20
_TRIES = 24
_KM_PER_DEGREE = math.radians(earth.EQUATORIAL_RADIUS)
_UNLIMITED = np.zeros(0, np.int64)


class _Grid(NamedTuple):
    west: float
    south: float
    width: float
    height: float
    columns: int
    bands: int


class SiteChoice:
    """Sites, sorted for one way of choosing. Those of weight 0 are chosen only as the nearest."""

    def __init__(self, lon: Floats, lat: Floats, weights: Floats, cells: Integers) -> None:
        self._places = lon, lat
        self._order = np.argsort(cells, kind="stable")
        self._cells = cells[self._order]
        self._room = _UNLIMITED
        self.weigh(weights)

    def weigh(self, weights: Floats, room: Integers | None = None) -> None:
        """With `room`, people look further if a site is full, so their order matters."""
        self._below = np.append(0.0, np.cumsum(weights[self._order]))
        self._guide = np.zeros(len(self._below) + 1, np.int32)
        _fill_guide(self._below, self._guide)
        self._room = _UNLIMITED if room is None else room[self._order].astype(np.int64)

    def nearest(self, lon: Array, lat: Array, keys: Keys) -> Integers:
        """Of several sites at one point, one at random."""
        tree, order, starts = self._points
        point = tree.query(earth.in_space(lon, lat))[1]
        count = (starts[point + 1] - starts[point]).astype(np.uint64)
        return np.asarray(order[starts[point] + (keys % count).astype(np.int64)])

    @cached_property
    def _points(self) -> tuple[Any, Integers, Integers]:
        from scipy.spatial import KDTree

        order = np.lexsort(self._places)
        lon, lat = (values[order] for values in self._places)
        starts = np.flatnonzero(np.append(True, (np.diff(lon) != 0) | (np.diff(lat) != 0)))
        tree = KDTree(
            earth.in_space(lon[starts], lat[starts]), balanced_tree=False, compact_nodes=False
        )
        return tree, order, np.append(starts, len(lon))

    def _completed(self, found: Integers, lon: Array, lat: Array, keys: Keys) -> Integers:
        sites = self._order[found]
        if len(beyond := np.flatnonzero(found == NONE)):
            sites[beyond] = self.nearest(lon[beyond], lat[beyond], keys[beyond])
        return sites


class InZone(SiteChoice):
    def __init__(self, lon: Floats, lat: Floats, weights: Floats, zones: Integers) -> None:
        super().__init__(lon, lat, weights, zones)
        self._starts = np.searchsorted(self._cells, np.arange(zones.max() + 3))

    def choose(self, zones: Array, lon: Array, lat: Array, keys: Keys) -> Integers:
        found = np.empty(len(keys), np.int64)
        known = np.minimum(zones, len(self._starts) - 2).astype(np.int64)
        sites = self._starts, self._below, self._guide, self._room
        _choose_in_zones(*sites, known, plain(keys), found)
        return self._completed(found, lon, lat, keys)


class InRadius(SiteChoice):
    def __init__(self, lon: Floats, lat: Floats, weights: Floats, usual_km: float) -> None:
        self._middle = float(lon[0])
        x = self._centred(lon)
        height = max(usual_km, 0.01) / 2 / earth.KM_PER_DEGREE
        width = height / max(math.cos(math.radians(lat.mean())), 0.05)
        while (np.ptp(x) / width + 1) * (np.ptp(lat) / height + 1) > _MOST_CELLS:
            width, height = width * 1.2, height * 1.2
        column = ((x - x.min()) / width).astype(np.int64)
        band = ((lat - lat.min()) / height).astype(np.int64)
        columns, bands = int(column.max()) + 1, int(band.max()) + 1
        super().__init__(lon, lat, weights, band * columns + column)
        self._grid = _Grid(float(x.min()), float(lat.min()), width, height, columns, bands)
        self._starts = np.searchsorted(self._cells, np.arange(columns * bands + 1)).astype(np.int32)
        self._xy = np.column_stack([x, lat])[self._order]

    def choose(self, km: ArrayLike, lon: Array, lat: Array, keys: Keys) -> Integers:
        found = np.empty(len(keys), np.int64)
        radii = np.full(len(keys), km, np.float64)
        homes = self._centred(lon), earth.as_floats(lat), radii, plain(keys)
        sites = self._starts, self._xy, self._below, self._guide, self._room
        _choose_in_radii(self._grid, *sites, *homes, found)
        return self._completed(found, lon, lat, keys)

    def _centred(self, lon: Array) -> Floats:
        """Keeps a country on the date line in one piece."""
        x = lon.astype(np.float64) - self._middle
        x -= 360 * np.rint(x / 360)
        return x


@kernel
def _fill_guide(below: Floats, guide: Array) -> None:
    """For each of equal steps of the running sum of weights, a site at or before it."""
    per_weight = (len(guide) - 1) / max(below[-1], 1e-300)
    for site in range(1, len(below) - 1):
        guide[min(int(below[site] * per_weight) + 1, len(guide) - 1)] = site
    for step in range(1, len(guide)):
        guide[step] = max(guide[step], guide[step - 1])


@inlined
def _site_at(below: Floats, guide: Array, low: int, high: int, weight: float) -> int:
    """The site from `low` up to `high` at which the running sum of weights passes `weight`."""
    step = min(int(weight * ((len(guide) - 1) / below[-1])), len(guide) - 2)
    site = min(max(int(guide[step]), low), high - 1)
    while site < high - 1 and below[site + 1] <= weight:
        site += 1
    return site


@kernel
def _choose_in_zones(
    starts: Integers,
    below: Floats,
    guide: Array,
    room: Integers,
    zones: Integers,
    keys: Keys,
    found: Integers,
) -> None:
    for person in range(len(keys)):
        low, high, site = starts[zones[person]], starts[zones[person] + 1], NONE
        for attempt in range(_TRIES if below[high] > below[low] else 0):
            share = unit(draw(keys[person], np.uint64(0), attempt))
            weight = below[low] + share * (below[high] - below[low])
            site = _site_at(below, guide, low, high, weight)
            if not len(room) or room[site] > 0:
                break
        if len(room) and site != NONE:
            room[site] -= 1
        found[person] = site


@kernel
def _choose_in_radii(
    grid: _Grid,
    starts: Array,
    xy: Floats,
    below: Floats,
    guide: Array,
    room: Integers,
    east: Floats,
    north: Floats,
    radii: Floats,
    keys: Keys,
    found: Integers,
) -> None:
    """Rejection sampling from the cells round the circle, which make one run of sites per band."""
    lows, highs = np.empty(grid.bands, np.int64), np.empty(grid.bands, np.int64)
    sums = np.zeros(grid.bands + 1)
    for person in range(len(keys)):
        x, y, radius, key = east[person], north[person], radii[person], keys[person]
        sine = math.sin(math.radians(y))
        cosine = math.sqrt(max(1 - sine * sine, 1e-12))
        curvature = 1 / (1 - earth.ECCENTRICITY_SQUARED * sine * sine)
        across = _KM_PER_DEGREE * math.sqrt(curvature)
        km_north, km_east = across * (1 - earth.ECCENTRICITY_SQUARED) * curvature, across * cosine
        narrowing = math.radians(sine / cosine) / 2  # Of a degree east, halfway to the site.
        tall = radius / km_north
        wide = radius / km_east / max(1 - abs(narrowing) * tall, 0.01)
        left = max(math.floor((x - wide - grid.west) / grid.width), 0)
        right = min(math.floor((x + wide - grid.west) / grid.width) + 1, grid.columns)
        bottom = max(math.floor((y - tall - grid.south) / grid.height), 0)
        top = min(math.floor((y + tall - grid.south) / grid.height) + 1, grid.bands)
        runs = candidates = 0
        for band in range(bottom, top if left < right else 0):
            low, high = starts[band * grid.columns + left], starts[band * grid.columns + right]
            if below[high] > below[low]:
                lows[runs], highs[runs] = low, high
                sums[runs + 1] = sums[runs] + below[high] - below[low]
                runs, candidates = runs + 1, candidates + high - low
        chosen = NONE
        for attempt in range(min(_TRIES, 2 * candidates)):
            weight = unit(draw(key, np.uint64(0), attempt)) * sums[runs]
            run = 0
            for earlier in range(1, runs):
                run += sums[earlier] <= weight
            weight = below[lows[run]] + weight - sums[run]
            site = _site_at(below, guide, lows[run], highs[run], weight)
            dy = xy[site, 1] - y
            dx = (xy[site, 0] - x) * km_east * (1 - narrowing * dy)
            if dx * dx + (dy * km_north) ** 2 <= radius * radius:
                chosen = site
                if not len(room) or room[site] > 0:
                    break
        # Few of the candidates are in the circle, or none: look at every one.
        seen = 0.0
        for run in range(runs if chosen == NONE else 0):
            for site in range(lows[run], highs[run]):
                dy = xy[site, 1] - y
                dx = (xy[site, 0] - x) * km_east * (1 - narrowing * dy)
                if dx * dx + (dy * km_north) ** 2 <= radius * radius:
                    weight = below[site + 1] - below[site]
                    seen += weight
                    if unit(draw(key, np.uint64(0), _TRIES + site)) * seen < weight:
                        chosen = site
        if len(room) and chosen != NONE:
            room[chosen] -= 1
        found[person] = chosen
