"""The `[output]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.engine.world import RESERVED_TABLES
from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import ONE_OR_SEVERAL, Cadence, Name, RegionLevel, WholeNumber
from populace.results.folder import TABLE_NAME


class TableSection(Section):
    name: str
    """Of the table and its file."""
    of: Literal["population", "events"] = "population"
    """The table to sum."""
    by: Annotated[tuple[Literal["region", "sex", "age"] | Name, ...], ONE_OR_SEVERAL] = ()
    """The columns to keep beside dates and events: "region", "sex", "age" and attributes."""
    age_groups: tuple[Annotated[WholeNumber, Field(ge=0, le=999)], ...] = ()
    """The first age of each group, such as `[0, 15, 65]`. Without it, single ages."""
    region_level: RegionLevel | None = None
    """Of the regions' hierarchy, where 1 is the top. Without it, the finest regions."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not TABLE_NAME.fullmatch(self.name) or self.name in RESERVED_TABLES:
            raise InputError(
                f"{self.name!r} cannot name a table",
                "Use lower-case letters, digits and underscores, "
                f"and none of {', '.join(RESERVED_TABLES)}.",
            )
        for key, column in (("age_groups", "age"), ("region_level", "region")):
            if getattr(self, key) and column not in self.by:
                raise InputError(f"{key} would have no effect", f'Add "{column}" to by.')
        return self


class OutputSection(Section):
    every: Cadence = "year"
    """When to count, beside the start and the end: any value that `step` takes."""
    people: StrictBool = False
    """Also write `people.parquet`, with a row for each agent at the end."""
    life_tables: StrictBool = False
    """Also write `life_tables.parquet`, for each year, sex and region of the indicators."""
    csv: StrictBool = False
    """Also write each table as CSV."""
    tables: tuple[TableSection, ...] = ()
    """Further tables, summed over coarser groups."""
