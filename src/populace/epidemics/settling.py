"""Who is infected in one day: each target's earliest contact, and then the source's key, decides.

Somebody who is infected in the morning may infect others by the evening, and sooner than anyone
else would have. So the new cases' own contacts challenge the first outcome until nothing changes.
Causes precede their effects, which makes that the exact outcome in continuous time.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Integers, kernel
from populace.epidemics.records import CONTACT, among, joined, without

_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Fresh(NamedTuple):
    """What becomes of some cases by midnight."""

    cases: Array
    changes: Array
    contacts: Array


Follow = Callable[[Array], Sequence[Fresh]]


def settle(contacts: Array, follow: Follow) -> tuple[Array, Sequence[Fresh]]:
    """The contacts that infect, and what `follow` makes of them. Their changes are in order."""
    infections = contacts.take(_earliest(contacts))
    first = follow(infections)
    own = later = joined([part.contacts for part in first], CONTACT)
    if not len(later):
        return infections, first
    while True:
        rivals = infections.take(among(infections["target"], later["target"]))
        positions = _earliest(joined([rivals, later], CONTACT)) - len(rivals)
        winners = later.take(positions[positions >= 0])
        second, rows = follow(winners), winners["target"]
        again = joined([without(own, "source", rows), *(part.contacts for part in second)], CONTACT)
        if _same(again, later):
            break
        later = again
    if len(rivals):
        infections = without(infections, "target", rows)
        first = [
            Fresh(without(cases, "row", rows), without(changes, "row", rows), met)
            for cases, changes, met in first
        ]
    return joined([infections, winners], CONTACT), [*first, *second]


def _same(one: Array, other: Array) -> bool:
    return len(one) == len(other) and all(
        np.array_equal(np.sort(one[name]), np.sort(other[name])) for name in ("time", "target")
    )


@kernel
def _earliest(contacts: Array) -> Integers:
    """The position of each target's first contact."""
    bits = 4
    while 1 << bits < 4 * len(contacts):
        bits += 1
    slots, winners = np.full(1 << bits, -1, np.int32), np.empty(len(contacts), np.int64)
    count, mask = 0, np.uint64(len(slots) - 1)
    for index in range(len(contacts)):
        contact = contacts[index]
        slot = np.uint64(contact.target) * _SCATTER >> np.uint64(64 - bits)
        while slots[slot] >= 0 and contacts[winners[slots[slot]]].target != contact.target:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] < 0:
            slots[slot], winners[count] = count, index
            count += 1
            continue
        rival = contacts[winners[slots[slot]]]
        if contact.time < rival.time or (contact.time == rival.time and contact.key < rival.key):
            winners[slots[slot]] = index
    return winners[:count]
