"""The sites of one kind, from a table or by density, and who goes to which."""

from functools import cached_property

import numpy as np

from populace.interface import Array, Floats, Integers, Keys, randomness
from populace.society.activities.site_choice import InRadius, InZone, SiteChoice
from populace.society.grouping import NONE, apportioned
from populace.society.plan import Plan, SiteRows, Sites, VenuePlan

_SAMPLE = 200_000


class Venues:
    def __init__(self, sites: Sites, radius_km: float | None) -> None:
        self.sites = sites
        self.radius_km = radius_km

    def __len__(self) -> int:
        return len(self.sites.lon)

    def choose(self, region: Array, lon: Array, lat: Array, keys: Keys) -> Integers:
        if self.radius_km is None:
            return self._in_region.choose(region, lon, lat, keys)
        return self._in_radius.choose(self.radius_km, lon, lat, keys)

    @cached_property
    def _in_region(self) -> InZone:
        return InZone(self.sites.lon, self.sites.lat, self.sites.weight, self.sites.region)

    @cached_property
    def _in_radius(self) -> InRadius:
        return InRadius(self.sites.lon, self.sites.lat, self.sites.weight, self.radius_km or 0)


def place_sites(plan: Plan, venue: VenuePlan, demand: Array, stream: np.uint64) -> Sites:
    """`demand` is the agents in each region who will go to one."""
    # A little for every settled region, since nobody may be of the age yet.
    wanted = np.where(plan.homes.habitable, demand + 1e-9 * (plan.residents + 1e-3), 0)
    offset = float(randomness.uniform(0, stream)[0])
    if venue.sites is not None:
        return _from_table(plan, venue.sites, wanted, stream)
    if venue.count is not None:
        counts = apportioned(wanted, max(round(venue.count * plan.scale), 1), offset)
    elif venue.radius_km is None:
        counts = np.maximum(np.rint(wanted / venue.size).astype(np.int64), wanted > 0)
    else:
        counts = apportioned(wanted, max(round(wanted.sum() / venue.size), 1), offset)
    return by_density(plan, counts, stream)


def by_density(plan: Plan, counts: Integers, stream: np.uint64) -> Sites:
    regions = np.repeat(np.arange(len(counts)), counts)
    # One from each of equal parts of the region, so that chance leaves fewer gaps.
    part = np.arange(len(regions)) - (np.cumsum(counts) - counts)[regions]
    numbers = (part + randomness.uniform(regions, stream, part + 1)) / counts[regions]
    return Sites(*plan.homes.draw(regions, numbers), regions, np.ones(len(regions)))


def most_sites(plan: Plan, venue: VenuePlan) -> float:
    """A bound, for choosing the width of a column before anyone exists."""
    if venue.sites is not None:
        return float(venue.sites.count.sum()) * max(plan.scale, 1) + len(venue.sites.count)
    count = venue.count if venue.count is not None else plan.residents.sum() / venue.size
    return float(1.1 * count * plan.scale + len(plan.residents))


def regions_at(plan: Plan, lon: Floats, lat: Floats, stream: np.uint64) -> Integers:
    """The region of the nearest of many homes: right but for a strip along the borders."""
    residents = np.where(plan.homes.habitable, plan.residents, 0)
    homes = by_density(plan, apportioned(residents, _SAMPLE) + plan.homes.habitable, stream)
    reach = SiteChoice(homes.lon, homes.lat, homes.weight, homes.region)
    return homes.region[reach.nearest(lon, lat, np.zeros(len(lon), np.uint64))]


def _from_table(plan: Plan, rows: SiteRows, wanted: Floats, stream: np.uint64) -> Sites:
    located = ~np.isnan(rows.lon)
    region = np.array([own[0] if len(own) == 1 else NONE for own in rows.regions], np.int64)
    if len(unknown := np.flatnonzero(located & (region == NONE))):
        region[unknown] = regions_at(plan, rows.lon[unknown], rows.lat[unknown], stream)
    counts, weights = np.zeros(len(wanted), np.int64), np.zeros(len(wanted))
    scaled = np.where(located, 0, rows.count * plan.scale)
    total = max(round(scaled.sum()), 0 if located.any() else 1)
    for row, count in enumerate(apportioned(scaled, total).tolist()):
        if count and wanted[own := rows.regions[row]].any():
            added = apportioned(wanted[own], count, float(randomness.uniform(row, stream)[0]))
            counts[own] += added
            weights[own] += added * rows.weight[row]
    drawn = by_density(plan, counts, stream)
    drawn = drawn._replace(weight=(weights / np.maximum(counts, 1))[drawn.region])
    given = Sites(rows.lon[located], rows.lat[located], region[located], rows.weight[located])
    return Sites._make(np.concatenate(pair) for pair in zip(given, drawn, strict=True))
