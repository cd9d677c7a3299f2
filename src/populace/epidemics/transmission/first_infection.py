"""Who is infected in one day: each target's earliest contact, and then the source's key, decides.

Somebody who is infected in the morning may infect others by the evening, and sooner than anyone
else would have. So the new cases' own contacts challenge the first outcome until nothing changes.
Causes precede their effects, which makes that the exact outcome in continuous time.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from populace.epidemics.records import CONTACT, among, joined, without
from populace.interface import Array, kernel

_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Fresh(NamedTuple):
    """What becomes of some cases by midnight."""

    cases: Array
    changes: Sequence[Array]
    """In parts. Somebody's changes are in order."""
    contacts: Array


Follow = Callable[[Array], Sequence[Fresh]]


def settle(contacts: Array, follow: Follow) -> tuple[Array, Sequence[Fresh]]:
    """The contacts that infect, and what `follow` makes of them."""
    infections = _earliest(contacts)
    first = follow(infections)
    own = later = joined([part.contacts for part in first], CONTACT)
    if not len(later):
        return infections, first
    while True:
        rivals = infections.take(among(infections["target"], later["target"]))
        # The sources of rivals were infected before today, which tells the two apart.
        winners = _earliest(joined([rivals, later], CONTACT))
        winners = winners.take(among(winners["source"], later["source"]))
        second, rows = follow(winners), winners["target"]
        again = joined([without(own, "source", rows), *(part.contacts for part in second)], CONTACT)
        if _same(again, later):
            break
        later = again
    if len(rivals):
        infections = without(infections, "target", rows)
        first = [
            Fresh(without(cases, "row", rows), [without(its, "row", rows) for its in changes], met)
            for cases, changes, met in first
        ]
    return joined([infections, winners], CONTACT), [*first, *second]


def _same(one: Array, other: Array) -> bool:
    return len(one) == len(other) and all(
        np.array_equal(np.sort(one[name]), np.sort(other[name])) for name in ("time", "target")
    )


def _earliest(contacts: Array) -> Array:
    """Each target's first contact."""
    winners = np.empty(len(contacts), CONTACT)
    return winners[: _keep_earliest(contacts, winners)]


@kernel
def _keep_earliest(contacts: Array, winners: Array) -> int:
    bits = 4
    while 1 << bits < 4 * len(contacts):
        bits += 1
    slots = np.full(1 << bits, -1, np.int32)
    count, mask = 0, np.uint64(len(slots) - 1)
    for index in range(len(contacts)):
        contact = contacts[index]
        slot = np.uint64(contact.target) * _SCATTER >> np.uint64(64 - bits)
        while slots[slot] >= 0 and winners[slots[slot]].target != contact.target:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] < 0:
            slots[slot], winners[count] = count, contact
            count += 1
            continue
        rival = winners[slots[slot]]
        if contact.time < rival.time or (contact.time == rival.time and contact.key < rival.key):
            winners[slots[slot]] = contact
    return count
