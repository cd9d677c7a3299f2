"""What a module declares before the run. Built-in modules have nothing more than this."""

import graphlib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from populace.engine import calendar
from populace.engine.arrays import Array, Flags, Integers
from populace.engine.declarations import Declarations, Subscription
from populace.engine.group import Group
from populace.engine.hazards import OWN_RATE, Factor, Hazard
from populace.engine.people import CORE_COLUMNS, NOBODY, Column
from populace.engine.table import Table
from populace.engine.world import Rate, World
from populace.errors import InputError, ModuleError

Handler: TypeAlias = Callable[[Group], object]
Observer: TypeAlias = Callable[[World], object]
Save: TypeAlias = Callable[[], Mapping[str, Array]]
Restore: TypeAlias = Callable[[World, Mapping[str, Array]], object]
Declared = TypeVar("Declared")

_RESERVED_COLUMNS = {*CORE_COLUMNS, "id", "age", "year", "date", "birth_date", "count"}
_RESERVED_ATTRIBUTES = {"start", "end", "event", "scenario", "value"}
_MOST_STRATA = 200_000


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
    last = False
    """It is set up after all others, so that `Model.states` knows their columns."""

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


class Model:
    """What `Module.setup` is given."""

    def __init__(self, module: str, declarations: Declarations, later: list[Module]) -> None:
        self._module, self._later = module, later
        self._declared = declarations
        self.start = declarations.start
        self.end = declarations.end
        self.regions = declarations.regions
        self.scale = declarations.scale
        self.counting_dates = declarations.counting_dates
        """Those of the results."""

    def column(
        self, name: str, dtype: DTypeLike, *, default: float = 0, output: bool = True
    ) -> None:
        """A number or flag for each person. All modules can read it; only this one writes it."""
        if np.dtype(dtype).kind not in "biuf":
            raise ModuleError(f"The column {name!r} must hold numbers or flags. Use a state.")
        self._add(Column(name, self._module, np.dtype(dtype), default, output))

    def state(
        self,
        name: str,
        states: Sequence[str],
        *,
        output: bool = True,
        groups: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """A column that tables can have as an axis. People enter in the first state.

        A run is fastest if that is also the most common one. `groups` are further names, each for
        several states, by which people can be selected.
        """
        self._add(self._state_column(name, states, output, groups or {}))

    def attribute(self, name: str, values: Sequence[str]) -> None:
        """A state column by which `population` and `events` are counted.

        This module's `on_entry` comes before those of modules that have no attribute.
        """
        if name in _RESERVED_ATTRIBUTES:
            raise ModuleError(f"The name {name!r} is already a column of the results.")
        self._add(replace(self._state_column(name, values, True, {}), attribute=True))

    def states(self, column: str, *labels: str) -> tuple[str, ...]:
        """Of a column that is declared already: all its states, or those that `labels` name."""
        found = self._declared.column(column)
        return tuple(found.states[at] for at in found.positions(labels)) if labels else found.states

    @property
    def state_columns(self) -> dict[str, tuple[str, ...]]:
        """Those that are declared already, with their states."""
        return {name: it.states for name, it in self._declared.columns.items() if it.states}

    def regions_within(self, regions: Sequence[str]) -> Flags:
        """Which of the run's regions lie in any of these, at any level of the hierarchy."""
        return self._declared.within(regions)

    def regions_at(self, level: int | None) -> tuple[tuple[str, ...], Integers]:
        """The codes at a level of the hierarchy, 1 at the top, and each region's among them."""
        return self._declared.inputs.grouped(level)

    def read(self, table: Table) -> Table:
        """With any rows or file read into an array. Its state columns must be declared by now."""
        return self._declared.ready(table, "value")

    def measure(self, measure: Declared) -> Declared:
        """Declare a result. One that counts for itself is set up after all modules."""
        self._declared.measures.append(measure)
        if isinstance(measure, Module):
            self._later.append(measure)
        return measure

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

    def on_event(self, event: str, handler: Handler, *, optional: bool = False) -> None:
        """Call `handler` with the people for whom any module records this event.

        If it never happens the run says so, since it may be misspelt, unless it is `optional`.
        """
        self._declared.events.update([event] * optional)
        self._declared.listeners[event].append(Subscription(self._module, handler))

    def on_change(self, column: str, handler: Handler) -> None:
        """Call `handler` with the people for whom any module has just written this column."""
        watchers = self._declared.watchers.setdefault(column, [])
        watchers.append(Subscription(self._module, handler))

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

    def _state_column(
        self, name: str, states: Sequence[str], output: bool, groups: Mapping[str, Sequence[str]]
    ) -> Column:
        if isinstance(states, str) or not 0 < len(set(states)) == len(states) <= 256:
            raise ModuleError(f"The state column {name!r} needs a list of 1 to 256 distinct names.")
        if unknown := {state for group in groups.values() for state in group} - set(states):
            raise ModuleError(f"A group of {name!r} has {min(unknown)!r}, which is not a state.")
        named = {label: tuple(group) for label, group in groups.items()}
        return Column(
            name, self._module, np.dtype(np.uint8), 0, output, tuple(states), groups=named
        )

    def _add(self, column: Column) -> None:
        if column.name in _RESERVED_COLUMNS:
            raise ModuleError(f"The column name {column.name!r} belongs to the engine.")
        if taken := self._declared.columns.get(column.name):
            raise ModuleError(f"The column {column.name!r} is already written by {taken.writer}.")
        self._declared.columns[column.name] = column


def collect(declared: Declarations, modules: Iterable[Module]) -> None:
    """Set up these modules, and check what they declare against each other."""
    queue = sorted(_in_order(list(modules)), key=lambda module: module.last)
    for module in queue:  # It grows as modules declare measures.
        if module.name in declared.modules:
            raise ModuleError(f"{module.name} is declared twice. Give one of them another name.")
        declared.modules[module.name] = None if module.independent else module.interaction
        module.setup(Model(module.name, declared, queue))
    for name, reason in declared.interacting.items() if declared.shard.total > 1 else ():
        raise InputError(
            f"{name} cannot run in shards: {reason}",
            "Leave out --shards, and use --scale if memory is short.",
        )
    for column in declared.watchers:
        declared.column(column)
    _check_strata(declared)
    first = {column.writer for column in declared.columns.values() if column.attribute}
    declared.entries.sort(key=lambda entry: entry.module not in first)
    declared.attribute_entries = sum(entry.module in first for entry in declared.entries)
    declared.hazards = dict(sorted(declared.hazards.items()))
    declared.scheduled = dict(sorted(declared.scheduled.items()))
    for name, hazard in declared.hazards.items():
        declared.set_factor(name, OWN_RATE, hazard.factors[OWN_RATE])
    for name, label, factor in declared.multipliers:
        if label in declared.hazard(name, factor.place).factors:
            raise ModuleError(
                f"{factor.module} multiplies {name!r} twice. Give each multiplier a name."
            )
        declared.set_factor(name, label, factor)


def _check_strata(declared: Declarations) -> None:
    combinations = math.prod(map(len, declared.attributes.values()))
    if combinations > 1 and combinations * len(declared.regions) > _MOST_STRATA:
        raise InputError(
            f"the attributes have {combinations:,} combinations in {len(declared.regions):,} "
            f"regions, and the product may be at most {_MOST_STRATA:,}",
            "Use fewer values, or larger regions.",
            place="attributes",
        )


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
