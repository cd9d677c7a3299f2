"""Limits on the size of one input file, far above any real table."""

from pathlib import Path

from populace.errors import InputError

MAX_BYTES = 500_000_000
MAX_TEXT_BYTES = 2_000_000_000
"""For delimited text, which is read a piece at a time."""
MAX_ROWS = 25_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 150_000_000

_REMEDY = "Keep only the rows and columns that you need, or divide them between several folders."


def check_bytes(size: int, path: Path, *, at_once: bool = True) -> None:
    if size > (limit := MAX_BYTES if at_once else MAX_TEXT_BYTES):
        raise InputError(
            f"this holds more than the limit of {limit // 10**6:,} MB, uncompressed",
            _REMEDY,
            file=path,
        )


def check_shape(rows: int, columns: int, path: Path) -> None:
    for size, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(
                f"this spans {size:,} {what}, past the limit of {limit:,}", _REMEDY, file=path
            )
