"""populace place"""

from pathlib import Path
from typing import Annotated, Literal

from populace.cli import options, printing, zones
from populace.cli.options import option


def command(
    results: zones.Results,
    units: Annotated[int, option("N", "The most new facilities in each region.")] = 20,
    apart: Annotated[float, option("KM", "The least distance between facilities.")] = 2.0,
    method: Annotated[
        Literal["optimise", "density"],
        option("optimise|density", "Shorten the mean distance, or draw sites where people live."),
    ] = "optimise",
    existing: Annotated[
        list[Path] | None, option("FILE", "A table of facilities that stay. Repeatable.")
    ] = None,
    region_level: Annotated[
        int | None,
        option("N", "0 is the whole territory, and 1 its top regions.  [default: the finest]"),
    ] = None,
    date: Annotated[
        str | None,
        option("DATE", "Serve the residents of this date.  [default: the run's end]", "--date"),
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "Write the mean distances as .csv or .parquet.")
    ] = None,
    sites: Annotated[
        Path | None, option("FILE", "Write the new facilities as .csv, .parquet or .geojson.")
    ] = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Place new facilities, and show what each one gains."""
    from populace import place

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
        on_note=printing.note,
    )
    printing.table(placement.curves, out, sites)
