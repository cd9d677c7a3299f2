"""GEPOC's way to a prevalence: count, and pick as many new cases as are missing."""

from collections.abc import Callable

import numpy as np

from populace.health.inputs import Condition
from populace.interface import Floats, Group, World

_LEAST_WEIGHT = 1e-6


def top_up(
    world: World, condition: Condition, at_risk: Floats, weight: Callable[[Group], Floats]
) -> Group:
    """The new cases for each place, sex and age group of the target.

    Inside a group they are drawn by `weight`, so that its ages fill as the baseline expects.
    """
    target = condition.prevalence
    assert target is not None
    shares = target.on(world.time)[:, 0][..., target.first_ages]
    people = world.people
    state = people[condition.name]
    group = np.searchsorted(target.first_ages, np.arange(200), side="right") - 1
    cell = target.place_of_region[people.region] * 2 + people.sex
    cell = cell * len(target.first_ages) + group.take(people.age, mode="clip")
    ill = condition.form_of_state[state] >= 0
    wanted = np.rint(shares.ravel() * np.bincount(cell, minlength=shares.size))
    missing = wanted - np.bincount(cell[ill], minlength=shares.size)

    eligible = (at_risk[state] > 0) & (missing > 0)[cell]
    people, cell = people[eligible], cell[eligible]
    # The first to finish a race of exponential times are a weighted sample without replacement.
    speed = weight(people) + _LEAST_WEIGHT
    finish = -np.log(people.uniform("top-up")) / speed
    # Sorting millions is slow, so only those up to a generous time are ranked.
    needed = np.minimum(missing, np.bincount(cell, minlength=shares.size))
    limit = (1.5 * needed + 20) / (np.bincount(cell, speed, shares.size) + _LEAST_WEIGHT)
    while True:
        early = np.flatnonzero(finish < limit[cell])
        found = np.bincount(cell[early], minlength=shares.size)
        if np.all(found >= needed):
            break
        limit[found < needed] *= 100
    ranked = early[np.lexsort((people.key[early], finish[early], cell[early]))]
    rank = np.arange(len(ranked)) - (np.cumsum(found) - found)[cell[ranked]]
    chosen = np.zeros(len(people), bool)
    chosen[ranked[rank < needed[cell[ranked]]]] = True
    return people[chosen]
