"""Limits on the size of one input file, far above any real table."""

from pathlib import Path

from populace.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000

_REMEDY = "Keep only the rows and columns that you need, or divide them between several folders."


def check_bytes(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"this holds more than the limit of {MAX_BYTES // 10**6} MB, uncompressed",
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
