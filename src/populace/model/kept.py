"""What runs of nearly the same scenario need not read and build again."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from populace.results.provenance import Provenance

Built = TypeVar("Built")


class Kept:
    """Holds the latest of each part. The threads of a cluster's worker wait for one of them."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._parts: dict[Hashable, tuple[object, Any, Provenance]] = {}

    def get(
        self, part: Hashable, key: object, build: Callable[[Provenance], Built], into: Provenance
    ) -> Built:
        """`key` is all that the part depends on. Its sources go `into` each run's provenance."""
        with self._lock:
            if part not in self._parts or self._parts[part][0] != key:
                self._parts.pop(part, None)  # Frees its memory first.
                provenance = Provenance()
                self._parts[part] = key, build(provenance), provenance
            built: Built
            _, built, provenance = self._parts[part]
        into.files |= provenance.files
        into.drawn |= provenance.drawn
        into.add(credits=provenance.credits, notes=provenance.notes)
        return built

    def clear(self) -> None:
        with self._lock:
            self._parts.clear()
