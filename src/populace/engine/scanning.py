"""The yearly pass over everyone, which finds the few who may have an event."""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Integers, Keys, inlined, kernel
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, PRESENT, Blocks
from populace.engine.randomness import draw
from populace.engine.timers import END, Nodes


class Columns(NamedTuple):
    key: Keys
    birth: Floats
    region: Array
    status: Array
    states: Array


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
    marks, unusual = np.empty(BLOCK, np.uint8), np.empty(BLOCK, np.uint8)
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
            stream, threshold = packed.streams[hazard], packed.thresholds[0, sex, turning, hazard]
            usual = packed.thresholds[1, sex, turning, hazard]
            if usual < threshold:
                # A high rate in a rare state must not make candidates of everyone.
                unusual[:] = 0
                for factor in range(packed.first_factor[hazard], packed.first_factor[hazard + 1]):
                    if packed.layouts[factor, 0] >= 0:
                        states = columns.states[packed.layouts[factor, 0], start : start + BLOCK]
                        for index in range(BLOCK):
                            unusual[index] |= states[index]
                for index in range(BLOCK):
                    own = threshold if unusual[index] else usual
                    marks[index] |= first_point(keys[index], stream) < own
            elif threshold > 0:
                for index in range(BLOCK):
                    marks[index] |= first_point(keys[index], stream) < threshold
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


@inlined
def first_point(key: np.uint64, stream: np.uint64) -> np.int64:
    """The draw for the height of the lowest point, to compare with a threshold."""
    return np.int64(draw(key, stream, 0) >> np.uint64(12))
