"""Where the agenda keeps its plans, so that a step costs only the events in it.

Each batch of plans is sorted by step, and goes on a shelf of its own behind the earlier ones.
"""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.thinning import Plans

_CELLS = 512  # More than a year has days, so no cell holds two dates.


class Steps(NamedTuple):
    """Finds a time's step without a search."""

    year: float
    of_cell: Integers
    ends: Floats

    @classmethod
    def beginning_at(cls, stops: Floats) -> "Steps":
        year = float(np.floor(stops[0]))
        of_cell = stops[1:].searchsorted(year + np.arange(_CELLS) / _CELLS, side="right")
        return cls(year, of_cell, np.append(stops[1:], np.inf))


class Shelf(NamedTuple):
    plans: Plans
    edges: Integers  # Where each step begins, and the last one ends.

    @classmethod
    def of(cls, plans: Plans, count: int, steps: Steps) -> "Shelf":
        if len(steps.ends) == 1:
            return cls(plans, np.array([0, count]))
        shelf = cls(Plans.empty(count), np.zeros(len(steps.ends) + 1, np.int64))
        _sort_by_step(plans, count, steps, shelf.plans, shelf.edges)
        return shelf


class Shelves:
    def __init__(self, steps: int, room: int) -> None:
        self._plans = Plans.empty(room)
        self._size = 0
        # By shelf: where each step's plans that were not yet taken begin, and where they end.
        self._spans = np.empty((2, 0, steps), np.int32)
        self._count = 0
        self._first_valid = np.zeros(0, np.int32)

    def add(self, shelf: Shelf) -> None:
        size = self._size + int(shelf.edges[-1])
        if size == self._size:
            return
        if size > len(self._plans.row):
            earlier, self._plans = self._plans, Plans.empty(max(4 * size, 1 << 16))
            _copy(earlier, self._size, self._plans, 0)
        if self._count == self._spans.shape[1]:
            open_ones = self._spans[:, np.any(self._spans[0] < self._spans[1], axis=1)]
            self._count = open_ones.shape[1]
            self._spans = np.zeros((2, 2 * self._count + 64, open_ones.shape[2]), np.int32)
            self._spans[:, : self._count] = open_ones
        _copy(shelf.plans, size - self._size, self._plans, self._size)
        self._spans[0, self._count] = self._size + shelf.edges[:-1]
        self._spans[1, self._count] = self._size + shelf.edges[1:]
        self._count += 1
        self._size = size

    def withdraw(self, rows: Integers, capacity: int) -> None:
        """Void every plan that these people have so far."""
        if len(self._first_valid) < capacity:
            earlier, self._first_valid = self._first_valid, np.zeros(capacity, np.int32)
            self._first_valid[: len(earlier)] = earlier
        self._first_valid[rows] = self._size

    def count(self, step: int) -> int:
        """The plans of a step that were not yet taken, void ones too."""
        firsts, lasts = self._spans[:, : self._count, step]
        return int((lasts - firsts).sum())

    def take(self, step: int, most: int, kinds: int) -> tuple[Array, ...]:
        """Where each kind begins, and then the rows, times, levels and times to resume from."""
        entries = np.empty(min(self.count(step), most), np.int32)
        edges = np.zeros(kinds + 1, np.int64)
        found = _find(
            self._plans, self._spans, self._count, step, self._first_valid, entries, edges
        )
        taken = np.empty(found, np.int64), np.empty(found), np.empty(found), np.empty(found)
        _sort_by_kind(self._plans, entries[:found], edges.copy(), *taken)
        return edges, *taken


def _copy(source: Plans, count: int, target: Plans, place: int) -> None:
    for part, whole in zip(source, target, strict=True):
        whole[place : place + count] = part[:count]


@kernel
def _sort_by_step(plans: Plans, count: int, steps: Steps, ordered: Plans, edges: Integers) -> None:
    row, time, kind, level, last = plans
    new_row, new_time, new_kind, new_level, new_last = ordered
    year, of_cell, ends = steps
    step = np.empty(count, np.int16)
    for index in range(count):
        guess = of_cell[int((time[index] - year) * _CELLS)]
        step[index] = guess + (time[index] >= ends[guess])
        edges[step[index] + 1] += 1
    free = np.empty(len(ends), np.int64)
    for index in range(len(ends)):
        free[index] = edges[index]
        edges[index + 1] += edges[index]
    for index in range(count):
        place = free[step[index]]
        free[step[index]] += 1
        new_row[place], new_time[place], new_kind[place] = row[index], time[index], kind[index]
        new_level[place], new_last[place] = level[index], last[index]


@kernel
def _find(
    plans: Plans,
    spans: Array,
    count: int,
    step: int,
    first_valid: Array,
    entries: Array,
    edges: Integers,
) -> int:
    """Take a step's valid entries off the shelves, as many as fit, and count them by kind."""
    row, kind = plans.row, plans.kind
    found = 0
    for shelf in range(count):
        entry, end = spans[0, shelf, step], spans[1, shelf, step]
        while entry < end and found < len(entries):
            if row[entry] >= len(first_valid) or entry >= first_valid[row[entry]]:
                entries[found] = entry
                edges[kind[entry] + 1] += 1
                found += 1
            entry += 1
        spans[0, shelf, step] = entry
    for index in range(1, len(edges)):
        edges[index] += edges[index - 1]
    return found


@kernel
def _sort_by_kind(
    plans: Plans,
    entries: Array,
    free: Integers,
    rows: Integers,
    times: Floats,
    levels: Floats,
    resume: Floats,
) -> None:
    row, time, kind, level, last = plans
    for entry in entries:
        place = free[kind[entry]]
        free[kind[entry]] += 1
        rows[place], times[place], levels[place] = row[entry], time[entry], level[entry]
        resume[place] = np.inf if last[entry] else time[entry]
