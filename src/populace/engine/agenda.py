"""Each person's next event in the current year, planned on all threads."""

from collections.abc import Callable, Sequence

import numpy as np

from populace.engine import scanning, thinning
from populace.engine.arrays import Array, Floats, Integers
from populace.engine.event_queue import Batch, EventQueue
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, Blocks, People
from populace.engine.scanning import Columns
from populace.engine.threads import Threads
from populace.engine.timers import Nodes, Timers

_BLOCKS_PER_TASK = 256
_PEOPLE_PER_TASK = 32_768
_TASKS_AT_ONCE = 128  # Bounds the plans that wait to be queued.


class Agenda:
    """Events by step, in no order within one: people are independent, so nothing needs a queue."""

    def __init__(self, people: People, timers: Timers, threads: Threads, *, kinds: int) -> None:
        self._people = people
        self._timers = timers
        self._threads = threads
        self._queue = EventQueue(kinds, room=len(people) // 8)

    def renew(self, packed: PackedYear, stops: Floats) -> None:
        """Scan everyone. What is found serves until the year ends or a hazard is changed.

        `stops` are the times at which the remaining steps of the year begin.
        """
        self._packed = packed
        self._queue.clear(stops)
        used, state = self._people.blocks_in_use, self.kernel_arguments()

        def scan(first: int) -> Array:
            last = min(first + _BLOCKS_PER_TASK, used)
            rows = np.empty((last - first) * BLOCK, np.int64)
            found = scanning.find_candidates(first, last, *state, rows)
            return thinning.plan(rows[:found], np.full(found, stops[0]), *state)

        self._run(scan, range(0, used, _BLOCKS_PER_TASK))

    def plan(self, rows: Integers, after: Floats) -> None:
        """Plan people who have no event on the agenda."""
        state = self.kernel_arguments()

        def part(first: int) -> Array:
            chosen = slice(first, first + _PEOPLE_PER_TASK)
            return thinning.plan(rows[chosen], after[chosen], *state)

        self._run(part, range(0, len(rows), _PEOPLE_PER_TASK))

    def revise(self, rows: Integers, now: float) -> None:
        """Withdraw these distinct people's events, and plan them again."""
        self._queue.withdraw(rows, self._people.capacity)
        self.plan(rows, np.full(len(rows), now))

    def take(self, start: float, *, most: int) -> list[Batch]:
        """Hand out, once, some of the events of the step that begins at `start`."""
        return self._queue.take(start, most=most)

    def kernel_arguments(self) -> tuple[Blocks, Columns, PackedYear, Nodes]:
        people = self._people
        if len(self._timers.nodes.head):
            self._timers.cover(people.capacity)
        named = [people.columns[name] for name in Columns._fields[:-1]]
        columns = Columns._make([*named, people.states])
        return people.blocks, columns, self._packed, self._timers.nodes

    def _run(self, task: Callable[[int], Array], firsts: Sequence[int]) -> None:
        for first in range(0, len(firsts), _TASKS_AT_ONCE):
            for plans in self._threads.map(task, firsts[first : first + _TASKS_AT_ONCE]):
                self._queue.add(plans)
