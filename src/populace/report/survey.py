"""Where everyone lives as a run ends, summed over a grid while it has them in memory.

Sums are of whole numbers, so they depend neither on the order of people nor on shards.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.people import BLOCK, PRESENT, People
from populace.engine.state import State
from populace.geography.homes import Homes
from populace.geography.residences import Distance, Residences
from populace.report.outlines import KM_PER_DEGREE
from populace.results.grouping import age_labels
from populace.scenario.schema import Scenario

_AGE_GROUPS = (0, 15, 65)
_LABELS = {"cells": ("east", "north", "age"), "reach": ("kind", "age", "km")}
_MOST_CELLS_ACROSS = 220
_ROWS_AT_ONCE = 1 << 18
_METRES_PER_STEP = 250
_SAMPLE, _LEAST_SAMPLE_OF_REGION = 8192, 64


def count(assembly: Assembly[Scenario], state: State) -> dict[str, pl.DataFrame]:
    """Agents and their metres to facilities by cell, and agents by steps of those distances."""
    width, height = _cell(assembly)
    distances = sorted(module.name for module in _distances(assembly))
    sums: dict[str, pl.DataFrame] = {}
    for part in _parts(state.people, "lon", "lat", "birth", *distances):
        age = calendar.time_of(state.declared.end) - part["birth"]
        columns = {
            "east": np.floor(part["lon"] / width).astype(np.int32),
            "north": np.floor(part["lat"] / height).astype(np.int32),
            "age": sum((age >= first).astype(np.int8) for first in _AGE_GROUPS[1:]),
            **{name: part[name] for name in distances},
        }
        # Where no facility is open, the distance is infinite and becomes null.
        metres = (pl.col(distances) * 1000).cast(pl.Int64, strict=False)
        table = pl.DataFrame(columns).with_columns(metres, count=pl.lit(1, pl.Int64))
        reach = [
            table.select(
                kind=pl.lit(name.removeprefix("km_to_")),
                age="age",
                km=pl.col(name) // _METRES_PER_STEP,
                count="count",
            )
            for name in distances
        ]
        sums = added(sums, {"cells": table} | ({"reach": pl.concat(reach)} if reach else {}))
    return sums


def added(*several: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    return {
        name: pl.concat(parts).group_by(labels).sum()
        for name, labels in _LABELS.items()
        if (parts := [sums[name] for sums in several if name in sums])
    }


def tables(
    assembly: Assembly[Scenario], sums: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    """`residences`, `distances`, `region_centres` and `facilities`, as far as they apply."""
    scale, agents = assembly.scenario.scale, pl.col("count")
    residents = agents if scale == 1 else agents / scale
    group = pl.col("age").replace_strict(dict(enumerate(age_labels(_AGE_GROUPS))))
    made = {}
    if "cells" in sums:
        (width, height), east, north = _cell(assembly), pl.col("east"), pl.col("north")
        metres = pl.selectors.starts_with("km_to_").as_expr()
        cells = sums["cells"].sort(_LABELS["cells"])
        made["residences"] = cells.select(
            (east * width).alias("west"),
            (north * height).alias("south"),
            (east + 1) * width,
            (north + 1) * height,
            group,
            residents,
            pl.when(metres > 0).then(metres / agents / 1000),
        )
    if "reach" in sums:
        km = (pl.col("km") + 1) * _METRES_PER_STEP / 1000
        reach = sums["reach"].sort(_LABELS["reach"])
        made["distances"] = reach.select("kind", group, km, residents)
    if len(assembly.demography.regions) > 1 and (homes := _homes(assembly)):
        regions, lon, lat = _sample(homes)
        codes = pl.Series(assembly.demography.regions).gather(regions)
        centres = {"region": codes, "lon": lon.mean(axis=1), "lat": lat.mean(axis=1)}
        made["region_centres"] = pl.DataFrame(centres)
    if kinds := _distances(assembly):
        made["facilities"] = pl.concat(
            module.facilities.table.select(
                pl.lit(module.name.removeprefix("km_to_")).alias("kind"),
                pl.coalesce("name", "id"),
                *("lon", "lat", "opens", "closes"),
            )
            for module in kinds
        )
    return made


def _distances(assembly: Assembly[Scenario]) -> list[Distance]:
    return [module for module in assembly.modules if isinstance(module, Distance)]


def _homes(assembly: Assembly[Scenario]) -> Homes | None:
    """A society can give regions a place on the map although nobody has a residence."""
    if assembly.scenario.geography and (residences := assembly.find(Residences)):
        return residences.homes
    from populace.society.module import Society

    society = assembly.find(Society)
    plan = society.state.plan if society else None
    return plan.homes if plan and plan.land == "places" else None


def _sample(homes: Homes) -> tuple[Integers, Floats, Floats]:
    """The regions that have homes, and for each a row of their longitudes and of latitudes."""
    regions = np.flatnonzero(homes.habitable)
    each = max(_LEAST_SAMPLE_OF_REGION, _SAMPLE // len(regions))
    numbers = np.tile((np.arange(each) + 0.5) / each, len(regions))
    lon, lat = homes.draw(regions.repeat(each), numbers)
    return regions, lon.reshape(-1, each), lat.reshape(-1, each)


def _cell(assembly: Assembly[Scenario]) -> tuple[float, float]:
    """In degrees: nearly square, a round number of kilometres, and with several agents in each."""
    homes = _homes(assembly)
    assert homes is not None
    _, lon, lat = _sample(homes)
    squeeze = math.cos(math.radians((lat.min() + lat.max()) / 2))
    wide = min(np.ptp(lon), np.ptp(lon % 360))  # The second is less across the date line.
    extent = max(wide * squeeze, np.ptp(lat)) * KM_PER_DEGREE
    agents = assembly.demography.population.sum() * assembly.scenario.scale
    across = min(_MOST_CELLS_ACROSS, max(10, math.sqrt(agents / 8)))
    sizes = (first * 10**power for power in range(-1, 4) for first in (1, 2, 3, 5))
    km = next(size for size in sizes if size * across >= extent)
    return km / KM_PER_DEGREE / squeeze, km / KM_PER_DEGREE


def _parts(people: People, *names: str) -> Iterator[dict[str, Array]]:
    columns = people.columns
    for first in range(0, people.blocks_in_use * BLOCK, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        if (present := columns["status"][rows] == PRESENT).any():
            yield {name: columns[name][rows][present] for name in names}
