"""Where the agenda keeps its plans, so that a step costs only the events in it.

Each batch of plans is sorted by step, and is stored behind the earlier ones.
"""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.thinning import PLAN

_CELLS = 512  # More than a year has days, so no cell holds two dates.


class Batch(NamedTuple):
    """Events of one kind."""

    kind: int
    rows: Integers
    ages: Integers
    times: Floats
    levels: Floats
    resume: Floats  # The times to plan these people from afterwards.


class EventQueue:
    def __init__(self, kinds: int, room: int) -> None:
        self._kinds = kinds
        self._plans = np.empty(room, PLAN)

    def clear(self, stops: Floats) -> None:
        """Begin anew with steps that start at these times. Used memory is faster than new."""
        self._stops = stops
        cells = int(stops[0]) + np.arange(_CELLS) / _CELLS
        self._step_of_cell = stops[1:].searchsorted(cells, side="right")
        self._ends = np.append(stops[1:], np.inf)
        self._size = self._count = 0
        # By batch and step: where the plans that were not yet taken begin, and where they end.
        self._spans = np.empty((0, len(stops), 2), np.int32)
        self._waiting = np.zeros(len(stops), np.int64)
        self._first_valid = np.zeros(0, np.int32)

    def add(self, plans: Array) -> None:
        if not len(plans):
            return
        size = self._size + len(plans)
        if size > len(self._plans):
            earlier, self._plans = self._plans, np.empty(max(4 * size, 1 << 16), PLAN)
            self._plans[: self._size] = earlier[: self._size]
        if self._count == len(self._spans):
            open_ones = self._spans[np.any(self._spans[..., 0] < self._spans[..., 1], axis=1)]
            self._count = len(open_ones)
            self._spans = np.empty((2 * self._count + 64, len(self._stops), 2), np.int32)
            self._spans[: self._count] = open_ones
        steps = self._step_of_cell, self._ends, self._waiting
        _enqueue(plans, *steps, self._plans, self._size, self._spans[self._count])
        self._count += 1
        self._size = size

    def withdraw(self, rows: Integers, capacity: int) -> None:
        """Void every plan that these people have so far."""
        if len(self._first_valid) < capacity:
            earlier, self._first_valid = self._first_valid, np.zeros(capacity, np.int32)
            self._first_valid[: len(earlier)] = earlier
        self._first_valid[rows] = self._size

    def take(self, start: float, *, most: int) -> list[Batch]:
        """Hand out, once, some of the events of the step that begins at `start`."""
        step = int(self._stops.searchsorted(start))
        batches: list[Batch] = []
        while self._waiting[step] and not batches:  # All that was taken may have been void.
            size = min(self._waiting[step], most)
            self._waiting[step] -= size
            whole, real = np.empty((2, size), np.int64), np.empty((3, size))
            ends = np.zeros(self._kinds, np.int64)
            spans = self._spans[: self._count]
            _take(self._plans, spans, step, self._first_valid, ends, whole, real)
            first = 0
            for kind, end in enumerate(ends.tolist()):
                if first < end:
                    batches.append(Batch(kind, *whole[:, first:end], *real[:, first:end]))
                first = end
        return batches


@kernel
def _enqueue(
    plans: Array,
    step_of_cell: Integers,
    ends: Floats,
    waiting: Integers,
    queue: Array,
    place: int,
    spans: Array,
) -> None:
    """Sort the plans by step into the queue from `place` on."""
    steps, free = np.empty(len(plans), np.uint16), np.zeros(len(ends), np.uint32)
    year = int(plans[0].time)
    for index in range(len(plans)):
        guess = np.uint64(step_of_cell[np.uint32((plans[index].time - year) * _CELLS)])
        steps[index] = guess + np.uint64(plans[index].time >= ends[guess])
        free[steps[index]] += 1
    for step in range(len(ends)):
        count = free[step]
        waiting[step] += count
        spans[step, 0], spans[step, 1], free[step] = place, place + count, place
        place += count
    for index in range(len(plans)):
        target = free[steps[index]]
        free[steps[index]] = target + 1
        queue[target] = plans[index]


@kernel
def _take(
    queue: Array,
    spans: Array,
    step: int,
    first_valid: Array,
    ends: Integers,
    whole: Integers,
    real: Floats,
) -> None:
    """Take as many of a step's plans as fit, and sort the valid ones by kind into `Batch` rows."""
    room = whole.shape[1]
    entries, found = np.empty(room, np.uint32), 0
    for batch in range(len(spans)):
        first = spans[batch, step, 0]
        last = min(spans[batch, step, 1], first + room)
        spans[batch, step, 0], room = last, room - (last - first)
        for entry in range(first, last):
            plan = queue[np.uint32(entry)]
            if plan.row >= len(first_valid) or entry >= first_valid[plan.row]:
                entries[np.uint64(found)] = entry
                ends[np.uint16(plan.kind)] += 1
                found += 1
    place = 0
    for kind in range(len(ends)):
        ends[kind], place = place, place + ends[kind]
    for index in range(found):
        plan = queue[entries[index]]
        target = np.uint64(ends[np.uint16(plan.kind)])
        ends[np.uint16(plan.kind)] += 1
        whole[0, target], whole[1, target] = plan.row, plan.age
        real[0, target], real[1, target] = plan.time, plan.level
        real[2, target] = np.inf if plan.last else plan.time
