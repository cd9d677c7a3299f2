"""The run's regions in their hierarchy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from populace.engine.arrays import Flags, Integers
from populace.tables.regions import Regions

_MOST_GROUPS = 200


@dataclass(frozen=True)
class RunRegions:
    codes: tuple[str, ...]
    """Of the regions that people live in."""
    known: Regions
    """Those, and any others that the data name."""
    _within: dict[tuple[str, ...], Flags] = field(default_factory=dict)

    @cached_property
    def hierarchy(self) -> Regions:
        return self.known.holding(self.codes)

    @cached_property
    def lines(self) -> list[tuple[str, ...]]:
        """For each region, the codes from the top down to it."""
        return [(*reversed(self.hierarchy.ancestors(code)), code) for code in self.codes]

    def within(self, labels: Sequence[str]) -> Flags:
        """The regions that lie in any of these, or all if none is named."""
        if (key := tuple(labels)) not in self._within:
            codes = {self.hierarchy.find(label) for label in labels}
            inside = [not codes or not codes.isdisjoint(line) for line in self.lines]
            self._within[key] = np.array(inside)
        return self._within[key]

    def grouped(self, level: int | None) -> tuple[tuple[str, ...], Integers]:
        """The codes at a `region_level`, and each region's position among them."""
        if level is None:
            level = max(map(len, self.lines))
            while level > 1 and len({line[:level] for line in self.lines}) > _MOST_GROUPS:
                level -= 1
        codes, positions = np.unique([line[:level][-1] for line in self.lines], return_inverse=True)
        return tuple(codes.tolist()), positions
