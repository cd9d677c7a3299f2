"""The records that a day of an epidemic passes along. Their order never carries meaning.

Cases go through their course, which yields changes of state and spells of infectiousness.
Spells yield contacts, and the earliest contact with each susceptible person is a new case.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from populace.engine.arrays import Array, Flags, Integers

_BUCKETS, _CHUNK = 1 << 16, 1 << 14


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


CASE = _record(
    key="u8",  # Of this infection, from the person's key and how many they have had.
    until="f8",  # The day, with its fraction, on which the stage ends.
    row="i4",
    began="i4",  # The day of infection. Region and age are those of that day.
    region="i4",
    stage="i2",
    step="u1",
    age="u1",
)
CHANGE = _record(time="f8", row="i4", region="i4", age="u1", before="u1", after="u1")
SPELL = _record(
    key="u8",
    start="f4",  # As fractions of the day.
    end="f4",
    infectiousness="f4",
    staying="f4",  # The chance of staying at home when about to leave.
    row="i4",
    began="i4",
    age="u1",
)
CONTACT = _record(
    time="f8",
    key="u8",  # The source's, like `began`.
    level="f8",  # It transmits if the transmission probability is above this.
    source="i4",
    target="i4",
    began="i4",
    setting="u1",
)


def joined(parts: Sequence[Array], kind: np.dtype[Any]) -> Array:
    """As bytes, since NumPy would copy records field by field."""
    filled = [part for part in parts if len(part)]
    if len(filled) < 2:
        return filled[0] if filled else np.empty(0, kind)
    return np.concatenate([part.view(np.uint8) for part in filled]).view(kind)


def chosen(records: Array, flags: Flags) -> Array:
    return records.take(flags.nonzero()[0])


def copied(records: Array) -> Array:
    """So that a short slice does not keep a long buffer alive."""
    return records.view(np.uint8).copy().view(records.dtype)


def chunks(records: Array) -> list[Array]:
    """Equal tasks for the threads, each small enough to stay in the cache."""
    if len(records) < _CHUNK // 4:
        return [records] if len(records) else []
    count = 2 * -(-len(records) // (2 * _CHUNK))
    ends = [len(records) * part // count for part in range(count + 1)]
    return [records[first:end] for first, end in itertools.pairwise(ends)]


def packed(parts: Sequence[Array], room: Array) -> tuple[Array, Array]:
    """The parts end to end at the start of `room`, in which they may lie, and room enough."""
    if (count := sum(map(len, parts))) > len(room):
        room = np.empty(4 * count, room.dtype)  # What is not touched costs no memory.
    place, content = 0, room.view(np.uint8)
    for part in parts:
        content[place : place + part.nbytes] = part.view(np.uint8)
        place += part.nbytes
    return room[:count], room


def among(rows: Array, few: Array) -> Integers:
    """The positions in `rows` of any of a few rows. A small table rules out most at once."""
    suspects = np.zeros(_BUCKETS, bool)
    suspects[few % _BUCKETS] = True
    positions = suspects.take(rows & (_BUCKETS - 1)).nonzero()[0]
    return np.asarray(positions[np.isin(rows[positions], few, kind="sort")])


def as_columns(records: Array, prefix: str) -> dict[str, Array]:
    return {f"{prefix}.{name}": records[name].copy() for name in records.dtype.names or ()}


def from_columns(columns: Mapping[str, Array], prefix: str, kind: np.dtype[Any]) -> Array:
    records = np.zeros(len(columns[f"{prefix}.row"]), kind)
    for name in kind.names or ():
        records[name] = columns[f"{prefix}.{name}"]
    return records
