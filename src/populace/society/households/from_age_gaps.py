"""Plausible families from age gaps.

A seat is filled by offering it to people at random until one is welcome. Children go first and
bring a parent, then come partners, couples and further adults. Whoever is left lives alone.
"""

import numpy as np

from populace.interface import (
    FEMALE,
    MALE,
    Array,
    Floats,
    Integers,
    draw,
    inlined,
    kernel,
    randomness,
    unit,
)
from populace.model.ages import AGES
from populace.society.households import affinity as rules
from populace.society.households.affinity import Affinity
from populace.society.plan import ADULT_AGE

_LONE_PARENTS = 0.13
_LONE_FATHERS = 0.15  # Of lone parents.
_WITHOUT_PARTNER = 0.1  # Of the heads of households that have only adults.
_OFFERS = 120
_MINORS = 2  # The third queue, after the men and the women.
_CHILD, _PARENT, _HEAD, _PARTNER, _OTHER, _SINGLE = range(6)


def seat_families(people: Integers, sizes: Array, affinity: Affinity, key: np.uint64) -> Array:
    """For each seat of these households, `sex * AGES + age`. `people` is by sex and age."""
    cells = np.arange(2 * AGES, dtype=np.uint8).reshape(2, AGES)
    parts = (np.s_[MALE, ADULT_AGE:], np.s_[FEMALE, ADULT_AGE:], np.s_[:, :ADULT_AGE])
    queues = [np.repeat(cells[part].ravel(), people[part].ravel()) for part in parts]
    waiting = np.array([len(queue) for queue in queues])
    seats = np.concatenate(queues)
    if waiting[_MINORS] < len(seats):
        children = _children(sizes, int(waiting[_MINORS]), key)
        firsts = np.cumsum(waiting) - waiting
        _seat(seats.copy(), firsts, waiting, sizes, children, *affinity, key, seats)
    return seats


def _children(sizes: Array, minors: int, key: np.uint64) -> Array:
    """How many each household has. All seats but the first compete, the second seldom."""
    children = np.zeros(len(sizes), np.int32)
    if minors:
        scores = np.empty(sizes.sum() - len(sizes))
        _score_seats(sizes, randomness.derive_keys(key, np.uint64(1))[0], scores)
        taken = scores <= np.partition(scores, minors - 1)[minors - 1]
        shared = np.flatnonzero(sizes > 1)
        firsts = np.cumsum(sizes[shared] - 1) - (sizes[shared] - 1)
        children[shared] = np.add.reduceat(taken, firsts, dtype=np.int32)
    return children


@kernel
def _score_seats(sizes: Array, key: np.uint64, scores: Floats) -> None:
    seat = 0
    for household in range(len(sizes)):
        size = sizes[household]
        shared = unit(draw(key, np.uint64(1), household))
        lone_parent = unit(draw(key, np.uint64(2), household)) < _LONE_PARENTS
        for place in range(size - 1):
            score = (shared + 0.6 * unit(draw(key, np.uint64(3), seat))) / min(size, 4)
            scores[seat] = score + (10 if place == 0 and not lone_parent else 0)
            seat += 1


@inlined
def _parenthood(by_gap: Floats, cell: int, child: int) -> float:
    relation = rules.MOTHER if cell // AGES == FEMALE else rules.FATHER
    return float(by_gap[relation, AGES + cell % AGES - child % AGES])


@inlined
def _coupling(by_gap: Floats, one: int, other: int) -> float:
    gap = one % AGES - other % AGES
    return float(by_gap[rules.COUPLE, AGES + (gap if one // AGES == MALE else -gap)])


@kernel
def _seat(
    queues: Array,
    firsts: Integers,
    waiting: Integers,
    sizes: Array,
    children: Array,
    by_gap: Floats,
    by_age: Floats,
    key: np.uint64,
    seats: Array,
) -> None:
    """A household's seats are its children's, the head's, the partner's and the others'."""
    draws = 0
    for turn in range(5):
        end = 0
        for household in range(len(sizes)):
            size, first = sizes[household], end
            head, end = first + children[household], first + size
            chance = unit(draw(key, np.uint64(4), household))
            if size == 1:
                begin, stop = first, end if turn == 4 else first
            elif turn == 3:
                begin, stop = head + 2, end
            elif head > first:
                begin = first if turn == 0 else head + 1
                stop = min(head + 1 + turn, end) if turn < 2 else first
            else:
                begin, stop = first, first + 2 if turn == 2 else first
            for seat in range(begin, stop):
                if seat < head:
                    role, queue = _CHILD, _MINORS
                elif seat == head and head > first:
                    alone = end == head + 1 and chance < _LONE_FATHERS
                    role, queue = _PARENT, MALE if alone else FEMALE
                elif seat == head and size > 1:
                    role, queue = _HEAD, FEMALE
                elif seat == head + 1 and (head > first or chance > _WITHOUT_PARTNER):
                    role, queue = _PARTNER, 1 - int(seats[head]) // AGES
                else:
                    role = _OTHER if size > 1 else _SINGLE
                    adults = waiting[MALE] + waiting[FEMALE]
                    man = unit(draw(key, np.uint64(5), seat)) * adults < waiting[MALE]
                    queue = MALE if man else FEMALE
                if not waiting[queue]:
                    queue = 1 - queue
                eldest, youngest = 0, AGES
                for child in range(first, min(head, seat)):
                    eldest = max(eldest, seats[child] % AGES)
                    youngest = min(youngest, seats[child] % AGES)

                chosen, best = 0, -1.0
                for _ in range(_OFFERS):
                    draws += 2
                    place = firsts[queue] + int(unit(draw(key, key, draws)) * waiting[queue])
                    cell, welcome = int(queues[place]), 1.0
                    age = cell % AGES
                    if role == _CHILD and seat > first:
                        gap = age - eldest if 2 * age > eldest + youngest else youngest - age
                        welcome = by_gap[rules.SIBLING, AGES + gap]
                    elif role == _PARENT:
                        welcome = _parenthood(by_gap, cell, eldest)
                        welcome = (welcome * _parenthood(by_gap, cell, youngest)) ** 0.5
                        welcome += 1e-6 * (age - eldest > rules.FATHER_GAPS[0])
                    elif role == _HEAD:
                        welcome = by_age[rules.PARTNERED if size == 2 else rules.ESTABLISHED, age]
                    elif role == _PARTNER:
                        welcome = _coupling(by_gap, cell, int(seats[head]))
                        if head > first and _parenthood(by_gap, cell, eldest) == 0:
                            welcome *= 0.01
                    elif role == _OTHER:
                        attraction = competition = 0.0
                        for present in range(head, seat):
                            other = int(seats[present])
                            attraction = max(
                                attraction,
                                _parenthood(by_gap, other, cell),
                                _parenthood(by_gap, cell, other),
                            )
                            if other // AGES == cell // AGES and present < head + 2:
                                rivalry = by_gap[rules.RIVAL, AGES + age - other % AGES]
                                competition = max(competition, rivalry)
                        welcome = rules.BASE + rules.ATTRACTION * attraction
                        welcome = min(max(welcome - rules.COMPETITION * competition, 0.0), 1.0)
                        welcome *= by_age[rules.LODGING, age]
                    accepted = unit(draw(key, key, draws + 1)) < welcome
                    if accepted or welcome > best:
                        chosen, best = place, welcome
                    if accepted:
                        break
                seats[seat] = queues[chosen]
                waiting[queue] -= 1
                queues[chosen] = queues[firsts[queue] + waiting[queue]]
