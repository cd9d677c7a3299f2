"""The p-median problem on clusters of homes, with fixed sites and a least gap between sites.

One pass over the clusters prices a candidate against every site that it could replace, and the
first swap that helps is made.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from populace.interface import Array, Flags, Floats, Integers, kernel

_UNSERVED = 1e5  # Farther than anything on Earth, yet finite, so that differences are too.


class Problem(NamedTuple):
    distances: Array  # By candidate and cluster.
    weights: Floats  # By cluster.
    served: Floats  # By cluster: the distance to the nearest fixed site.
    allowed: Flags  # By candidate: far enough from the fixed sites.
    clashes: Flags  # By candidate and candidate: too close for both.


def pose(
    points: Floats, served: Floats, sample: Integers, extra: Integers, count: int, gap: float
) -> tuple[Problem, Integers]:
    """Also the home of each candidate: the middle one of each cluster, and then `extra`."""
    order, starts = _cluster(points[sample], count)
    members, sizes = sample[order], np.diff(starts, append=len(sample))
    cluster = np.repeat(np.arange(len(starts)), sizes)
    centres = np.add.reduceat(points[members], starts) / sizes[:, None]
    offsets = np.linalg.norm(points[members] - centres[cluster], axis=1)
    candidates = np.concatenate([members[np.lexsort((offsets, cluster))[starts]], extra])
    # A site in the middle of a cluster is still some way from its homes.
    spreads = np.add.reduceat(offsets, starts) / sizes
    problem = Problem(
        np.sqrt(cdist(points[candidates], centres, "sqeuclidean") + spreads**2).astype(np.float32),
        sizes / len(sample),
        np.minimum(np.add.reduceat(served[members], starts) / sizes, _UNSERVED),
        served[candidates] >= gap,
        cdist(points[candidates], points[candidates]) < gap,
    )
    return problem, candidates


@kernel
def add_best(problem: Problem, chosen: Integers, usable: int) -> Integers:
    """`chosen` and the best of the first `usable` candidates, if any has room."""
    distances, weights, _, allowed, clashes = problem
    _, first, _, _ = _two_nearest(problem, chosen)
    best, lowest = -1, np.inf
    for candidate in range(usable):
        if allowed[candidate] and _rival(clashes, chosen, candidate) == -1:
            cost = 0.0
            for cluster in range(len(weights)):
                cost += weights[cluster] * min(first[cluster], distances[candidate, cluster])
            if cost < lowest:
                best, lowest = candidate, cost
    if best < 0:
        return chosen
    larger = np.full(len(chosen) + 1, best)
    for slot in range(len(chosen)):
        larger[slot] = chosen[slot]
    return larger


@kernel
def improve(problem: Problem, start: Integers, usable: int) -> Integers:
    """Swap sites for candidates until no single swap lowers the mean distance."""
    distances, weights, _, allowed, clashes = problem
    chosen = start.copy()
    nearest, first, second, losses = _two_nearest(problem, chosen)
    within, changes = np.empty(len(weights), np.uint32), np.empty(len(losses))
    candidate, untried = 0, usable
    while untried:
        candidate, untried = (candidate + 1) % usable, untried - 1
        rival = _rival(clashes, chosen, candidate)
        if not allowed[candidate] or rival == len(chosen):
            continue
        # Listing the clusters that it could serve first spares a branch for all the others.
        reached = 0
        for cluster in range(len(weights)):
            within[np.uint32(reached)] = cluster
            reached += distances[candidate, cluster] < second[cluster]
        for slot in range(len(losses)):
            changes[slot] = losses[slot]
        gain = 0.0
        for place in range(reached):
            near = within[place]
            saved = first[near] - distances[candidate, near]
            gain += weights[near] * (saved + abs(saved)) / 2
            spared = second[near] - first[near] + (saved - abs(saved)) / 2
            changes[np.uint32(nearest[near])] -= weights[near] * spared
        slot = rival if rival >= 0 else int(np.argmin(changes[:-1]))
        if changes[slot] - gain < -1e-6:
            chosen[slot] = candidate
            nearest, first, second, losses = _two_nearest(problem, chosen)
            untried = usable
    return chosen


@kernel
def _rival(clashes: Flags, chosen: Integers, candidate: int) -> int:
    """The one slot whose site is too close; -1 for none, and one past the last for several."""
    rival = -1
    for slot in range(len(chosen)):
        if clashes[candidate, chosen[slot]]:
            rival = slot if rival < 0 else len(chosen)
    return rival


@kernel
def _two_nearest(problem: Problem, chosen: Integers) -> tuple[Integers, Floats, Floats, Floats]:
    """Each cluster's nearest slot and two least distances, and the cost of emptying each slot.

    A last slot stands for the fixed sites.
    """
    distances, weights, served, _, _ = problem
    nearest, first, second = np.full(len(weights), len(chosen)), served.copy(), served.copy()
    for slot in range(len(chosen)):
        for cluster in range(len(weights)):
            distance = distances[chosen[slot], cluster]
            second[cluster] = min(second[cluster], max(first[cluster], distance))
            if distance < first[cluster]:
                nearest[cluster], first[cluster] = slot, distance
    losses = np.zeros(len(chosen) + 1)
    for cluster in range(len(weights)):
        losses[nearest[cluster]] += weights[cluster] * (second[cluster] - first[cluster])
    return nearest, first, second, losses


def _cluster(points: Floats, count: int) -> tuple[Integers, Integers]:
    """An order of the points that keeps each cluster together, and where each starts."""
    order, starts = _halve_repeatedly(points - points[0], count)
    return order, np.sort(starts)


@kernel
def _halve_repeatedly(points: Floats, count: int) -> tuple[Integers, Integers]:
    """Each time, halves the cluster whose homes are farthest from its middle in all."""
    order = np.arange(len(points))
    starts, ends = np.zeros(count, np.int64), np.full(count, len(points))
    errors, cuts, axes = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    errors[0], axes[0], cuts[0] = _widest(points, order)
    for new in range(1, count):
        old = np.argmax(errors[:new])
        if errors[old] < 1e-4:
            return order, starts[:new]
        middle = starts[old]
        for place in range(starts[old], ends[old]):
            if points[order[place], axes[old]] < cuts[old]:
                order[place], order[middle] = order[middle], order[place]
                middle += 1
        starts[new], ends[new], ends[old] = middle, ends[old], middle
        errors[old], axes[old], cuts[old] = _widest(points, order[starts[old] : middle])
        errors[new], axes[new], cuts[new] = _widest(points, order[middle : ends[new]])
    return order, starts


@kernel
def _widest(points: Floats, members: Integers) -> tuple[float, int, float]:
    """About the members' summed distance from their middle, their widest axis, and its mean."""
    total, widest, best, cut = 0.0, -1.0, 0, 0.0
    for axis in range(3):
        origin = points[members[0], axis]
        sums = squares = 0.0
        for member in members:
            sums += points[member, axis] - origin
            squares += (points[member, axis] - origin) ** 2
        scatter = max(squares - sums * sums / len(members), 0.0)
        total += scatter
        if scatter > widest:
            widest, best, cut = scatter, axis, origin + sums / len(members)
    return np.sqrt(total * len(members)), best, cut
