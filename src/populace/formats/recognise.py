"""Telling a publisher's format from a file's content."""

from collections.abc import Callable, Sequence
from pathlib import Path

from populace.errors import InputError
from populace.formats import human_databases
from populace.formats.austria import indicators, life_tables, open_data
from populace.formats.cubes import eurostat, json_stat, sdmx
from populace.formats.source import Hints, Source
from populace.tables.grid import Grid, grids_of_content, grids_of_text, is_stored
from populace.tables.text import decode, read_bytes

_BY_HEADER = (
    (eurostat.is_header, eurostat.read),
    (sdmx.is_header, sdmx.read),
    (open_data.is_header, open_data.read),
)
_HEADER_ROWS = 30
_HEADER_CHARACTERS = 5000


def read_source(path: Path, hints: Hints) -> Source:
    content = read_bytes(path)
    if is_stored(content):
        return _from_grids(grids_of_content(content, path), hints)
    text, notes = decode(content, path, encoding=hints.spellings.encoding)
    del content
    if text[:_HEADER_CHARACTERS].lstrip().startswith(("{", "[")):
        return json_stat.read(text, path, hints)
    if header := human_databases.HEADER.search(text, 0, _HEADER_CHARACTERS):
        return human_databases.read(text, header, path, hints)
    if text[:_HEADER_CHARACTERS].lstrip().startswith("<"):
        raise InputError(
            "this is a web page or XML, not a table",
            "A download that needed a login may have saved the login page. "
            "Download the data as TSV, CSV, JSON-stat or text.",
            file=path,
        )
    return _from_grids(grids_of_text(text, path, notes), hints)


def _from_grids(grids: list[Grid], hints: Hints) -> Source:
    if indicators.recognises(grids):
        return indicators.read(grids, hints)
    if life_tables.recognises(grids):
        return life_tables.read(grids, hints)
    found = [
        (read, grid.below(start))
        for grid in grids
        for is_header, read in _BY_HEADER
        if (start := _header(grid, is_header)) is not None
    ]
    if len(found) == 1:
        read, grid = found[0]
        return read(grid, hints)
    if found:
        raise InputError(
            "this holds several tables", "Save each in a file of its own.", file=grids[0].path
        )
    raise InputError(
        "this is not a format that can be imported",
        "Populace imports Eurostat's bulk TSV, SDMX-CSV, JSON-stat, the Human Mortality and "
        "Fertility Databases' text, and Statistik Austria's indicators, life tables and open data "
        "with code lists. Any other table needs no import: give it the columns year, region, sex, "
        "age and count, and save it in a data folder as population.csv, deaths.csv and so on.",
        file=grids[0].path,
    )


def _header(grid: Grid, is_header: Callable[[Sequence[str]], bool]) -> int | None:
    for index, row in enumerate(grid.cells.head(_HEADER_ROWS).iter_rows()):
        if is_header([cell[:200] for cell in row if cell]):
            return index
    return None
