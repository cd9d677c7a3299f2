"""Finding the table in a file: its header under any title, and its end above any footnotes."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import polars as pl

from populace.errors import InputError
from populace.tables import headings, numbers
from populace.tables.grid import Grid, read_grids
from populace.tables.spellings import USUAL, Spellings
from populace.tables.table import Table
from populace.tables.words import COLUMNS, as_column, fold, is_total

_SEARCHED_ROWS = 100
_NOTE = re.compile(
    r"[#*©†¹²³]|[(\[]?\w[)\]] |(q|sources?|quellen?|notes?|anmerkung(en)?|hinweise?|stand"
    r"|footnotes?|fußnoten?|last updated?|erstellt am|generated|exported)( on .*|\s*:|$)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_`]{3,}")
_PROSE = re.compile(r"\D\S* \S+ \S")

Names = Mapping[str, Iterable[str]]


def read_table(
    path: Path,
    *,
    columns: Names = COLUMNS,
    required: Iterable[str] = (),
    spellings: Spellings = USUAL,
    sheet: str | None = None,
) -> Table:
    """Read a CSV, TSV, workbook or Parquet file, gzipped or not.

    `columns` gives the names that the caller wants, each with its other spellings. They also tell
    the header from the title; if none is found, the header is the first row that is mostly full.
    Of several sheets, the one with these columns is read.
    """
    grids = read_grids(path, encoding=spellings.encoding, sheet=sheet)
    names = _names(columns, spellings)
    scores = [_header(grid, names)[1] for grid in grids]
    # A sheet with fewer known columns could still hold part of the data.
    holding = [grid for grid, n in zip(grids, scores, strict=True) if n >= min(2, max(scores))]
    if len(holding) > 1:
        raise InputError(
            f"sheets {holding[0].sheet!r} and {holding[1].sheet!r} could both be the table",
            "Keep the whole table on one sheet.",
            file=path,
        )
    table = find_table(holding[0], columns=columns, spellings=spellings)
    table.require(*required)
    return table


def find_table(grid: Grid, *, columns: Names = COLUMNS, spellings: Spellings = USUAL) -> Table:
    names = _names(columns, spellings)
    start, header = _whole_header(grid, _header(grid, names)[0], names, spellings)
    end = _end(grid, start)
    body, rows = grid.cells[start + 1 : end], grid.rows[start + 1 : end]
    first = next(index for index, heading in enumerate(header) if heading)
    suspect = (body[:, first] == header[first]) | body[:, 0].str.starts_with("#")
    if suspect.any():
        skipped = [
            index for index in suspect.arg_true() if _is_aside(body.row(index), tuple(header))
        ]
        kept = ~pl.int_range(len(rows), eager=True).is_in(skipped)
        body, rows = body.filter(kept), rows.filter(kept)

    def error(row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=grid.path, place=grid.place(row))

    if body.is_empty():
        raise error(grid.rows[start], "there are no rows under the header", "Add some.")
    named: dict[str, pl.Series] = {}
    for index, (heading, column) in enumerate(zip(header, body, strict=True)):
        if heading is None and column.count() and index > first and grid.separator:
            stray = column.is_not_null().arg_true()[0]
            raise error(
                rows[stray],
                f"{column[stray][:80]!r} stands in a column with no heading",
                f"Put quotation marks round cells that contain {grid.separator!r}, "
                "or name the column.",
            )
        if heading is None and (index > first or not column.count()):
            continue
        name = names.get(fold(heading), as_column(heading)) if heading else f"column {index + 1}"
        if name in named:
            raise error(
                grid.rows[start],
                f"two columns mean {name!r}, the second headed {heading!r}",
                "Remove or rename one of them. In a header of several rows, "
                "write the year, sex or age above every column.",
            )
        named[name] = column
    return Table(
        cells=pl.DataFrame(named),
        rows=rows,
        header_row=grid.rows[start],
        grid=grid,
        spellings=spellings,
    )


def _names(columns: Names, spellings: Spellings) -> dict[str, str]:
    names = {fold(other): name for name, others in columns.items() for other in others}
    names |= {fold(name): name for name in columns}
    return names | {
        fold(theirs): names.get(fold(ours), ours) for theirs, ours in spellings.columns.items()
    }


def _header(grid: Grid, names: Mapping[str, str]) -> tuple[int, int]:
    """The position of the header, and how many of the wanted columns it has."""
    rows = [[cell for cell in row if cell] for row in grid.cells.head(_SEARCHED_ROWS).iter_rows()]
    widths = sorted(map(len, rows))
    usual = widths[len(widths) * 3 // 4]
    scores = [
        len({names.get(fold(cell[:80])) for cell in row[:50]} - {None})
        if len(row) > usual / 2 and not row[0].startswith("# ")
        else -1
        for row in rows
    ]
    best = max(scores)
    return scores.index(best), best


def _whole_header(
    grid: Grid, found: int, names: Mapping[str, str], spellings: Spellings
) -> tuple[int, Sequence[str | None]]:
    """The position of the header's last row, and the headings that its rows make together."""
    top = max(found - headings.MOST_ROWS + 1, 0)
    near = grid.cells[top : found + headings.MOST_ROWS].rows()
    for size in range(headings.MOST_ROWS, 1, -1):
        for last in range(max(found, top + size - 1), min(found + size, top + len(near))):
            first = last - size + 1
            if grid.rows[last] - grid.rows[first] == size - 1 and (
                header := headings.joined(near[first - top : last - top + 1], names, spellings)
            ):
                return last, header
    return found, near[found - top]


def _end(grid: Grid, start: int) -> int:
    """The position after the last row of data. A damaged last row stays, to be refused."""
    width = sum(cell is not None for cell in grid.cells.row(start))
    end = grid.cells.height
    while end > max(start + 1, grid.cells.height - _SEARCHED_ROWS):
        cells = [cell for cell in grid.cells.row(end - 1) if cell]
        apart = grid.rows[end - 1] > grid.rows[end - 2] + 1
        lone = len(cells) == 1 < width and (_PROSE.match(cells[0]) or apart)
        marked = _NOTE.match(cells[0]) and (len(cells) < width or " " in cells[0])
        ruled = len(cells) == 1 and _RULE.fullmatch(cells[0])
        if not (marked or ruled or (lone and re.search(r"[^\W\d]{3}", cells[0]))):
            break
        end -= 1
    return end - 1 if _is_sum_line(grid.cells[start + 1 : end]) else end


def _is_sum_line(body: pl.DataFrame) -> bool:
    """Whether the last row is "Total", blanks and true sums, as a spreadsheet's user adds it."""
    if body.height < 2 or None not in body.row(-1):
        return False
    label, *sums = (column for column in body if column[-1] is not None)

    def adds_up(column: pl.Series, mark: str) -> bool:
        values = numbers.read_as(column, mark)
        return values[-1] is not None and math.isclose(values[:-1].sum(), values[-1], rel_tol=1e-6)

    return (
        is_total(label[-1])
        and bool(sums)
        and all(adds_up(column, ".") or adds_up(column, ",") for column in sums)
    )


def _is_aside(row: Sequence[str | None], header: Sequence[str | None]) -> bool:
    """A comment, or the header again where two files were joined."""
    first = row[0] or ""
    return row == header or first.startswith("# ") or (first.startswith("#") and not any(row[1:]))
