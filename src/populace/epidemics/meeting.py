"""What the ways of making contact have in common.

An infectious person's contacts in a day are keyed Poisson points, as the engine's events are. Each
has a level: the least transmission probability at which it would infect. Whatever makes infection
less likely only lowers the bar, so two scenarios share every contact that both allow. Points are
keyed by the day since infection, so a case that is merely delayed tends to meet the same people.
"""

import datetime
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from populace.engine import randomness
from populace.engine.arrays import Array, Flags, Floats, Integers, kernel
from populace.engine.randomness import draw, exponential, unit
from populace.engine.world import World
from populace.epidemics.inputs import Disease

Meet: TypeAlias = Callable[[Array, float], Array]
"""From spells and a transmission probability to contacts with susceptible people. Thread-safe."""

_POINT = np.dtype(
    [("time", "f8"), ("height", "f8"), ("pick", "f8"), ("spell", "i4"), ("row", "i4")]
)
_DEPARTURE = randomness.name_key("departure")


class Day(NamedTuple):
    number: int
    date: datetime.date
    day_off: bool
    schools_closed: bool
    closed: Flags
    """By setting, zone and age: where policies keep people away."""
    zone_of_region: Integers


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


def points_of(
    spells: Array,
    day: int,
    stream: np.uint64,
    bounds: Floats,
    transmission: float,
    *,
    outside: bool,
) -> Array:
    """Points at the rate `bounds[age] * infectiousness * transmission`, with heights to thin by.

    `outside` leaves out the days that somebody spends at home.
    """
    room = int(len(spells) * (transmission * bounds.max() + 0.25)) + 64
    while True:
        points = np.empty(room, _POINT)
        room = _points(spells, day, stream, bounds, transmission, outside, points)
        if room <= len(points):
            return points[:room]


@kernel
def _points(
    spells: Array,
    day: int,
    stream: np.uint64,
    bounds: Floats,
    transmission: float,
    outside: bool,
    points: Array,
) -> int:
    """It counts on without writing if it runs out of room."""
    count = 0
    for index in range(len(spells)):
        spell = spells[index]
        since = day - spell.began
        rate = transmission * bounds[spell.age] * spell.infectiousness
        bits = draw(spell.key, stream, since)
        if unit(bits) >= rate:  # Spares most spells the logarithm, which is larger still.
            continue
        if (
            outside
            and spell.staying > 0
            and unit(draw(spell.key, _DEPARTURE, since)) < spell.staying
        ):
            continue
        height, turn = exponential(unit(bits)), 0
        while height < rate:
            time = unit(draw(bits, stream, turn + 1))
            if spell.start <= time < spell.end:
                if count < len(points):
                    point = points[count]
                    point.time, point.height = time, height / spell.infectiousness
                    point.pick = unit(draw(bits, stream, turn + 2))
                    point.spell, point.row = index, spell.row
                count += 1
            turn += 3
            number = unit(draw(bits, stream, turn))
            height += number if height + number >= rate else exponential(number)
    return count
