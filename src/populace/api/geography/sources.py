"""The residents of a finished run on any date: from `people.parquet`, or else by replaying it."""

import datetime
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import polars as pl

from populace.api import replaying
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.arrays import Integers
from populace.engine.model import Module
from populace.errors import InputError
from populace.geography.services.facilities import Facilities
from populace.geography.services.residents import Residents
from populace.results import folder
from populace.scenario.schema import Scenario
from populace.system import forking
from populace.tables.regions import Regions

File: TypeAlias = str | os.PathLike[str]
Dates: TypeAlias = calendar.DateLike | Iterable[calendar.DateLike]
Listener: TypeAlias = Callable[[str], object]
Item = TypeVar("Item")

TOTAL = "total"


def listed(given: Item | Iterable[Item] | None) -> list[Item]:
    """One or several, as a list."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def first_ages(ages: Iterable[int]) -> list[int]:
    firsts = list(ages)
    if not all(isinstance(age, int) and 0 <= age <= 150 for age in firsts):
        raise InputError(f"{firsts} are not ages", "List each group's first age: 0, 15, 65.")
    return sorted({0, *firsts}) if firsts else []


class Source:
    def __init__(
        self, results: Results | File, modules: Iterable[Module], threads: int | None
    ) -> None:
        forking.check()
        self.results = results
        self._modules = list(modules)
        self._threads = threads
        self._manifest = (
            results.manifest
            if isinstance(results, Results)
            else folder.read_manifest(Path(results))
        )
        file = None if isinstance(results, Results) else Path(results) / folder.MANIFEST
        self.scenario = Scenario.from_keys(self._manifest["scenario"], file=file)
        if self.scenario.geography is None:
            raise InputError(
                "in this run nobody has a residence",
                "Run it again with a [geography] section. For a country: --set 'geography={}'.",
                file=file,
            )
        if threads is not None and threads < 1:
            raise InputError(f"there cannot be {threads} threads", "Use 1 or more.")

    @property
    def notes(self) -> list[str]:
        """Those of the run that bear on every answer about residences."""
        return [note for note in self._manifest["notes"] if note.startswith("Residences are")]

    @cached_property
    def hierarchy(self) -> Regions:
        rows = self._manifest["regions"]
        return Regions(
            parents={row["region"]: row["parent"] for row in rows},
            names={row["region"]: row["name"] for row in rows},
        )

    def dates(self, dates: Dates | None, every: str | None) -> list[datetime.date]:
        """In order. With `every`, the start and the end are among them."""
        start, end = self.scenario.start, self.scenario.end
        wanted = set(map(calendar.parse_date, listed(dates)))
        if every is not None:
            wanted |= {start, end, *calendar.dates_of(every, start, end)}
        for date in wanted:
            if not start <= date <= end:
                raise InputError(
                    f"{date} is outside the run", f"Choose a date from {start} to {end}."
                )
        return sorted(wanted)

    def in_residents(self, table: pl.DataFrame) -> pl.DataFrame:
        scale = self.scenario.scale
        return table if scale == 1 else table.with_columns(pl.col("count") / scale)

    def facilities(self, files: File | Iterable[File]) -> Facilities:
        paths: list[File] = listed(files)
        if not paths:
            raise InputError("no table of facilities is named", "Name one with lon and lat.")
        return Facilities.read(map(Path, paths), spellings=self.scenario.tables.spellings())

    def areas(self, regions: Sequence[str], level: int | None) -> tuple[Integers, pl.DataFrame]:
        """Each region's area at a level, and the areas' codes and names. Level 0 is everything."""
        lines = ((TOTAL, *reversed(self.hierarchy.ancestors(code)), code) for code in regions)
        codes, positions = np.unique(
            [line[-1 if level is None else min(level, len(line) - 1)] for line in lines],
            return_inverse=True,
        )
        names = [self.hierarchy.name(code) for code in codes.tolist()]
        return positions, pl.DataFrame({"region": codes.tolist(), "name": names})

    def visit(
        self,
        dates: list[datetime.date],
        observer: Callable[[Residents], object],
        *,
        keys: bool = False,
        watcher: Module | None = None,
    ) -> None:
        end = self.scenario.end
        stored = "people" in self._manifest["tables"] and (end.month, end.day) == (1, 1)
        if stored and dates == [end] and not keys and watcher is None:
            observer(self._stored_residents())
            return
        assembly = replaying.reassemble(self.results, self._modules)
        assembly.modules += [watcher] if watcher else []
        replaying.replay(
            assembly,
            lambda world: observer(Residents.of(world)),
            dates=dates,
            threads=self._threads,
        )

    def _stored_residents(self) -> Residents:
        year, regions = self.scenario.end.year, self.hierarchy.codes
        if isinstance(self.results, Results):
            return Residents.from_table(self.results["people"].lazy(), year, regions)
        path = Path(self.results) / "people.parquet"
        try:
            people = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
            return Residents.from_table(people, year, regions)
        except (OSError, pl.exceptions.PolarsError):
            raise InputError(
                "this table is missing or damaged", "Repeat the run.", file=path
            ) from None
