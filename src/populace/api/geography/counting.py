"""Counting a run's people or events by other polygons, or by a grid."""

import datetime
from collections.abc import Iterable

import polars as pl

from populace.api.geography.output import MAPS, Output, tell
from populace.api.geography.sources import Dates, File, Listener, Source, first_ages
from populace.api.geography.zones import OneOrEach, Zones, Zoning
from populace.api.results import Results
from populace.engine.model import Module
from populace.engine.table import SEXES
from populace.geography.services.residents import Residents
from populace.geography.zones.tallies import EventTally, Tally
from populace.results.grouping import age_labels


def count(
    results: Results | File,
    zones: Zones,
    *,
    code_property: OneOrEach = None,
    layer: OneOrEach = None,
    crs: OneOrEach = None,
    dates: Dates | None = None,
    every: str | None = None,
    by_sex: bool = False,
    age_groups: Iterable[int] = (),
    events: bool = False,
    out: File | None = None,
    overwrite: bool = False,
    modules: Iterable[Module] = (),
    threads: int | None = None,
    on_note: Listener | None = None,
) -> pl.DataFrame:
    """Residents by `date` and `zone`, or with `events` their entries, exits and moves.

    `zones` is a file of polygons, a cell size such as "1km", or several of those by the date on
    which each begins: `{None: "old.geojson", 2017: "new.geojson"}`. People in no zone have a null
    one. `modules` are those of your own that the run had. Notes are warnings, unless `on_note`
    takes them.
    """
    source = Source(results, modules, threads)
    zoning = Zoning(zones, code_property=code_property, layer=layer, crs=crs)
    output = Output(out, MAPS, overwrite, source, zoning=zoning)
    firsts = first_ages(age_groups)
    wanted = _dates(source, zoning, source.dates(dates, every), events)
    zoning.on(wanted[0])
    tally = Tally(sex=by_sex, ages=firsts, threads=threads)
    watcher = EventTally(tally) if events else None
    periods = (
        {"start": pl.Date, "end": pl.Date, "event": pl.String} if events else {"date": pl.Date}
    )
    numbers = dict.fromkeys(("zone", *tally.groups, "count"), pl.Int64)
    parts = [pl.DataFrame(schema={**periods, **numbers})]

    def observe(residents: Residents) -> None:
        partition, date = zoning.fitted_to(residents), residents.date
        if watcher is None:
            columns = residents.lon, residents.lat, residents.sex, residents.age
            parts.append(tally.count(partition, *columns).with_columns(date=date))
        elif (happened := watcher.next_period(partition)) is not None:
            parts.append(happened.with_columns(start=wanted[wanted.index(date) - 1], end=date))

    source.visit(wanted, observe, watcher=watcher)
    table = source.in_residents(pl.concat(parts, how="diagonal_relaxed"))
    table = table.sort(table.columns[:-1])
    if by_sex:
        table = table.with_columns(sex=pl.Series(SEXES).gather(table["sex"]))
    if firsts:
        table = table.with_columns(age=pl.Series(age_labels(firsts)).gather(table["age"]))
    output.write(table)
    tell([*source.notes, *zoning.notes], on_note)
    return zoning.labelled(table)


def _dates(
    source: Source, zoning: Zoning, asked: list[datetime.date], events: bool
) -> list[datetime.date]:
    start, end = source.scenario.start, source.scenario.end
    if not events and (asked or not zoning.changes):
        return asked or [end]
    # A period of events must not span two partitions.
    ends = asked if len(asked) > 1 else sorted({start, *asked, end})
    return sorted({*ends, *(date for date in zoning.changes if ends[0] < date < ends[-1])})
