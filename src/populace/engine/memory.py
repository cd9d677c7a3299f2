"""Refusing a run that cannot fit, before anything is allocated."""

import math

import numba
import numpy as np
import psutil

from populace.engine.declarations import Declarations
from populace.engine.people import CORE_COLUMNS, MOST_ROWS
from populace.errors import InputError
from populace.system import limits

# Blocks of the old thin out, and each year's agenda comes on top.
_ROWS_PER_AGENT = 1.45
_WORKING_BYTES_PER_AGENT = 5
# What a run takes after the check and beside its agents: the compiler, the tables and the report.
_LATER_BYTES = 150_000_000
_ADDRESSES_PER_THREAD = 14_000_000
_ALWAYS_TRIED_BYTES = 10_000_000


def needed_bytes(declared: Declarations, *, extra_bytes_per_agent: int = 0) -> float:
    row = sum(np.dtype(dtype).itemsize for dtype in CORE_COLUMNS.values())
    row += sum(column.dtype.itemsize for column in declared.columns.values())
    each = row * _ROWS_PER_AGENT + _WORKING_BYTES_PER_AGENT + extra_bytes_per_agent
    return declared.expected_agents * each


def check_room(declared: Declarations, *, extra_bytes_per_agent: int = 0) -> None:
    agents = declared.expected_agents
    needed = needed_bytes(declared, extra_bytes_per_agent=extra_bytes_per_agent)
    free = available_bytes()
    excess = max(needed / free, agents * _ROWS_PER_AGENT / MOST_ROWS)
    if excess > 1:
        fitting = 0.8 * declared.scale / excess
        digit = 10.0 ** math.floor(math.log10(fitting))
        shards = math.ceil(declared.shard.total * excess / 0.8)
        in_shards = f" Or keep them all with --shards {shards}."
        raise InputError(
            f"{agents:,} agents need about {_in_words(needed)} of memory; {_in_words(free)} "
            f"are free, and one run holds at most {MOST_ROWS / _ROWS_PER_AGENT / 1e9:.1f} billion",
            f"Run fewer agents with --scale {fitting // digit * digit:g}; "
            f"counts will still mean residents.{'' if declared.interacting else in_shards}",
        )


def require(needed: float, purpose: str, remedy: str, *, place: str) -> None:
    """For what is not agents."""
    if needed > (free := available_bytes()):
        raise InputError(
            f"{purpose} need about {_in_words(needed)} of memory, and {_in_words(free)} are free",
            remedy,
            place=place,
        )


def _in_words(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def available_bytes() -> int:
    """The least that the machine, the job and the process's own limits leave for large arrays."""
    free = min([int(psutil.virtual_memory().available), *limits.room_in_control_groups()])
    room = [free - _LATER_BYTES]
    for limit, kind in ((limits.address_limit(), "vms"), (limits.data_limit(), "data")):
        if limit is not None:
            used = getattr(psutil.Process().memory_info(), kind)
            later = _LATER_BYTES + _ADDRESSES_PER_THREAD * int(numba.config.NUMBA_NUM_THREADS)
            # Columns reserve twice the addresses that they fill.
            room.append((limit - used - later) // 2)
    return max(min(room), _ALWAYS_TRIED_BYTES)
