"""The yearly pass over everyone, which finds the few who may have an event."""

from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Floats, Keys, inlined, kernel
from populace.engine.hazards import PackedYear
from populace.engine.people import BLOCK, PRESENT, Blocks
from populace.engine.processor import WORD, equal_bits, prefetch, trailing_zeros
from populace.engine.randomness import leading_bits
from populace.engine.timers import END, Nodes

_AHEAD = 512  # Rows that memory is asked for before they are needed.
_NOBODY, _EVERYONE = np.uint64(0), ~np.uint64(0)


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
    rows: Array,
) -> int:
    """Fill `rows` with all who may have an event this year, and return their number.

    People are taken 64 at a time, and marked in the bits of one word. The loops over them have no
    branch and no look-up, so they compile to vector instructions.
    """
    keys, births, _, status, states = columns
    year, streams, _, thresholds, birthdays, first_factor, _, layouts, axes, _, _ = packed
    cohorts, present, heads = blocks.cohort, blocks.present, timers.head
    found = 0
    for block in range(first_block, last_block):
        sex, turning = cohorts[block] & 1, min(year - (cohorts[block] >> 1), len(birthdays) - 1)
        for first in range(block * BLOCK, (block + (present[block] > 0)) * BLOCK, WORD):
            for line in range(0, WORD, 8):
                prefetch(keys, first + _AHEAD + line)
            prefetch(status, first + _AHEAD)
            marks = _EVERYONE * np.uint64(birthdays[turning])
            for hazard in range(len(streams)):
                highest = thresholds[0, sex, turning, hazard]
                usual = thresholds[1, sex, turning, hazard]
                if usual > 0:
                    marks |= _below(keys, first, streams[hazard], usual)
                if usual < highest:
                    # A high rate in a rare state must not make candidates of everyone.
                    unusual = _NOBODY
                    for factor in range(first_factor[hazard], first_factor[hazard + 1]):
                        for axis in range(layouts[factor, 0], layouts[factor, 1]):
                            unusual |= ~equal_bits(states, axes[axis, 0] * len(status) + first, 0)
                    if unusual:
                        marks |= unusual & _below(keys, first, streams[hazard], highest)
            if len(heads):
                marks |= ~equal_bits(heads, first, END)
            marks &= equal_bits(status, first, PRESENT)
            while marks:
                row = first + trailing_zeros(marks)
                rows[np.uint64(found)] = row
                prefetch(births, row)
                found += 1
                marks &= marks - np.uint64(1)
    return found


@inlined
def _below(keys: Keys, first: int, stream: np.uint64, threshold: int) -> np.uint64:
    """A bit for each person whose lowest point is below the threshold."""
    marks = _NOBODY
    for lane in range(WORD):
        low = leading_bits(keys[np.uint64(first + lane)], stream) < threshold
        marks |= np.uint64(low) << np.uint64(lane)
    return marks
