"""The state of a run, and the few changes that can be made to it.

Every entry, exit and move passes through here, which is why the ledger balances.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from populace.engine import calendar, randomness
from populace.engine.arrays import Array, Floats, Integers, Keys
from populace.engine.group import Access, Group
from populace.engine.hazards import Factor
from populace.engine.ledger import Effect, Ledger
from populace.engine.model import Declarations, Handler, Subscription
from populace.engine.people import LEAVING, NOBODY, PRESENT, People
from populace.engine.threads import Threads
from populace.engine.timers import Timers
from populace.errors import ModuleError, suggest

FOUNDER = "founder"


@dataclass(frozen=True)
class Entrants:
    event: str
    time: Floats
    key: Keys
    birth: Floats
    sex: Array
    region: Array
    columns: dict[str, Array] = field(default_factory=dict)

    def part(self, chosen: Array) -> "Entrants":
        core: tuple[Array, ...] = (self.time, self.key, self.birth, self.sex, self.region)
        time, key, birth, sex, region = (values[chosen] for values in core)
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return Entrants(self.event, time, key, birth, sex, region, columns)


class State:
    def __init__(self, declared: Declarations, seed: int, threads: int) -> None:
        self.declared = declared
        self.threads = Threads(threads)
        self._seed = seed
        self.people = People(list(declared.columns.values()), expected=declared.expected_agents)
        self.timers = Timers()
        self.ledger = Ledger(len(declared.regions))
        self.reports: defaultdict[str, list[dict[str, Array]]] = defaultdict(list)
        self.waiting: list[Entrants] = []
        """People who enter later."""
        self.unplanned: list[tuple[Integers, Floats]] = []
        """Those whose next event must be found again, beyond the people whose turn it is."""
        self.additions: Counter[tuple[str, str, str]] = Counter()
        """By module, event and date: how often people were added without keys."""
        self.changed_factors: dict[tuple[str, str], Factor] = {}
        """By hazard and name: what modules have set since their setup."""
        self.resting: set[str] = set()
        """The modules that have given up their own dates."""
        self.witness: Callable[[Group, str | None], object] | None = None
        """Is shown every event, and with None every write to a column that results can hold."""
        self.cause: str | None = None
        self.hazards_changed = False
        self.synchronised = True
        self.turn = 0
        self.removals = 0
        self.leaving = 0

    @property
    def begun(self) -> bool:
        return bool(self.ledger.stocks)

    def stream(self, module: str, purpose: str) -> np.uint64:
        return randomness.name_key("draw", self._seed, module, purpose)

    def group(
        self, module: str, rows: Integers, time: Floats, ages: Integers, *, read_only: bool = False
    ) -> Group:
        return Group(self, Access(module, self.turn, read_only=read_only), rows, time, ages=ages)

    def enter(self, entrants: Entrants, parents: Group | None = None) -> None:
        if not len(entrants.key):
            return
        rows = self.people.add(entrants.key, entrants.birth, entrants.sex, entrants.region)
        for name, values in entrants.columns.items():
            self.people.columns[name][rows] = values
        if self.begun:
            age = (entrants.time - entrants.birth).astype(int) if parents is None else parents.age
            self.ledger.record(entrants.event, "entry", entrants.region, entrants.sex, age)
            self.unplanned.append((rows, entrants.time))
        if self.declared.entries or entrants.event in self.declared.listeners or self.witness:
            sources = None if parents is None else parents.rows
            people = Group(self, Access("", self.turn), rows, entrants.time, parents=sources)
            self._tell(self.declared.entries, people, entrants.event if self.begun else FOUNDER)
            self._announce(people, entrants.event)

    def spawn(self, parents: Group, event: str, sex: Array, sibling: int) -> None:
        stream = randomness.name_key("child", event, sibling)
        key = randomness.derive_keys(parents.key, stream, parents.time.view(np.int64))
        birth = calendar.odd_tick(parents.time)
        self.enter(Entrants(event, parents.time, key, birth, sex, parents.region), parents)

    def remove(self, people: Group, event: str) -> None:
        if not len(people):
            return
        self._count(people, event, "exit")
        if self.declared.exits or event in self.declared.listeners or self.witness:
            self.people.columns["status"][people.rows] = LEAVING
            self.leaving += 1
            self._tell(self.declared.exits, people, event)
            self._announce(people, event)
            self.leaving -= 1
        self.people.remove(people.rows)
        self.timers.cancel(people.rows)
        self.removals += 1
        self.touch(people)

    def move(self, people: Group, regions: Array) -> None:
        self._announce(people, "move_out")
        if "move_out" in self.declared.listeners:  # One of them may have removed somebody.
            staying = people["status"] == PRESENT
            people, regions = people[staying], regions[staying]
        self._count(people, "move_out", "exit")
        self.people.columns["region"][people.rows] = regions
        self._count(people, "move_in", "entry")
        self.touch(people)
        self._announce(people, "move_in")

    def record(self, people: Group, event: str) -> None:
        self._count(people, event, "none")
        self._announce(people, event)

    def schedule(self, people: Group, event: str, times: Floats) -> None:
        self.timers.add(people.rows, times, self.kind(event), capacity=self.people.capacity)
        self.touch(people)

    def cancel(self, people: Group, event: str) -> None:
        self.timers.cancel(people.rows, self.kind(event))
        self.touch(people)

    def change_factor(self, hazard: str, label: str, factor: Factor) -> None:
        self.declared.set_factor(hazard, label, factor)
        self.changed_factors[hazard, label] = factor
        self.hazards_changed = True

    def touch(self, people: Group, *, column: str | None = None) -> None:
        """Note a change that may alter these people's next event."""
        matters = column is None or column in self.declared.states_in_hazards
        if self.synchronised and self.begun and matters:
            self.unplanned.append((people.rows, people.time))

    def storable(self, module: str, name: str, values: ArrayLike | Group | None) -> Array:
        """Values as a column holds them, if this module may write them there."""
        column = self.people.declared.get(name)
        if column is None or column.writer != module:
            raise ModuleError(f"{module} cannot write {name!r}: it did not declare that column.")
        if column.link != (values is None or isinstance(values, Group)):
            raise ModuleError(f"{module}: a group or None goes into a link, and nothing else does.")
        if values is None or isinstance(values, Group):
            return np.asarray(NOBODY if values is None else values.rows)
        array = np.asarray(values)
        if not column.states:
            return array
        if array.dtype.kind == "U":
            labels, inverse = np.unique(array, return_inverse=True)
            return np.array(self.positions(name, labels.tolist()), np.uint8)[inverse]
        return _positions_below(len(column.states), array, f"A state of {name!r}")

    def positions(self, name: str, labels: Iterable[str]) -> list[int]:
        states = self.people.declared[name].states if name in self.people.declared else ()
        for label in labels:
            if label not in states:
                raise ModuleError(f"{label!r} is not a state of {name!r}. {suggest(label, states)}")
        return [states.index(label) for label in labels]

    def checked_regions(self, region: ArrayLike) -> Array:
        return _positions_below(len(self.declared.regions), region, "A region").astype(np.int32)

    def checked_sexes(self, sex: ArrayLike) -> Array:
        return _positions_below(2, sex, "A sex").astype(np.int8)

    def kind(self, event: str) -> int:
        """A scheduled event's number."""
        names = list(self.declared.scheduled)
        if event not in names:
            raise ModuleError(f"{event!r} is not a scheduled_event. {suggest(event, names)}")
        return len(self.declared.hazards) + 1 + names.index(event)

    def _count(self, people: Group, event: str, effect: Effect) -> None:
        if self.begun and len(people):
            self.ledger.record(event, effect, people.region, people.sex, people.age)

    def _announce(self, people: Group, event: str) -> None:
        if self.begun:
            if self.witness and len(people):
                self.witness(people, event)
            self._tell(self.declared.listeners.get(event, ()), people, event)

    def _tell(self, handlers: Sequence[Subscription[Handler]], people: Group, reason: str) -> None:
        for module, handler in handlers:
            if len(rest := people._for(module, reason=reason, synchronised=False)):
                handler(rest)


def _positions_below(limit: int, values: ArrayLike, what: str) -> Array:
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "biu" or array.min() < 0 or array.max() >= limit):
        raise ModuleError(f"{what} must be a whole number from 0 to {limit - 1}.")
    return array
