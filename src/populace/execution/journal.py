"""The checkpoint from which a stopped command goes on when it is given again."""

import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from populace.errors import InputError
from populace.execution.work import Work, difference
from populace.results import checkpoints
from populace.version import VERSION

_START_AGAIN = "Add --overwrite to start again, or choose another --out."
_MOST_SHARE_OF_TIME = 0.05


def path_for(out: Path) -> Path:
    return out.resolve().with_name(f"{out.resolve().name}.checkpoint")


class Journal:
    """Without `out`, nothing is kept."""

    def __init__(
        self,
        out: Path | None = None,
        work: Work | None = None,
        *,
        seconds: float = 0,
        overwrite: bool = False,
    ) -> None:
        if not seconds >= 0:
            raise InputError(f"{seconds:g} is not a number of seconds", place="--checkpoint-every")
        self._path = out and path_for(out)
        # As text, so that no key of a user's can be taken for a member of the file.
        self._work = json.dumps(work)
        self._seconds = seconds
        self._due = time.monotonic() + seconds
        self._versions = [VERSION]
        self._saved = self._read(self._path, overwrite) if self._path else None
        self.resumed = self._saved is not None

    @property
    def notes(self) -> list[str]:
        return [
            f"This was begun with Populace {version}, and went on from its checkpoint. If the "
            "model has changed since, neither version alone gives these numbers."
            for version in self._versions
            if version != VERSION
        ]

    def take(self) -> dict[str, Any] | None:
        """What the stopped command had done. It is handed out once, since it may be large."""
        saved, self._saved = self._saved, None
        return saved

    def offer(self, progress: Callable[[], Mapping[str, Any]]) -> None:
        """Save the progress, if it is time to."""
        began = time.monotonic()
        if self._path is None or began < self._due:
            return
        tree = {"work": self._work, "versions": self._versions, "progress": progress()}
        checkpoints.write(self._path, checkpoints.CHECKPOINT, tree)
        now = time.monotonic()
        self._due = now + (
            self._seconds and max(self._seconds, (now - began) / _MOST_SHARE_OF_TIME)
        )

    def clear(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def _read(self, path: Path, overwrite: bool) -> dict[str, Any] | None:
        if not path.exists():
            return None
        if not path.is_file():
            raise InputError("checkpoints need this name", "Choose another --out.", file=path)
        checkpoints.check_replaceable(path, remedy="Move it, or choose another --out.")
        try:
            stored = checkpoints.read(path, remedy=_START_AGAIN)
        except InputError:
            if overwrite:
                return None
            raise
        if stored.format != checkpoints.CHECKPOINT:
            raise InputError(
                "this saved state has the name that the run's checkpoints need",
                "Rename it, or choose another --out.",
                file=path,
            )
        other = difference(json.loads(stored.tree["work"]), json.loads(self._work))
        if other and not overwrite:
            raise InputError(
                f"this is from a stopped run with {other}",
                f"Repeat that command to finish it. {_START_AGAIN}",
                file=path,
            )
        if other:
            return None
        self._versions = list(dict.fromkeys([*stored.tree["versions"], VERSION]))
        return dict(stored.tree["progress"])
