"""populace report"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    results: Annotated[Path, typer.Argument(help="A results folder.")],
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Data to compare with.  [default: the run's own]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the page here, not in the folder.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Make a results folder's report.html again."""
    from populace.api.reporting import report

    path = report(results, against=against or None, out=out, overwrite=overwrite)
    print(f"Written to {path}")
