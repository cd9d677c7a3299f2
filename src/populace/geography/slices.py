"""Work on millions of points, a slice at a time on each thread. The split changes no result."""

from collections.abc import Callable

import numba

from populace.engine.threads import Result, Threads

_SLICE = 1 << 18


def threads_of(count: int | None) -> Threads:
    """None means one for each core."""
    return Threads(count or int(numba.config.NUMBA_NUM_THREADS))


def in_slices(work: Callable[[slice], Result], count: int, threads: int | None) -> list[Result]:
    parts = [slice(start, start + _SLICE) for start in range(0, count, _SLICE)]
    return threads_of(threads).map(work, parts) if len(parts) > 1 else list(map(work, parts))
