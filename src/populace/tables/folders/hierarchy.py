"""Reading `regions` tables, and matching the codes in the data to them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from populace.errors import InputError, suggest
from populace.tables.finding import read_table
from populace.tables.regions import Regions
from populace.tables.spellings import Spellings
from populace.tables.table import Table
from populace.tables.words import COLUMNS, plain

MAX_DEPTH = 20

_COLUMNS = {
    "region": (*COLUMNS["region"], "code", "id", "kennziffer"),
    "name": ("region name", "label", "bezeichnung"),
    "parent": ("parent region", "parent code", "parent id", "übergeordnet"),
}


def read_regions(paths: Sequence[Path], spellings: Spellings) -> tuple[Regions, list[str]]:
    """Several tables may list one region. One may name a parent that another leaves out."""
    parents: dict[str, str | None] = {}
    names: dict[str, str] = {}
    places: dict[str, tuple[Table, int]] = {}
    notes: list[str] = []
    for path in paths:
        table = read_table(path, columns=_COLUMNS, required=["region"], spellings=spellings)
        codes = table.codes("region")
        table.refuse(~codes.is_first_distinct(), "region", "region {} is listed twice", "Keep one.")
        _check_columns(table)
        notes += table.grid.notes
        given = (
            table.codes(column, optional=True) if column in table else [None] * len(table)
            for column in ("name", "parent")
        )
        for index, (code, name, parent) in enumerate(zip(codes, *given, strict=True)):
            earlier = parents.setdefault(code, None)
            if name:
                names.setdefault(code, name)
            if parent is None or parent in ("NA", "NULL", "-"):
                continue
            if earlier not in (None, parent):
                raise table.error(
                    index,
                    f"region {code!r} has the parent {parent!r} here, "
                    f"and {earlier!r} in {places[code][0].path}",
                    "Give it the same parent in both.",
                )
            parents[code], places[code] = parent, (table, index)
    for code, (table, index) in places.items():
        _check_line(code, parents, table, index)
    return Regions(parents=parents, names=names), notes


def _check_columns(table: Table) -> None:
    """A mistyped `parent` would flatten the hierarchy, and count people twice."""
    for column in table.columns:
        if "parent" not in table and column not in _COLUMNS:
            holds_codes = table.cells[column].drop_nulls().is_in(table.cells["region"].implode())
            if len(holds_codes) and holds_codes.all() and table.cells[column].has_nulls():
                table.require("parent")


def _check_line(code: str, parents: dict[str, str | None], table: Table, index: int) -> None:
    parent = parents[code]
    if parent is not None and parent not in parents:
        remedy = suggest(parent, parents, otherwise="Add a row for it.")
        raise table.error(index, f"the parent {parent!r} is not listed as a region", remedy)
    for _ in range(MAX_DEPTH):
        if parent is None:
            return
        parent = parents.get(parent)
    raise table.error(
        index,
        f"the parents of region {code!r} go round in a circle, or past {MAX_DEPTH} levels",
        "Leave the parent of a top region empty.",
    )


def match_codes(
    frame: pl.DataFrame, column: str, regions: Regions
) -> tuple[pl.DataFrame, list[str]]:
    """Put the listed code in place of any other label that can only mean it."""
    written = frame[column].drop_nulls().unique(maintain_order=True)
    unknown = [code for code in written if code not in regions.parents]
    if not unknown:
        return frame, []
    matched = {}
    for code in unknown:
        try:
            matched[code] = regions.find(code)
        except InputError as error:
            file, row = frame.filter(pl.col(column) == code).select("file", "row").row(0)
            raise InputError(
                f"{column} {code[:80]!r} is not a code in the regions table",
                f"Add it there, or correct it. {error.remedy}",
                file=file,
                place=f"row {row}",
            ) from None
    note = f"{frame['file'][0]}: {column} {unknown[0]!r} was read as {matched[unknown[0]]!r}"
    more = f", and {len(unknown) - 1} more likewise." if len(unknown) > 1 else "."
    return frame.with_columns(pl.col(column).replace(matched)), [note + more]


def flat_regions(columns: Iterable[pl.DataFrame]) -> Regions:
    """The hierarchy of data with no `regions` table, from frames of code, file and row."""
    seen: dict[str, str] = {}
    for frame in columns:
        first = frame.filter(pl.first().is_first_distinct()).drop_nulls()
        for code, file, row in first.iter_rows():
            other = seen.setdefault(plain(code).lstrip("0"), code)
            if other != code:
                raise InputError(
                    f"regions {code!r} and {other!r} differ only in leading zeros or spelling",
                    "Write them alike, or list both in a regions table if they are two regions.",
                    file=file,
                    place=f"row {row}",
                )
    return Regions(parents=dict.fromkeys(sorted(seen.values())))
