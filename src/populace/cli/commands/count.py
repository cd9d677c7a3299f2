"""populace count"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options, zones
from populace.errors import InputError


def command(
    results: zones.Results,
    by: zones.Zones = None,
    key: zones.Key = None,
    layer: zones.Layer = None,
    crs: zones.Crs = None,
    dates: zones.Dates = None,
    every: zones.Every = None,
    sex: Annotated[bool, typer.Option("--sex", help="Count each sex.")] = False,
    ages: zones.Ages = "",
    events: Annotated[
        bool, typer.Option("--events", help="Count births, deaths and moves between the dates.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="A .csv, .parquet (GeoParquet), .geojson or .tif file.")
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Count people by other polygons or by a grid, and export maps."""
    if not by:
        raise InputError("--by is missing", "Name a file of polygons, or a cell size such as 1km.")

    from populace.api.geography import count

    table = count(
        results,
        zones.partitions(by),
        sex=sex,
        ages=zones.ages(ages),
        events=events,
        key=key,
        layer=layer,
        crs=crs,
        dates=dates,
        every=every,
        out=out,
        overwrite=overwrite,
        threads=threads,
        on_note=zones.note,
    )
    zones.show(table, out)
