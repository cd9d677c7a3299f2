"""How far a run's people live from the nearest facility."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import polars as pl

from populace.api.geography.output import MAPS, TABLES, Output, tell
from populace.api.geography.sources import TOTAL, Dates, File, Listener, Source, first_ages, listed
from populace.api.geography.zones import OneOrEach, Zones, Zoning
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.model import Module
from populace.engine.table import SEXES
from populace.errors import InputError
from populace.geography.services.access import Distances
from populace.geography.services.facilities import Facilities
from populace.geography.services.residents import Residents
from populace.results.frames import identifiers
from populace.results.grouping import age_labels


def access(
    results: Results | File,
    facilities: File | Iterable[File],
    *,
    close: str | Iterable[str] | Mapping[str, calendar.DateLike | None] = (),
    dates: Dates | None = None,
    every: str | None = None,
    limits: float | Iterable[float] = 20,
    quantiles: Iterable[float] = (0.5, 0.9),
    age_groups: Iterable[int] = (0, 15, 65),
    zones: Zones | None = None,
    code_property: OneOrEach = None,
    layer: OneOrEach = None,
    crs: OneOrEach = None,
    per_person: bool = False,
    out: File | None = None,
    overwrite: bool = False,
    modules: Iterable[Module] = (),
    threads: int | None = None,
    on_note: Listener | None = None,
) -> pl.DataFrame:
    """The kilometres to the nearest open facility, by date, region and age, with their totals.

    `close` lists ids, or maps each to its closing date. With `zones`, the rows are zones as in
    `count`. With `per_person`, they are agents.
    """
    source = Source(results, modules, threads)
    if zones is None and (code_property or layer or crs):
        raise InputError(
            "code_property, layer and crs describe the zones", "Name those with --zones."
        )
    if zones is not None and per_person:
        raise InputError("rows are either zones or people", "Leave out --zones or --per-person.")
    zoning = (
        None if zones is None else Zoning(zones, code_property=code_property, layer=layer, crs=crs)
    )
    tables: list[File] = listed(facilities)
    output = Output(out, MAPS if zoning else TABLES, overwrite, source, tables, zoning)
    firsts, shares = first_ages(age_groups), list(quantiles)
    beyond: list[float] = listed(limits)
    if not all(0 <= share <= 1 for share in shares):
        raise InputError(f"{shares} are not quantiles", "Write shares from 0 to 1, such as 0.9.")
    if not all(0 <= limit < math.inf for limit in beyond):
        raise InputError(f"{beyond} are not limits", "Write kilometres, 0 or more.")
    labels = [close] if isinstance(close, str) else close
    closing = close if isinstance(close, Mapping) else dict.fromkeys(labels)
    sites = source.facilities(tables).closing(
        {
            label: calendar.parse_date(date or source.scenario.start)
            for label, date in closing.items()
        }
    )
    wanted = source.dates(dates, every) or [source.scenario.end]
    for date in wanted:
        if not sites.open_at(calendar.time_of(date)).any():
            raise InputError(f"no facility is open on {date}", "Check opens, closes and --close.")
    parts: list[pl.DataFrame] = []
    notes = source.notes

    def observe(residents: Residents) -> None:
        if not parts:
            notes.extend(sites.check_near(residents.lon, residents.lat))
        time = calendar.time_of(residents.date)
        km, nearest = sites.nearest(residents.lon, residents.lat, time, threads=threads)
        if per_person:
            table = _people(residents, sites, km, nearest)
        else:
            distances = Distances(km, quantiles=shares, limits=beyond)
            if zoning:
                groupings = _zones(zoning, residents, distances, threads)
            else:
                groupings = _regions(source, residents, distances)
            ages = distances.sort(residents.age)
            summaries = [_summary(distances, *grouping, ages, firsts) for grouping in groupings]
            table = source.in_residents(pl.concat(summaries).unique(maintain_order=True))
        parts.append(table.select(pl.lit(residents.date).alias("date"), pl.all()))

    source.visit(wanted, observe, keys=per_person)
    table = pl.concat(parts)
    output.write(table)
    tell([*notes, *(zoning.notes if zoning else ())], on_note)
    return zoning.labelled(table) if zoning else table


def _regions(
    source: Source, residents: Residents, distances: Distances
) -> Iterator[tuple[Array, pl.DataFrame]]:
    """Everyone's area and the areas' labels, for each level of the hierarchy from the top."""
    regions = distances.sort(residents.region)
    depth = 1 + max(len(source.hierarchy.ancestors(code)) for code in residents.regions)
    # The total of a single region would only repeat it.
    for level in range(int(len(residents.regions) == 1), depth + 1):
        areas, labels = source.areas(residents.regions, level)
        yield areas[regions], labels


def _zones(
    zoning: Zoning, residents: Residents, distances: Distances, threads: int | None
) -> Iterator[tuple[Array, pl.DataFrame]]:
    zones = zoning.fitted_to(residents).locate(residents.lon, residents.lat, threads)
    distinct, positions = np.unique(distances.sort(zones), return_inverse=True)
    yield positions, pl.DataFrame({"zone": distinct})


def _summary(
    distances: Distances, areas: Array, labels: pl.DataFrame, ages: Array, firsts: list[int]
) -> pl.DataFrame:
    names = [TOTAL, *(age_labels(firsts) if len(firsts) > 1 else ())]
    groupings = [areas * len(names)]
    if len(names) > 1:
        groupings.append(groupings[0] + np.searchsorted(firsts, ages, side="right"))
    rows = pl.concat(map(distances.summarise, groupings)).sort("group")
    area, age = np.divmod(rows["group"].to_numpy(), len(names))
    return labels[area].with_columns(age=pl.Series(names).gather(age)).hstack(rows.drop("group"))


def _people(residents: Residents, sites: Facilities, km: Floats, nearest: Integers) -> pl.DataFrame:
    assert residents.key is not None
    order = np.argsort(residents.key)
    return pl.DataFrame(
        {
            "id": identifiers(residents.key[order]),
            "region": pl.Series(residents.regions).gather(residents.region[order]),
            "sex": pl.Series(SEXES).gather(residents.sex[order]),
            "age": residents.age[order].astype(np.int64),
            "lon": residents.lon[order],
            "lat": residents.lat[order],
            "facility": sites.table["id"].gather(nearest[order]),
            "km": km[order],
        }
    )
