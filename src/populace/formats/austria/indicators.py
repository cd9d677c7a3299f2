"""The workbooks "Demographische Indikatoren", one for each state and one for the nation.

A sheet has years across the top, and sections of labelled rows. Sheets and rows are found by their
German labels, never by position.
"""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from populace.errors import InputError
from populace.formats.austria import states
from populace.formats.source import Block, Extract, Hints, Source, block
from populace.tables import words
from populace.tables.grid import Grid
from populace.tables.table import Table

_TITLE = re.compile(r"tabelle \w+: (.*)")
_YEAR = re.compile(r"([12]\d{3})(?: ?\d\))?")
_SEXES = {
    **dict.fromkeys(("maenner", "knaben"), "male"),
    **dict.fromkeys(("frauen", "maedchen"), "female"),
}


class _Part(NamedTuple):
    """The rows of one quantity. Each pattern is matched against a whole label."""

    quantity: str
    title: str
    total: str
    ages: str
    """The heading of the sections by age."""
    banner: str = ""
    """The heading above the years, on a sheet that has several quantities."""


_GROUPS = "altersgruppen"
_PARTS = (
    _Part(
        "population",
        "bevoelkerungsstand am jahresende: absolutzahlen.*",
        "maenner und frauen",
        "maenner und frauen|maenner|frauen",
    ),
    _Part("births", "lebendgeborene", "lebendgeborene absolut", r"alter der mutter \(einjaehrig\)"),
    _Part(
        "deaths",
        "gestorbene nach geschlecht und alter",
        "gestorbene absolut",
        "gestorbene (maenner|frauen) nach einjaehrigem alter",
    ),
    _Part("immigration", "aussenwanderungen.*", "insgesamt", _GROUPS, "zuzuege aus dem ausland"),
    _Part("emigration", "aussenwanderungen.*", "insgesamt", _GROUPS, "wegzuege ins ausland"),
    _Part("moves_in", "binnenwanderungen", "insgesamt", _GROUPS, "zuzuege aus anderen bundes"),
    _Part("moves_out", "binnenwanderungen", "insgesamt", _GROUPS, "wegzuege in andere bundes"),
)


def recognises(grids: Sequence[Grid]) -> bool:
    return any(re.fullmatch(part.title, _title(grid)) for grid in grids for part in _PARTS)


def read(grids: Sequence[Grid], hints: Hints) -> Source:
    blocks, places = [], set()
    for grid in grids:
        for part in _PARTS:
            if re.fullmatch(part.title, _title(grid)):
                region = _region(grid)
                places.add(states.STATES.get(region or "", "Österreich"))
                if region or not part.quantity.startswith("moves"):
                    blocks.append(_block(grid, part, region, hints))
    extract = Extract(blocks=blocks, regions=states.hierarchy({}))
    return Source(
        path=grids[0].path,
        kind=f"Statistik Austria's indicators, {', '.join(sorted(places))}",
        credit="Statistik Austria, Demographische Indikatoren",
        territories=states.COUNTRY,
        extract=lambda _: extract,
        region_codes=states.REGION_CODES,
    )


def _title(grid: Grid) -> str:
    titles = (_TITLE.fullmatch(_label(cell)) for cell in grid.cells[:5, 0])
    return next((title[1] for title in titles if title), "")


def _label(cell: str | None) -> str:
    """Without a footnote mark."""
    return re.sub(r" ?(?<![\d(-])\d\)$", "", words.plain((cell or "")[:200]))


def _region(grid: Grid) -> str | None:
    codes = {words.plain(name): code for code, name in states.STATES.items()}
    for label in map(_label, grid.cells[:8, 0]):
        if label in codes or label == "oesterreich":
            return codes.get(label)
    raise InputError(
        "no state is named under the title",
        "Use the workbook of a state or of Österreich, as downloaded.",
        file=grid.path,
        place=grid.place(grid.rows[0]),
    )


def _block(grid: Grid, part: _Part, region: str | None, hints: Hints) -> Block:
    start, years = _years(grid)
    found = list(_rows(grid, part, start))
    totals = sum(sex == age == "total" for _, sex, age in found)
    if totals != 1 or all(age == "total" for _, _, age in found):
        raise InputError(
            f"the rows of {part.quantity} are not laid out as expected",
            "Use the workbook as downloaded, or copy the figures into a data folder's table.",
            file=grid.path,
            place=grid.place(grid.rows[start]),
        )
    published = _published(grid, start, years, [index for index, _, _ in found])
    # The population of 31 December is that of the next 1 January.
    shift = int(part.quantity == "population")
    records = [
        (str(year + shift), region, sex, age, row[at], grid.rows[index])
        for index, sex, age in found
        for row in [grid.cells.row(index)]
        for at, year in published.items()
    ]
    schema = dict.fromkeys(("year", "region", "sex", "age", "value"), pl.String)
    cells = pl.DataFrame(records, schema={**schema, "row": pl.Int32}, orient="row")
    table = Table(
        cells=cells.drop("row"),
        rows=cells["row"],
        header_row=grid.rows[start],
        grid=grid,
        spellings=dataclasses.replace(hints.layout, zeros=("-",)),
    )
    return block(table, part.quantity, "count")


def _years(grid: Grid) -> tuple[int, dict[int, int]]:
    """The position of the row of years, and the year in each column."""
    for index, row in enumerate(grid.cells.head(12).iter_rows()):
        headings = {at: cell for at, cell in enumerate(row) if at and cell}
        years = {at: int(m[1]) for at, cell in headings.items() if (m := _YEAR.fullmatch(cell))}
        if years and len(years) == len(headings):
            return index, years
    raise InputError(
        "there is no row of years under the title",
        "Use the workbook as downloaded.",
        file=grid.path,
        place=grid.place(grid.rows[0]),
    )


def _published(grid: Grid, start: int, years: dict[int, int], rows: list[int]) -> dict[int, int]:
    """Columns for future years are prepared, and some of their formulas show 0."""
    cells = grid.cells[rows]
    filled = [at for at in range(1, cells.width) if cells[:, at].str.contains("[1-9]").any()]
    if any(at not in years for at in filled):
        raise InputError(
            "a column of figures has no year above it",
            "Use the workbook as downloaded.",
            file=grid.path,
            place=grid.place(grid.rows[start]),
        )
    return {at: years[at] for at in filled}


def _rows(grid: Grid, part: _Part, start: int) -> Iterator[tuple[int, str, str]]:
    """The position, sex and age of each row that counts the quantity."""
    inside = not part.banner
    section_sex = None  # set within a section by age
    for index in range(start + 1, grid.cells.height):
        first, *rest = grid.cells.row(index)
        label = _label(first)
        if not label:
            banner = _label(next((cell for cell in rest if cell), ""))
            inside = not part.banner or (banner.startswith(part.banner) and "absolut" in banner)
        elif not inside:
            continue
        elif re.match(r"(unter )?\d.* jahr", label):
            if section_sex:
                yield index, section_sex, label.partition("(")[0]
        else:
            if re.fullmatch(part.total, label) or label in _SEXES:
                yield index, _SEXES.get(label, "total"), "total"
            sexes = [_SEXES[word] for word in label.split() if word in _SEXES]
            by_age = re.fullmatch(part.ages, label)
            section_sex = (sexes[0] if len(sexes) == 1 else "total") if by_age else None
