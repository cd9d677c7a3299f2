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
from populace.errors import InputError

Meet: TypeAlias = Callable[[Array, float], Array]
"""From spells and a transmission probability to contacts with susceptible people. Thread-safe."""

_POINT = np.dtype(
    [("time", "f8"), ("height", "f8"), ("pick", "f8"), ("spell", "i4"), ("row", "i4")]
)
_MOST_POINTS = 42_000_000
_CONTACTS, _OUTSIDE = randomness.name_key("contacts"), randomness.name_key("outside")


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
    spells: Array, day: int, bounds: Floats, transmission: float, *, outside: bool = False
) -> list[Array]:
    """For each layer, points at the rate `bounds[age, layer] * infectiousness * transmission`.

    Their heights are even from 0 up to that bound times the transmission, to thin them by.
    Those `outside` are drawn apart, and not for a day that somebody spends at home.
    """
    running, counts = bounds.cumsum(axis=1), np.zeros(bounds.shape[1], np.int64)
    room = int(len(spells) * (transmission * bounds.max() + 0.25)) + 64
    while True:
        if room > _MOST_POINTS:
            raise InputError(
                "a day has too many contacts that transmit: over a thousand for each case",
                "Lower transmission, infectiousness or the contacts.",
                place="diseases",
            )
        points = np.empty((len(counts), room), _POINT)
        _points(spells, day, running, transmission, outside, points, counts)
        if counts.max() < room:
            return [its[:count] for its, count in zip(points, counts.tolist(), strict=True)]
        room = int(counts.max()) + 1
        counts[:] = 0


@kernel
def _points(
    spells: Array,
    day: int,
    running: Floats,
    transmission: float,
    outside: bool,
    points: Array,
    counts: Integers,
) -> None:
    """It counts on without writing if it runs out of room.

    Each round takes the next point of the spells that still have one. Whether they do is a toss
    of a coin, so the loops add up flags where a branch would be mispredicted half of the time.
    """
    which, heights = np.empty(len(spells), np.int32), np.empty(len(spells))
    keys, rates = np.empty(len(spells), np.uint64), np.empty(len(spells))
    live = turn = 0
    for index in range(len(spells)):
        spell = spells[index]
        key = draw(spell.key, _OUTSIDE if outside else _CONTACTS, day - spell.began)
        which[live], keys[live], heights[live] = index, key, 0.0
        rates[live] = transmission * running[spell.age, -1] * spell.infectiousness
        live += (unit(key) >= spell.staying) | (not outside)
    while live:
        for at in range(live):
            heights[at] += exponential(unit(draw(keys[at], _CONTACTS, turn)))
        kept = 0
        for at in range(live):
            height, rate = heights[at], rates[at]
            which[kept], keys[kept], heights[kept], rates[kept] = which[at], keys[at], height, rate
            kept += height < rate
        live = kept
        for at in range(live):
            spell = spells[which[at]]
            share = unit(draw(keys[at], _CONTACTS, turn + 1)) * running[spell.age, -1]
            layer = 0
            for other in range(len(counts) - 1):
                layer += running[spell.age, other] <= share
            bound = running[spell.age, layer] - (layer > 0) * running[spell.age, layer - 1]
            time = unit(draw(keys[at], _CONTACTS, turn + 2))
            point = points[layer, min(counts[layer], points.shape[1] - 1)]
            point.time, point.height = time, heights[at] / rates[at] * transmission * bound
            point.pick = unit(draw(keys[at], _CONTACTS, turn + 3))
            point.spell, point.row = which[at], spell.row
            counts[layer] += (spell.start <= time) & (time < spell.end)
        turn += 4
