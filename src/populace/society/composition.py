"""Dividing people into households, region by region, by either method."""

from collections.abc import Sequence

import numpy as np

from populace.demography.inputs import AGES
from populace.engine import randomness
from populace.engine.arrays import Array, Floats, Integers, Keys
from populace.society import references as drawing
from populace.society.affinity import Affinity
from populace.society.families import seat_families
from populace.society.grouping import NONE, grouped
from populace.society.household_sizes import Rounder
from populace.society.plan import ADULT_AGE, References


def compose(
    cells: Array,
    keys: Keys,
    *,
    shares: Floats,
    references: Sequence[References | None],
    affinity: Affinity,
    stream: np.uint64,
) -> tuple[Array, Integers]:
    """Each person's household, and each household's region.

    A person's cell is `(region * 2 + sex) * AGES + age`, or `NONE` for a row that holds nobody.
    """
    groups = grouped(cells, len(shares) * 2 * AGES, keys)
    census = groups.sizes.reshape(len(shares), 2, AGES).astype(np.int64)
    household = np.full(len(cells), NONE, np.int32)
    counts = np.zeros(len(shares), np.int64)
    rounder, total = Rounder(), 0
    for region in np.flatnonzero(census.any(axis=(1, 2))).tolist():
        people, reference = census[region], references[region]
        key = randomness.derive_keys(region, stream)[0]
        by_size = rounder.counts(shares[region], people.sum(), people[:, ADULT_AGE:].sum())
        sizes = np.repeat(np.arange(len(by_size), dtype=np.int32), by_size)
        if reference is None:
            # Or the last households to be filled, which get the odd ones out, would be the largest.
            sizes = sizes[np.argsort(randomness.uniform(key, stream, np.arange(len(sizes))))]
            seats = seat_families(people, sizes, affinity, key)
        else:
            seats = drawing.seat_references(people, sizes, reference, key)
        numbers = np.repeat(np.arange(total, total + len(sizes), dtype=np.int32), sizes)
        first = groups.starts[region * 2 * AGES]
        rows = groups.members[first : first + len(seats)]
        household[rows] = numbers[np.argsort(seats, kind="stable")]
        counts[region], total = len(sizes), total + len(sizes)
    return household, np.repeat(np.arange(len(shares)), counts)
