"""The options that the commands about residences share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from populace.cli.options import option
from populace.errors import InputError

if TYPE_CHECKING:
    from populace.api.geography import zones

Results = Annotated[Path, typer.Argument(help="The results folder of a run with [geography].")]
Zones = Annotated[
    list[str] | None,
    option(
        "ZONES",
        "A file of polygons, or a cell size such as 1km. A further DATE=ZONES holds from that "
        "date on.",
        "--zones",
    ),
]
CodeProperty = Annotated[list[str] | None, option("NAME", "The property with each polygon's code.")]
Layer = Annotated[list[str] | None, option("NAME", "The layer to read, if several fit.")]
Crs = Annotated[
    list[str] | None,
    option("CRS", "The coordinate system of the polygons or of the grid.", "--crs"),
]
Dates = Annotated[
    list[str] | None,
    option("DATE", "The date to look at. Repeatable.  [default: the run's end]", "--date"),
]
Every = Annotated[
    str | None, option("PERIOD", 'Look at dates all through the run: year, or "5 years".')
]
AgeGroups = Annotated[str, option("LIST", "The first age of each group, such as 0,15,65.")]


def partitions(given: list[str]) -> "zones.Zones":
    found = (re.fullmatch(r"(?:(\d{4}[-\d]*)=)?(.*)", text, re.DOTALL) for text in given)
    dated = {match[1]: match[2] for match in found if match}
    if len(dated) < len(given):
        raise InputError(
            "two partitions begin on the same date", "Date the later one: --zones 2017=new.geojson."
        )
    return dated


def numbers(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text) if word]
    except ValueError:
        raise InputError(
            f"{text!r} is not a list of numbers", "Separate them with commas.", place=option
        ) from None


def age_groups(text: str) -> list[int]:
    firsts = numbers("--age-groups", text)
    if not all(age.is_integer() for age in firsts):
        raise InputError(f"{text!r} are not whole years", "Write 0,15,65.", place="--age-groups")
    return list(map(int, firsts))
