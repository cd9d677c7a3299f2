"""The kinds of value that the health sections share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat, StrictInt, StrictStr

from populace.errors import InputError
from populace.scenario.section import Number, ScenarioPath
from populace.tables import words


def _shaped(value: object) -> object:
    """One message in place of one for each member of the union."""
    rows = value if isinstance(value, list | tuple) and value else [value]
    filled = [row for row in rows if isinstance(row, Mapping) and row]
    if len(filled) == len(rows):
        cells = [cell for row in filled for cell in row.values()]
        if all(_is_plain(cell) for cell in cells):
            return value
    elif _is_plain(value) or isinstance(value, Path):
        return value
    raise InputError(
        f"{repr(value)[:70]} is not a number, a file or rows of a table",
        'Write 0.2, "table.csv", { rate_per_1000 = 3 } or [{ age = "65+", share = 0.2 }, ...].',
    )


def _is_plain(value: object) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


def _name(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name.islower() and name[0] != "_"):
        raise InputError(
            f"{name!r} cannot name columns and events",
            "Use lower-case letters, digits and underscores, and begin with a letter.",
        )
    return name


def _age_group(label: object) -> str:
    words.parse_age(str(label))
    return str(label)


def check_distinct(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"two {what} are named {name!r}", "Rename or remove one.")
        seen.add(name)


Row = dict[str, StrictInt | StrictFloat | StrictStr]
Values = Annotated[
    StrictFloat | ScenarioPath | Row | tuple[Row, ...],
    BeforeValidator(_shaped),
]
"""One number, a table's file, one row of a table, or a list of rows."""
Name = Annotated[str, AfterValidator(_name)]
AgeGroup = Annotated[str, BeforeValidator(_age_group)]
Positive = Annotated[Number, Field(gt=0)]
