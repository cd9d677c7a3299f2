"""Each person's next event in the current year, planned on all threads."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from populace.engine import scanning, shelves, thinning
from populace.engine.arrays import Floats, Integers
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, Blocks, People
from populace.engine.scanning import Columns
from populace.engine.thinning import Plans
from populace.engine.threads import Threads
from populace.engine.timers import Nodes, Timers

_BLOCKS_PER_TASK = 256
_PEOPLE_PER_TASK = 16_384
_TASKS_AT_ONCE = 128  # Bounds the plans that wait to be shelved.


class Batch(NamedTuple):
    """Events of one kind."""

    kind: int
    rows: Integers
    times: Floats
    levels: Floats
    resume: Floats  # The times to plan these people from afterwards.


class Agenda:
    """Events by step, in no order within one: people are independent, so nothing needs a queue.

    A new agenda scans everyone. It serves until the year ends or a hazard is changed. `stops` are
    the times at which the remaining steps of the year begin.
    """

    def __init__(
        self,
        people: People,
        timers: Timers,
        packed: PackedYear,
        threads: Threads,
        *,
        stops: Floats,
        kinds: int,
    ) -> None:
        self._people = people
        self._timers = timers
        self._packed = packed
        self._threads = threads
        self._kinds = kinds
        self._stops = stops
        self._steps = shelves.Steps.beginning_at(stops)
        self._shelves = shelves.Shelves(len(stops), room=len(people) // 8)
        used = people.blocks_in_use

        def scan(first: int) -> shelves.Shelf:
            last = min(first + _BLOCKS_PER_TASK, used)
            rows = np.empty((last - first) * BLOCK + 1, np.int64)
            found = scanning.find_candidates(first, last, *self._state(), rows)
            return self._plan(rows[:found], np.full(found, stops[0]))

        self._run(scan, range(0, used, _BLOCKS_PER_TASK))

    def plan(self, rows: Integers, after: Floats) -> None:
        """Plan people who have no event on the agenda."""

        def part(first: int) -> shelves.Shelf:
            chosen = slice(first, first + _PEOPLE_PER_TASK)
            return self._plan(rows[chosen], after[chosen])

        self._run(part, range(0, len(rows), _PEOPLE_PER_TASK))

    def revise(self, rows: Integers, now: float) -> None:
        """Withdraw these distinct people's events, and plan them again."""
        self._shelves.withdraw(rows, self._people.capacity)
        self.plan(rows, np.full(len(rows), now))

    def take(self, start: float, *, most: int) -> list[Batch]:
        """Hand out, once, some of the events of the step that begins at `start`."""
        step = int(self._stops.searchsorted(start))
        if not self._shelves.count(step):
            return []
        ends, *columns = self._shelves.take(step, most, self._kinds)
        return [
            Batch(kind, *(column[ends[kind] : ends[kind + 1]] for column in columns))
            for kind in np.flatnonzero(np.diff(ends)).tolist()
        ]

    def _state(self) -> tuple[Blocks, Columns, PackedYear, Nodes]:
        people = self._people
        named = (people.columns[name] for name in Columns._fields[:-1])
        columns = Columns._make((*named, people.states))
        return people.blocks, columns, self._packed, self._timers.nodes

    def _plan(self, rows: Integers, after: Floats) -> shelves.Shelf:
        plans = Plans.empty(len(rows))
        planned = thinning.plan(rows, after, *self._state(), plans)
        return shelves.Shelf.of(plans, planned, self._steps)

    def _run(self, task: Callable[[int], shelves.Shelf], firsts: Sequence[int]) -> None:
        if len(self._timers.nodes.head):
            self._timers.cover(self._people.capacity)
        for first in range(0, len(firsts), _TASKS_AT_ONCE):
            for shelf in self._threads.map(task, firsts[first : first + _TASKS_AT_ONCE]):
                self._shelves.add(shelf)
