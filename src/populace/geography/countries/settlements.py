"""Approximate homes for a country with no files: round its settlements.

There are no borders or coasts here, so some homes fall beyond them. The constants are
illustrative round numbers, and were not fitted to any country.
"""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from populace.geography import earth
from populace.geography.slices import in_slices
from populace.interface import Flags, Floats, Integers, randomness

PEOPLE_PER_KM2 = 4000.0
"""Inside a settlement, which gives it its radius."""
COUNTRYSIDE_KM = 40.0
"""The farthest from a settlement that the unlisted people live."""
UNMATCHED = -1

_SMALLEST = 100.0  # For seats of government that are listed with no population.
_NEIGHBOURS = 3
_STREAMS = [randomness.name_key("settlements", purpose) for purpose in ("radius", "bearing")]


class Discs:
    """Homes in discs that are densest in the middle. The discs come in the order of regions."""

    def __init__(
        self, places: pl.DataFrame, radii: Floats, weights: Floats, ends: Integers
    ) -> None:
        self._lon, self._lat = places["lon"].to_numpy(), places["lat"].to_numpy()
        self._radii, self._bounds = radii, np.append(0, np.cumsum(weights))
        self._firsts, self._ends = np.append(0, ends[:-1]), ends

    @property
    def habitable(self) -> Flags:
        return np.ones(len(self._ends), bool)

    def draw(
        self, regions: ArrayLike, numbers: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        uniform = earth.as_floats(numbers)
        places = np.broadcast_to(regions, len(uniform))
        lon, lat = np.empty(len(uniform)), np.empty(len(uniform))

        def fill(part: slice) -> None:
            first, end = self._firsts[places[part]], self._ends[places[part]]
            low, high = self._bounds[first], self._bounds[end]
            above = np.searchsorted(self._bounds, low + uniform[part] * (high - low), "right")
            disc = np.minimum(above, end) - 1
            keys = uniform[part].view(np.uint64)
            outward, turn = (randomness.uniform(keys, stream) for stream in _STREAMS)
            # Density falls as 1 - r², to nothing at the rim.
            degrees = self._radii[disc] * np.sqrt(1 - np.sqrt(outward)) / earth.KM_PER_DEGREE
            north = self._lat[disc] + degrees * np.cos(2 * np.pi * turn)
            east = self._lon[disc] + degrees * np.sin(2 * np.pi * turn) / np.cos(np.radians(north))
            lon[part], lat[part] = (east + 180) % 360 - 180, north

        in_slices(fill, len(uniform), threads)
        return lon, lat


class Settlements(Discs):
    """A country as one region, with a disc for each town and one for its countryside."""

    def __init__(self, places: pl.DataFrame, provinces: pl.DataFrame, residents: float) -> None:
        points, listed, own, divisions = _measured(places)
        self.province = match_provinces(points, own, divisions, provinces)[divisions]
        """For each place, its row among the provinces, or `UNMATCHED`."""
        tree = KDTree(points)
        totals = _totals(tree, self.province, int(divisions.max()) + 1, provinces)
        self.town, self.countryside = _hold_to_totals(own, self.province, totals, residents)
        """Each place's shares of the country's people."""
        shares = np.concatenate([self.town, self.countryside])
        twice = pl.concat([places, places])
        super().__init__(twice, _radii(tree, listed), shares, np.array([len(shares)]))


def located(places: pl.DataFrame, provinces: pl.DataFrame) -> pl.DataFrame:
    """The places with their `own` people and their `province`, of which each has at least one.

    A place lies in the province of its division. Where that is unknown, or the division has since
    been split, it lies in the one whose middle is nearest, as a multiple of its width.
    """
    points, _, own, divisions = _measured(places)
    province = match_provinces(points, own, divisions, provinces)[divisions]
    apart = cdist(points, _middles(provinces)) / _widths(provinces)
    nearest = apart.argmin(axis=1)
    is_left_over = ~np.isin(nearest, province) & (apart.min(axis=1) < 0.5)
    province = np.where((province == UNMATCHED) | is_left_over, nearest, province)
    empty = provinces.with_row_index("province").filter(~pl.col("province").is_in(province))
    # The middle of scattered islands, or of land across the date line, is out at sea.
    gaps = apart[:, empty["province"].to_numpy()]
    is_at_sea, beside = pl.Series(gaps.min(axis=0) > 3), places[gaps.argmin(axis=0)]
    for axis in ("lon", "lat"):
        ashore = beside[axis] + (empty[axis] - beside[axis]) / 100
        empty = empty.with_columns(ashore.zip_with(is_at_sea, empty[axis]))
    return pl.concat(
        [
            places.select("lon", "lat", "people", own=own, province=province),
            empty.select("lon", "lat", "people", own="people", province="province"),
        ],
        how="vertical_relaxed",
    )


def by_province(places: pl.DataFrame, provinces: pl.DataFrame) -> Discs:
    """From `located` places."""
    province, totals = places["province"].to_numpy(), provinces["people"].to_numpy()
    shares = _hold_to_totals(places["own"].to_numpy(), province, totals, totals.sum())
    tree = KDTree(_middles(places))
    radii = _radii(tree, np.maximum(places["people"].to_numpy(), _SMALLEST))
    order = np.argsort(np.tile(province, 2), kind="stable")
    twice, ends = pl.concat([places, places])[order], 2 * np.cumsum(np.bincount(province))
    return Discs(twice, radii[order], np.concatenate(shares)[order], ends)


def without_districts(points: Floats, listed: Floats, divisions: Integers) -> Floats:
    """Each place's people, less those of its districts. Places come largest first.

    Nothing marks a district in the list. A place counts as one if it lies within the radius of
    a place at least twice its size in the same division, as far as that one's people last.
    """
    own = listed.copy()
    radii = _radius(listed)
    cities: list[list[int]] = [[] for _ in listed]
    for city, inside in enumerate(KDTree(points).query_ball_point(points, radii)):
        for place in inside:
            if 2 * listed[place] <= listed[city] and divisions[place] == divisions[city]:
                cities[place].append(city)
    for place, around in enumerate(cities):
        uncounted = listed[place]
        for city in around:
            taken = min(own[city], uncounted)
            own[city] -= taken
            uncounted -= taken
    return own


def match_provinces(
    points: Floats, people: Floats, divisions: Integers, provinces: pl.DataFrame
) -> Integers:
    """For each division of GeoNames its province. They share no names, so position decides."""
    sizes = np.bincount(divisions)
    matched = np.full(len(sizes), UNMATCHED)
    if provinces.is_empty():
        return matched
    centres = np.column_stack([np.bincount(divisions, axis) / sizes for axis in points.T])
    offsets = np.linalg.norm(points - centres[divisions], axis=1)
    spreads = np.array([np.median(offsets[divisions == one]) for one in range(len(sizes))])
    widths, totals = _widths(provinces), provinces["people"].to_numpy()
    apart = cdist(centres, _middles(provinces)) / widths
    listed = np.bincount(divisions, people)
    # Size tells a capital from the province round it, which has the same middle.
    excess = np.log(np.maximum(listed, 1)[:, None] / totals * totals.sum() / listed.sum())
    possible = (apart < 0.75) & (spreads[:, None] < widths)
    rows, columns = linear_sum_assignment(np.where(possible, apart**2 + 0.1 * excess**2, 1.5))
    rows, columns = (found[possible[rows, columns]] for found in (rows, columns))
    # Few matches mean that the two sources cut the country at different levels.
    shares = listed[rows].sum() / listed.sum(), totals[columns].sum() / totals.sum()
    if min(shares) > 0.7 and len(rows) >= max(possible.shape) / 2:
        matched[rows] = columns
    return matched


def _measured(places: pl.DataFrame) -> tuple[Floats, Floats, Floats, Integers]:
    """Their points in space, their people with and without their districts, and their divisions."""
    points, listed = _middles(places), np.maximum(places["people"].to_numpy(), _SMALLEST)
    divisions = places["division"].rank("dense").to_numpy().astype(np.int64) - 1
    return points, listed, without_districts(points, listed, divisions), divisions


def _radii(tree: KDTree, listed: Floats) -> Floats:
    """Of all towns, and then of their countrysides."""
    spacing = tree.query(tree.data, k=[min(_NEIGHBOURS + 1, tree.n)])[0][:, 0]
    radii = _radius(listed)
    return np.concatenate([radii, np.maximum(np.minimum(spacing, COUNTRYSIDE_KM), radii)])


def _middles(provinces: pl.DataFrame) -> Floats:
    return earth.in_space(provinces["lon"].to_numpy(), provinces["lat"].to_numpy())


def _widths(provinces: pl.DataFrame) -> Floats:
    return (provinces["km2"].sqrt() + 10).to_numpy()


def _totals(tree: KDTree, province: Integers, divisions: int, provinces: pl.DataFrame) -> Floats:
    """Where provinces outnumber divisions, one that is left over joins the division it lies in."""
    totals = provinces["people"].to_numpy().copy()
    if len(provinces) > divisions:
        km, nearest = tree.query(_middles(provinces))
        joining = (km < _widths(provinces) / 2) & (province[nearest] != UNMATCHED)
        joining[province[province != UNMATCHED]] = False
        np.add.at(totals, province[nearest][joining], totals[joining])
        totals[joining] = 0
    return totals


def _radius(people: Floats) -> Floats:
    return np.sqrt(people / (np.pi * PEOPLE_PER_KM2))


def _hold_to_totals(
    people: Floats, province: Integers, totals: Floats, residents: float
) -> tuple[Floats, Floats]:
    """The shares that live in each place and round it. Unmatched places share what is left."""
    groups, group = np.unique(province, return_inverse=True)
    listed = np.bincount(group, people)
    country = totals.sum() if len(totals) else residents
    wanted = np.append(totals, 0)[groups]
    if groups[0] == UNMATCHED:
        # Even with every province taken, a division that is left over keeps its people.
        wanted[0] = max(country - wanted.sum(), listed[0] * min(country / listed.sum(), 1))
    town = people * np.minimum(wanted / np.maximum(listed, 1), 1)[group]
    # Villages are missing from the list, and lie round small places as much as round large ones.
    pull = np.sqrt(people + _SMALLEST)
    countryside = pull * (np.maximum(wanted - listed, 0) / np.bincount(group, pull))[group]
    return town / wanted.sum(), countryside / wanted.sum()
