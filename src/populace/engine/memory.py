"""Refusing a run that cannot fit, before anything is allocated."""

import contextlib
import math
import sys
from pathlib import Path

import numpy as np
import psutil

from populace.engine.model import Declarations
from populace.engine.people import CORE_COLUMNS, MOST_ROWS
from populace.errors import InputError

# Blocks of the old thin out, and each year's agenda comes on top.
_ROWS_PER_AGENT = 1.45
_WORKING_BYTES_PER_AGENT = 5
_LIMIT_AND_USE = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
)


def needed_bytes(declared: Declarations, *, extra_bytes_per_agent: int = 0) -> float:
    row = sum(np.dtype(dtype).itemsize for dtype in CORE_COLUMNS.values())
    row += sum(column.dtype.itemsize for column in declared.columns.values())
    each = row * _ROWS_PER_AGENT + _WORKING_BYTES_PER_AGENT + extra_bytes_per_agent
    return declared.expected_agents * each


def check_room(declared: Declarations, *, extra_bytes_per_agent: int = 0) -> None:
    agents = declared.expected_agents
    needed = needed_bytes(declared, extra_bytes_per_agent=extra_bytes_per_agent)
    free = available_bytes()
    excess = max(needed / max(free, 1), agents * _ROWS_PER_AGENT / MOST_ROWS)
    if excess > 1:
        fitting = 0.8 * declared.scale / excess
        digit = 10.0 ** math.floor(math.log10(fitting))
        shards = math.ceil(declared.shard.total * excess / 0.8)
        in_shards = f" Or keep them all with --shards {shards}."
        raise InputError(
            f"{agents:,} agents need about {needed / 1e9:.1f} GB of memory; {free / 1e9:.1f} GB "
            f"are free, and one run holds at most {MOST_ROWS / _ROWS_PER_AGENT / 1e9:.1f} billion",
            f"Run fewer agents with --scale {fitting // digit * digit:g}; "
            f"counts will still mean residents.{'' if declared.interacting else in_shards}",
        )


def require(needed: float, purpose: str, remedy: str, *, place: str) -> None:
    """For what is not agents."""
    if needed > (free := available_bytes()):
        raise InputError(
            f"{purpose} need about {needed / 1e9:.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB are free",
            remedy,
            place=place,
        )


def available_bytes() -> int:
    """The least of what the machine, the container and the process's own limit leave."""
    room = [int(psutil.virtual_memory().available)]
    for limit, statistics, in_use in _LIMIT_AND_USE:
        with contextlib.suppress(OSError, ValueError, KeyError):
            figures = dict(line.split() for line in Path(statistics).read_text().splitlines())
            room.append(int(Path(limit).read_text()) - int(figures[in_use]))
    if sys.platform == "linux":
        process = psutil.Process()
        addresses = process.rlimit(psutil.RLIMIT_AS)[0]
        if addresses != psutil.RLIM_INFINITY:
            # Columns reserve twice the addresses that they fill.
            room.append((addresses - process.memory_info().vms) // 2)
    return max(min(room), 0)
