"""Counting people and their events by the zones of a partition."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from populace.geography.residences import RESIDENCES
from populace.geography.zones.partitions import Partition
from populace.interface import Array, Floats, Group, Model, Module

_MOST_WAITING = 1_000_000


class Tally:
    """Agents by zone, and by sex and age group if asked for."""

    def __init__(self, *, sex: bool, ages: Sequence[int], threads: int | None) -> None:
        self.groups = ["sex"] * sex + ["age"] * bool(ages)
        self._ages = np.array(ages)
        self._threads = threads

    def count(
        self, partition: Partition, lon: Floats, lat: Floats, sex: Array, age: Array
    ) -> pl.DataFrame:
        columns: dict[str, Array] = {"zone": partition.locate(lon, lat, self._threads)}
        if "sex" in self.groups:
            columns["sex"] = sex
        if "age" in self.groups:
            columns["age"] = np.searchsorted(self._ages, age, side="right") - 1
        return pl.DataFrame(columns).group_by(*columns).agg(count=pl.len().cast(pl.Int64))


class EventTally(Module):
    """Counts entries, exits and moves where they happen. It changes nothing in the run."""

    after = (RESIDENCES,)

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._partition: Partition | None = None
        self._waiting: dict[str, list[tuple[Array, ...]]] = {}
        self._size = 0
        self._counted: list[pl.DataFrame] = []

    def setup(self, model: Model) -> None:
        model.on_entry(self._note)
        model.on_exit(self._note)
        # Movers still have their old home when `move_out` is announced.
        for event in ("move_out", "move_in"):
            model.on_event(event, partial(self._note, event=event), optional=True)

    def next_period(self, partition: Partition) -> pl.DataFrame | None:
        """The events since the last call, if any. From now on they count by this partition."""
        self._count()
        counted, self._counted, self._partition = self._counted, [], partition
        if not counted:
            return None
        return pl.concat(counted).group_by(pl.exclude("count")).agg(pl.sum("count"))

    def _note(self, people: Group, event: str | None = None) -> None:
        if self._partition is None:
            return
        age = (people if people.parents is None else people.parents).age
        columns = people["lon"], people["lat"], people.sex, age
        self._waiting.setdefault(str(event or people.reason), []).append(columns)
        self._size += len(people)
        if self._size > _MOST_WAITING:
            self._count()

    def _count(self) -> None:
        for event, parts in self._waiting.items():
            assert self._partition is not None
            columns = map(np.concatenate, zip(*parts, strict=True))
            counts = self._tally.count(self._partition, *columns)
            self._counted.append(counts.select(pl.lit(event).alias("event"), pl.all()))
        self._waiting, self._size = {}, 0
