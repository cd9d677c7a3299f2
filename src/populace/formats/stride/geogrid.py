"""Stride's GeoGrid: locations, their pools, and persons. The same for all three formats."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import polars as pl

from populace.errors import InputError, suggest

Dialect: TypeAlias = Literal["upstream", "advanced"]

UPSTREAM = (
    "K12School",
    "PrimaryCommunity",
    "SecondaryCommunity",
    "College",
    "Household",
    "Workplace",
)
TYPES: dict[Dialect, tuple[str, ...]] = {
    "upstream": UPSTREAM,
    "advanced": (*UPSTREAM, "Daycare", "PreSchool"),
}
"""In the order of their numbers in protobuf."""

SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "locations": {
        "id": pl.Int64(),
        "name": pl.String(),
        "province": pl.Int64(),
        "population": pl.Int64(),
        "lon": pl.Float64(),
        "lat": pl.Float64(),
    },
    "pools": {
        "location": pl.Int64(),
        "type": pl.String(),
        "id": pl.Int64(),
        "people": pl.List(pl.Int64),
    },
    "commutes": {"origin": pl.Int64(), "destination": pl.Int64(), "share": pl.Float64()},
    "persons": {"id": pl.Int64(), "age": pl.Float64()},
}
LARGEST_ID = 2**32 - 1
REMEDY = "Correct the file, or let Stride write it again."


@dataclass(frozen=True, kw_only=True)
class GeoGrid:
    """Tables in the order of their first columns, so that equal grids have equal tables."""

    dialect: Dialect
    locations: pl.DataFrame
    pools: pl.DataFrame
    commutes: pl.DataFrame
    persons: pl.DataFrame

    def members(self) -> pl.DataFrame:
        """A row for each person in each pool."""
        filled = self.pools.filter(pl.col("people").list.len() > 0)
        return filled.explode("people").rename({"people": "person"})

    def persons_with_pools(self) -> pl.DataFrame:
        """`persons`, with a column of pool ids for each type. 0 is none."""
        members, persons = self.members(), self.persons
        for name in TYPES[self.dialect]:
            own = members.filter(type=name).select(pl.col("id").alias(name), id="person")
            persons = persons.join(own, on="id", how="left", maintain_order="left")
        return persons.fill_null(0)

    def by_location(self, table: pl.DataFrame) -> list[pl.DataFrame]:
        """`pools` or `commutes`, in a part for each location."""
        parts = table.partition_by(table.columns[0], as_dict=True)
        return [parts.get((location,), table.clear()) for location in self.locations["id"]]


def assembled(
    path: Path, dialect: Dialect, **rows: Iterable[Sequence[Any]] | pl.DataFrame
) -> GeoGrid:
    """A checked grid, from the rows of each table."""
    tables = {
        name: (
            given.cast(pl.Schema(schema))
            if isinstance(given := rows[name], pl.DataFrame)
            else pl.DataFrame(list(given), schema=schema, orient="row")
        ).sort([column for column in schema if column != "people"][:3])
        for name, schema in SCHEMAS.items()
    }
    grid = GeoGrid(dialect=dialect, **tables)
    _check(grid, path)
    return grid


def damaged(path: Path, what: str, place: str | None = None) -> InputError:
    return InputError(what, REMEDY, file=path, place=place)


def _check(grid: GeoGrid, path: Path) -> None:
    known = TYPES[grid.dialect]
    for location, name in (
        grid.pools.filter(~pl.col("type").is_in(known)).select("location", "type").rows()
    ):
        remedy = suggest(name, known, otherwise=f"The types are: {', '.join(known)}.")
        raise InputError(
            f"there is no pool type {name!r}", remedy, file=path, place=f"location {location}"
        )
    members, identifier = grid.members(), pl.col("id")
    in_range = identifier.is_between(0, LARGEST_ID)
    faults = (
        (
            grid.locations,
            identifier.is_duplicated() | ~in_range,
            "location {id} is repeated or out of range",
        ),
        (
            grid.locations,
            ~((pl.col("lon").abs() <= 180) & (pl.col("lat").abs() <= 90)),
            "location {id} lies at {lon}, {lat}, which are no degrees",
        ),
        (
            grid.locations,
            ~pl.all_horizontal(pl.col("province", "population").is_between(0, LARGEST_ID)),
            "location {id} has a province or population out of range",
        ),
        (
            grid.persons,
            identifier.is_duplicated() | ~in_range,
            "person {id} is repeated or out of range",
        ),
        (grid.persons, ~pl.col("age").is_between(0, 150), "person {id} is aged {age:g}"),
        (grid.pools, ~in_range, "{type} {id} is out of range"),
        (
            grid.pools.filter(pl.col("people").list.len() > 0),
            pl.struct("type", "id").is_duplicated(),
            "there are two of {type} {id}",
        ),
        (
            members,
            ~pl.col("person").is_in(grid.persons["id"].implode()),
            "{type} {id} of location {location} holds the unknown person {person}",
        ),
        (
            members,
            pl.struct("type", "person").is_duplicated(),
            "person {person} is in a {type} twice",
        ),
        (
            grid.commutes,
            ~pl.col("destination").is_in(grid.locations["id"].implode()),
            "location {origin} commutes to {destination}, which is not among the locations",
        ),
        (
            grid.commutes,
            ~pl.col("share").is_between(0, 1 + 1e-6)
            | pl.struct("origin", "destination").is_duplicated(),
            "the commute from {origin} to {destination} is repeated, or {share:g} is not a share",
        ),
    )
    for table, fault, cause in faults:
        if len(found := table.filter(fault)):
            raise damaged(path, cause.format(**found.row(0, named=True)))
