"""populace export"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    results: Annotated[Path, typer.Argument(help="A results folder.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="csv|xlsx", help="[default: as --out ends, or else csv]"),
    ] = None,
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help="A table to write.  [default: all]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A workbook, or a folder for CSV.  [default: in the results folder]"),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the tables of a results folder as CSV or as an Excel workbook."""
    from populace.api.exporting import export

    for path in export(results, out, format=format, tables=tables, overwrite=overwrite):
        print(f"Written to {path}")
