"""Between a GeoGrid and a built society.

Stride's secondary community, where people are on weekdays, is `community`, and its primary one
`leisure`. It has no sexes, birthdays, parents or schools round its classes.
"""

import datetime
from pathlib import Path

import numpy as np
import polars as pl

from populace.engine import calendar, randomness
from populace.engine.arrays import Array
from populace.errors import InputError
from populace.formats.stride.geogrid import LARGEST_ID, Dialect, GeoGrid, assembled
from populace.society.built import SITE_KINDS, BuiltSociety, frame
from populace.society.plan import ADULT_AGE

VENUE_TYPES = {"community": "SecondaryCommunity", "leisure": "PrimaryCommunity"}
# A person who is in several of these keeps the first.
_DAY_TYPES = {
    "daycare": "Daycare",
    "preschool": "PreSchool",
    "primary": "K12School",
    "secondary": "K12School",
    "college": "College",
    "work": "Workplace",
}
SECONDARY_AGE = 12


def to_geogrid(society: BuiltSociety, dialect: Dialect, path: Path) -> GeoGrid:
    """Without daycare and preschool, the upstream dialect counts preschool as school."""
    regions = society.regions.with_row_index("region").with_columns(
        pl.col("region").cast(pl.Int32), id=_numbers(society.regions["code"])
    )
    regions = regions.with_columns(province=_numbers(regions["parent"]).fill_null(1))
    people = society.people.with_row_index("person")
    homes = society.households[people["household"]]
    types = _DAY_TYPES | ({"preschool": "K12School"} if dialect == "upstream" else {})
    places = {
        "household": society.households.with_columns(type=pl.lit("Household")),
        "day_pool": society.day_pools.with_columns(type=pl.col("kind").replace_strict(types)),
        **{
            name: society.sites.filter(kind=name).with_columns(type=pl.lit(kind))
            for name, kind in VENUE_TYPES.items()
        },
    }
    pools = pl.concat(
        places[column]
        .select("region", "type", pl.int_range(pl.len(), dtype=pl.Int32).alias(column))
        .join(people.group_by(column).agg(people="person"), on=column, maintain_order="left")
        .drop(column)
        for column in places
    ).filter((pl.col("type") != "Daycare") | (dialect == "advanced"))
    pools = pools.select(
        location=regions["id"].gather(pools["region"]), type="type", people="people"
    )
    pools = pools.sort("location", "type", maintain_order=True)
    pools = pools.select(
        "location", "type", id=pl.int_range(1, pl.len() + 1).over("type"), people="people"
    )

    jobs = society.day_pools[people["day_pool"]]
    trips = pl.DataFrame(
        {
            "origin": regions["id"].gather(homes["region"]),
            "destination": regions["id"].gather(jobs["region"]),
        }
    ).filter(jobs["kind"].eq("work").fill_null(False))
    commutes = trips.group_by("origin", "destination").len()
    everywhere = pl.concat(table.select("region", "lon", "lat") for table in places.values())
    centres = everywhere.group_by("region").agg(
        pl.col("lon", "lat").median() * (society.land != "notional")
    )
    locations = regions.join(centres, on="region", how="left").join(
        homes.group_by("region").len("population"), on="region", how="left"
    )
    ages = (calendar.time_of(society.date) - people["birth"]).floor()
    return assembled(
        path,
        dialect,
        locations=locations.select("id", "name", "province", "population", "lon", "lat").fill_null(
            0
        ),
        pools=pools,
        commutes=commutes.select(
            "origin", "destination", share=pl.col("len") / pl.sum("len").over("origin")
        ),
        persons=pl.DataFrame({"id": people["person"], "age": ages}),
    )


def from_geogrid(
    grid: GeoGrid, date: datetime.date, path: Path, *, located: bool = True
) -> tuple[BuiltSociety, list[str]]:
    """The society, and notes on what had to be made up or left out."""
    locations = grid.locations.with_row_index("region").with_columns(
        pl.col("lon", "lat") if located else pl.col("lon", "lat") * None
    )
    pools = grid.pools.filter(pl.col("people").list.len() > 0).join(
        locations.select("region", "lon", "lat", location="id"),
        on="location",
        maintain_order="left",
    )
    people, notes = grid.persons, ["Stride has no sexes or birthdays, so they are drawn."]

    def joined(own: pl.DataFrame, column: str) -> pl.DataFrame:
        members = own.select(pl.int_range(pl.len()).alias(column), id="people").explode("id")
        first = members.unique("id", keep="first", maintain_order=True)
        if extra := len(members) - len(first):
            notes.append(
                f"{extra:,} places at work or in a second school were left out: a person has one."
            )
        return people.join(first, on="id", how="left", maintain_order="left")

    households = pools.filter(type="Household")
    people = joined(households, "household")
    if homeless := people["household"].null_count():
        person = people.filter(pl.col("household").is_null())["id"][0]
        cause = f"{homeless:,} persons are in no Household, such as person {person}"
        raise InputError(cause, "Give everyone a household.", file=path)
    venues = {name: pools.filter(type=kind) for name, kind in VENUE_TYPES.items()}
    for name, own in venues.items():
        people = joined(own, name)
    day = _day_pools(pools, grid.persons, date)
    people = joined(day, "day_pool").sort("household", "age", "id", descending=[False, True, False])
    sites = [day.filter(pl.col("kind") != "work")]
    sites += [own.with_columns(kind=pl.lit(name)) for name, own in venues.items()]
    sites = [own.select("kind", "region", "lon", "lat", weight=pl.lit(1.0)) for own in sites]

    keys = randomness.derive_keys(people["id"].to_numpy(), randomness.name_key("stride"))
    ages = np.floor(people["age"].to_numpy())
    birth = (
        calendar.time_of(date)
        - ages
        - calendar.share_of_year(randomness.uniform(keys, np.uint64(1)))
    )
    columns = people.select("household", "day_pool", *VENUE_TYPES).to_dict()
    society = BuiltSociety(
        date=date,
        scale=1.0,
        land="places" if located else "notional",
        kernel_km=None,
        linked=False,
        people=frame(
            "people",
            key=keys,
            birth=birth,
            sex=_sexes(people["household"].to_numpy(), ages, keys),
            **columns,
        ),
        households=frame("households", **households.select("region", "lon", "lat").to_dict()),
        day_pools=frame("day_pools", **day.drop("people").to_dict()),
        sites=frame(
            "sites",
            **pl.concat(sites).sort(pl.col("kind").cast(SITE_KINDS), maintain_order=True).to_dict(),
        ),
        regions=frame("regions", code=locations["id"], name=locations["name"]),
    )
    return society, notes


def _day_pools(pools: pl.DataFrame, persons: pl.DataFrame, date: datetime.date) -> pl.DataFrame:
    """Each class is a school of its own, of the level and cohort of its middle pupil."""
    kinds = {kind: name for name, kind in reversed(_DAY_TYPES.items())}
    day = pools.filter(pl.col("type").is_in(list(kinds))).with_row_index("pool")
    ages = day.select("pool", id="people").explode("id").join(persons, on="id")
    day = day.join(ages.group_by("pool").agg(pl.median("age")), on="pool", maintain_order="left")
    older = (pl.col("type") == "K12School") & (pl.col("age") >= SECONDARY_AGE)
    kind = pl.when(older).then(pl.lit("secondary")).otherwise(pl.col("type").replace_strict(kinds))
    day = day.with_columns(kind=kind).sort(
        pl.col("kind").cast(pl.Enum(list(_DAY_TYPES))), maintain_order=True
    )
    working, graded = (
        pl.col("kind") == "work",
        pl.col("kind").is_in(["primary", "secondary", "college"]),
    )
    position = pl.int_range(pl.len())
    return day.select(
        *("kind", "people", "region", "lon", "lat"),
        site=pl.when(working).then(position).otherwise(position.over("kind")),
        cohort=pl.when(graded).then(date.year - pl.col("age").floor()).otherwise(0),
        seats=pl.when(working).then(pl.col("people").list.len()).otherwise(0),
    )


def _sexes(households: Array, ages: Array, keys: Array) -> Array:
    """Even chances, but the second adult of a household is of the other sex than the first."""
    sexes = (randomness.uniform(keys, np.uint64(2)) < 0.5).astype(np.int8)
    first = np.append(True, households[1:] != households[:-1])
    second = np.flatnonzero(np.append(False, first[:-1]) & ~first & (ages >= ADULT_AGE))
    sexes[second] = 1 - sexes[second - 1]
    return sexes


def _numbers(codes: pl.Series) -> pl.Series:
    """Codes that are numbers keep their value. Otherwise they are counted from 1."""
    numbers = codes.cast(pl.Int64, strict=False)
    fit = numbers.null_count() == codes.null_count() and numbers.n_unique() == codes.n_unique()
    return (
        numbers
        if fit and numbers.is_between(0, LARGEST_ID).all()
        else codes.rank("dense").cast(pl.Int64)
    )
