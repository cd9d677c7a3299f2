"""What the ways of making contact have in common."""

import datetime
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeAlias

from populace.epidemics.inputs import Disease
from populace.interface import Array, Flags, Integers, World

Meet: TypeAlias = Callable[[Array, float], Array]
"""From spells and a transmission probability to contacts with susceptible people. Thread-safe."""


class Day(NamedTuple):
    number: int
    date: datetime.date
    day_off: bool
    schools_closed: bool
    closed: Flags
    """By setting, zone and age: where policies keep people away."""
    zone_of_region: Integers
    zone_of_row: Integers
    """In its place, unless it is empty."""


class Contacts(Protocol):
    settings: frozenset[int]
    """Those that this run has."""
    follows_the_ill: bool
    """Whether it needs `staying` for those ill with the disease itself."""
    highest_transmission: float

    def fit(self, world: World) -> None:
        """Adapt to the population as it is when the first epidemic starts."""

    def on(
        self, world: World, day: Day, disease: Disease, state: Array, staying: Array | None
    ) -> Meet:
        """`state` is 0 for the susceptible, and `staying` each row's chance of keeping home."""

    def save(self) -> Mapping[str, Array]: ...

    def restore(self, arrays: Mapping[str, Array]) -> None: ...
