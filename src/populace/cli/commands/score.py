"""populace score"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options, printing
from populace.cli.options import option


def command(
    forecasts: Annotated[
        list[Path], typer.Argument(help="One model's quantiles, in a forecast hub's layout.")
    ],
    truth: Annotated[list[str], option("[TARGET=]FILE", "What was observed. Repeatable.")],
    baseline: Annotated[Path | None, option("FILE", "Forecasts to set them against.")] = None,
    start: Annotated[str | None, option("DATE", "Only forecasts made from this day on.")] = None,
    end: Annotated[str | None, option("DATE", "Only forecasts made before this day.")] = None,
    out: Annotated[Path | None, option("FILE", "Write the scores as .csv or .parquet.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Give forecasts' weighted interval score and coverage."""
    from populace import score

    table = score(
        forecasts,
        truth=truth,
        baseline=baseline,
        start=start,
        end=end,
        out=out,
        overwrite=overwrite,
    )
    printing.table(table.with_columns(table["horizon"].cast(str).fill_null("all")), out)
