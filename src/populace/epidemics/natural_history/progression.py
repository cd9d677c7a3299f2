"""Taking cases through their course, in continuous time, one day at a go."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from populace.epidemics.natural_history.course import FIRST, SUSCEPTIBLE, Course, Paths
from populace.epidemics.records import CASE, CHANGE, SPELL, copied
from populace.interface import (
    Array,
    Floats,
    Integers,
    Keys,
    World,
    draw,
    inlined,
    kernel,
    prefetch,
    randomness,
    unit,
)
from populace.model.ages import AGES
from populace.model.durations import QUANTILE_BITS

IN_HOSPITAL = 2.0
"""In place of a chance of staying at home."""

_DURATION, _BRANCH, _STAYING = map(randomness.name_key, ("duration", "branch", "staying"))
_TILE, _AHEAD = 512, 24
_NO_CHANGES = np.empty(0, CHANGE)
_UNUSED_BITS = np.uint64(64 - QUANTILE_BITS)


class Staying(NamedTuple):
    """Who stays at home with symptoms."""

    share: Floats
    """By zone and age."""
    zone_of_region: Integers
    per_departure: bool
    anyone: bool
    zones: Callable[[Array], Integers] | None = None
    """From rows to their zones, where the region does not tell."""


class Persons(NamedTuple):
    """The columns that a new case is made from."""

    birth: Floats
    region: Array
    has_regions: bool
    now: float

    @classmethod
    def of(cls, world: World) -> "Persons":
        birth, region = world.column("birth"), world.column("region")
        return cls(birth, region, len(world.regions) > 1, world.time)


def begin(
    infections: Array, keys: Keys, day: int, persons: Persons, paths: Paths
) -> tuple[Array, Array, bool]:
    """The cases and changes of these contacts' targets, and whether all are idle until midnight."""
    cases, changes = np.empty(len(keys), CASE), np.empty(len(keys), CHANGE)
    durations = paths.quantiles[paths.table[FIRST]]
    earliest = _begin(infections, keys, day, *persons, durations, cases, changes)
    return cases, changes, earliest >= day + 1 and not paths.infectiousness[FIRST]


def lengths_of(cases: Array, paths: Paths) -> Floats:
    """The days that the present stage of each lasts."""
    quantile = randomness.derive_keys(cases["key"], _DURATION, cases["step"]) >> _UNUSED_BITS
    return np.asarray(paths.quantiles[paths.table[cases["stage"]], quantile])


def advance(
    cases: Array, begun: Array | None, day: int, paths: Paths, staying: Staying
) -> tuple[Array, Array, Array]:
    """The cases that are left at midnight, their changes and their spells.

    Those left are the start of `cases`. New ones go on from the changes that have `begun` them.
    """
    room = len(cases) * (paths.depth + 1) + 1
    changes, spells = np.empty(room, CHANGE), np.empty(room, SPELL)
    begun = _NO_CHANGES if begun is None else begun
    share, zones, per_departure, anyone, of_rows = staying
    zones = of_rows(cases["row"]) if of_rows and anyone else zones
    home = share, zones, of_rows is not None, per_departure, anyone
    left, changed, infectious = _advance(cases, begun, day, paths, home, changes, spells)
    return cases[:left], copied(changes[:changed]), spells[:infectious]


def confined(cases: Array, course: Course, staying: Staying) -> tuple[Array, Floats]:
    """The rows of those with symptoms or in hospital, and their chance of staying at home."""
    state = course.paths.state[cases["stage"]]
    ill = (course.symptoms | course.hospital)[state].nonzero()[0]
    cases, state = cases.take(ill), state[ill]
    zones = (
        staying.zones(cases["row"]) if staying.zones else staying.zone_of_region[cases["region"]]
    )
    chance = staying.share[zones, cases["age"]]
    if not staying.per_departure:
        chance = randomness.uniform(cases["key"], _STAYING) < chance
    return cases["row"], np.where(course.hospital[state], IN_HOSPITAL, chance)


@inlined
def _quantile(key: np.uint64, step: int) -> np.uint64:
    return draw(key, _DURATION, step) >> _UNUSED_BITS


@kernel
def _begin(
    infections: Array,
    keys: Keys,
    day: int,
    births: Floats,
    regions: Array,
    has_regions: bool,
    now: float,
    durations: Floats,
    cases: Array,
    changes: Array,
) -> float:
    """Returns when the first of them leaves its first stage."""
    earliest = np.inf
    for index in range(len(keys)):
        ahead = infections[np.uint64(min(index + _AHEAD, len(keys) - 1))].target
        prefetch(births, ahead)
        prefetch(regions, ahead * has_regions)
        infection, case, change = infections[index], cases[index], changes[index]
        row = np.uint32(infection.target)
        age = min(int(now - births[row]), AGES - 1)
        case.region = regions[row] if has_regions else 0
        case.key, case.row, case.began = keys[index], infection.target, day
        case.stage, case.step, case.age = FIRST, 0, age
        case.until = day + infection.time + durations[_quantile(keys[index], 0)]
        change.time, change.row, change.region = infection.time, infection.target, case.region
        change.age, change.before, change.after = age, SUSCEPTIBLE, FIRST
        change.setting, earliest = infection.setting, min(earliest, case.until)
    return earliest


@inlined
def _fill(spell: Any, case: Any, start: float, end: float, infectiousness: float) -> np.uint64:
    """1 if it is a spell at all. Writing it anyway costs less than a mispredicted branch."""
    spell.key, spell.row, spell.began, spell.age = case.key, case.row, case.began, case.age
    spell.start, spell.end, spell.infectiousness, spell.staying = start, end, infectiousness, 0
    spell.stage = case.stage
    return np.uint64(min(infectiousness, end - start) > 0)


@inlined
def _chance_of_staying(case: Any, share: float, per_departure: bool) -> float:
    return share if per_departure else 1.0 * (unit(draw(case.key, _STAYING, 0)) < share)


@kernel
def _advance(
    cases: Array,
    begun: Array,
    day: int,
    paths: Paths,
    staying: tuple[Floats, Integers, bool, bool, bool],
    changes: Array,
    spells: Array,
) -> tuple[int, int, int]:
    """A tile's cases live out their stage, and then each round takes those due one further."""
    states, infectiousness, symptoms, tables, quantiles, first_branch, onward, cumulative, _ = paths
    shares, zones, by_case, per_departure, anyone_stays = staying
    due, stages, lengths = np.empty(_TILE, np.uint32), np.empty(_TILE, np.uint16), np.empty(_TILE)
    over = np.empty(len(cases) + 1, np.uint32)
    waiting = ended = changed = infectious = np.uint64(0)
    for first in range(0, len(cases), _TILE):
        for index in range(np.uint64(first), np.uint64(min(first + _TILE, len(cases)))):
            case, spell = cases[index], spells[infectious]
            stage, end = np.uint16(case.stage), min(case.until - day, 1.0)
            start = begun[index].time if len(begun) else 0.0
            infectious += _fill(spell, case, start, end, infectiousness[stage])
            if anyone_stays:
                zone = zones[np.int64(index) if by_case else np.int64(case.region)]
                share = shares[zone, case.age] * symptoms[stage]
                spell.staying = _chance_of_staying(case, share, per_departure)
            due[waiting] = index
            waiting += np.uint64(end < 1)
        # A case that goes round a loop more often than there is room for catches up tomorrow.
        for _round in range(paths.depth):
            turns, waiting = waiting, np.uint64(0)
            for turn in range(turns):
                case = cases[due[turn]]
                branch = np.uint64(first_branch[np.uint16(case.stage)])
                if cumulative[branch, case.age] < 1:
                    number = unit(draw(case.key, _BRANCH, case.step))
                    while cumulative[branch, case.age] < number:
                        branch += np.uint64(1)
                stage = stages[turn] = np.uint16(onward[branch])
                quantile = _quantile(case.key, case.step + 1)
                lengths[turn] = quantiles[np.uint64(tables[stage]), quantile]
            for turn in range(turns):
                position, stage = due[turn], stages[turn]
                case, spell, change = cases[position], spells[infectious], changes[changed]
                start, until = case.until - day, case.until + lengths[turn]
                before, after = states[np.uint16(case.stage)], states[stage]
                change.time, change.row, change.region = start, case.row, case.region
                change.age, change.before, change.after = case.age, before, after
                changed += np.uint64(before != after)
                end = min(until - day, 1.0)
                infectious += _fill(spell, case, start, end, infectiousness[stage])
                if anyone_stays:
                    zone = zones[np.int64(position) if by_case else np.int64(case.region)]
                    share = shares[zone, case.age] * symptoms[stage]
                    spell.staying = _chance_of_staying(case, share, per_departure)
                case.stage, case.step, case.until = stage, case.step + 1, until
                due[waiting] = over[ended] = position
                waiting += np.uint64((stage >= FIRST) & (end < 1))
                ended += np.uint64(stage < FIRST)
        waiting = np.uint64(0)
    left, last = len(cases) - np.int64(ended), len(cases) - 1
    for position in over[:ended]:
        if position < left:
            while cases[last].stage < FIRST:
                last -= 1
            cases[position] = cases[last]
            last -= 1
    return int(left), int(changed), int(infectious)
