"""The regions that people live in, and the areas that rates are estimated for."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from populace.errors import InputError
from populace.interface import Integers
from populace.tables.data import DataFolders, place_columns
from populace.tables.regions import Regions

Place = str | None
"""A code of the hierarchy, or None for the whole territory."""


class Tree:
    def __init__(self, regions: Regions) -> None:
        self._tree = regions
        self._lines: dict[Place, tuple[Place, ...]] = {None: (None,)}

    def line(self, place: Place) -> tuple[Place, ...]:
        """From the whole territory down to the place."""
        if place not in self._lines:
            assert place is not None
            self._lines[place] = (*self.line(self._tree.parents[place]), place)
        return self._lines[place]

    def finest(self, places: Iterable[Place]) -> tuple[Place, ...]:
        """Those of the places that have none of the others below them."""
        given = set(places)
        above = {higher for place in given for higher in self.line(place)[:-1]}
        return tuple(sorted(given - above, key=str))

    def positions(self, places: Sequence[Place], groups: Sequence[Place]) -> Integers:
        """The group that holds each place, or -1."""
        index = {group: position for position, group in enumerate(groups)}
        holders = ([index[at] for at in self.line(place) if at in index] for place in places)
        return np.array([found[-1] if found else -1 for found in holders], np.int64)


class Territory(Tree):
    """Regions are the finest places with a population.

    Areas are as fine as the event tables, and as the populations counted more than once.
    """

    def __init__(self, data: DataFolders, whole: str, whole_name: str) -> None:
        super().__init__(data.regions)
        self._whole, self._whole_name = whole, whole_name
        population = data.tables["population"]
        self.regions = self.finest(population["region"].unique())
        dates = population.group_by("region").agg(pl.col("date").n_unique())
        detailed = set(dates.filter(pl.col("date") > 1)["region"])
        for quantity, table in data.tables.items():
            for column in place_columns(quantity) if quantity != "population" else ():
                self._check_inhabited(table, column)
                detailed.update(table[column].unique())
                if quantity.startswith("moves") and table[column].is_null().all():
                    detailed.update(self.regions)
        self.areas = self.partition(detailed)
        self.area_of_region = self.positions(self.regions, self.areas)

    def partition(self, places: Iterable[Place]) -> tuple[Place, ...]:
        """The fewest groups of regions that tell all these places apart."""
        divided = {higher for place in places for higher in self.line(place)[:-1]}
        groups = {
            next((place for place in self.line(region) if place not in divided), region)
            for region in self.regions
        }
        return tuple(sorted(groups, key=str))

    def codes(self, places: Iterable[Place]) -> tuple[str, ...]:
        return tuple(self._whole if place is None else place for place in places)

    @cached_property
    def hierarchy(self) -> Regions:
        if self.regions == (None,):
            return Regions(parents={self._whole: None}, names={self._whole: self._whole_name})
        return self._tree

    def _check_inhabited(self, table: pl.DataFrame, column: str) -> None:
        regions = set(self.regions)
        inhabited = {place for region in regions for place in self.line(region)}
        used = table.filter(pl.col("value") > 0).unique(column, keep="first", maintain_order=True)
        for place, file, row in used.select(column, "file", "row").iter_rows():
            if place not in inhabited and regions.isdisjoint(self.line(place)):
                raise InputError(
                    f"region {place!r} has no population",
                    "Add it to the population table, with a count of 0 if nobody lives there.",
                    file=file,
                    place=f"row {row}",
                )
