"""Tables as the sheets of an Excel workbook, in which text is never a formula or a link."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from populace.errors import InputError

MOST_ROWS = 1_048_575
"""Excel's limit, less the header."""

_MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 16_384, 32_767, 31
_FIRST_DATE = datetime.date(1900, 3, 1)  # Excel has no earlier dates, or miscounts them.
_LARGEST_EXACT = 10**15


def write(tables: Mapping[str, pl.DataFrame], path: Path) -> None:
    for name, table in tables.items():
        if table.height > MOST_ROWS or table.width > _MOST_COLUMNS:
            raise InputError(
                f"the table {name} has {table.height:,} rows of {table.width:,} columns, and a "
                f"sheet holds {MOST_ROWS:,} of {_MOST_COLUMNS:,}",
                "Use --format csv, choose smaller tables with --table, or sum over coarser groups "
                "with [[output.tables]].",
            )
    options = {"constant_memory": True, "tmpdir": path.parent, "default_date_format": "yyyy-mm-dd"}
    try:
        with xlsxwriter.Workbook(path, options | {"use_zip64": True}) as book:
            bold = book.add_format({"bold": True})
            for number, (name, table) in enumerate(tables.items(), 1):
                # Excel keeps the name History for itself.
                fits = len(name) <= _LONGEST_NAME and name != "history"
                sheet = book.add_worksheet(name if fits else f"{name[:25]} ({number})")
                sheet.set_row(0, None, bold)
                _fill(sheet, table)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(f"the workbook could not be written: {error}") from error


def _fill(sheet: Any, table: pl.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    for column, values in enumerate(table.head(100)):
        longest = max([len(values.name) + 2, *(len(str(value)) for value in values)])
        sheet.set_column(column, column, min(longest + 2, 100))
        _write(sheet, 0, column, values.name)
    for row, cells in enumerate(table.iter_rows(), 1):
        for column, value in enumerate(cells):
            if value is not None:
                _write(sheet, row, column, value)


def _write(sheet: Any, row: int, column: int, value: object) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, int) and abs(value) < _LARGEST_EXACT
    ):
        sheet.write_number(row, column, value)
    elif type(value) is datetime.date and value >= _FIRST_DATE:
        sheet.write_datetime(row, column, value)
    elif len(text := str(value)) > _LONGEST_TEXT:
        raise InputError(
            f"a text is longer than the {_LONGEST_TEXT:,} characters of a cell",
            "Use --format csv.",
            place=f"{sheet.name}, row {row + 1}",
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
