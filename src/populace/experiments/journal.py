"""The checkpoint from which a stopped command goes on when it is given again."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from populace.errors import InputError
from populace.results import checkpoints
from populace.version import VERSION

_START_AGAIN = "Add --overwrite to start again, or choose another --out."
_MOST_SHARE_OF_TIME = 0.05


class Journal:
    """`work` is all that decides the result, as JSON. Without `out`, nothing is kept."""

    def __init__(
        self,
        out: Path | None = None,
        work: object = None,
        *,
        seconds: float = 0,
        overwrite: bool = False,
    ) -> None:
        if not seconds >= 0:
            raise InputError(f"{seconds:g} is not a number of seconds", place="--checkpoint-every")
        self._path = out and out.resolve().with_name(f"{out.resolve().name}.checkpoint")
        self._work = hashlib.sha256(json.dumps([VERSION, work]).encode()).hexdigest()
        self._seconds = seconds
        self._due = time.monotonic() + seconds
        self._saved = self._read(overwrite) if self._path and self._path.exists() else None
        self.resumed = self._saved is not None

    def take(self) -> dict[str, Any] | None:
        """What the stopped command had done. It is handed out once, since it may be large."""
        saved, self._saved = self._saved, None
        return saved

    def offer(self, progress: Callable[[], Mapping[str, Any]]) -> None:
        """Save the progress, if it is time to."""
        began = time.monotonic()
        if self._path is None or began < self._due:
            return
        checkpoints.write(self._path, {"work": self._work, "progress": progress()})
        now = time.monotonic()
        self._due = now + (
            self._seconds and max(self._seconds, (now - began) / _MOST_SHARE_OF_TIME)
        )

    def clear(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def _read(self, overwrite: bool) -> dict[str, Any] | None:
        assert self._path
        if not self._path.is_file():
            raise InputError("checkpoints need this name", "Choose another --out.", file=self._path)
        try:
            stored = checkpoints.read(self._path, remedy=_START_AGAIN)
        except InputError:
            if overwrite:
                return None
            raise
        if "work" not in stored:
            raise InputError(
                "this saved state has the name that the run's checkpoints need",
                "Rename it, or choose another --out.",
                file=self._path,
            )
        if stored["work"] == self._work:
            return dict(stored["progress"])
        if not overwrite:
            raise InputError(
                "this is from a stopped run with another scenario, inputs, options or Populace",
                f"Repeat that command to finish it. {_START_AGAIN}",
                file=self._path,
            )
        return None
