"""Finding each person's next event.

For a person, hazard and year, draws 0, 2, 4, ... give the heights of points, as running sums of
Exp(1), and draws 1, 3, 5, ... their times. A point is an event if it lies below the hazard.

Kinds of event are numbered: the hazards, then the birthday, then the scheduled events. At equal
times a birthday comes first and a scheduled event last.

People are taken a tile at a time, through short loops without branches: those keep their values
in registers, and let cache misses overlap.
"""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Flags, Floats, Integers, Keys, kernel
from populace.engine.calendar import TICK
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, PRESENT, Blocks
from populace.engine.randomness import draw, exponential, unit
from populace.engine.scanning import Columns, first_point
from populace.engine.timers import END, Nodes

_TILE = 512
_NO_EVENT = -1


class Plans(NamedTuple):
    """At most one event for each person."""

    row: Array
    time: Floats
    kind: Array
    level: Floats  # The point's height as a share of the tables' product.
    last: Flags  # Whatever the event changes, no point or birthday can follow it this year.

    @classmethod
    def empty(cls, size: int) -> "Plans":
        return cls._make(np.empty(size, kind) for kind in (np.int32, float, np.int16, float, bool))


class _Tile(NamedTuple):
    row: Array
    key: Keys
    now: Floats
    birthday: Floats
    turning: Array
    sex: Array
    region: Array
    cell: Array  # Sex and turning, as a place in the packed bounds.
    earliest: Floats
    kind: Array
    level: Floats
    chances: Array  # The points and birthdays that could be events, whatever the person's state.


@kernel
def plan(
    rows: Integers,
    after: Floats,
    blocks: Blocks,
    columns: Columns,
    packed: PackedYear,
    timers: Nodes,
    plans: Plans,
) -> int:
    """Fill `plans` with each person's first event after their time, and return their number.

    For those whose time is infinite, only scheduled events are looked for.
    """
    whole, real = np.empty((7, _TILE), np.uint32), np.empty((4, _TILE))
    tile = _Tile(
        whole[0], np.empty(_TILE, np.uint64), real[0], real[1], whole[1], whole[2],
        whole[3], whole[4], real[2], whole[5].view(np.int32), real[3], whole[6],
    )  # fmt: skip
    row, now, earliest, kind, level = tile.row, tile.now, tile.earliest, tile.kind, tile.level
    chances, hazards = tile.chances, len(packed.streams)
    sides = np.empty((len(packed.layouts), 2, _TILE))
    heads, timer_times, timer_kinds, next_timers = timers
    planned_row, planned_time, planned_kind, planned_level, planned_last = plans
    planned = index = 0
    while index < len(rows):
        size = 0
        while size < _TILE and index < len(rows):
            row[size], now[size] = rows[index], after[index]
            size += (after[index] < np.inf) | (len(heads) > 0 and heads[rows[index]] != END)
            index += 1
        size = _fetch(tile, size, blocks.cohort, columns, packed)
        for hazard in range(hazards):
            _try_hazard(tile, size, hazard, packed, columns.states, sides)
        for person in range(size if len(heads) else 0):
            node = heads[row[person]]
            while node != END:
                if (timer_times[node], timer_kinds[node]) < (earliest[person], kind[person]):
                    earliest[person], kind[person] = timer_times[node], timer_kinds[node]
                node = next_timers[node]
        for person in range(size):
            planned_row[planned], planned_time[planned] = row[person], earliest[person]
            planned_kind[planned], planned_level[planned] = kind[person], level[person]
            spent = chances[person] <= (kind[person] <= hazards)
            planned_last[planned] = spent | (now[person] == np.inf)
            planned += kind[person] != _NO_EVENT
    return planned


@kernel
def _fetch(tile: _Tile, size: int, cohorts: Integers, columns: Columns, packed: PackedYear) -> int:
    """Keep those who are present, fill in the tile, and start each with their birthday."""
    row, key, now, birthday, turning, sex, region, cell, earliest, kind, _, chances = tile
    keys, births, regions, status, _ = columns
    year, birthdays, hazards = packed.year, packed.birthdays, len(packed.streams)
    kept = 0
    for person in range(size):
        row[kept], now[kept] = row[person], now[person]
        kept += status[row[person]] == PRESENT
    for person in range(kept):
        key[person], birthday[person] = keys[row[person]], births[row[person]]
    several_regions = packed.starts.shape[1] > 1
    for person in range(kept):
        region[person] = regions[row[person]] if several_regions else 0
    for person in range(kept):
        cohort = cohorts[row[person] // BLOCK]
        age = year - (cohort >> 1)
        place = min(age, len(birthdays) - 1)
        sex[person], turning[person] = cohort & 1, age
        cell[person] = ((cohort & 1) * len(birthdays) + place) * hazards
        birthday[person] += age
        celebrates = birthdays[place] & (birthday[person] > now[person])
        earliest[person] = birthday[person] if celebrates else year + 1.0
        kind[person], chances[person] = hazards if celebrates else _NO_EVENT, celebrates
    return kept


@kernel
def _try_hazard(
    tile: _Tile, size: int, hazard: int, packed: PackedYear, states: Array, sides: Floats
) -> None:
    """Let a hazard's points take the place of later events."""
    row, key, now, birthday, turning, sex, region, cell, earliest, kind, level, chances = tile
    year, streams, _, _, _, first_factor, starts, layouts, periods, values = packed
    bounds, thresholds = packed.bounds.ravel()[hazard:], packed.thresholds[0].ravel()[hazard:]
    stream, factors = streams[hazard], range(first_factor[hazard], first_factor[hazard + 1])
    who, their_key = np.empty(_TILE, np.uint16), np.empty(_TILE, np.uint64)
    room = np.empty((5, _TILE))
    bound, height, gap, time, rate = room[0], room[1], room[2], room[3], room[4]

    for person in range(size):
        their_key[person] = first_point(key[person], stream)
    count = 0
    for person in range(size):
        who[count], bound[person], height[count] = person, 1.0, 0.0
        count += np.int64(their_key[person]) < thresholds[cell[person]]

    # Each factor's value before and after the birthday, and from them each person's own bound.
    for factor in factors:
        column, state_stride, sex_stride, last_age = layouts[factor]
        floor = 0.0 if periods[factor, 0] <= year and periods[factor, 1] >= year + 1 else 1.0
        for index in range(count):
            person = who[index]
            first = starts[factor, region[person]] + sex[person] * sex_stride
            if column >= 0:
                first += states[column, row[person]] * state_stride
            age = np.int64(turning[person])
            before = values[np.uint64(first + min(max(age - 1, 0), last_age))]
            later = values[np.uint64(first + min(age, last_age))]
            sides[factor, 0, person], sides[factor, 1, person] = before, later
            bound[person] *= max(before, later, floor)

    point = 0
    while count:
        kept = 0
        for index in range(count):
            person = who[index]
            number = unit(draw(key[person], stream, 2 * point))
            # An exponential is at least the uniform number that it comes from.
            at_least = height[index] + number
            chances[person] += at_least < bounds[cell[person]]
            who[kept], their_key[kept] = person, key[person]
            gap[kept], height[kept] = number, height[index]
            kept += at_least < bound[person]
        count = kept
        for index in range(count):
            height[index] += exponential(gap[index])
            ticks = np.int64(draw(their_key[index], stream, 2 * point + 1) >> np.uint64(32))
            time[index], rate[index] = year + (2 * ticks + 1) * TICK, 1.0
        for factor in factors:
            start, end = periods[factor]
            for index in range(count):
                side = sides[factor, np.uint8(time[index] >= birthday[who[index]]), who[index]]
                rate[index] *= side if (start <= time[index]) & (time[index] < end) else 1.0
        for index in range(count):
            person = who[index]
            in_time = (now[person] < time[index]) & (time[index] < earliest[person])
            hit = in_time & (height[index] < rate[index])
            earliest[person] = time[index] if hit else earliest[person]
            kind[person] = hazard if hit else kind[person]
            level[person] = height[index] / rate[index] if hit else level[person]
        point += 1
