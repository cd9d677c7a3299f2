"""Where people go in their free time, and who comes from where.

A community is a leisure venue with those whose usual venue it is. An outing stays there, or goes
to one of the eight nearest, or to any other. To find who else is somewhere, the flows are read
backwards, so nobody but the infectious and their company is ever looked at.
"""

from typing import NamedTuple

import numpy as np

from populace.geography import earth
from populace.interface import Array, Floats, Integers, draw, inlined, uncounted, unit

NEAREST = 8
_TRIES = 64


class Flows(NamedTuple):
    local: float
    near: float
    nearest: Integers
    """By community, itself and then its neighbours."""
    first_origin: Integers
    origins: Integers
    """For each community, those that have it in `nearest`, and -1 for all others."""
    arriving: Floats
    """By origin, the running sum within each community of those who would come if all went out."""
    residents: Floats
    """The running sum over the communities."""


def nearest_communities(lon: Floats, lat: Floats) -> Integers:
    points, count = earth.in_space(lon, lat), min(NEAREST + 1, len(lon))
    nearest = np.empty((len(lon), count), np.int64)
    for first in range(0, len(lon), 256):
        part = points[first : first + 256]
        apart = sum((part[:, axis, None] - points[:, axis]) ** 2 for axis in range(3))
        np.asarray(apart)[np.arange(len(part)), first + np.arange(len(part))] = -1
        nearest[first : first + 256] = np.argsort(apart, axis=1, kind="stable")[:, :count]
    return nearest


def flows_of(nearest: Integers, sizes: Array, local: float, nearby: float) -> Flows:
    count, close = nearest.shape
    local = local if close > 1 else 1.0
    near = (1 - local) * (nearby if count > close else 1.0)
    shares = np.array([local, *[near / max(close - 1, 1)] * (close - 1)])
    beyond = sizes.sum() - np.bincount(nearest.ravel(), np.repeat(sizes, close), count)
    goal = np.append(nearest.ravel(), np.arange(count))
    origin = np.append(np.repeat(np.arange(count), close), np.full(count, -1))
    people = np.append(np.outer(sizes, shares), beyond * (1 - local - near) / max(count - close, 1))
    order = np.argsort(goal, kind="stable")
    firsts = np.searchsorted(goal[order], np.arange(count + 1))
    running = np.append(0.0, np.cumsum(np.maximum(people[order], 0)))
    arriving = running[1:] - running[firsts[goal[order]]]
    return Flows(
        local, near, nearest, firsts, origin[order], arriving, np.cumsum(sizes, dtype=float)
    )


@inlined
def _is_near(nearest: Integers, origin: int, goal: int) -> bool:
    found = False
    for place in range(nearest.shape[1]):
        found |= nearest[origin, place] == goal
    return found


@uncounted
def destination(flows: Flows, origin: int, key: np.uint64) -> int:
    count, close = flows.nearest.shape
    number = unit(draw(key, np.uint64(0), 0))
    if number < flows.local:
        return origin
    if number >= flows.local + flows.near:
        for turn in range(1, _TRIES):
            goal = int(unit(draw(key, np.uint64(0), turn)) * count)
            if not _is_near(flows.nearest, origin, goal):
                return goal
    return int(flows.nearest[origin, 1 + int(unit(draw(key, np.uint64(1), 0)) * (close - 1))])


@uncounted
def origin_of(flows: Flows, goal: int, key: np.uint64) -> int:
    """The community of somebody drawn from all who would come here."""
    place, last = flows.first_origin[goal], flows.first_origin[goal + 1] - 1
    number = unit(draw(key, np.uint64(0), 0)) * flows.arriving[last]
    while place < last and flows.arriving[place] <= number:
        place += 1
    origin = int(flows.origins[place])
    for turn in range(1, _TRIES if origin < 0 else 1):
        number = unit(draw(key, np.uint64(0), turn)) * flows.residents[-1]
        origin, above = 0, len(flows.residents) - 1
        while origin < above:
            middle = (origin + above) // 2
            origin, above = (
                (origin, middle) if flows.residents[middle] > number else (middle + 1, above)
            )
        if not _is_near(flows.nearest, origin, goal):
            break
    return origin
