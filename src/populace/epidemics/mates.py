"""Contacts by matrix in compiled code: whom a point falls on, and whether the two meet.

Nearly all of its time is spent waiting for memory. So each look-up is a short loop without
branches, in which many waits overlap, and points are dropped as early as they can be.
"""

from typing import NamedTuple

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Floats, inlined, kernel
from populace.epidemics.places import SETTING_OF_KIND

BY_PAIR, BY_SOURCE, STRIDE = range(3)
_ROUNDING = 1.01
"""Keeps a ceiling above every weight, although Stride's cap is a little below a certain meeting."""


class Rates(NamedTuple):
    """Of one layer on one day."""

    rule: int
    setting: int
    kinds: Array
    """If not empty, these give each pool's setting."""
    weights: Floats
    """By setting and the two ages. Under Stride's rule, each row holds the age's total."""
    ceilings: Floats
    """By setting and own age, the highest weight that a mate brings. 0 where it is closed."""


@inlined
def _initiated(contacts: float, others: int) -> float:
    """In Stride, each of a pair brings half of their own chance to meet, plus its square."""
    half = (contacts / others if contacts < others else 0.999) / 2
    return others * (half + half * half)


@kernel
def meet(
    points: Array,
    pools: Array,
    spells: Array,
    starts: Array,
    sizes: Array,
    members: Array,
    rates: Rates,
    state: Array,
    births: Floats,
    now: float,
    transmission: float,
    contacts: Array,
) -> int:
    """Write the contacts with susceptible people, and say how many there are."""
    rule, setting, kinds, weights, ceilings = rates
    which, live = np.empty(len(points), np.uint32), np.uint64(0)
    for index in range(len(points)):
        which[live] = index
        live += np.uint64(pools[index] >= 0)
    places, targets = np.empty(live, np.uint32), np.empty(live, np.uint32)
    lasts, others = np.empty(live, np.uint32), np.empty(len(points), np.int32)
    settings, looked_up = np.full(len(points), setting, np.uint8), np.zeros(live, np.uint8)
    for at in range(live):
        pool = np.uint32(pools[which[at]])
        places[at], others[which[at]] = starts[pool], sizes[pool] - 1
    for at in range(live if len(kinds) else np.uint64(0)):
        settings[which[at]] = SETTING_OF_KIND[np.uint8(kinds[np.uint32(pools[which[at]])])]

    tried, live = live, np.uint64(0)
    for at in range(tried):
        position, first = which[at], places[at]
        point, mates, own = points[position], others[position], settings[position]
        age = spells[point.spell].age
        ceiling = ceilings[own, age]
        if rule == STRIDE and ceiling:
            ceiling = _initiated(weights[own, age, 0], mates) + _initiated(ceiling, mates)
        which[live], places[live] = position, first + int(point.pick * mates)
        lasts[live] = first + mates
        live += np.uint64((mates > 0) & (point.height < transmission * ceiling * _ROUNDING))
    for at in range(live):
        targets[at] = members[places[at]]
    for at in range(live):
        # The last member stands in for oneself.
        is_self = targets[at] == points[which[at]].row
        targets[at] = members[np.uint32(places[at] + is_self * (lasts[at] - places[at]))]
    for at in range(live):
        looked_up[at] = state[targets[at]]

    tried, live = live, np.uint64(0)
    for at in range(tried):
        which[live], targets[live] = which[at], targets[at]
        live += np.uint64(looked_up[at] == 0)
    for at in range(live):
        looked_up[at] = 0 if rule == BY_SOURCE else min(int(now - births[targets[at]]), AGES - 1)
    count = np.uint64(0)
    for at in range(live):
        position, age = which[at], looked_up[at]
        point, own, contact = points[position], settings[position], contacts[count]
        spell = spells[point.spell]
        weight = weights[own, spell.age, age]
        if rule == STRIDE:
            mates = others[position]
            weight = _initiated(weight, mates) + _initiated(weights[own, age, 0], mates)
        level = point.height / weight
        contact.time, contact.key, contact.level = point.time, spell.key, level
        contact.source, contact.target = spell.row, targets[at]
        contact.began, contact.setting = spell.began, own
        count += np.uint64(level < transmission)
    return int(np.int64(count))
