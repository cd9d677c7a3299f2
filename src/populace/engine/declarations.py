"""Everything that the modules of a run have declared. `model` is how they do that."""

import datetime
import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from populace.engine.arrays import Flags, Integers
from populace.engine.hazards import Factor, Hazard
from populace.engine.people import Column
from populace.engine.table import Table
from populace.errors import InputError, ModuleError, suggest

Use: TypeAlias = Literal["rate", "ratio", "share", "value"]
"""What a table's numbers are needed as."""


class Subscription(NamedTuple):
    module: str
    call: Callable[[Any], object]
    """Of a group or of the world."""


class Shard(NamedTuple):
    """One of `total` parts of the founders and immigrants, with their descendants."""

    number: int = 0
    total: int = 1


class Inputs:
    """What modules need of the run's data. The engine reads no file, and knows no hierarchy."""

    def table(self, source: object, use: Use, states: Mapping[str, tuple[str, ...]]) -> Table:
        raise ModuleError("Only the run of a scenario can read a table's rows.")

    def within(self, regions: Sequence[str]) -> Flags:
        """Which of the run's regions lie in any of these."""
        raise ModuleError("Only the run of a scenario knows where its regions lie.")

    def grouped(self, level: int | None) -> tuple[tuple[str, ...], Integers]:
        """The codes at a level of the hierarchy, and each region's position among them."""
        raise ModuleError("Only the run of a scenario knows where its regions lie.")


@dataclass
class Declarations:
    """Everything that the modules of a run have declared."""

    start: datetime.date
    end: datetime.date
    regions: tuple[str, ...]
    scale: float
    shard: Shard
    inputs: Inputs = field(default_factory=Inputs)
    counting_dates: Sequence[datetime.date] = ()
    expected_agents: int = 0
    modules: dict[str, str | None] = field(default_factory=dict)
    """Each with the reason why it cannot run in shards, if it looks at the world."""
    measures: list[Any] = field(default_factory=list)
    keepers: dict[str, tuple[Callable[[], Any], Callable[[Any, Any], object]]] = field(
        default_factory=dict
    )
    columns: dict[str, Column] = field(default_factory=dict)
    hazards: dict[str, Hazard] = field(default_factory=dict)
    states_in_hazards: set[str] = field(default_factory=set)
    multipliers: list[tuple[str, str, Factor]] = field(default_factory=list)
    scheduled: dict[str, Subscription] = field(default_factory=dict)
    birthdays: list[tuple[Subscription, Flags]] = field(default_factory=list)
    entries: list[Subscription] = field(default_factory=list)
    attribute_entries: int = 0
    """So many of the first `entries` give people their attributes."""
    exits: list[Subscription] = field(default_factory=list)
    listeners: defaultdict[str, list[Subscription]] = field(
        default_factory=lambda: defaultdict(list)
    )
    events: set[str] = field(default_factory=set)
    """Those that are known to be spelt right, even if they never happen."""
    watchers: dict[str, list[Subscription]] = field(default_factory=dict)
    starters: list[Subscription] = field(default_factory=list)
    counters: list[Subscription] = field(default_factory=list)
    finishers: list[Subscription] = field(default_factory=list)
    dated: defaultdict[datetime.date, list[Subscription]] = field(
        default_factory=lambda: defaultdict(list)
    )
    closing: defaultdict[datetime.date, list[Subscription]] = field(
        default_factory=lambda: defaultdict(list)
    )
    _read: WeakKeyDictionary[Table, dict[Use, Table]] = field(default_factory=WeakKeyDictionary)

    @property
    def attributes(self) -> dict[str, tuple[str, ...]]:
        return {name: it.states for name, it in sorted(self.columns.items()) if it.attribute}

    def within(self, regions: Sequence[str]) -> Flags:
        return self.inputs.within(regions) if regions else np.ones(len(self.regions), bool)

    def column(self, name: str) -> Column:
        if name not in self.columns:
            known = f"The columns are: {', '.join(self.columns) or 'none'}."
            remedy = suggest(name, self.columns, otherwise=known)
            raise ModuleError(f"There is no column {name!r}. {remedy}")
        return self.columns[name]

    def hazard(self, name: str, place: str | None = None) -> Hazard:
        if name not in self.hazards:
            known = f"The hazards are: {', '.join(self.hazards) or 'none'}."
            remedy = suggest(name, self.hazards, otherwise=known)
            if place:
                raise InputError(f"there is no hazard {name!r}", remedy, place=place)
            raise ModuleError(f"There is no hazard {name!r}. {remedy}")
        return self.hazards[name]

    def set_factor(self, hazard: str, label: str, factor: Factor) -> Factor:
        factor = replace(factor, table=self.ready(factor.table, "ratio" if label else "rate"))
        self.hazard(hazard).factors[label] = factor
        self.states_in_hazards.update(factor.table.states)
        return factor

    def ready(self, table: Table, use: Use) -> Table:
        """Read, if it still had to be, and checked against the run."""
        states = {name: column.states for name, column in self.columns.items() if column.states}
        if table.source is not None:
            read = self._read.setdefault(table, {})
            if use not in read:
                read[use] = self.inputs.table(table.source, use, states)
            table = read[use]
        table.check(region_count=len(self.regions), states=states)
        return table

    @property
    def interacting(self) -> dict[str, str]:
        """The modules that keep the run from being split into shards, each with its reason."""
        dated = (*self.dated.values(), *self.closing.values())
        watching = itertools.chain(self.starters, self.counters, self.finishers, *dated)
        observers = sorted({name for name, _ in watching})
        return {name: reason for name in observers if (reason := self.modules[name]) is not None}
