"""populace validate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from populace.cli import options
from populace.cli.options import option
from populace.errors import InputError

if TYPE_CHECKING:
    from populace.api.against_data import Validation


def command(
    results: options.Results,
    against: Annotated[
        list[Path], option("FOLDER", "A data folder with a census or a forecast. Repeatable.")
    ],
    tolerance: Annotated[
        list[str] | None,
        option(
            "[NAME=]SIZE",
            "Exit with status 3 past this error: 2%, deaths=1.5% or population.region=0.005. "
            "Repeatable.",
        ),
    ] = None,
    out: Annotated[Path | None, option("FILE", "Write every comparison as CSV.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare results with observed counts.

    It shows the extremes of (simulated - observed) / observed by sex, age group and region. A
    tolerance without a name bounds every total, and any finer group that is beyond chance.
    """
    from populace import validate

    limits = dict(map(_parse_tolerance, tolerance or ()))
    validation = validate(results, against, tolerance=limits, out=out, overwrite=overwrite)
    _show(validation)
    if limits:
        _show_verdict(validation)
    if not validation.passed:
        raise typer.Exit(3)


def _parse_tolerance(text: str) -> tuple[str, float]:
    name, _, size = (part.strip() for part in text.rpartition("="))
    try:
        value = float(size.removesuffix("%"))
    except ValueError:
        raise InputError(
            f"{size!r} is not a size", "Write 0.02, 2% or deaths=2%.", place="--tolerance"
        ) from None
    return name or "all", value / 100 if size.endswith("%") else value


def _show(validation: "Validation") -> None:
    from populace.demography.folders.notes import spans

    for (was_input,), rows in validation.summary.group_by("input", maintain_order=True):
        years = spans(set(validation.cells.filter(input=was_input)["date"].dt.year()))
        role = "were inputs of the run" if was_input else "were not inputs of the run"
        print(f"Years that {role}: {years}")
        print(f"{'quantity':<12}{'by':<8}{'e_min':>9}{'e_max':>9}{'noise':>9}  largest error")
        for row in rows.iter_rows(named=True):
            group = "" if row["by"] == "total" else f", {row['group']}"
            print(
                f"{row['quantity']:<12}{row['by']:<8}{row['e_min']:>+9.2%}{row['e_max']:>+9.2%}"
                f"{row['noise']:>9.2%}  {_when(row['quantity'], str(row['date']))}{group}"
                + ("  FAILED" if row["failed"] else "")
            )
        print()
    print("noise is the standard deviation that chance alone gives the largest error's group.")
    for note in validation.notes:
        print(f"Note: {note}")


def _show_verdict(validation: "Validation") -> None:
    failed = validation.cells.filter("failed")
    if failed.is_empty():
        print("Within tolerance.")
        return
    row = failed.row(int(failed["error"].abs().arg_max() or 0), named=True)
    print(
        f"Past tolerance: {len(failed):,} of {len(validation.cells):,} comparisons. The worst is "
        f"{row['quantity']} in {_when(row['quantity'], str(row['date']))}, {row['group']}: "
        f"{row['simulated']:,.0f} against {row['observed']:,.0f}, {row['error']:+.2%}, "
        f"where {row['tolerance'] * 100:g}% is allowed."
    )


def _when(quantity: str, date: str) -> str:
    return date.removesuffix("-01-01") if quantity == "population" else date[:4]
