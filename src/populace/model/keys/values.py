"""The kinds of value that sections share."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationInfo,
)

from populace.engine import calendar
from populace.errors import InputError, number_meant
from populace.model.ages import AGES
from populace.model.keys.paths import Located, located, path_in
from populace.tables import words


def check_period(start: datetime.date | None, end: datetime.date | None) -> None:
    if start and end and end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}", "Choose a later end.")


def check_distinct(names: Iterable[str], what: str, place: str | None = None) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"two {what} are named {name!r}", "Rename or remove one.", place=place)
        seen.add(name)


def folder_of(information: ValidationInfo) -> Path:
    """The one that the scenario's paths are relative to."""
    folder: Path = (information.context or {}).get("folder") or Path.cwd()
    return folder


def beside_scenario(values: Any, information: ValidationInfo) -> Any:
    """Whether a value is a path shows only once it is set, so it takes its folder along."""
    return located(values, folder_of(information))


def _in_folder(path: Path, information: ValidationInfo) -> Path:
    return path_in(folder_of(information), path).resolve()


def _from_own_folder(value: object) -> object:
    """`$NAME/austria` lets each machine say where it keeps the data of a shared scenario."""
    named = (
        re.fullmatch(r"\$([A-Z][A-Z0-9_]*)(?:/(.*))?", value) if isinstance(value, str) else None
    )
    if named is None:
        return path_in(value.folder, value) if isinstance(value, Located) else value
    if not (folder := os.environ.get(named[1])) or not Path(folder).is_dir():
        raise InputError(
            f"the environment variable {named[1]} does not name a folder",
            "Set it to the folder that holds the data.",
        )
    return Path(folder).absolute() / (named[2] or "").lstrip("/")


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number")
    return value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


def _codes(value: object) -> object:
    listed = value if isinstance(value, list | tuple) else [value]
    return [str(code) if type(code) is int else code for code in listed]


def _age_group(label: object) -> str:
    if (words.parse_age(str(label))[0] or 0) >= AGES:
        raise InputError(f"rates end with the age {AGES - 1}+", "Choose younger ages.")
    return str(label)


def as_rows(value: Any) -> Any:
    """A DataFrame, of polars or pandas, as its rows. An empty cell means "not split by this"."""
    if not hasattr(value, "columns"):
        return value
    names = [*filter(None, getattr(getattr(value, "index", None), "names", ()))]
    table = value.reset_index() if names else value
    rows = zip(*(table[name].to_list() for name in table.columns), strict=True)
    return [
        {
            str(name): cell if _is_plain(cell) else str(cell)
            for name, cell in zip(table.columns, row, strict=True)
            if cell is not None and str(cell) not in ("nan", "<NA>")
        }
        for row in rows
    ]


def _shaped(given: object) -> object:
    """One message in place of one for each member of the union."""
    value = as_rows(given)
    if isinstance(value, str) and (meant := number_meant(value)):
        raise InputError(f"{value!r} is not a number or a file", meant)
    rows = value if isinstance(value, list | tuple) and value else [value]
    if isinstance(value, Path) or _is_plain(value) or all(_is_row(row, 4) for row in rows):
        return value
    raise InputError(
        f"{repr(value)[:70]} is not a number, a file or rows of a table",
        'Write 0.2, { "0-14" = 0.2, "15+" = 0.6 }, "table.csv", { rate_per_1000 = 3 } or '
        '[{ age = "65+", share = 0.2 }, ...].',
    )


def _is_row(value: object, depth: int) -> bool:
    if not (depth and isinstance(value, Mapping) and value):
        return False
    return all(_is_plain(cell) or _is_row(cell, depth - 1) for cell in value.values())


def _is_plain(value: object) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


def _at_most_one(value: object) -> object:
    if isinstance(value, float) and not 0 <= value <= 1:
        raise InputError(
            f"{value:g} is not a share",
            f"Give a number from 0 to 1. {number_meant(value, share=True)}",
        )
    return value


def _name(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name.islower() and name[0] != "_"):
        raise InputError(
            f"{name!r} cannot name columns and events",
            "Use lower-case letters, digits and underscores, and begin with a letter.",
        )
    return name


ONE_OR_SEVERAL = BeforeValidator(_as_list)

Number = Annotated[float, BeforeValidator(_not_a_switch)]
WholeNumber = Annotated[int, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[str, AfterValidator(_name)]
Date = Annotated[datetime.date, BeforeValidator(lambda value: calendar.parse_date(value))]
Cadence = Annotated[str | tuple[datetime.date, ...], BeforeValidator(calendar.parse_cadence)]
ScenarioPath = Annotated[Path, BeforeValidator(_from_own_folder), AfterValidator(_in_folder)]
AgeGroup = Annotated[str, BeforeValidator(_age_group)]
AgeGroups = tuple[Annotated[WholeNumber, Field(ge=0, lt=AGES)], ...]
"""The first age of each. One from 0 is implied."""
RegionCodes = Annotated[tuple[str, ...], BeforeValidator(_codes)]
Labels = Annotated[tuple[str, ...], BeforeValidator(_codes), Field(min_length=1)]
RegionLevel = Annotated[WholeNumber, Field(ge=1)]
Row = dict[str, StrictInt | StrictFloat | StrictStr | dict[str, Any]]
Values = Annotated[StrictFloat | ScenarioPath | Row | tuple[Row, ...], BeforeValidator(_shaped)]
"""A parameter: one number, numbers by label, a table's file, or one or more of its rows."""
Shares = Annotated[Values, AfterValidator(_at_most_one)]
