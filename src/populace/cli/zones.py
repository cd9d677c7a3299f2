"""What the commands about residences share: their options, and how they print."""

import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from populace.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from populace.api.geography import zones

Results = Annotated[Path, typer.Argument(help="The results of a run with [geography].")]
Zones = Annotated[
    list[str] | None,
    typer.Option(
        "--zones",
        metavar="ZONES",
        help="A file of polygons, or a cell size such as 1km. DATE=ZONES holds from that date on.",
    ),
]
CodeProperty = Annotated[
    list[str] | None,
    typer.Option("--code-property", metavar="NAME", help="The property with each polygon's code."),
]
Layer = Annotated[
    list[str] | None, typer.Option("--layer", metavar="NAME", help="The layer, if several fit.")
]
Crs = Annotated[
    list[str] | None,
    typer.Option("--crs", metavar="CRS", help="The system of the polygons or of the grid."),
]
Dates = Annotated[
    list[str] | None,
    typer.Option("--date", metavar="DATE", help="May be repeated.  [default: the run's end]"),
]
Every = Annotated[
    str | None, typer.Option(metavar="PERIOD", help='Dates through the run: year, "5 years".')
]
AgeGroups = Annotated[
    str, typer.Option(metavar="LIST", help="Each age group's first age: 0,15,65.")
]

_MOST_ROWS = 24


def partitions(given: list[str]) -> "zones.Zones":
    found = (re.fullmatch(r"(?:(\d{4}[-\d]*)=)?(.*)", text, re.DOTALL) for text in given)
    dated = {match[1]: match[2] for match in found if match}
    if len(dated) < len(given):
        raise InputError(
            "two partitions begin on the same date", "Date the later one: --zones 2017=new.geojson."
        )
    return dated


def numbers(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text) if word]
    except ValueError:
        raise InputError(
            f"{text!r} is not a list of numbers", "Separate them with commas.", place=option
        ) from None


def age_groups(text: str) -> list[int]:
    firsts = numbers("--age-groups", text)
    if not all(age.is_integer() for age in firsts):
        raise InputError(f"{text!r} are not whole years", "Write 0,15,65.", place="--age-groups")
    return list(map(int, firsts))


def note(text: str) -> None:
    print(f"{textwrap.fill(f'Note: {text}', 100)}\n")


def show(table: "pl.DataFrame", *written: Path | None) -> None:
    """The first rows of a table, and where the whole of it is."""
    columns = [
        [column.name, *(_cell(column.name, value) for value in column)]
        for column in table.head(_MOST_ROWS)
    ]
    widths = [max(map(len, column)) for column in columns]
    aligns = [str.rjust if kind.is_numeric() else str.ljust for kind in table.dtypes]
    for row in zip(*columns, strict=True):
        cells = (align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True))
        print("  ".join(cells).rstrip())
    if len(table) > _MOST_ROWS:
        print(f"... and {len(table) - _MOST_ROWS:,} more rows")
    paths = [str(path) for path in written if path]
    print(
        f"\nWritten to {' and '.join(paths)}" if paths else "\nAdd --out FILE.csv to keep it all."
    )


def _cell(column: str, value: object) -> str:
    if value is None:
        return "(outside)" if column == "zone" else ""
    if not isinstance(value, int | float):
        return str(value)
    if column.startswith("share"):
        return f"{value:.1%}"
    return f"{value:,.0f}" if column == "count" or isinstance(value, int) else f"{value:,.2f}"
