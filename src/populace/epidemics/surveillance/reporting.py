"""The cases that reach the statistics: some of them, late, and fewer on some days of the week."""

from collections.abc import Mapping

import numpy as np

from populace.epidemics.contacts.interface import Day
from populace.epidemics.inputs import Grouping, Reporting
from populace.epidemics.records import PENDING, chosen
from populace.epidemics.surveillance.pending import Pending, by_lot
from populace.interface import Array, World
from populace.model import durations


class Register:
    def __init__(self, number: int, name: str, rules: Reporting, grouping: Grouping) -> None:
        self.rules, self._number, self._name, self._grouping = rules, number, name, grouping
        self._on_the_way = Pending(f"{name}.reports")

    @property
    def is_busy(self) -> bool:
        return bool(len(self._on_the_way))

    def close_day(self, world: World, day: Day, events: Array) -> Array:
        """Returns today's reports. Those of people who have died since arrive all the same."""
        rules, name, number = self.rules, self._name, day.number
        rules.switch.update(number)
        new = np.zeros(len(events), PENDING)
        for field in ("row", "region", "age"):
            new[field] = events[field]
        new["key"] = world.column("key")[events["row"]]
        share = rules.share[new["age"]] * rules.switch.level
        new = by_lot(world, new, f"{name} ascertained", number, share)
        delay = durations.drawn(rules.delay, world.uniform(f"{name} delay", new["key"], number))
        # Rounding at random keeps the mean.
        delay += world.uniform(f"{name} hour", new["key"], number)
        self._on_the_way.add(new, number + delay.astype(np.int64))
        due = self._on_the_way.take(number)
        lot = world.uniform(f"{name} filed", due["key"], number)
        is_filed = lot < rules.weekdays[day.date.weekday()]
        self._on_the_way.add(chosen(due, ~is_filed), number + 1)
        filed, grouping = chosen(due, is_filed), self._grouping
        cells = grouping.area_of_region[filed["region"]] * len(grouping.first_ages)
        cell, count = np.unique(cells + grouping.group_of_age[filed["age"]], return_counts=True)
        if len(cell):
            date, disease = np.datetime64(day.date), np.uint8(self._number)
            world.report("epidemic_reports", date=date, disease=disease, cell=cell, count=count)
        return filed

    def save(self) -> dict[str, Array]:
        return self._on_the_way.save()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._on_the_way.restore(arrays)
