"""Scheduled events: a short linked list for each person, all in one pool of nodes."""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, kernel

END = 0  # Node 0 is never used, so that untouched zeros are empty lists.
ANY_KIND = -1


class Nodes(NamedTuple):
    head: Array  # By row. Empty in a run that schedules nothing.
    time: Floats
    kind: Array
    next: Array


class Timers:
    def __init__(self) -> None:
        links = np.zeros(1, np.int32)
        self.nodes = Nodes(np.zeros(0, np.int32), np.zeros(1), np.zeros(1, np.int16), links)
        self._free = END
        self._free_count = 0

    def add(self, rows: Integers, times: Floats, kind: int, *, capacity: int) -> None:
        self.cover(capacity)
        if len(rows) > self._free_count:
            self._grow(max(len(rows), len(self.nodes.time) // 2))
        self._free = _push(self.nodes, self._free, rows, times, kind)
        self._free_count -= len(rows)

    def cancel(self, rows: Integers, kind: int = ANY_KIND) -> None:
        self._drop(rows, kind, np.zeros(0))

    def consume(self, rows: Integers, times: Floats, kind: int) -> None:
        """Drop the one event of each person that is happening now."""
        self._drop(rows, kind, times)

    def pending(self, kind: int) -> tuple[Integers, Floats]:
        """The row and time of every event of a kind."""
        rows = np.flatnonzero(self.nodes.head)
        nodes = self.nodes.head[rows]
        found = [(rows[:0], self.nodes.time[:0])]
        while len(rows):
            wanted = self.nodes.kind[nodes] == kind
            found.append((rows[wanted], self.nodes.time[nodes[wanted]]))
            nodes = self.nodes.next[nodes]
            rows, nodes = rows[nodes != END], nodes[nodes != END]
        all_rows, times = map(np.concatenate, zip(*found, strict=True))
        return all_rows, times

    def cover(self, capacity: int) -> None:
        """Give every row a list."""
        if len(self.nodes.head) < capacity:
            head = np.zeros(capacity, np.int32)
            head[: len(self.nodes.head)] = self.nodes.head
            self.nodes = self.nodes._replace(head=head)

    def _drop(self, rows: Integers, kind: int, times: Floats) -> None:
        if len(self.nodes.head):
            self._free, dropped = _unlink(self.nodes, self._free, rows, kind, times)
            self._free_count += dropped

    def _grow(self, extra: int) -> None:
        head, time, kind, following = self.nodes
        chain = np.arange(len(time) + 1, len(time) + extra + 1, dtype=np.int32)
        chain[-1] = self._free
        self._free = len(time)
        self._free_count += extra
        self.nodes = Nodes(
            head, np.pad(time, (0, extra)), np.pad(kind, (0, extra)), np.append(following, chain)
        )


@kernel
def _push(nodes: Nodes, free: int, rows: Integers, times: Floats, kind: int) -> int:
    for index in range(len(rows)):
        node, free = free, nodes.next[free]
        nodes.time[node], nodes.kind[node] = times[index], kind
        nodes.next[node] = nodes.head[rows[index]]
        nodes.head[rows[index]] = node
    return free


@kernel
def _unlink(nodes: Nodes, free: int, rows: Integers, kind: int, times: Floats) -> tuple[int, int]:
    """Free each person's nodes of a kind: all of them, or the first at their time if given."""
    dropped = 0
    for index in range(len(rows)):
        row = rows[index]
        previous, node = END, nodes.head[row] if row < len(nodes.head) else END
        while node != END:
            following = nodes.next[node]
            if (kind != ANY_KIND and nodes.kind[node] != kind) or (
                len(times) and nodes.time[node] != times[index]
            ):
                previous, node = node, following
                continue
            if previous == END:
                nodes.head[row] = following
            else:
                nodes.next[previous] = following
            nodes.next[node], free = free, node
            dropped += 1
            node = END if len(times) else following
    return free, dropped
