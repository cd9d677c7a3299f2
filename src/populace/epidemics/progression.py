"""Taking cases through their course, in continuous time, one day at a go."""

from typing import NamedTuple

import numpy as np

from populace.demography.inputs import AGES
from populace.engine import randomness
from populace.engine.arrays import Array, Floats, Integers, Keys, inlined, kernel
from populace.engine.randomness import draw, unit
from populace.epidemics.course import FIRST, SUSCEPTIBLE, Course, Paths
from populace.epidemics.durations import QUANTILE_BITS
from populace.epidemics.records import CASE, CHANGE, SPELL, copied

IN_HOSPITAL = 2.0
"""In place of a chance of staying at home."""

_DURATION, _BRANCH, _STAYING = map(randomness.name_key, ("duration", "branch", "staying"))
_UNUSED_BITS = np.uint64(64 - QUANTILE_BITS)


class Staying(NamedTuple):
    """Who stays at home with symptoms."""

    share: Floats
    """By zone and age."""
    zone_of_region: Integers
    per_departure: bool


class Persons(NamedTuple):
    """The columns that a new case is made from."""

    birth: Floats
    region: Array
    now: float


def begin(
    rows: Integers, keys: Keys, times: Floats, day: int, persons: Persons, paths: Paths
) -> tuple[Array, Array]:
    """The cases and changes of people who are infected at these fractions of a day."""
    cases, changes = np.empty(len(rows), CASE), np.empty(len(rows), CHANGE)
    _begin(rows, keys, times, day, persons, paths, cases, changes)
    return cases, changes


def advance(
    cases: Array, since: Floats | None, day: int, paths: Paths, staying: Staying
) -> tuple[Array, Array, Array]:
    """The cases that are left at midnight, their changes and their spells. It uses up `cases`.

    `since` gives new cases the fraction of the day at which they begin.
    """
    changes, spells = (np.empty(len(cases) * paths.depth, kind) for kind in (CHANGE, SPELL))
    starts = np.zeros(0) if since is None else since
    left, changed, infectious = _advance(cases, starts, day, paths, staying, changes, spells)
    return cases[:left], copied(changes[:changed]), spells[:infectious]


def confined(cases: Array, course: Course, staying: Staying) -> tuple[Array, Floats]:
    """The rows of those with symptoms or in hospital, and their chance of staying at home."""
    state = course.paths.state[cases["stage"]]
    ill = (course.symptoms | course.hospital)[state].nonzero()[0]
    cases, state = cases.take(ill), state[ill]
    chance = staying.share[staying.zone_of_region[cases["region"]], cases["age"]]
    if not staying.per_departure:
        chance = randomness.uniform(cases["key"], _STAYING) < chance
    return cases["row"], np.where(course.hospital[state], IN_HOSPITAL, chance)


@inlined
def _duration(key: np.uint64, step: int, quantiles: Floats, table: int) -> float:
    return float(quantiles[table, np.int64(draw(key, _DURATION, step) >> _UNUSED_BITS)])


@kernel
def _begin(
    rows: Integers,
    keys: Keys,
    times: Floats,
    day: int,
    persons: Persons,
    paths: Paths,
    cases: Array,
    changes: Array,
) -> None:
    births, regions, now = persons
    quantiles, table = paths.quantiles, paths.table[FIRST]
    for index in range(len(rows)):
        case, row = cases[index], rows[index]
        case.key, case.row, case.began, case.region = keys[index], row, day, regions[row]
        case.stage, case.step, case.age = FIRST, 0, min(int(now - births[row]), AGES - 1)
    # Apart, so that the loop above can wait for many places in memory at once.
    for index in range(len(rows)):
        case, change = cases[index], changes[index]
        case.until = day + times[index] + _duration(case.key, 0, quantiles, table)
        change.time, change.row, change.region = times[index], case.row, case.region
        change.age, change.before, change.after = case.age, SUSCEPTIBLE, FIRST


@kernel
def _advance(
    cases: Array,
    since: Floats,
    day: int,
    paths: Paths,
    staying: Staying,
    changes: Array,
    spells: Array,
) -> tuple[int, int, int]:
    states, infectiousness, symptoms, tables, quantiles, first_branch, onward, cumulative, _ = paths
    shares, zones, per_departure = staying
    left = changed = infectious = 0
    for index in range(len(cases)):
        case = cases[index]
        start = since[index] if len(since) else 0.0
        while case.stage >= FIRST:
            stage, end = case.stage, min(case.until - day, 1.0)
            if infectiousness[stage] > 0 and end > start:
                chance = shares[zones[case.region], case.age] if symptoms[stage] else 0.0
                if chance > 0 and not per_departure:
                    chance = 1.0 if unit(draw(case.key, _STAYING, 0)) < chance else 0.0
                spell = spells[infectious]
                spell.key, spell.row, spell.began = case.key, case.row, case.began
                spell.age, spell.start, spell.end = case.age, start, end
                spell.infectiousness, spell.staying = infectiousness[stage], chance
                infectious += 1
            if end == 1.0:
                break
            branch, number = first_branch[stage], unit(draw(case.key, _BRANCH, case.step))
            while cumulative[branch, case.age] < number:
                branch += 1
            case.stage, case.step, start = onward[branch], case.step + 1, end
            case.until += _duration(case.key, case.step, quantiles, tables[case.stage])
            if states[case.stage] != states[stage]:
                change = changes[changed]
                change.time, change.row, change.region = end, case.row, case.region
                change.age, change.before = case.age, states[stage]
                change.after = states[case.stage]
                changed += 1
        if case.stage >= FIRST:
            cases[left] = case
            left += 1
    return left, changed, infectious
