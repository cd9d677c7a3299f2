"""Who is kept at home or in hospital on a day, by row, for the kernels to look up."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from populace.epidemics.inputs import HOUSEHOLD, VISIT
from populace.epidemics.natural_history.progression import IN_HOSPITAL
from populace.interface import Array, Floats, World

Confined: TypeAlias = Sequence[tuple[Array, Floats | float]]
"""Rows, each with a chance of staying at home."""


def presence(staying: Array, contacts: Array) -> Floats:
    """For each contact, the chance that its target is there. `staying` is by row."""
    chance, setting = staying.take(contacts["target"]), contacts["setting"]
    at_home = (setting == HOUSEHOLD) | (setting == VISIT)
    return np.where(at_home, chance < IN_HOSPITAL, 1 - chance)


class Marks:
    """One array for the whole run, so that a day costs only those who are marked."""

    def __init__(self) -> None:
        self._chances = np.zeros(0, np.float32)
        self._marked: Confined = ()

    def of(self, world: World, confined: Confined) -> Array | None:
        """Each row's highest chance, or None if nobody has any. Valid until the next call."""
        for rows, _ in self._marked:
            self._chances[rows] = 0
        self._marked = [(rows, chance) for rows, chance in confined if len(rows)]
        if not self._marked:
            return None
        if len(self._chances) != (capacity := len(world.column("status"))):
            self._chances = np.zeros(capacity, np.float32)
        for rows, chance in self._marked:
            self._chances[rows] = np.maximum(self._chances[rows], chance)
        return self._chances
