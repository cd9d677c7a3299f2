"""populace access"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options, zones


def command(
    results: zones.Results,
    facilities: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="A table with lon and lat. Repeat it to open more."),
    ],
    close: Annotated[
        list[str] | None,
        typer.Option(metavar="ID[=DATE]", help="Close a facility, throughout or from a date."),
    ] = None,
    dates: zones.Dates = None,
    every: zones.Every = None,
    limit: Annotated[
        list[float] | None,
        typer.Option(
            metavar="KM", help="Give the share beyond it. May be repeated.  [default: 20]"
        ),
    ] = None,
    quantiles: Annotated[str, typer.Option(metavar="LIST", help="From 0 to 1.")] = "0.5,0.9",
    age_groups: zones.AgeGroups = "0,15,65",
    by: zones.Zones = None,
    code_property: zones.CodeProperty = None,
    layer: zones.Layer = None,
    crs: zones.Crs = None,
    per_person: Annotated[
        bool, typer.Option("--per-person", help="One row for each agent, with their facility.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="A .csv or .parquet file; with --zones, also .geojson or .tif."),
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Measure how far people live from the nearest facility."""
    from populace.api.geography import access

    closing = (text.partition("=") for text in close or ())
    table = access(
        results,
        facilities,
        close={label.strip(): date or None for label, _, date in closing},
        dates=dates,
        every=every,
        limits=limit or 20,
        quantiles=zones.numbers("--quantiles", quantiles),
        age_groups=zones.age_groups(age_groups),
        zones=zones.partitions(by) if by else None,
        code_property=code_property,
        layer=layer,
        crs=crs,
        per_person=per_person,
        out=out,
        overwrite=overwrite,
        threads=threads,
        on_note=zones.note,
    )
    zones.show(table, out)
