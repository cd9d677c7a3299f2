"""CSV that a spreadsheet opens without running any of it."""

from pathlib import Path

import polars as pl

_STARTS_A_FORMULA = r"^([=+\-@\t\r])"


def write_csv(table: pl.DataFrame, path: Path) -> None:
    """Text that would start a formula gets an apostrophe in front, in cells and in the header."""
    names = pl.Series(table.columns).str.replace(_STARTS_A_FORMULA, "'$1")
    guarded = table.with_columns(pl.col(pl.String).str.replace(_STARTS_A_FORMULA, "'$1"))
    guarded.rename(dict(zip(table.columns, names, strict=True))).write_csv(path)
