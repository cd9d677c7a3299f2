"""The UN's database of household sizes: a row for each census or survey."""

import re
from pathlib import Path
from typing import NamedTuple

from populace.errors import InputError
from populace.sources.source import Remote, Source

FILE = "undesa_pd_2022_hh-size-composition.xlsx"
CLASSES = (1, 2, 4, 6)
"""The least size of each class."""

_URL = f"https://www.un.org/development/desa/pd/sites/www.un.org.development.desa.pd/files/{FILE}"
_HEADINGS = (
    *("iso code", "data source category", "reference date", "average household size"),
    *("1 member", "2-3 members", "4-5 members", "6 or more members"),
)
_LAST_HEADER_ROW = 30


class Observation(NamedTuple):
    country: int
    """Its M49 number."""
    year: int
    """Days and months are swapped in parts of the file, so only this is read."""
    origin: str
    """DYB or IPUMS for a census, and DHS, MICS or LFS for a survey."""
    shares: tuple[float, ...]
    """Of households, in each of `CLASSES`."""
    mean: float | None


def read(path: Path) -> list[Observation]:
    """The rows that have all four classes."""
    import fastexcel

    try:
        book = fastexcel.read_excel(path.read_bytes())
        sheets = [
            book.load_sheet(name, header_row=None, dtypes="string").to_polars().rows()
            for name in book.sheet_names
        ]
    except fastexcel.FastExcelError:
        raise InputError("it is not a workbook", "Fetch it again.", file=path) from None
    for rows in sheets:
        for place, row in enumerate(rows[:_LAST_HEADER_ROW]):
            if columns := _columns(row):
                cells = ([own[column] or "" for column in columns] for own in rows[place + 1 :])
                if found := list(filter(None, map(_observation, cells))):
                    return found
    raise InputError("it has no table of households by size", "Fetch it again.", file=path)


def _columns(row: tuple[str | None, ...]) -> list[int] | None:
    cells = [" ".join((cell or "").casefold().replace("\N{EN DASH}", "-").split()) for cell in row]
    found = [[at for at, cell in enumerate(cells) if cell.startswith(it)] for it in _HEADINGS]
    return [places[0] for places in found] if all(found) else None


def _observation(cells: list[str]) -> Observation | None:
    code, origin, date, *figures = cells
    mean, *percentages = map(_number, figures)
    country, year = _number(code), re.search(r"\b(19|20)\d\d\b", date)
    total = sum(part or 0 for part in percentages)
    if country is None or year is None or None in percentages or not 98 < total < 102:
        return None
    shares = tuple((part or 0) / total for part in percentages)
    return Observation(int(country), int(year[0]), origin.strip(), shares, mean)


def _number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"\s*[0-9]+(\.[0-9]+)?\s*", text) else None


SIZES = Source(
    name="households-2022",
    topic="society",
    title="the UN's household sizes",
    credit=(
        "Households: United Nations, Department of Economic and Social Affairs, Population "
        "Division (2022). Database on Household Size and Composition 2022. CC BY 3.0 IGO."
    ),
    files=lambda _: [Remote(FILE, _URL, check=read)],
)
