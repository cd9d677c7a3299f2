"""Each person's next event in the current year, planned on all threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from populace.engine import thinning
from populace.engine.arrays import Array, Flags, Floats, Integers
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, Blocks, People
from populace.engine.thinning import Columns, Plans
from populace.engine.timers import Nodes, Timers

_BLOCKS_PER_TASK = 512
_PEOPLE_PER_TASK = 16_384


class Agenda:
    """An unsorted list that only grows: people are independent, so nothing needs a queue.

    A new agenda scans everyone. It serves until the year ends or a hazard is changed.
    """

    def __init__(
        self, people: People, timers: Timers, packed: PackedYear, pool: Executor | None, now: float
    ) -> None:
        self._people = people
        self._timers = timers
        self._packed = packed
        self._pool = pool
        self._plans = _empty(0)
        self._size = 0
        self._first_valid: Array | None = None
        used = people.blocks_in_use

        def scan(first: int) -> Plans:
            last = min(first + _BLOCKS_PER_TASK, used)
            rows = np.empty((last - first) * BLOCK + 1, np.int64)
            found = thinning.find_candidates(first, last, *self._state(), rows)
            return self._plan(rows[:found], np.full(found, now))

        self._run(scan, range(0, used, _BLOCKS_PER_TASK))

    def __len__(self) -> int:
        return self._size

    def plan(self, rows: Integers, after: Floats) -> None:
        """Plan people who have no event on the agenda."""

        def part(first: int) -> Plans:
            chosen = slice(first, first + _PEOPLE_PER_TASK)
            return self._plan(rows[chosen], after[chosen])

        self._run(part, range(0, len(rows), _PEOPLE_PER_TASK))

    def revise(self, rows: Integers, now: float) -> None:
        """Withdraw these distinct people's events, and plan them again."""
        if self._first_valid is None or len(self._first_valid) < self._people.capacity:
            earlier, self._first_valid = self._first_valid, np.zeros(self._people.capacity, int)
            if earlier is not None:
                self._first_valid[: len(earlier)] = earlier
        self._first_valid[rows] = self._size
        self.plan(rows, np.full(len(rows), now))

    def due(self, start: float, end: float, *, since: int, most: int) -> Iterator[Plans]:
        """The events of a period, from entry `since` to the present last, in batches."""
        size = self._size
        for first in range(since, size, most):
            time = self._plans.time[first : min(first + most, size)]
            entries = np.flatnonzero((time >= start) & (time < end)) + first
            if self._first_valid is not None:
                entries = entries[self._still_valid(entries, self._first_valid)]
            if len(entries) == len(time):
                yield Plans._make(part[first : first + len(time)] for part in self._plans)
            elif len(entries):
                yield Plans._make(part[entries] for part in self._plans)

    def _still_valid(self, entries: Integers, first_valid: Array) -> Flags:
        rows = self._plans.row[entries]
        valid: Flags = (rows >= len(first_valid)) | (entries >= first_valid.take(rows, mode="clip"))
        return valid

    def _state(self) -> tuple[Blocks, Columns, PackedYear, Nodes]:
        people = self._people
        named = (people.columns[name] for name in Columns._fields[:-1])
        columns = Columns._make((*named, people.states))
        return people.blocks, columns, self._packed, self._timers.nodes

    def _plan(self, rows: Integers, after: Floats) -> Plans:
        plans = _empty(len(rows))
        planned = thinning.plan(rows, after, *self._state(), plans)
        return Plans._make(part[:planned] for part in plans)

    def _run(self, task: Callable[[int], Plans], firsts: Sequence[int]) -> None:
        if len(self._timers.nodes.head):
            self._timers.cover(self._people.capacity)
        pool = self._pool if len(firsts) > 1 else None
        for plans in pool.map(task, firsts) if pool else map(task, firsts):
            size = self._size + len(plans.row)
            if size > len(self._plans.row):
                earlier, self._plans = self._plans, _empty(max(2 * size, len(self._people) // 8))
                for old, new in zip(earlier, self._plans, strict=True):
                    new[: self._size] = old[: self._size]
            for part, whole in zip(plans, self._plans, strict=True):
                whole[self._size : size] = part
            self._size = size


def _empty(size: int) -> Plans:
    return Plans(np.empty(size, np.int64), np.empty(size), np.empty(size, np.int16), np.empty(size))
