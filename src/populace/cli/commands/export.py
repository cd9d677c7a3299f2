"""populace export"""

from pathlib import Path
from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    results: options.Results,
    format: Annotated[
        str | None, option("csv|xlsx", "The kind of file.  [default: as --out ends, or else csv]")
    ] = None,
    tables: Annotated[
        list[str] | None,
        option("NAME", "Write only this table. Repeatable.  [default: all]", "--table"),
    ] = None,
    out: Annotated[
        Path | None,
        option(
            "PATH",
            "A .xlsx workbook, a folder for CSV files, or a .csv file for one table.  "
            "[default: in the results folder]",
        ),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the results as CSV files or an Excel workbook."""
    from populace import export

    for path in export(results, out=out, format=format, tables=tables, overwrite=overwrite):
        print(f"Written to {path}")
