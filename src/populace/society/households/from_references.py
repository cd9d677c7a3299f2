"""Households drawn from reference households, as in Stride, that still meet the census exactly.

The references are weighted until their ages match the region's. After the draw, seats and people
are paired in the order of age, which moves each seat's age as little as can be.
"""

import numpy as np

from populace.interface import FEMALE, MALE, Array, Floats, Integers, draw, kernel, randomness, unit
from populace.model.ages import AGES
from populace.society.grouping import apportioned, spans
from populace.society.households.sizes import SIZES
from populace.society.plan import ADULT_AGE, References

_BAND_OF_AGE = np.searchsorted([3, 6, 12, ADULT_AGE, *range(25, 86, 5)], np.arange(AGES), "right")
_BANDS = int(_BAND_OF_AGE[-1]) + 1
_ROUNDS = 60


def weighted(references: References, people: Floats, shares: Floats) -> References:
    """Raked to people by age and, unless they are all 0, to shares of households by size."""
    target = np.bincount(_BAND_OF_AGE, people, _BANDS) / people.sum()
    weights = references.weights / references.weights.sum()
    _rake(references.sizes, _BAND_OF_AGE[references.ages], target, shares, weights)
    return references._replace(weights=weights)


def size_shares(references: References) -> Floats:
    households = np.bincount(references.sizes, references.weights, len(SIZES))
    return np.asarray(households / households.sum())


def seat_references(
    people: Integers, sizes: Array, references: References, key: np.uint64
) -> Array:
    """For each seat of these households, `sex * AGES + age`. `sizes` must be in rising order."""
    firsts = np.cumsum(references.sizes) - references.sizes
    drawn = []
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        # A size that no reference has takes the nearest, cut short or with members repeated.
        apart = np.abs(references.sizes - size)
        alike = np.flatnonzero(apart == apart.min())
        offset = float(randomness.uniform(key, np.uint64(1), size)[0])
        chosen = np.repeat(alike, apportioned(references.weights[alike], count, offset))
        places = spans(np.zeros(count, int), np.full(count, size)).reshape(count, size)
        places = firsts[chosen, None] + places % references.sizes[chosen, None]
        drawn.append(references.ages[places].ravel().astype(np.uint8))
    wanted = np.concatenate(drawn)
    noise = randomness.uniform(key, np.uint64(2), np.arange(len(wanted))).astype(np.float32)
    # Each household's eldest comes first, and must be an adult whatever else is short.
    heads = np.cumsum(sizes) - sizes
    noise[heads] += np.where(wanted[heads] < ADULT_AGE, AGES, 0)
    order = np.argsort(wanted + noise.astype(np.float64))
    is_head = np.zeros(len(wanted), bool)
    is_head[heads] = True
    others = np.flatnonzero(~is_head[order])[: people[:, :ADULT_AGE].sum()]
    order = np.append(order[others], np.delete(order, others))
    seats = np.empty(len(wanted), np.uint8)
    seats[order] = np.repeat(np.arange(AGES, dtype=np.uint8), people.sum(axis=0))
    _give_sexes(sizes, people.copy(), key, seats)
    return seats


@kernel
def _rake(
    sizes: Integers, bands: Integers, target: Floats, shares: Floats, weights: Floats
) -> None:
    """Each household moves by the mean of its members' corrections."""
    for _ in range(_ROUNDS):
        people, households = np.zeros(len(target)), np.zeros(len(shares))
        member, all_people, all_households = 0, 0.0, 0.0
        for household in range(len(sizes)):
            households[sizes[household]] += weights[household]
            all_households += weights[household]
            all_people += weights[household] * sizes[household]
            for _ in range(sizes[household]):
                people[bands[member]] += weights[household]
                member += 1
        worst = 0.0
        for band in range(len(target)):
            if people[band] > 0:
                worst = max(worst, abs(target[band] - people[band] / all_people))
                people[band] = min(max(target[band] * all_people / people[band], 0.5), 2.0)
        for size in range(len(shares)):
            if shares[size] > 0 and households[size] > 0:
                worst = max(worst, abs(shares[size] - households[size] / all_households))
                households[size] = shares[size] * all_households / households[size]
            else:
                households[size] = 1.0
        if worst < 3e-4:
            return
        member = 0
        for household in range(len(sizes)):
            correction = 0.0
            for _ in range(sizes[household]):
                correction += people[bands[member]]
                member += 1
            weights[household] *= correction / sizes[household] * households[sizes[household]]


@kernel
def _give_sexes(sizes: Array, left: Integers, key: np.uint64, seats: Array) -> None:
    """References have no sexes. Two eldest of like age are a man and a woman while both last."""
    given = np.zeros(len(seats), np.bool_)
    for turn in range(2):
        end = 0
        for household in range(len(sizes)):
            first, end = end, end + sizes[household]
            if turn == 0 and end - first > 1:
                one, two = int(seats[first]), int(seats[first + 1])
                couple = two >= ADULT_AGE and abs(one - two) <= 15
                chance = unit(draw(key, np.uint64(3), household))
                # A lone parent is mostly the mother, and the elder of a couple the man.
                sex = MALE if chance < (0.75 if couple else 0.2) else FEMALE
                for seat in range(first, first + 1 + couple):
                    if left[sex, seats[seat]] > 0:
                        left[sex, seats[seat]] -= 1
                        seats[seat], given[seat] = seats[seat] + sex * AGES, True
                    sex = 1 - sex
            for seat in range(first, end if turn == 1 else first):
                if not given[seat]:
                    age = seats[seat]
                    chance = unit(draw(key, np.uint64(4), seat))
                    man = chance * (left[MALE, age] + left[FEMALE, age]) < left[MALE, age]
                    sex = MALE if man else FEMALE
                    left[sex, age] -= 1
                    seats[seat] = age + sex * AGES
