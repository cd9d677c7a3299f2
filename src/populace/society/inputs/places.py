"""Tables of things with a place: regions' centres, sites, cities and bus routes."""

from pathlib import Path

import numpy as np
import polars as pl

from populace.interface import Array, Floats
from populace.society.inputs.reader import Reader
from populace.society.inputs.territory import WHOLE, Territory, refuse_repeats
from populace.society.plan import Cities, SiteRows
from populace.tables import COLUMNS, Table

DEGREES = {
    "lon": ("longitude", "long", "lng", "länge", "längengrad"),
    "lat": ("latitude", "breite", "breitengrad"),
}
MOST_SITES = 5_000_000

_PLACE_COLUMNS = {"region": (*COLUMNS["region"], "id", "code"), **DEGREES}
_SITE_COLUMNS = {
    "region": COLUMNS["region"],
    "count": ("number", "n", "sites", "schools", "anzahl"),
    "size": ("capacity", "pupils", "places", "schüler"),
    **DEGREES,
}
_CITY_COLUMNS = {"name": ("city", "stadt"), "population": ("people", "einwohner"), **DEGREES}
_ROUTE_COLUMNS = {name: COLUMNS[name] for name in ("origin", "destination")} | {"line": ("linie",)}


def degrees(table: Table, *, optional: bool = False) -> tuple[Floats, Floats]:
    lon, lat = (
        table.numbers(name, minimum=-limit, maximum=limit, optional=optional)
        for name, limit in (("lon", 180), ("lat", 90))
    )
    half = lon.is_null() != lat.is_null()
    table.refuse(half, "lon", "only one of lon and lat is given", "Give both, or neither.")
    return lon.to_numpy(writable=True), lat.to_numpy(writable=True)


def read_places(
    path: Path, territory: Territory, residents: Floats, reader: Reader
) -> tuple[Floats, Floats]:
    """A point for each region."""
    table = reader.table(path, columns=_PLACE_COLUMNS, required=["region"])
    codes, given = territory.codes(table), np.array(degrees(table))
    refuse_repeats(table, codes, "region")
    points = np.full((2, len(residents)), np.nan)
    for row in sorted(range(len(table)), key=lambda row: territory.depth(codes[row])):
        points[:, territory.inside(codes[row])] = given[:, [row]]
    if len(missing := np.flatnonzero(np.isnan(points[0]) & (residents > 0))):
        cause = f"{len(missing):,} regions have people and no row, such as "
        raise table.error(None, cause + repr(territory.regions[missing[0]]), "Add them.")
    return points[0], points[1]


def read_sites(path: Path, territory: Territory, reader: Reader) -> SiteRows:
    table = reader.table(path, columns=_SITE_COLUMNS)
    nothing = np.full(len(table), np.nan)
    located = "lon" in table or "lat" in table or "region" not in table
    lon, lat = degrees(table, optional="region" in table) if located else (nothing, nothing)
    count, weight = (
        table.numbers(name, minimum=0, maximum=MOST_SITES).to_numpy()
        if name in table
        else np.ones(len(table))
        for name in ("count", "size")
    )
    several = pl.Series(~np.isnan(lon) & (count != 1))
    table.refuse(
        several, "count", "a row with lon and lat has count {}", "It is one site: write 1."
    )
    codes = territory.codes(table, optional=located)
    regions = [territory.inside(code) for code in codes]
    # A total beside the regions' own rows would count them twice.
    margin = np.array([code == WHOLE for code in codes]) & np.isnan(lon) & (len(table) > 1)
    kept = (count * weight > 0) & ~margin & np.array([len(own) > 0 for own in regions])
    if not kept.any() or count.sum() > MOST_SITES:
        raise table.error(
            None, f"there are {count[kept].sum():,.0f} sites", f"Give 1 to {MOST_SITES:,}."
        )
    own = [regions[row] for row in np.flatnonzero(kept)]
    return SiteRows(lon[kept], lat[kept], own, count[kept], weight[kept])


def read_cities(path: Path, reader: Reader) -> Cities:
    table = reader.table(path, columns=_CITY_COLUMNS)
    population = table.numbers("population", minimum=1).to_numpy()
    return Cities(table.text("name").to_list(), *degrees(table), population)


def read_routes(path: Path, territory: Territory, reader: Reader) -> Array:
    """Rows of origin, destination and line, in order. Lines are numbered by their names' order."""
    table = reader.table(path, columns=_ROUTE_COLUMNS, required=_ROUTE_COLUMNS)
    origins, destinations = (territory.codes(table, name) for name in ("origin", "destination"))
    lines = (table.codes("line").rank("dense") - 1).to_list()
    served: dict[tuple[int, int], int] = {}
    for row, (origin, destination) in enumerate(zip(origins, destinations, strict=True)):
        if len(territory.inside(origin)) != 1 or len(territory.inside(destination)) != 1:
            cause = "a line joins single regions of the run, and not groups of them"
            raise table.error(row, cause, "Use the finest codes of the population.")
        served[territory.inside(origin)[0], territory.inside(destination)[0]] = lines[row]
    refuse_repeats(table, zip(origins, destinations, strict=True), "origin and destination")
    return np.array(sorted((*pair, line) for pair, line in served.items()), np.int64)
