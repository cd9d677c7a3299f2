"""Any supported file as a rectangle of trimmed text. The content decides the format."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from populace.errors import InputError, suggest
from populace.tables.storage import delimited, stored
from populace.tables.text import decode, read_bytes


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Blank rows and columns are left out, and a blank cell is null."""

    path: Path
    cells: pl.DataFrame
    rows: pl.Series
    """The number that an editor or a spreadsheet shows beside each row."""
    sheet: str | None = None
    separator: str | None = None
    notes: tuple[str, ...] = ()
    unit: str = "row"
    """What `rows` counts, for a format that has none."""

    def place(self, row: int) -> str:
        return f"sheet {self.sheet!r}, row {row}" if self.sheet else f"{self.unit} {row}"

    def below(self, start: int) -> "Grid":
        """The part from the row at this position down."""
        return dataclasses.replace(self, cells=self.cells[start:], rows=self.rows[start:])


def read_grids(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> list[Grid]:
    """One grid for each sheet that is not empty. Other formats have one."""
    content = read_bytes(path)
    if is_stored(content):
        return grids_of_content(content, path, sheet=sheet)
    text, notes = decode(content, path, encoding=encoding)
    del content
    return grids_of_text(text, path, notes)


def is_stored(content: bytes) -> bool:
    """Whether this is a workbook or Parquet rather than text."""
    return stored.is_workbook(content) or content.startswith(b"PAR1")


def grids_of_content(content: bytes, path: Path, *, sheet: str | None = None) -> list[Grid]:
    if not stored.is_workbook(content):
        return _filled([_trimmed(stored.parquet_cells(content, path), path)], path)
    workbook = stored.Workbook(content, path)
    if sheet is not None and sheet not in workbook.sheets:
        remedy = suggest(sheet, workbook.sheets, otherwise=f"It has {workbook.sheets}.")
        raise InputError(f"there is no sheet {sheet!r}", remedy, file=path)
    names = workbook.sheets if sheet is None else [sheet]
    return _filled([_trimmed(workbook.cells(name), path, sheet=name) for name in names], path)


def grids_of_text(text: str, path: Path, notes: Sequence[str] = ()) -> list[Grid]:
    cells, separator = delimited.split(text, path)
    return _filled([_trimmed(cells, path, separator=separator, notes=tuple(notes))], path)


def _filled(grids: list[Grid], path: Path) -> list[Grid]:
    filled = [grid for grid in grids if grid.cells.width]
    if not filled:
        raise InputError("this file is empty", "Fill it in, or remove it.", file=path)
    return filled


def _trimmed(
    frame: pl.DataFrame,
    path: Path,
    *,
    sheet: str | None = None,
    separator: str | None = None,
    notes: tuple[str, ...] = (),
) -> Grid:
    cells = pl.exclude("row")
    if frame.width > 1:
        trimmed = cells.str.strip_chars()
        frame = frame.with_columns(pl.when(trimmed != "").then(trimmed).name.keep())
        frame = frame.filter(pl.any_horizontal(cells.is_not_null()))
    used = [column for column in frame.drop("row") if column.null_count() < frame.height]
    return Grid(
        path=path,
        cells=pl.DataFrame(used),
        rows=frame["row"].cast(pl.Int32),
        sheet=sheet,
        separator=separator,
        notes=notes,
    )
