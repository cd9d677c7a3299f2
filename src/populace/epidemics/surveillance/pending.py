"""People for whom something is due on a later day, and services that can take only so many."""

import math
from collections.abc import Mapping

import numpy as np

from populace.epidemics.lottery import still_there
from populace.epidemics.records import PENDING, as_columns, chosen, from_columns, joined
from populace.interface import Array, World
from populace.model.ages import AGES


class Pending:
    def __init__(self, name: str) -> None:
        self._name, self._records = name, np.empty(0, PENDING)

    def __len__(self) -> int:
        return len(self._records)

    def add(self, records: Array, due: Array | int) -> None:
        records = records.copy()
        records["due"] = due
        self._records = joined([self._records, records], PENDING)

    def take(self, day: int) -> Array:
        """Those who are due, whether or not they are still there."""
        is_due = self._records["due"] <= day
        due, self._records = chosen(self._records, is_due), chosen(self._records, ~is_due)
        return due

    def save(self) -> dict[str, Array]:
        order = np.lexsort((self._records["due"], self._records["key"]))
        return as_columns(self._records.take(order), self._name)

    def restore(self, arrays: Mapping[str, Array]) -> None:
        if f"{self._name}.row" in arrays:
            self._records = from_columns(arrays, self._name, PENDING)


def noted(world: World, rows: Array) -> Array:
    records = np.zeros(len(rows), PENDING)
    records["row"], records["key"] = rows, world.column("key")[rows]
    records["case"] = records["key"]
    records["region"] = world.column("region")[rows]
    records["age"] = np.minimum(world.time - world.column("birth")[rows], AGES - 1)
    return records


def present(world: World, records: Array) -> Array:
    """Each of them once."""
    records = chosen(records, still_there(world, records["row"], records["key"]))
    return records.take(np.unique(records["row"], return_index=True)[1])


def by_lot(world: World, records: Array, purpose: str, day: int, share: Array | float) -> Array:
    return chosen(records, world.uniform(purpose, records["key"], day) < share)


def served(world: World, records: Array, name: str, day: int, capacity: float | None) -> Array:
    """As many as a daily capacity in residents allows, by lot."""
    if capacity is None:
        return records
    places = math.floor((day + 1) * capacity * world.scale) - math.floor(
        day * capacity * world.scale
    )
    return records.take(np.argsort(world.uniform(f"{name} queue", records["key"], day))[:places])
