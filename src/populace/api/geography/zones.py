"""The partitions that a question is asked by, each from its date on."""

import bisect
import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from populace.api.geography.sources import File, listed
from populace.engine import calendar
from populace.engine.arrays import Array
from populace.errors import InputError
from populace.geography.reading.boundaries import read_boundaries
from populace.geography.services.residents import Residents
from populace.geography.zones.locator import OUTSIDE
from populace.geography.zones.partitions import Grid, Partition, Polygons

Zones: TypeAlias = File | Mapping[calendar.DateLike | None, File]
OneOrEach: TypeAlias = str | Sequence[str] | None


class Zoning:
    """Tables hold a zone as a number of the partition in force on their date, until `labelled`."""

    def __init__(
        self, zones: Zones, *, code_property: OneOrEach, layer: OneOrEach, crs: OneOrEach
    ) -> None:
        named = dict(zones) if isinstance(zones, Mapping) else {None: zones}
        starts = [
            datetime.date.min if date is None else calendar.parse_date(date) for date in named
        ]
        if not 0 < len(set(starts)) == len(starts):
            raise InputError("each partition needs a date of its own", "Only one may have none.")
        settings = (
            _each(name, given, len(named))
            for name, given in (("code_property", code_property), ("layer", layer), ("crs", crs))
        )
        self.files = [Path(one) for one in named.values() if isinstance(one, str | os.PathLike)]
        read = map(_partition, named.values(), *settings)
        self._partitions = dict(sorted(zip(starts, read, strict=True), key=lambda pair: pair[0]))
        self._fitted: set[Partition] = set()
        self.changes = [date for date in self._partitions if date != datetime.date.min]
        if (code_property or layer) and all(
            isinstance(one, Grid) for one in self._partitions.values()
        ):
            raise InputError("a grid has no code_property or layer", "Leave it out.")

    @property
    def notes(self) -> list[str]:
        return [note for partition in self._partitions.values() for note in partition.notes]

    @property
    def grid(self) -> Grid | None:
        first, *others = self._partitions.values()
        return first if isinstance(first, Grid) and not others else None

    def on(self, date: datetime.date) -> Partition:
        starts = list(self._partitions)
        if date < starts[0]:
            raise InputError(
                f"no partition holds on {date}: the first begins on {starts[0]}",
                "Give the first one no date.",
            )
        return self._partitions[starts[bisect.bisect(starts, date) - 1]]

    def fitted_to(self, residents: Residents) -> Partition:
        partition = self.on(residents.date)
        if partition not in self._fitted:
            partition.fit(residents.lon, residents.lat)
            self._fitted.add(partition)
        return partition

    def labelled(self, table: pl.DataFrame) -> pl.DataFrame:
        labels = [self.on(date).labels(zones) for date, zones in _zones_by_date(table)]
        return table.with_columns(zone=pl.concat([pl.Series(dtype=pl.String), *labels]))

    def shapes(self, table: pl.DataFrame) -> Array:
        shapes = np.full(len(table), None, object)
        inside = table["zone"] != OUTSIDE
        found = [
            self.on(date).shapes(zones) for date, zones in _zones_by_date(table.filter(inside))
        ]
        shapes[inside.to_numpy()] = np.concatenate([np.zeros(0, object), *found])
        return shapes

    def with_empty_zones(self, table: pl.DataFrame, index: list[str]) -> pl.DataFrame:
        """A row for every polygon on every date. `index` is the columns of dates, then the zone."""
        wanted = [
            dates.join(pl.DataFrame({"zone": self.on(dates[0, 0]).every_zone}), how="cross")
            for dates in table.select(index[:-1]).unique().iter_slices(1)
        ]
        rows = pl.concat([table.select(index), *wanted]).unique().sort(index)
        filled = rows.join(table, on=index, how="left", maintain_order="left")
        return filled.with_columns(pl.selectors.starts_with("count").fill_null(0))


def _zones_by_date(table: pl.DataFrame) -> list[tuple[datetime.date, Array]]:
    """Of a table that is sorted by its first column, the date."""
    parts = table.partition_by(table.columns[0], maintain_order=True)
    return [(part[0, 0], part["zone"].to_numpy()) for part in parts if len(part)]


def _each(name: str, given: OneOrEach, count: int) -> list[str | None]:
    values: list[str] = listed(given)
    if len(values) not in (0, 1, count):
        raise InputError(
            f"{name} is given {len(values)} times for {count} partitions",
            "Give it once for all, or once for each.",
        )
    return [values[index % len(values)] or None if values else None for index in range(count)]


def _partition(
    source: File, code_property: str | None, layer: str | None, crs: str | None
) -> Partition:
    grid = Grid.parse(source, crs) if isinstance(source, str) else None
    return grid or Polygons(
        read_boundaries(Path(source), code_property=code_property, layer=layer, crs=crs)
    )
