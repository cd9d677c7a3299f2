"""A daily routine in compiled code: where somebody is at a moment, and whom they meet there.

Where people are is a pure function of their key and the day, so it is worked out only for the
infectious and for those around them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from populace.epidemics.contacts.outings import Flows, destination, origin_of
from populace.epidemics.inputs import BUS, HOUSEHOLD, LEISURE, VISIT, WORK
from populace.epidemics.natural_history.progression import IN_HOSPITAL
from populace.interface import (
    Array,
    Flags,
    Floats,
    Integers,
    Keys,
    draw,
    exponential,
    inlined,
    uncounted,
    unit,
)
from populace.model.ages import AGES
from populace.society.pools import Pools

NIGHT, WAY_OUT, DAYTIME, WAY_BACK, EVENING = range(5)
_BOARD, _WALK, _GO_OUT, _PASTIME, _WHERE, _DRAWS_A_DAY = range(6)
_TRIES = 200
# Numba's int() keeps a narrow type, and would compile each helper once for each width.
_wide = cast(Callable[[Any], int], np.int64)


class Residents(NamedTuple):
    """Columns by row. `staying` and `bus` may be empty."""

    key: Keys
    birth: Floats
    sex: Array
    region: Array
    household: Array
    day_pool: Array
    bus: Array
    leisure: Array
    staying: Array
    setting_of_pool: Array


class Today(NamedTuple):
    number: int
    now: float
    day_off: bool
    schools_closed: bool
    closed: Flags
    zone_of_region: Integers
    zone_of_row: Integers
    outings: Floats
    """By sex, the share who pay a visit, and that plus the share who go to a venue."""
    stream: np.uint64
    household_size: float


@inlined
def _lot(key: np.uint64, stream: np.uint64, day: int, purpose: int) -> float:
    return unit(draw(key, stream, day * _DRAWS_A_DAY + purpose))


@uncounted
def place_of(row: int, staying: float, phase: int, people: Residents, today: Today) -> int:
    """The setting that somebody is in. Each departure from home fails with the chance `staying`."""
    if phase == NIGHT or staying >= 1 or (today.day_off and not DAYTIME <= phase <= WAY_BACK):
        return HOUSEHOLD
    key, day, stream, closed = people.key[row], today.number, today.stream, today.closed
    by_row = today.zone_of_row
    zone = by_row[row] if len(by_row) else today.zone_of_region[people.region[row]]
    age, out = min(int(today.now - people.birth[row]), AGES - 1), False
    if not today.day_off:
        setting, rides = HOUSEHOLD, False
        if people.day_pool[row] >= 0:
            setting = int(people.setting_of_pool[people.day_pool[row]])
            out = not closed[setting, zone, age] and (setting == WORK or not today.schools_closed)
            rides = out and len(people.bus) > 0 and people.bus[row] >= 0
            rides = rides and not closed[BUS, zone, age]
        boards = rides and _lot(key, stream, day, _BOARD) >= staying
        out = boards or (out and _lot(key, stream, day, _WALK) >= staying)
        if phase == WAY_OUT:
            return BUS if boards else HOUSEHOLD
        if phase != EVENING:
            return HOUSEHOLD if not out else BUS if rides and phase == WAY_BACK else setting
    number, sex = _lot(key, stream, day, _PASTIME), people.sex[row]
    if number >= today.outings[sex, 1] or (not out and _lot(key, stream, day, _GO_OUT) < staying):
        return HOUSEHOLD
    setting = VISIT if number < today.outings[sex, 0] else LEISURE
    return HOUSEHOLD if closed[setting, zone, age] else setting


@inlined
def _member(pools: Pools, pool: int, number: float) -> int:
    size = pools.sizes[pool]
    return _wide(pools.members[pools.starts[pool] + int(number * size)]) if size else -1


@inlined
def _staying(staying: Array, row: int) -> float:
    return float(staying[row]) if len(staying) else 0.0


@uncounted
def _from_list(
    row: int, key: np.uint64, since: int, pick: float, pools: Pools, pool: int, rule: Floats
) -> int:
    """Somebody on a one-sided list, whose places each change hands with a daily chance."""
    others, size, turnover = pools.sizes[pool] - 1, rule[0], rule[1]
    if others < 1:
        return -1
    if others > size:
        slot = draw(key, np.uint64(pool), int(pick * size))
        while since > 0 and unit(draw(slot, np.uint64(0), since)) * size >= turnover:
            since -= 1
        pick = unit(draw(slot, np.uint64(1), since))
    target = pools.members[pools.starts[pool] + int(pick * others)]
    return int(target if target != row else pools.members[pools.starts[pool] + others])


@uncounted
def _at_venue(
    row: int,
    key: np.uint64,
    phase: int,
    goal: int,
    people: Residents,
    today: Today,
    venues: Pools,
    flows: Flows,
) -> int:
    """Somebody who is at a venue today, from where this one draws its guests."""
    for turn in range(_TRIES):
        lot = draw(key, np.uint64(0), turn)
        other = _member(venues, origin_of(flows, goal, lot), unit(lot))
        if other >= 0 and other != row and place_of(other, 0.0, phase, people, today) == LEISURE:
            return other
    return -1


@uncounted
def _host(
    own: int, key: np.uint64, goal: int, households: Array, homes: Pools, venues: Pools
) -> int:
    """Another household. Large ones are found more often by their members, which a test undoes."""
    for turn in range(_TRIES):
        member = _member(venues, goal, unit(draw(key, np.uint64(2), turn)))
        home = int(households[member]) if member >= 0 else -1
        if (
            home >= 0
            and home != own
            and unit(draw(key, np.uint64(3), turn)) * homes.sizes[home] < 1
        ):
            return home
    return -1


@uncounted
def _add_visitors(
    row: int,
    home: int,
    phase: int,
    goal: int,
    people: Residents,
    today: Today,
    venues: Pools,
    flows: Flows,
    present: Integers,
    company: int,
) -> int:
    """Of those who would come to this door if everyone paid a visit, the ones who do."""
    door = draw(np.uint64(home), today.stream + np.uint64(1), today.number)
    callers = flows.arriving[flows.first_origin[goal + 1] - 1]
    callers *= today.household_size / max(venues.sizes[goal], 1)
    for turn in range(len(present) - company):
        callers -= exponential(unit(draw(door, np.uint64(0), turn)))
        if callers <= 0:
            break
        lot = draw(door, np.uint64(1), turn)
        other = _member(venues, origin_of(flows, goal, lot), unit(lot))
        if other >= 0 and other != row and people.household[other] != home:
            staying, present[company] = _staying(people.staying, other), other
            company += place_of(other, staying, phase, people, today) == VISIT
    return company


@uncounted
def meet(
    points: Array,
    spells: Array,
    people: Residents,
    today: Today,
    homes: Pools,
    days: Pools,
    buses: Pools,
    venues: Pools,
    flows: Flows,
    starts: Floats,
    lists: Floats,
    chances: Floats,
    ceilings: Floats,
    state: Array,
    transmission: float,
    present: Integers,
    contacts: Array,
) -> int:
    """`starts` begin the phases, and `chances` are of infection by setting and the two ages.

    Whether the target of a contact outside a home keeps to their own is left to the caller.
    """
    count = 0
    for index in range(len(points)):
        point, spell = points[index], spells[points[index].spell]
        row, phase = _wide(spell.row), _wide(0)
        for start in starts:
            phase += point.time >= start
        phase %= len(starts)
        setting = place_of(row, np.float64(spell.staying), phase, people, today)
        if point.height >= transmission * ceilings[setting, spell.age]:
            continue
        target, goal, home = -1, _wide(people.leisure[row]), _wide(people.household[row])
        outing = draw(people.key[row], today.stream, today.number * _DRAWS_A_DAY + _WHERE)
        if setting in (LEISURE, VISIT):
            if goal < 0:
                continue
            goal = destination(flows, goal, outing)
        if setting == LEISURE:
            key = np.uint64(point.pick * 2.0**52)
            target = _at_venue(row, key, phase, goal, people, today, venues, flows)
        elif setting in (HOUSEHOLD, VISIT):
            if setting == VISIT:
                home = _host(home, outing, goal, people.household, homes, venues)
            hosts = _wide(0)
            for at in range(min(homes.sizes[home], len(present)) if home >= 0 else 0):
                other = present[hosts] = _wide(homes.members[homes.starts[home] + at])
                staying = _staying(people.staying, other)
                if other != row and staying < IN_HOSPITAL:
                    hosts += place_of(other, staying, phase, people, today) == HOUSEHOLD
            company = hosts
            is_free_time = DAYTIME <= phase <= WAY_BACK if today.day_off else phase == EVENING
            if is_free_time and goal >= 0 and home >= 0:
                company = _add_visitors(
                    row, home, phase, goal, people, today, venues, flows, present, hosts
                )
            if company:
                target = present[int(point.pick * company)]
                setting = setting if int(point.pick * company) < hosts else VISIT
        else:
            since, rides = today.number - spell.began, setting == BUS
            pool = _wide(people.bus[row] if rides else people.day_pool[row])
            key, pools = spell.key + np.uint64(setting << 32), buses if rides else days
            target = _from_list(row, key, since, point.pick, pools, pool, lists[int(rides)])
            if target >= 0 and place_of(target, 0.0, phase, people, today) != setting:
                continue
        if target < 0 or state[target] != 0:
            continue
        age = min(int(today.now - people.birth[target]), AGES - 1)
        contact = contacts[count]
        contact.time, contact.key, contact.began = point.time, spell.key, spell.began
        contact.source, contact.target, contact.setting = row, target, setting
        contact.stage = spell.stage
        contact.level = point.height / chances[setting, spell.age, age]
        count += contact.level < transmission
    return count
