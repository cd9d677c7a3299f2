"""Notes, tables and where they were written, for the terminal."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from populace import Results

WIDTH = 100

_MOST_ROWS = 24


def opening(results: "Results") -> None:
    if results.manifest.get("resumed"):
        print("Went on from the checkpoint of a stopped run.\n")


def closing(results: "Results", folder: Path) -> None:
    print()
    for text in results.notes:
        note(text)
    print(f"Written to {folder}: {', '.join(sorted(file.name for file in folder.iterdir()))}")


def note(text: str) -> None:
    print(f"{textwrap.fill(f'Note: {text}', WIDTH)}\n")


def table(rows: "pl.DataFrame", *written: Path | None) -> None:
    """The first rows of a table, and where the whole of it is."""
    columns = [
        [column.name, *(_cell(column.name, value) for value in column)]
        for column in rows.head(_MOST_ROWS)
    ]
    widths = [max(map(len, column)) for column in columns]
    aligns = [str.rjust if kind.is_numeric() else str.ljust for kind in rows.dtypes]
    for row in zip(*columns, strict=True):
        cells = (align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True))
        print("  ".join(cells).rstrip())
    if len(rows) > _MOST_ROWS:
        print(f"... and {len(rows) - _MOST_ROWS:,} more rows")
    paths = [str(path) for path in written if path]
    print(
        f"\nWritten to {' and '.join(paths)}" if paths else "\nAdd --out FILE.csv to keep it all."
    )


def _cell(column: str, value: object) -> str:
    if value is None:
        return "(outside)" if column == "zone" else ""
    if not isinstance(value, int | float):
        return str(value)
    if column.startswith(("share", "coverage")):
        return f"{value:.1%}"
    return f"{value:,.0f}" if column == "count" or isinstance(value, int) else f"{value:,.2f}"
