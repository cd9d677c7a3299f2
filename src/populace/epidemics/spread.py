"""Who is infected in one day: each target's earliest contact, and then the source's key, decides.

Somebody who is infected in the morning may infect others by the evening, and sooner than anyone
else would have. So the day is settled again with the new cases' own contacts until nothing changes.
Causes precede their effects, which makes that the exact outcome in continuous time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, kernel
from populace.engine.randomness import mix
from populace.epidemics.records import CONTACT, joined


class Fresh(NamedTuple):
    """What becomes of some cases by midnight."""

    cases: Array
    changes: Array
    contacts: Array


def settle(contacts: Array, follow: Callable[[Array], Fresh]) -> tuple[Array, Fresh]:
    """The contacts that infect, and what `follow` makes of them."""
    later = np.empty(0, CONTACT)
    while True:
        candidates = joined([contacts, later], CONTACT)
        slots = np.full(1 << (2 * len(candidates)).bit_length(), -1, np.int32)
        infections = np.empty(len(candidates), CONTACT)
        infections = infections[: _earliest(candidates, slots, infections)]
        fresh = follow(infections)
        if _same(fresh.contacts, later):
            return infections, fresh
        later = fresh.contacts


def _same(one: Array, other: Array) -> bool:
    if len(one) != len(other) or not len(one):
        return len(one) == len(other)
    return all(
        np.array_equal(np.sort(one[name]), np.sort(other[name])) for name in ("time", "target")
    )


@kernel
def _earliest(contacts: Array, slots: Array, winners: Array) -> int:
    count, mask = 0, len(slots) - 1
    for index in range(len(contacts)):
        contact = contacts[index]
        slot = np.int64(mix(np.uint64(contact.target)) >> np.uint64(1)) & mask
        while slots[slot] >= 0 and winners[slots[slot]].target != contact.target:
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot] = count
            winners[count] = contact
            count += 1
            continue
        rival = winners[slots[slot]]
        if contact.time < rival.time or (contact.time == rival.time and contact.key < rival.key):
            winners[slots[slot]] = contact
    return count
