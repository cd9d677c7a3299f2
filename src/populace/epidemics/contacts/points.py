"""The moments at which a case could infect somebody.

An infectious person's contacts in a day are keyed Poisson points, as the engine's events are. Each
has a level: the least transmission probability at which it would infect. Whatever makes infection
less likely only lowers the bar, so two scenarios share every contact that both allow. Points are
keyed by the day since infection, so a case that is merely delayed tends to meet the same people.
"""

from typing import NamedTuple

import numpy as np

from populace.errors import InputError
from populace.interface import (
    Array,
    Floats,
    Integers,
    draw,
    exponential,
    inlined,
    kernel,
    randomness,
    unit,
)

POINT = np.dtype([("time", "f8"), ("height", "f8"), ("pick", "f8"), ("spell", "u4"), ("row", "u4")])
TILE = 1024
MOST_POINTS = 42_000_000
_CONTACTS, _OUTSIDE = randomness.name_key("contacts"), randomness.name_key("outside")
# One record of arrays, from which the compiler can tell that they do not overlap.
_SCRATCH = np.dtype(
    [
        (name, kind, TILE + 8)
        for kind, names in {
            np.uint64: ("own", "days", "keys"),
            np.float64: ("rates", "heights", "levels", "shares", "times", "picks"),
            np.float32: ("staying",),
            np.uint32: ("which", "kept"),
            np.uint8: ("layers", "flags"),
        }.items()
        for name in names
    ],
    align=True,
)


class Bounds(NamedTuple):
    """The most contacts a day, by age and layer.

    The first layer's are drawn apart from the others, which are outside and so fall away on a day
    that somebody spends at home.
    """

    running: Floats
    """The first layer's bound, and then the running sum of the others."""
    widths: Floats

    @classmethod
    def of(cls, bounds: Floats) -> "Bounds":
        running = np.hstack([bounds[:, :1], bounds[:, 1:].cumsum(axis=1)])
        widths = np.hstack([bounds[:, :1], np.diff(running[:, 1:], axis=1, prepend=0)])
        return cls(np.ascontiguousarray(running), np.ascontiguousarray(widths))


def too_many() -> InputError:
    return InputError(
        "a day has too many contacts that transmit: over a thousand for each case",
        "Lower transmission, infectiousness or the contacts.",
        place="diseases",
    )


def points_of(spells: Array, day: int, bounds: Bounds, transmission: float) -> Array:
    """Those of a lone layer."""
    counts, room = np.zeros(1, np.int64), len(spells)
    while room <= MOST_POINTS:
        points = np.empty((1, room + 1), POINT)
        if (needed := fill(spells, day, *bounds, transmission, points, counts)) <= room:
            return points[0, :needed]
        room = needed
    raise too_many()


@kernel
def fill(
    spells: Array,
    day: int,
    running: Floats,
    widths: Floats,
    transmission: float,
    points: Array,
    counts: Integers,
) -> int:
    """For each layer, points at the rate of its bound times infectiousness and transmission.

    Their heights are even from 0 up to that bound times the transmission, to thin them by. It
    returns the highest count. Unless a layer has room for one more, the points are not valid.

    Each round takes the next point of a tile's spells that still have one. Draws have loops of
    their own, which vectorise. The others add up flags where a branch would be mispredicted.
    """
    scratch, room = np.empty(1, _SCRATCH), points.shape[1] - 1
    for layer in range(len(counts)):
        counts[layer] = 0
    for offset in range(0, len(spells), TILE):
        # Inside the loop, since Numba frees an array after its last mention.
        its, tile = scratch[0], spells[offset : offset + TILE]
        for outside in range(min(len(counts), 2)):
            stream = _OUTSIDE if outside else _CONTACTS
            first, last = np.uint64(outside), np.uint64(len(counts) - 1 if outside else 0)
            for at in range(len(tile)):
                spell = tile[at]
                its.rates[at] = transmission * running[spell.age, last] * spell.infectiousness
                if not outside:
                    its.own[at], its.days[at] = spell.key, day - spell.began
                    its.staying[at] = spell.staying
            for at in range(len(tile)):
                key = its.keys[at] = draw(its.own[at], stream, its.days[at])
                # A height is never below the number that it is made from.
                is_low = unit(draw(key, _CONTACTS, 0)) < its.rates[at]
                its.flags[at] = is_low & (unit(key) >= its.staying[at] * outside)
            live, turn = _flagged(its.flags, len(tile), its.which), 0
            for at in range(live):
                old = its.which[at]
                its.keys[at], its.rates[at], its.heights[at] = its.keys[old], its.rates[old], 0.0
            while live:
                for at in range(live):
                    its.heights[at] += exponential(unit(draw(its.keys[at], _CONTACTS, turn)))
                    its.flags[at] = its.heights[at] < its.rates[at]
                live = _flagged(its.flags, live, its.kept)
                for at in range(live):
                    old = its.kept[at]
                    its.which[at], its.keys[at] = its.which[old], its.keys[old]
                    its.heights[at], its.rates[at] = its.heights[old], its.rates[old]
                for at in range(live):
                    key = its.keys[at]
                    its.shares[at] = unit(draw(key, _CONTACTS, turn + 1))
                    its.times[at] = unit(draw(key, _CONTACTS, turn + 2))
                    its.picks[at] = unit(draw(key, _CONTACTS, turn + 3))
                    its.levels[at] = its.heights[at] / its.rates[at] * transmission
                for at in range(live):
                    spell, time, own = tile[its.which[at]], its.times[at], first
                    share = its.shares[at] * running[spell.age, last]
                    for other in range(first, last):
                        own += np.uint64(running[spell.age, other] <= share)
                    its.layers[at], its.levels[at] = own, its.levels[at] * widths[spell.age, own]
                    its.flags[at] = (spell.start <= time) & (time < spell.end)
                for at in range(live):
                    own, count = np.uint64(its.layers[at]), counts[its.layers[at]]
                    point = points[own, np.uint64(min(count, room))]
                    counts[own] = count + its.flags[at]
                    point.time, point.pick = its.times[at], its.picks[at]
                    point.height, point.row = its.levels[at], tile[its.which[at]].row
                    point.spell = offset + its.which[at]
                turn += 4
    most = 0
    for layer in range(len(counts)):
        most = max(most, counts[layer])
    return most


@inlined
def _flagged(flags: Array, size: int, positions: Array) -> int:
    count = np.int64(0)
    for at in range(size):
        positions[np.uint64(count)] = at
        count += np.int64(flags[at])
    return int(count)
