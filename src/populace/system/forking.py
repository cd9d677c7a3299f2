"""Refusing to work in a process that was forked after polars had started its threads.

A fork copies the pool of threads but not the threads, so the first table would wait for ever.
Nothing can start them again, and the tables that we would return could not be used either.
"""

import contextlib
import os
import re
import sys
from pathlib import Path

_POOLS = re.compile(rb"polars-\d|async-executor|tokio-")

_has_threads = False
_lost_threads = False


def watch() -> None:
    if sys.platform == "linux":  # Elsewhere, Python does not fork unless it is told to.
        os.register_at_fork(before=_look, after_in_child=_remember)


def check() -> None:
    if _lost_threads:
        raise RuntimeError(
            "Populace cannot work in a process that was forked after polars had been used. Start "
            'the processes with multiprocessing.get_context("spawn"), or leave it to Populace '
            "with replicates= or populace.sweep."
        )


def _look() -> None:
    global _has_threads
    if "polars" in sys.modules and not _has_threads:
        for name in Path("/proc/self/task").glob("*/comm"):
            with contextlib.suppress(OSError):
                _has_threads |= bool(_POOLS.match(name.read_bytes()))


def _remember() -> None:
    global _lost_threads
    _lost_threads = _has_threads
