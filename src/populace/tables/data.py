"""What `populace.tables.read_data_folders(paths, spellings=...)` returns.

Every quantity is one frame with the columns of `SCHEMA`, sorted by date, region, sex and age:

    year, date   `population` is counted on `date`. For events, `date` is 1 January of `year`.
    region       a code of `DataFolders.regions`, or null for the whole territory.
                 `moves` has `origin` and `destination` in its place, with the same meaning.
    sex          "male", "female", or null for both.
    age_from     null for all ages, and then `age_to` is null too.
    age_to       exclusive: age 7 is [7, 8). Null beside an `age_from` is an open group, as 100+.
    measure      "count", "rate" (per person-year) or "probability" (per year of life).
    value        never null or negative. A count may be fractional.
    file, row    where the value stands, for messages.

Each of the caller's `attributes` that a table has follows as a column of text, with null for all.

The reader guarantees, for each quantity and date:

- There is one measure, and it is "count" for `population` and `immigration`.
- No cell appears twice, and the age groups of one region and sex do not overlap. Regions, sexes
  and years may each have their own groups, and the last one need not be open.
- An absent count is 0, unless a row at another level covers it. Rates have no gap between ages.
- A count with a null, or for a region with descendants, is a margin, and equals the sum of any
  finer rows (within half a person, if counts are fractional). It may also stand alone.

Years may be missing, and no quantity is compared with another.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from populace.tables.regions import Regions

EVENTS = ("births", "deaths", "immigration", "emigration", "moves_in", "moves_out", "moves")
QUANTITIES = ("population", *EVENTS)
MEASURES = ("count", "rate", "probability")
CONTENTS = {
    "population": ("population", "count"),
    "births": ("births", "count"),
    "deaths": ("deaths", "count"),
    "immigration": ("immigration", "count"),
    "emigration": ("emigration", "count"),
    "birth-rates": ("births", "rate"),
    "death-rates": ("deaths", "rate"),
    "death-probabilities": ("deaths", "probability"),
}
"""What an office's file can hold, as a quantity and a measure."""

SCHEMA = pl.Schema(
    {
        "year": pl.Int32(),
        "date": pl.Date(),
        "region": pl.String(),
        "sex": pl.String(),
        "age_from": pl.Int32(),
        "age_to": pl.Int32(),
        "measure": pl.String(),
        "value": pl.Float64(),
        "file": pl.String(),
        "row": pl.Int32(),
    }
)


@dataclass(frozen=True, kw_only=True)
class DataFolders:
    regions: Regions
    tables: Mapping[str, pl.DataFrame]
    """By name of quantity. A quantity with no file has no entry."""
    net_migration: bool = False
    """Whether `immigration` and `emigration` hold the gains and losses of a net table."""
    files: tuple[Path, ...] = ()
    """Every file that was read, manifests included."""
    credits: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the user should be told: ignored files and columns, a guessed encoding."""


def place_columns(quantity: str) -> tuple[str, ...]:
    return ("origin", "destination") if quantity == "moves" else ("region",)
