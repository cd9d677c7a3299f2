"""Where everyone lives, as a run ends, summed over a grid while it has them in memory.

Sums are of whole numbers, so they cannot depend on the order of people.
"""

import datetime
import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from populace.engine import calendar
from populace.engine.arrays import Array
from populace.engine.people import BLOCK, PRESENT, People
from populace.results.grouping import age_labels

KM_PER_DEGREE = 111.195

_AGES = (0, 15, 65)
_MOST_CELLS_ACROSS = 220
_ROWS_AT_ONCE = 1 << 18
_METRES_PER_STEP = 250
_PARTS_OF_DEGREE = 100_000


def survey(
    people: People, date: datetime.date, regions: Sequence[str], kinds: Sequence[str], scale: float
) -> dict[str, pl.DataFrame]:
    """The tables `residences`, `distances` and `region_centres`, as far as they apply."""
    if not len(people):
        return {}
    width, height = _choose_cell(people)
    distances = [f"km_to_{kind}" for kind in sorted(kinds)]
    cells: list[pl.DataFrame] = []
    reach: list[pl.DataFrame] = []
    centres = np.zeros((3, len(regions)))
    for part in _parts(people, "lon", "lat", "birth", "region", *distances):
        age = calendar.time_of(date) - part["birth"]
        columns = {
            "east": np.floor(part["lon"] / width).astype(np.int32),
            "north": np.floor(part["lat"] / height).astype(np.int32),
            "age": sum((age >= first).astype(np.int8) for first in _AGES[1:]),
            **{name: part[name] for name in distances},
        }
        # Where no facility is open, the distance is infinite and becomes null.
        metres = (pl.col(distances) * 1000).cast(pl.Int64, strict=False)
        table = pl.DataFrame(columns).with_columns(metres, count=pl.lit(1, pl.Int64))
        cells = [pl.concat([*cells, table]).group_by("east", "north", "age").sum()]
        for name in distances:
            steps = table.group_by("age", km=pl.col(name) // _METRES_PER_STEP).agg(pl.sum("count"))
            reach.append(steps.with_columns(kind=pl.lit(name.removeprefix("km_to_"))))
        if len(regions) > 1:
            for sums, axis in zip(centres, ("lon", "lat", None), strict=True):
                weights = np.rint(part[axis] * _PARTS_OF_DEGREE) if axis else None
                sums += np.bincount(part["region"], weights, len(sums))

    agents, east, north = pl.col("count"), pl.col("east"), pl.col("north")
    count = agents if scale == 1 else agents / scale
    group = pl.col("age").replace_strict(dict(enumerate(age_labels(_AGES))))
    tables = {
        "residences": _merged(cells, "east", "north", "age").select(
            (east * width).alias("west"),
            (north * height).alias("south"),
            (east + 1) * width,
            (north + 1) * height,
            group,
            count,
            *(pl.when(pl.col(name) > 0).then(pl.col(name) / agents / 1000) for name in distances),
        )
    }
    if reach:
        km = (pl.col("km") + 1) * _METRES_PER_STEP / 1000
        tables["distances"] = _merged(reach, "kind", "age", "km").select("kind", group, km, count)
    if len(regions) > 1:
        lived_in = centres[2] > 0
        lon, lat = centres[:2, lived_in] / centres[2, lived_in] / _PARTS_OF_DEGREE
        codes = pl.Series(regions).filter(pl.Series(lived_in))
        tables["region_centres"] = pl.DataFrame({"region": codes, "lon": lon, "lat": lat})
    return tables


def _choose_cell(people: People) -> tuple[float, float]:
    """Nearly square, a round number of kilometres, and with several agents on average."""
    edges = np.array(
        [
            [extreme(values) for values in (part["lon"], part["lon"] % 360, part["lat"])]
            for part in _parts(people, "lon", "lat")
            for extreme in (np.min, np.max)
        ]
    )
    plain, across_date_line, tall = np.ptp(edges, axis=0)
    squeeze = math.cos(math.radians((edges[:, 2].min() + edges[:, 2].max()) / 2))
    extent = max(min(plain, across_date_line) * squeeze, tall) * KM_PER_DEGREE
    across = min(_MOST_CELLS_ACROSS, max(10, math.sqrt(len(people) / 8)))
    sizes = (first * 10**power for power in range(-1, 4) for first in (1, 2, 3, 5))
    km = next(size for size in sizes if size * across >= extent)
    return km / KM_PER_DEGREE / squeeze, km / KM_PER_DEGREE


def _parts(people: People, *names: str) -> Iterator[dict[str, Array]]:
    columns = people.columns
    for first in range(0, people.blocks_in_use * BLOCK, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        if (present := columns["status"][rows] == PRESENT).any():
            yield {name: columns[name][rows][present] for name in names}


def _merged(parts: list[pl.DataFrame], *keys: str) -> pl.DataFrame:
    return pl.concat(parts).group_by(keys).sum().sort(keys)
