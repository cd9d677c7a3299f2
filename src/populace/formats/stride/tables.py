"""Stride's tables of cities, commuting and people."""

from pathlib import Path

import numpy as np
import polars as pl

from populace.errors import InputError
from populace.formats.stride.geogrid import LARGEST_ID, GeoGrid, assembled
from populace.society.inputs import places, work
from populace.society.inputs.reader import Reader
from populace.society.inputs.territory import refuse_repeats
from populace.society.plan import ADULT_AGE

_CITY_COLUMNS = {"id": (), "province": (), "population": (), "name": (), **places.DEGREES}
_PERSON_COLUMNS = {
    "age": (),
    "Household": ("household_id",),
    "K12School": ("school_id",),
    "Workplace": ("work_id",),
    "PrimaryCommunity": (),
    "SecondaryCommunity": ("secundary_community",),
}
_PRESCHOOL_AGE, _SCHOOL_AGE = 3, 6


def read_cities(path: Path, reader: Reader) -> pl.DataFrame:
    table = reader.table(path, columns=_CITY_COLUMNS, required=_CITY_COLUMNS)
    codes = table.codes("id")
    refuse_repeats(table, codes, "id")
    lon, lat = places.degrees(table)
    provinces = table.codes("province")
    return pl.DataFrame(
        {
            "region": codes,
            "name": table.text("name"),
            # A province's number may also be a city's.
            "parent": "province " + provinces
            if provinces.is_in(codes.implode()).any()
            else provinces,
            "province": provinces,
            "population": table.numbers("population", minimum=0),
            "lon": lon,
            "lat": lat,
        }
    )


def read_codes(path: Path, reader: Reader) -> list[str]:
    return reader.table(path, columns={"id": ()}).codes("id").to_list()


def read_commuting(
    path: Path, cities: pl.DataFrame | None, reader: Reader
) -> tuple[pl.DataFrame, str]:
    """The flows, and a note on their direction.

    Stride takes a matrix's columns as origins, but ships one whose rows are. Origins are the side
    whose totals are in step with the cities' populations, or all alike.
    """
    if work.is_long(path, reader):
        return _flows(work.read_flows(path, None, reader).cells, path, cities), ""
    flows = _flows(work.read_flows(path, "destinations", reader).cells, path, cities)
    if cities is None or _unevenness(flows, "origin", cities) <= _unevenness(
        flows, "destination", cities
    ):
        return flows, f"The columns of {path.name} were taken as origins, as in Stride."
    turned = flows.select(origin="destination", destination="origin", count="count")
    return turned.sort("origin", "destination"), (
        f"The rows of {path.name} were taken as origins, as their totals follow the populations. "
        "Stride would take the columns."
    )


def read_population(path: Path, reader: Reader) -> GeoGrid:
    """As a grid of one location. The middle age of a school pool tells its type."""
    table = reader.table(path, columns=_PERSON_COLUMNS, required=_PERSON_COLUMNS)
    people = pl.DataFrame(
        table.numbers(
            name, minimum=0, maximum=150 if name == "age" else LARGEST_ID, whole=name != "age"
        )
        for name in _PERSON_COLUMNS
    ).with_row_index("person")
    middle = pl.col("age").median()
    school = (
        pl.when(middle < _PRESCHOOL_AGE)
        .then(pl.lit("Daycare"))
        .when(middle < _SCHOOL_AGE)
        .then(pl.lit("PreSchool"))
        .when(middle < ADULT_AGE)
        .then(pl.lit("K12School"))
        .otherwise(pl.lit("College"))
    )
    pools = pl.concat(
        people.filter(pl.col(name) > 0)
        .group_by(id=name)
        .agg(type=school if name == "K12School" else pl.lit(name), people="person")
        .select(location=pl.lit(1), type="type", id="id", people="people")
        for name in list(_PERSON_COLUMNS)[1:]
    )
    return assembled(
        path,
        "advanced",
        locations=[(1, "all", 1, len(people), 0.0, 0.0)],
        pools=pools,
        commutes=[],
        persons=people.select(id="person", age="age"),
    )


def _flows(cells: pl.DataFrame, path: Path, cities: pl.DataFrame | None) -> pl.DataFrame:
    flows = cells.select("origin", "destination", "count").sort("origin", "destination")
    unknown = (
        {*flows["origin"], *flows["destination"]} - set(cities["region"])
        if cities is not None
        else ()
    )
    if unknown:
        cause = f"{len(unknown):,} ids are not in the cities file, such as {min(unknown)}"
        raise InputError(cause, "Use the cities that these flows are for.", file=path)
    return flows


def _unevenness(flows: pl.DataFrame, side: str, cities: pl.DataFrame) -> float:
    totals = (
        flows.group_by(region=side).agg(pl.sum("count")).join(cities, on="region").sort("region")
    )
    if totals.is_empty():
        return 0
    logarithms = np.log(totals["count"].to_numpy())
    return float(
        min(logarithms.std(), (logarithms - np.log1p(totals["population"].to_numpy())).std())
    )
