"""The kernels that find each person's next event.

For a person, hazard and year, draws 0, 2, 4, ... give the heights of points, as running sums of
Exp(1), and draws 1, 3, 5, ... their times. A point is an event if it lies below the hazard.

Kinds of event are numbered: the hazards, then the birthday, then the scheduled events. At equal
times a birthday comes first and a scheduled event last.
"""

import math
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, Keys, inlined, kernel
from populace.engine.calendar import TICK
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, PRESENT, Blocks
from populace.engine.randomness import draw, unit
from populace.engine.timers import END, Nodes

_TILE = 256


class Columns(NamedTuple):
    key: Keys
    birth: Floats
    region: Array
    status: Array
    states: Array


class Plans(NamedTuple):
    """At most one event for each person."""

    row: Integers
    time: Floats
    kind: Array
    level: Floats  # The point's height as a share of the tables' product.


@kernel
def find_candidates(
    first_block: int,
    last_block: int,
    blocks: Blocks,
    columns: Columns,
    packed: PackedYear,
    timers: Nodes,
    rows: Integers,
) -> int:
    """Fill `rows` with all who may have an event this year, and return their number.

    The loops over a block have no branch and no look-up, so they compile to vector instructions.
    """
    marks = np.empty(BLOCK, np.uint8)
    words = marks.view(np.uint64)
    found = 0
    for block in range(first_block, last_block):
        if blocks.present[block] == 0:
            continue
        start = block * BLOCK
        sex = blocks.cohort[block] % 2
        turning = min(packed.year - blocks.cohort[block] // 2, len(packed.birthdays) - 1)
        keys, status = columns.key[start : start + BLOCK], columns.status[start : start + BLOCK]
        everyone = packed.birthdays[turning]
        for index in range(BLOCK):
            marks[index] = everyone
        for hazard in range(len(packed.streams)):
            stream, threshold = packed.streams[hazard], packed.thresholds[sex, turning, hazard]
            if threshold > 0:
                for index in range(BLOCK):
                    marks[index] |= _first_point(keys[index], stream) < threshold
        if len(timers.head):
            heads = timers.head[start : start + BLOCK]
            for index in range(BLOCK):
                marks[index] |= heads[index] != END
        for index in range(BLOCK):
            marks[index] &= status[index] == PRESENT
        for word in range(len(words)):
            if words[word]:
                for index in range(8 * word, 8 * word + 8):
                    rows[found] = start + index
                    found += marks[index]
    return found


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
    """Fill `plans` with each person's first event after their time, and return their number."""
    year, streams, thresholds, birthdays, first_factor, starts, layouts, periods, values = packed
    key_column, birth_column, region_column, status, states = columns
    keys, births = np.empty(_TILE, np.uint64), np.empty(_TILE)
    regions = np.zeros(_TILE, np.int32)
    sides = np.empty((len(layouts), 2))
    planned = 0
    for first in range(0, len(rows), _TILE):
        size = min(_TILE, len(rows) - first)
        # Fetching in a loop of its own lets the cache misses overlap.
        for index in range(size):
            row = rows[first + index]
            keys[index], births[index] = key_column[row], birth_column[row]
            if starts.shape[1] > 1:
                regions[index] = region_column[row]
        for index in range(size):
            row, now, key = rows[first + index], after[first + index], keys[index]
            if status[row] != PRESENT:
                continue
            sex = blocks.cohort[row // BLOCK] % 2
            turning = year - int(births[index])
            birthday = births[index] + turning
            place = min(turning, len(birthdays) - 1)
            earliest, kind, level = year + 1.0, -1, 0.0
            if birthdays[place] and birthday > now:
                earliest, kind = birthday, len(streams)

            for hazard in range(len(streams)):
                stream = streams[hazard]
                if _first_point(key, stream) >= thresholds[sex, place, hazard]:
                    continue
                bound = 1.0
                for factor in range(first_factor[hazard], first_factor[hazard + 1]):
                    cell = starts[factor, regions[index]] + sex * layouts[factor, 2]
                    if layouts[factor, 0] >= 0:
                        cell += states[layouts[factor, 0], row] * layouts[factor, 1]
                    sides[factor, 0] = values[cell + min(max(turning - 1, 0), layouts[factor, 3])]
                    sides[factor, 1] = values[cell + min(turning, layouts[factor, 3])]
                    highest = max(sides[factor, 0], sides[factor, 1])
                    whole_year = periods[factor, 0] <= year and periods[factor, 1] >= year + 1
                    bound *= highest if whole_year else max(highest, 1.0)
                height, point = 0.0, 0
                while True:
                    gap = unit(draw(key, stream, 2 * point))
                    # -log(1 - x) is at least x, which spares most logarithms.
                    if height + gap >= bound:
                        break
                    height -= math.log1p(-gap)
                    ticks = np.int64(draw(key, stream, 2 * point + 1) >> np.uint64(32))
                    time = year + (2 * ticks + 1) * TICK
                    point += 1
                    if now < time < earliest:
                        rate = 1.0
                        for factor in range(first_factor[hazard], first_factor[hazard + 1]):
                            if periods[factor, 0] <= time < periods[factor, 1]:
                                rate *= sides[factor, int(time >= birthday)]
                        if height < rate:
                            earliest, kind, level = time, hazard, height / rate

            node = timers.head[row] if len(timers.head) else END
            while node != END:
                time, its_kind = timers.time[node], timers.kind[node]
                if time < earliest or (time == earliest and its_kind < kind):
                    earliest, kind = time, its_kind
                node = timers.next[node]

            if kind >= 0:
                plans.row[planned], plans.time[planned] = row, earliest
                plans.kind[planned], plans.level[planned] = kind, level
                planned += 1
    return planned


@inlined
def _first_point(key: np.uint64, stream: np.uint64) -> np.int64:
    return np.int64(draw(key, stream, 0) >> np.uint64(12))
