"""Bus lines as in Bär (2013): each serves some pairs of places, so their passengers meet."""

import numpy as np

from populace.interface import Array, Integers, randomness
from populace.society.grouping import NONE
from populace.society.plan import BusPlan

_PLACES_PER_NETWORK = 32


def lines_between(
    buses: BusPlan, origin: Array, destination: Array, regions: int, stream: np.uint64
) -> Integers:
    """The line for each pair of regions, or `NONE` inside one region and where no line runs."""
    pairs = origin.astype(np.int64) * regions + destination
    if buses.routes is not None:
        served = buses.routes[:, 0] * regions + buses.routes[:, 1]
        place = np.minimum(np.searchsorted(served, pairs), len(served) - 1)
        return np.where(served[place] == pairs, buses.routes[place, 2], NONE)
    # In a large country a line stays among neighbouring codes, which are neighbouring places.
    networks = min(max(regions // _PLACES_PER_NETWORK, 1), buses.lines)
    network = origin.astype(np.int64) * networks // regions
    first, end = (part * buses.lines // networks for part in (network, network + 1))
    lines = first + (randomness.uniform(pairs, stream) * (end - first)).astype(np.int64)
    return np.where(origin == destination, NONE, lines)
