"""populace place"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from populace.cli import options, zones


def command(
    results: zones.Results,
    units: Annotated[int, typer.Option(help="The most new units in each region.")] = 20,
    apart: Annotated[float, typer.Option(metavar="KM", help="The least gap between units.")] = 2.0,
    method: Annotated[
        Literal["optimise", "density"],
        typer.Option(help="Shorten the mean distance, or draw sites where people live."),
    ] = "optimise",
    existing: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A table of facilities that stay.")
    ] = None,
    region_level: Annotated[
        int | None,
        typer.Option(help="0 is the whole territory, 1 its top regions.  [default: the finest]"),
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="[default: the run's end]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The curves: a .csv or .parquet file.")] = None,
    sites: Annotated[
        Path | None, typer.Option(help="The new units: a .csv, .parquet or .geojson file.")
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Place new facilities, and show what each further one gains."""
    from populace.api.geography import place

    placement = place(
        results,
        units=units,
        apart=apart,
        method=method,
        existing=existing or (),
        region_level=region_level,
        date=date,
        out=out,
        sites=sites,
        overwrite=overwrite,
        threads=threads,
        on_note=zones.note,
    )
    zones.show(placement.curves, out, sites)
