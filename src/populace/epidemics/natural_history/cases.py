"""The people who have a disease now, in one array that is changed in place."""

from collections.abc import Sequence

import numpy as np

from populace.epidemics.records import CASE, copy
from populace.interface import Array


class Cases:
    """A day moves only as many records as cases begin and end in it."""

    def __init__(self) -> None:
        self._room = self.records = np.empty(0, CASE)

    def add(self, cases: Array) -> None:
        count = len(self.records)
        if count + len(cases) > len(self._room):
            # What is not touched costs no memory.
            self._room = np.empty(4 * (count + len(cases)), CASE)
            copy(self.records, self._room, 0)
        self.records = self._room[: copy(cases, self._room, count)]

    def shorten(self, parts: Sequence[Array], left: Sequence[Array]) -> None:
        """The records were cut into these parts, and only the start of each is left."""
        end = count = len(self.records)
        for part, rest in zip(parts[::-1], left[::-1], strict=True):
            gap = len(part) - len(rest)
            if moved := min(gap, count - end):
                copy(self._room[count - moved : count], self._room, end - gap)
            end, count = end - len(part), count - gap
        self.records = self._room[:count]

    def remove(self, positions: Array) -> None:
        """The last records take their places."""
        count = len(self.records) - len(positions)
        last = np.setdiff1d(np.arange(count, len(self.records)), positions, assume_unique=True)
        self.records[positions[positions < count]] = self.records[last]
        self.records = self._room[:count]
