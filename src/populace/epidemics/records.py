"""The records that a day of an epidemic passes along. Their order never carries meaning.

Cases go through their course, which yields changes of state and spells of infectiousness.
Spells yield contacts, and the earliest contact with each susceptible person is a new case.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from populace.interface import Array, Flags, Integers, kernel

_BUCKETS, _CHUNK = 1 << 15, 1 << 15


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
CHANGE = _record(
    time="f8",
    row="i4",
    region="i4",
    age="u1",
    before="u1",
    after="u1",
    setting="u1",  # Only of an infection.
)
SPELL = _record(
    key="u8",
    start="f4",  # As fractions of the day.
    end="f4",
    infectiousness="f4",
    staying="f4",  # The chance of staying at home when about to leave.
    row="i4",
    began="i4",
    stage="i2",  # One of this case's, which tells its variant.
    age="u1",
)
CONTACT = _record(
    time="f8",
    key="u8",  # The source's, like `began`.
    level="f8",  # It transmits if the transmission probability is above this.
    source="i4",
    target="i4",
    began="i4",
    stage="i2",  # The source's too. Of a seed, that in which the infection begins.
    setting="u1",
)
PENDING = _record(
    key="u8",  # The person's.
    case="u8",  # The key of their infection, and in `began` its day.
    row="i4",
    due="i4",
    began="i4",
    region="i4",
    age="u1",
)

NO_CONTACTS = np.empty(0, CONTACT)


@kernel
def copy(records: Array, into: Array, first: int) -> int:
    """Returns where they end. NumPy would copy records field by field."""
    into = into[first:]
    for index in range(len(records)):
        into[index] = records[index]
    return first + len(records)


def joined(parts: Sequence[Array], kind: np.dtype[Any]) -> Array:
    filled = [part for part in parts if len(part)]
    if len(filled) < 2:
        return filled[0] if filled else np.empty(0, kind)
    records, first = np.empty(sum(map(len, filled)), kind), 0
    for part in filled:
        first = copy(part, records, first)
    return records


def chosen(records: Array, flags: Flags) -> Array:
    return records.take(flags.nonzero()[0])


def copied(records: Array) -> Array:
    """So that a short slice does not keep a long buffer alive."""
    own = np.empty(len(records), records.dtype)
    if len(records):
        copy(records, own, 0)
    return own


def chunks(records: Array, threads: int, least: int) -> list[Array]:
    """Equal tasks for the threads. `least` records are worth waking a thread for."""
    count = min(len(records) // least, threads * -(-len(records) // (threads * _CHUNK)))
    if count < 2:
        return [records] if len(records) else []
    ends = [len(records) * part // count for part in range(count + 1)]
    return [records[first:end] for first, end in itertools.pairwise(ends)]


def among(rows: Array, few: Array) -> Integers:
    """The positions in a field of rows that hold any of a few."""
    positions = np.empty(len(rows), np.int64)
    return positions[: _among(rows, np.sort(few).astype(np.int64), positions)]


@kernel
def _among(rows: Array, few: Integers, positions: Integers) -> int:
    """A small table rules out most at once."""
    suspects, count = np.zeros(_BUCKETS, np.bool_), 0
    for row in few:
        suspects[row & (_BUCKETS - 1)] = True
    for index in range(len(rows)):
        if suspects[rows[index] & (_BUCKETS - 1)]:
            low, high = 0, len(few) - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if few[middle] < rows[index] else (low, middle)
            positions[count] = index
            count += few[low] == rows[index]
    return count


def without(records: Array, field: str, rows: Array) -> Array:
    """Those whose field holds none of a few rows."""
    if not len(positions := among(records[field], rows)):
        return records
    kept = np.ones(len(records), bool)
    kept[positions] = False
    return chosen(records, kept)


def as_columns(records: Array, prefix: str) -> dict[str, Array]:
    return {f"{prefix}.{name}": records[name].copy() for name in records.dtype.names or ()}


def from_columns(columns: Mapping[str, Array], prefix: str, kind: np.dtype[Any]) -> Array:
    records = np.zeros(len(columns[f"{prefix}.row"]), kind)
    for name in kind.names or ():
        records[name] = columns[f"{prefix}.{name}"]
    return records
