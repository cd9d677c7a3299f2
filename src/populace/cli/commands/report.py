"""populace report"""

from pathlib import Path
from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    results: options.Results,
    against: Annotated[
        list[Path] | None,
        option("FOLDER", "A data folder to compare with. Repeatable.  [default: the run's own]"),
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "Write the page here.  [default: in the results folder]")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Make a results folder's report.html again."""
    from populace import write_report

    path = write_report(results, against=against or None, out=out, overwrite=overwrite)
    print(f"Written to {path}")
