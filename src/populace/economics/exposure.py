"""What there is to value: years lived and events, in cells fine enough for every item.

Agents and the expected course each give an `Exposure`, and one `pricing` serves both.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import cast

import numpy as np

from populace.demography.assembly import Assembly
from populace.economics.items import UTILITY, Item, States, items_of
from populace.economics.keys import EconomicKeys
from populace.errors import InputError, blaming, suggest
from populace.interface import Array, Flags, Floats, Group, Integers
from populace.model.ages import AGES

LIVED, SURVIVING = -1, -2
"""The sources that are no item's events: person-years, and those who are there at the end."""
PLAIN, COSTS, EFFECTS = range(3)
"""The ways of discounting."""
FIXED_LABELS = ("region", "sex", "age")

_MOST_CELLS = 5_000_000
_MOST_JOINT_STATES = 60_000
_MOST_SWITCHES = 60


class Layout:
    """A cell is a joint state, a place, a sex and an age. A place is a set of alike regions."""

    def __init__(
        self,
        assembly: Assembly[EconomicKeys],
        states: States,
        named: Callable[..., Sequence[str]],
    ) -> None:
        """`named` gives the states of a column that some labels stand for."""
        section, regions = assembly.scenario.economics, assembly.regions
        assert section
        self.named, self.regions, self.items = named, regions, items_of(assembly, states)
        self.norms = assembly.reader.read(
            section.norms, UTILITY, "economics.norms", by_attributes=False
        )
        self.switches = list(dict.fromkeys(it.switch for it in self.items if it.switch))
        known = [*FIXED_LABELS, *states]
        for column in (it for it in section.by if it not in known):
            remedy = suggest(column, known, otherwise=f"Use: {', '.join(known)}.")
            raise InputError(f"there is no column {column!r}", remedy, place="economics.by")
        cuts: list[Array] = [self.norms.place_of_region]
        for item in self.items:
            cuts += [it.place_of_region for it in item.numbers.values()]
            cuts += [self._checked(item, states, number) for number in range(len(item.who))]
        used = {*section.by, *(column for it in self.items for column in it.columns)}
        self.columns = {name: states[name] for name in sorted(states) if name in used}
        self.region_labels, self.label_of_region = regions.grouped(section.region_level)
        cuts += [self.label_of_region] * ("region" in section.by)
        _, self.region_of_place, self.place_of_region = np.unique(
            np.stack(cuts, axis=1), axis=0, return_index=True, return_inverse=True
        )
        joint = math.prod(map(len, self.columns.values()))
        self.shape = (joint, len(self.region_of_place), 2, AGES)
        cells = math.prod(self.shape) * (1 + sum(not it.is_of_time for it in self.items))
        if cells > _MOST_CELLS or joint > _MOST_JOINT_STATES or len(self.switches) > _MOST_SWITCHES:
            raise InputError(
                f"this is too much to keep apart: {joint:,} combinations of states in "
                f"{self.shape[1]:,} sets of regions, and {len(self.switches)} periods in force",
                "Use fewer columns and larger regions in the values and in by.",
                place="economics",
            )

    def joint(self, state_of: Callable[[str], Array]) -> Integers:
        joint = np.zeros(1, np.int64)
        for column, states in self.columns.items():
            joint = joint * len(states) + state_of(column)
        return joint

    def _checked(self, item: Item, states: States, number: int) -> Flags:
        """The regions of one of its selectors."""
        who = item.who[number]
        if not who.in_whole_years:
            cause = "values go by whole years of age"
            raise InputError(cause, "Give ages in years.", place=item.place)
        for column, labels in who.states.items():
            if column not in states:
                remedy = suggest(column, states, otherwise=f"There are: {', '.join(states)}.")
                raise InputError(f"there is no state column {column!r}", remedy, place=item.place)
            with blaming(item.place):
                self.named(column, *labels)
        with blaming(f"{item.place}.regions"):
            return self.regions.within(who.regions)


@dataclass(frozen=True, kw_only=True)
class Exposure:
    """Each array has an entry for each row."""

    source: Integers
    """`LIVED`, `SURVIVING`, or the position of the item whose events these are."""
    cell: Integers
    opened: Floats
    closed: Floats
    """The row is for the time between these two, which is inside one calendar year."""
    amounts: Floats
    """In residents, by way of discounting, and discounted to `opened`."""
    in_force: Floats
    """By switch, the share of that time."""

    @classmethod
    def joined(cls, parts: Sequence["Exposure"]) -> "Exposure":
        names = (it.name for it in fields(cls))
        return cls(**{name: np.concatenate([getattr(it, name) for it in parts]) for name in names})

    def of(self, source: int) -> "Exposure":
        rows = np.flatnonzero(self.source == source)
        return Exposure(**{it.name: getattr(self, it.name)[rows] for it in fields(self)})


class Rows:
    """An exposure's rows, each of which answers selectors and parameters as its people would."""

    def __init__(self, layout: Layout, exposure: Exposure) -> None:
        self._layout, self.exposure, self.time = layout, exposure, exposure.opened
        joint, self.place, self.sex, self.age = np.unravel_index(exposure.cell, layout.shape)
        self.region = layout.region_of_place[self.place]
        sizes = [len(states) for states in layout.columns.values()]
        positions = np.unravel_index(joint, sizes) if sizes else ()
        self._columns: dict[str, Array] = dict(zip(layout.columns, positions, strict=True))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, column: str) -> Array:
        return self._columns[column]

    @property
    def as_people(self) -> Group:
        return cast("Group", self)

    def is_in(self, column: str, *labels: str) -> Flags:
        layout = self._layout
        return np.isin(layout.columns[column], layout.named(column, *labels))[self[column]]

    def lives_in(self, *regions: str) -> Flags:
        return self._layout.regions.within(regions)[self.region]

    def numbers(self, item: Item, key: str) -> tuple[Floats, Floats]:
        """One of an item's numbers, and the share of each row that it holds for."""
        parameter, share = item.numbers[key], np.ones(len(self))
        for name in parameter.attributes.keys() & item.derived.keys():
            column, of_state = item.derived[name]
            share *= of_state[self[column]] >= 0
            self._columns[name] = np.maximum(of_state[self[column]], 0)
        for who in item.who:
            share *= who.holds(self.as_people)
        return parameter.of(self.as_people), share * self.in_force(item)

    def in_force(self, item: Item) -> Floats:
        if item.switch is None:
            return np.ones(1)
        return self.exposure.in_force[:, self._layout.switches.index(item.switch)]
