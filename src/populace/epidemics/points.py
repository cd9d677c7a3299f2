"""The moments at which a case could infect somebody.

An infectious person's contacts in a day are keyed Poisson points, as the engine's events are. Each
has a level: the least transmission probability at which it would infect. Whatever makes infection
less likely only lowers the bar, so two scenarios share every contact that both allow. Points are
keyed by the day since infection, so a case that is merely delayed tends to meet the same people.
"""

from typing import NamedTuple

import numpy as np

from populace.engine import randomness
from populace.engine.arrays import Array, Floats, Integers, kernel
from populace.engine.randomness import draw, exponential, unit
from populace.errors import InputError

_POINT = np.dtype(
    [("time", "f8"), ("height", "f8"), ("pick", "f8"), ("spell", "u4"), ("row", "u4")]
)
_MOST_POINTS = 42_000_000
_TILE = 1024
_CONTACTS, _OUTSIDE = randomness.name_key("contacts"), randomness.name_key("outside")


class Bounds(NamedTuple):
    """The most contacts a day, by age and layer.

    The first layer's are drawn apart from the others, which are outside and so fall away on a day
    that somebody spends at home.
    """

    running: Floats
    """The first layer's bound, and then the running sum of the others."""
    widths: Floats
    highest: float

    @classmethod
    def of(cls, bounds: Floats) -> "Bounds":
        running = np.hstack([bounds[:, :1], bounds[:, 1:].cumsum(axis=1)])
        widths = np.hstack([bounds[:, :1], np.diff(running[:, 1:], axis=1, prepend=0)])
        return cls(np.ascontiguousarray(running), np.ascontiguousarray(widths), float(bounds.max()))


def points_of(spells: Array, day: int, bounds: Bounds, transmission: float) -> list[Array]:
    """For each layer, points at the rate of its bound times infectiousness and transmission.

    Their heights are even from 0 up to that bound times the transmission, to thin them by.
    """
    running, widths, highest = bounds
    room = int(len(spells) * (transmission * highest + 0.25)) + 64
    while room <= _MOST_POINTS:
        points = np.empty((running.shape[1], room), _POINT)
        counts = np.zeros(len(points), np.int64)
        _points(spells, day, running, widths, transmission, points, counts)
        if (most := max(found := counts.tolist())) < room:
            return [points[layer, :count] for layer, count in enumerate(found)]
        room = most + 1
    raise InputError(
        "a day has too many contacts that transmit: over a thousand for each case",
        "Lower transmission, infectiousness or the contacts.",
        place="diseases",
    )


@kernel
def _points(
    spells: Array,
    day: int,
    running: Floats,
    widths: Floats,
    transmission: float,
    points: Array,
    counts: Integers,
) -> None:
    """It counts on without writing if it runs out of room.

    Each round takes the next point of a tile's spells that still have one. Draws have loops of
    their own, which vectorise. The others add up flags where a branch would be mispredicted.
    """
    size, room = min(len(spells), _TILE), points.shape[1] - 1
    own, keys = np.empty(size, np.uint64), np.empty(size, np.uint64)
    days, staying = np.empty(size, np.int64), np.empty(size, np.float32)
    which, has_any = np.empty(size, np.uint32), np.empty(size, np.bool_)
    layers = np.empty(size, np.uint8)
    rates, heights, levels = np.empty(size), np.empty(size), np.empty(size)
    shares, times, picks = np.empty(size), np.empty(size), np.empty(size)
    for offset in range(0, len(spells), _TILE):
        tile = spells[offset : offset + _TILE]
        for outside in range(min(len(counts), 2)):
            stream = _OUTSIDE if outside else _CONTACTS
            first, last = np.uint64(outside), np.uint64(len(counts) - 1 if outside else 0)
            for at in range(len(tile)):
                spell = tile[at]
                rates[at] = transmission * running[spell.age, last] * spell.infectiousness
                if not outside:
                    own[at], days[at], staying[at] = spell.key, day - spell.began, spell.staying
            for at in range(len(tile)):
                key = keys[at] = draw(own[at], stream, days[at])
                # A height is never below the number that it is made from.
                is_low = unit(draw(key, _CONTACTS, 0)) < rates[at]
                has_any[at] = is_low & (unit(key) >= staying[at] * outside)
            live, turn = np.uint64(0), 0
            for at in range(len(tile)):
                which[live] = at
                live += np.uint64(has_any[at])
            for at in range(live):
                keys[at], rates[at], heights[at] = keys[which[at]], rates[which[at]], 0.0
            while live:
                for at in range(live):
                    heights[at] += exponential(unit(draw(keys[at], _CONTACTS, turn)))
                tried, live = live, np.uint64(0)
                for at in range(tried):
                    height, rate = heights[at], rates[at]
                    which[live], keys[live] = which[at], keys[at]
                    heights[live], rates[live] = height, rate
                    live += np.uint64(height < rate)
                for at in range(live):
                    key = keys[at]
                    shares[at] = unit(draw(key, _CONTACTS, turn + 1))
                    times[at] = unit(draw(key, _CONTACTS, turn + 2))
                    picks[at] = unit(draw(key, _CONTACTS, turn + 3))
                    levels[at] = heights[at] / rates[at] * transmission
                for at in range(live):
                    spell, layer = tile[which[at]], first
                    share = shares[at] * running[spell.age, last]
                    for other in range(first, last):
                        layer += np.uint64(running[spell.age, other] <= share)
                    layers[at], levels[at] = layer, levels[at] * widths[spell.age, layer]
                    has_any[at] = (spell.start <= times[at]) & (times[at] < spell.end)
                for at in range(live):
                    count = counts[layers[at]]
                    point = points[layers[at], np.uint64(min(count, room))]
                    counts[layers[at]] = count + has_any[at]
                    point.time, point.height, point.pick = times[at], levels[at], picks[at]
                    point.spell, point.row = offset + which[at], tile[which[at]].row
                turn += 4
