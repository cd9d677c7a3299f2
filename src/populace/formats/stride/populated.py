"""A GeoGrid or a population file, as a saved society with its tables and keys."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from populace.engine import calendar
from populace.formats.stride import conversion, tables
from populace.formats.stride.geogrid import GeoGrid
from populace.formats.stride.geogrid_files import read_geogrid
from populace.formats.stride.recognise import kind_of
from populace.formats.stride.translation import Translation, census_table, regions_table
from populace.society import storage
from populace.society.built import BuiltSociety
from populace.society.inputs.reader import Reader
from populace.society.plan import LARGEST_MEAN

SAVED = "society"


def translate(path: Path, start: datetime.date, draft: Path, reader: Reader) -> Translation:
    located = kind_of(path) != "population"
    grid = read_geogrid(path) if located else tables.read_population(path, reader)
    result = Translation()
    if located and len(grid.locations):
        _describe_locations(grid, result)
    if grid.persons.is_empty():
        result.notes.append(f"{path.name} has no persons, so only its locations were imported.")
        return result
    society, notes = conversion.from_geogrid(grid, start, path, located=located)
    (draft / SAVED).mkdir()
    storage.write(society, draft / SAVED)
    result.notes += notes
    result.population = _census(society)
    result.keys["from_saved"] = SAVED
    result.keys["households"]["mean_size"] = min(
        round(len(society.people) / len(society.households), 4), LARGEST_MEAN
    )
    _measure_participation(society, result.keys)
    return result


def _describe_locations(grid: GeoGrid, result: Translation) -> None:
    cities = grid.locations.with_columns(
        pl.col("province").cast(pl.String), region=pl.col("id").cast(pl.String)
    )
    cities = cities.with_columns(parent="province " + pl.col("province"))
    result.tables["regions.csv"] = regions_table(cities)
    result.keys["places"] = result.table("places", cities.select("region", "lon", "lat"))
    if grid.commutes["share"].sum() > 0:
        result.keys["work"]["commuting"] = result.table("commuting", grid.commutes)
    result.notes.append(f"The GeoGrid was read in the {grid.dialect} dialect.")


def _census(society: BuiltSociety) -> pl.DataFrame:
    people = society.people
    ages = (calendar.time_of(society.date) - people["birth"].to_numpy()).astype(np.int64)
    counts = np.zeros((len(society.regions), 2, ages.max() + 1), np.int64)
    regions = society.households["region"].gather(people["household"]).to_numpy()
    np.add.at(counts, (regions, people["sex"].to_numpy(), ages), 1)
    return census_table(society.regions["code"], counts)


def _measure_participation(society: BuiltSociety, keys: dict[str, Any]) -> None:
    """So that those who come of age during a run take part as often as those before them."""
    ages = (calendar.time_of(society.date) - society.people["birth"]).floor()
    kinds = (
        society.day_pools["kind"].gather(society.people["day_pool"]).cast(pl.String).fill_null("")
    )
    for name in ("daycare", "preschool", "college", "work"):
        first, last = map(int, keys[name]["ages"].split("-"))
        of_age = ages.is_between(first, last)
        able = kinds.filter(of_age & kinds.is_in(["", "work"]) if name == "work" else of_age)
        keys[name]["participation"] = round(able.eq(name).sum() / max(len(able), 1), 4)
