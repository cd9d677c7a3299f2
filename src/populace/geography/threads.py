"""Spreading work that releases the GIL over threads. The split never changes a result."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")

_SLICE = 1 << 18


def each(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> list[Result]:
    listed = list(items)
    workers = min(threads or int(numba.config.NUMBA_NUM_THREADS), len(listed))
    if workers <= 1:
        return [work(item) for item in listed]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(work, listed))
    finally:
        pool.shutdown(cancel_futures=True)


def in_slices(
    work: Callable[[slice], Result], count: int, threads: int | None = None
) -> list[Result]:
    return each(work, (slice(start, start + _SLICE) for start in range(0, count, _SLICE)), threads)
