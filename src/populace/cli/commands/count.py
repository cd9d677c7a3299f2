"""populace count"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options, printing, zones
from populace.cli.options import option
from populace.errors import InputError


def command(
    results: zones.Results,
    by: zones.Zones = None,
    code_property: zones.CodeProperty = None,
    layer: zones.Layer = None,
    crs: zones.Crs = None,
    dates: zones.Dates = None,
    every: zones.Every = None,
    by_sex: Annotated[bool, typer.Option("--by-sex", help="Count each sex.")] = False,
    age_groups: zones.AgeGroups = "",
    events: Annotated[
        bool, typer.Option("--events", help="Count births, deaths and moves between the dates.")
    ] = False,
    out: Annotated[
        Path | None,
        option("FILE", "Write the counts as .csv, .parquet (GeoParquet), .geojson or .tif."),
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Count people by any polygons or by a grid."""
    if not by:
        raise InputError(
            "--zones is missing", "Name a file of polygons, or a cell size such as 1km."
        )

    from populace import count

    table = count(
        results,
        zones.partitions(by),
        by_sex=by_sex,
        age_groups=zones.age_groups(age_groups),
        events=events,
        code_property=code_property,
        layer=layer,
        crs=crs,
        dates=dates,
        every=every,
        out=out,
        overwrite=overwrite,
        threads=threads,
        on_note=printing.note,
    )
    printing.table(table, out)
