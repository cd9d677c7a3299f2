"""populace access"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options, printing, zones
from populace.cli.options import option


def command(
    results: zones.Results,
    facilities: Annotated[
        list[Path], option("FILE", "A table of facilities, with lon and lat. Repeatable.")
    ],
    close: Annotated[
        list[str] | None,
        option("ID[=DATE]", "Close a facility, throughout or from a date. Repeatable."),
    ] = None,
    dates: zones.Dates = None,
    every: zones.Every = None,
    limits: Annotated[
        list[float] | None,
        option("KM", "Give the share who live further away. Repeatable.  [default: 20]", "--limit"),
    ] = None,
    quantiles: Annotated[
        str, option("LIST", "Give the distances within which these shares live.")
    ] = "0.5,0.9",
    age_groups: zones.AgeGroups = "0,15,65",
    by: zones.Zones = None,
    code_property: zones.CodeProperty = None,
    layer: zones.Layer = None,
    crs: zones.Crs = None,
    per_person: Annotated[
        bool, typer.Option("--per-person", help="Give a row for each agent, with their facility.")
    ] = False,
    out: Annotated[
        Path | None,
        option("FILE", "Write the table as .csv or .parquet; with --zones, also .geojson or .tif."),
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Measure how far people live from the nearest facility.

    The rows are by region and age group, or by zone with --zones.
    """
    from populace import access

    closing = (text.partition("=") for text in close or ())
    table = access(
        results,
        facilities,
        close={label.strip(): date or None for label, _, date in closing},
        dates=dates,
        every=every,
        limits=limits or 20,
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
        on_note=printing.note,
    )
    printing.table(table, out)
