"""What a module declares before the run. Built-in modules have nothing more than this."""

import datetime
import graphlib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from populace.engine import calendar
from populace.engine.arrays import Array, Flags
from populace.engine.hazards import OWN_RATE, Factor, Hazard, Rate
from populace.engine.people import CORE_COLUMNS, NOBODY, Column
from populace.engine.table import Table
from populace.errors import InputError, ModuleError, suggest

if TYPE_CHECKING:
    from populace.engine.group import Group
    from populace.engine.world import World

Handler: TypeAlias = Callable[["Group"], object]
Observer: TypeAlias = Callable[["World"], object]
Save: TypeAlias = Callable[[], Mapping[str, Array]]
Restore: TypeAlias = Callable[["World", Mapping[str, Array]], object]
Callback = TypeVar("Callback")

_RESERVED_COLUMNS = {*CORE_COLUMNS, "id", "age", "year", "date", "birth_date", "count"}


class Module:
    """A piece of a model. Subclass it, and declare columns, hazards and handlers in `setup`.

    Handlers of the same event run in the order of their modules' names, except that a module
    runs later than those that it lists in `after`.
    """

    after: Sequence[str] = ()
    independent = False
    """Promises that, although it is given the world, nobody's fate depends on other people."""
    interaction = "it looks at the whole population"
    """Otherwise, why a run with this module cannot be split into shards."""

    @property
    def name(self) -> str:
        """Unique in a run, and part of every draw. By default the class's name in snake case."""
        default = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(self).__name__).lower()
        return str(vars(self).get("_name", default))

    @name.setter
    def name(self, name: str) -> None:
        self._name = name

    def setup(self, model: "Model") -> None:
        raise NotImplementedError


class Subscription(NamedTuple, Generic[Callback]):
    module: str
    call: Callback


class Shard(NamedTuple):
    """One of `total` parts of the founders and immigrants, with their descendants."""

    number: int = 0
    total: int = 1


@dataclass
class Declarations:
    """Everything that the modules of a run have declared."""

    start: datetime.date
    end: datetime.date
    regions: tuple[str, ...]
    scale: float
    shard: Shard
    expected_agents: int = 0
    modules: dict[str, Module] = field(default_factory=dict)
    keepers: dict[str, tuple[Save, Restore]] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    hazards: dict[str, Hazard] = field(default_factory=dict)
    states_in_hazards: set[str | None] = field(default_factory=set)
    multipliers: list[tuple[str, str, Factor]] = field(default_factory=list)
    scheduled: dict[str, Subscription[Handler]] = field(default_factory=dict)
    birthdays: list[tuple[Subscription[Handler], Flags]] = field(default_factory=list)
    entries: list[Subscription[Handler]] = field(default_factory=list)
    exits: list[Subscription[Handler]] = field(default_factory=list)
    listeners: defaultdict[str, list[Subscription[Handler]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    starters: list[Subscription[Observer]] = field(default_factory=list)
    counters: list[Subscription[Observer]] = field(default_factory=list)
    finishers: list[Subscription[Observer]] = field(default_factory=list)
    dated: defaultdict[datetime.date, list[Subscription[Observer]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    closing: defaultdict[datetime.date, list[Subscription[Observer]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def collect(self, modules: Iterable[Module]) -> None:
        for module in _in_order(list(modules)):
            self.modules[module.name] = module
            module.setup(Model(module.name, self))
        if self.shard.total > 1 and (interacting := self.interacting):
            raise InputError(
                f"{interacting[0].name} cannot run in shards: {interacting[0].interaction}",
                "Leave out --shards, and use --scale if memory is short.",
            )
        self.hazards = dict(sorted(self.hazards.items()))
        self.scheduled = dict(sorted(self.scheduled.items()))
        for name, hazard in self.hazards.items():
            self.set_factor(name, OWN_RATE, hazard.factors[OWN_RATE])
        for name, label, factor in self.multipliers:
            if label in self.hazard(name, factor.place).factors:
                raise ModuleError(
                    f"{factor.module} multiplies {name!r} twice. Give each multiplier a name."
                )
            self.set_factor(name, label, factor)

    def hazard(self, name: str, place: str | None = None) -> Hazard:
        if name not in self.hazards:
            known = f"The hazards are: {', '.join(self.hazards) or 'none'}."
            remedy = suggest(name, self.hazards, otherwise=known)
            if place:
                raise InputError(f"there is no hazard {name!r}", remedy, place=place)
            raise ModuleError(f"There is no hazard {name!r}. {remedy}")
        return self.hazards[name]

    def set_factor(self, hazard: str, label: str, factor: Factor) -> None:
        self.check(factor.table)
        self.hazard(hazard).factors[label] = factor
        self.states_in_hazards.add(factor.table.state)

    def check(self, table: Table) -> None:
        states = {name: column.states for name, column in self.columns.items() if column.states}
        table.check(region_count=len(self.regions), states=states)

    @property
    def interacting(self) -> list[Module]:
        """The modules that keep the run from being split into shards."""
        dated = (*self.dated.values(), *self.closing.values())
        watching = itertools.chain(self.starters, self.counters, self.finishers, *dated)
        observers = {name for name, _ in watching}
        return [
            self.modules[name] for name in sorted(observers) if not self.modules[name].independent
        ]


class Model:
    """What `Module.setup` is given."""

    def __init__(self, module: str, declarations: Declarations) -> None:
        self._module = module
        self._declared = declarations
        self.start = declarations.start
        self.end = declarations.end
        self.regions = declarations.regions
        self.scale = declarations.scale

    def column(
        self, name: str, dtype: DTypeLike, *, default: float = 0, output: bool = True
    ) -> None:
        """A number or flag for each person. All modules can read it; only this one writes it."""
        if np.dtype(dtype).kind not in "biuf":
            raise ModuleError(f"The column {name!r} must hold numbers or flags. Use a state.")
        self._add(Column(name, self._module, np.dtype(dtype), default, output))

    def state(self, name: str, states: Sequence[str], *, output: bool = True) -> None:
        """A column that tables can have as an axis. People enter in the first state.

        A run is fastest if that is also the most common one.
        """
        if isinstance(states, str) or not 0 < len(set(states)) == len(states) <= 256:
            raise ModuleError(f"The state column {name!r} needs a list of 1 to 256 distinct names.")
        self._add(Column(name, self._module, np.dtype(np.uint8), 0, output, states=tuple(states)))

    def link(self, name: str, *, output: bool = True) -> None:
        """A column that points at another person, and at nobody once that person has left."""
        self._add(Column(name, self._module, np.dtype(np.int32), NOBODY, output, link=True))

    def hazard(
        self, name: str, rate: Rate, handler: Handler, *, at_most: float | Table | None = None
    ) -> None:
        """An event that befalls people at `rate` per person-year.

        A function of the people may stand for a number or table, if `at_most` bounds it.
        """
        if name in self._declared.hazards:
            raise ModuleError(f"The hazard {name!r} is declared twice. Multiply it instead.")
        factor = Factor.of(self._module, rate, at_most)
        self._declared.hazards[name] = Hazard(name, self._module, handler, {OWN_RATE: factor})

    def multiply(
        self,
        hazard: str,
        by: Rate,
        *,
        at_most: float | Table | None = None,
        start: calendar.DateLike | None = None,
        end: calendar.DateLike | None = None,
        name: str = "",
        place: str | None = None,
    ) -> None:
        """Multiply any module's hazard, from `start` up to `end`.

        If a scenario named the hazard, `place` is the key to blame when there is none such.
        """
        factor = Factor.of(self._module, by, at_most, start, end, place)
        self._declared.multipliers.append((hazard, f"{self._module}.{name}", factor))

    def scheduled_event(self, name: str, handler: Handler) -> None:
        """An event that `Group.schedule` sets for a time."""
        if name in self._declared.scheduled:
            raise ModuleError(f"The scheduled event {name!r} is declared twice.")
        self._declared.scheduled[name] = Subscription(self._module, handler)

    def on_birthday(self, handler: Handler, *, ages: Iterable[int] | None = None) -> None:
        """Call `handler` as people reach these ages, or any age."""
        wanted = np.ones(1, bool)
        if ages is not None:
            listed = list(ages)
            wanted = np.isin(np.arange(max(listed, default=0) + 2), listed)
        self._declared.birthdays.append((Subscription(self._module, handler), wanted))

    def on_entry(self, handler: Handler) -> None:
        """Call `handler` with everyone who enters, founders too. See `Group.reason`."""
        self._declared.entries.append(Subscription(self._module, handler))

    def on_exit(self, handler: Handler) -> None:
        """Call `handler` with everyone who leaves, in their last moment."""
        self._declared.exits.append(Subscription(self._module, handler))

    def on_event(self, event: str, handler: Handler) -> None:
        """Call `handler` with the people for whom any module records this event."""
        self._declared.listeners[event].append(Subscription(self._module, handler))

    def on_start(self, observer: Observer) -> None:
        """Call `observer` before the first count. What it does shapes the initial population."""
        self._declared.starters.append(Subscription(self._module, observer))

    def every(self, cadence: calendar.Cadence, observer: Observer) -> None:
        """Call `observer` on synchronisation dates: "year", "month", "10 days" or a list."""
        for date in calendar.dates_of(cadence, self.start, self.end):
            self._declared.dated[date].append(Subscription(self._module, observer))

    def on_close(self, cadence: calendar.Cadence, observer: Observer) -> None:
        """Like `every`, but as each period closes, the last one too, and before the count.

        What `observer` does is counted in the period that is closing.
        """
        for date in calendar.counting_dates(cadence, self.start, self.end)[1:]:
            self._declared.closing[date].append(Subscription(self._module, observer))

    def on_count(self, observer: Observer) -> None:
        """Call `observer` on each date of the results, the end included. It can only read."""
        self._declared.counters.append(Subscription(self._module, observer))

    def on_end(self, observer: Observer) -> None:
        """Call `observer` once, after the last count and any saved state. It can only read."""
        self._declared.finishers.append(Subscription(self._module, observer))

    def keep(self, save: Save, restore: Restore) -> None:
        """Let checkpoints hold what this module keeps outside its columns, as named arrays.

        A run that goes on from one calls `restore`, with everyone in the same row, and not the
        module's `on_start`.
        """
        self._declared.keepers[self._module] = save, restore

    def expect(self, agents: float) -> None:
        """Say how many agents will be alive at once, so that a run too large is refused early."""
        share = round(agents / self._declared.shard.total)
        self._declared.expected_agents = max(self._declared.expected_agents, share)

    def _add(self, column: Column) -> None:
        if column.name in _RESERVED_COLUMNS:
            raise ModuleError(f"The column name {column.name!r} belongs to the engine.")
        if taken := self._declared.columns.get(column.name):
            raise ModuleError(f"The column {column.name!r} is already written by {taken.writer}.")
        self._declared.columns[column.name] = column


def _in_order(modules: list[Module]) -> list[Module]:
    named: dict[str, Module] = {}
    for module in modules:
        if not isinstance(module, Module):
            raise ModuleError(f"{module!r} is not an instance of a subclass of populace.Module.")
        if module.name in named:
            raise ModuleError(f"Two modules are named {module.name!r}. Set `name` on one of them.")
        named[module.name] = module
    sorter = graphlib.TopologicalSorter(
        {name: named.keys() & module.after for name, module in named.items()}
    )
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        raise ModuleError(f"These modules each run after another: {error.args[1]}.") from None
    ready: set[str] = set()
    ordered = []
    while sorter.is_active():
        ready |= set(sorter.get_ready())
        ready.remove(first := min(ready))
        sorter.done(first)
        ordered.append(named[first])
    return ordered
