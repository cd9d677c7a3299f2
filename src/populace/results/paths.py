"""The paths in a run's record, which are absolute: without their folders, or after a move.

A record is a tree of JSON's values, and may come from another system than this one.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any


def short_names(record: object) -> dict[str, str]:
    """Each path from its last name on, or from as much more as tells it from a namesake.

    What lies in a folder that the record also names goes by that folder: `data/births.csv`.
    """
    paths = dict(_paths(record))
    known = set(paths.values())
    outermost = {
        text: next((folder for folder in reversed(path.parents) if folder in known), path)
        for text, path in paths.items()
    }
    lengths = dict.fromkeys(outermost.values(), 1)
    while True:
        uses = Counter(path.parts[-length:] for path, length in lengths.items())
        alike = [path for path, length in lengths.items() if uses[path.parts[-length:]] > 1]
        if not alike:
            break
        lengths |= {path: lengths[path] + 1 for path in alike}
    return {
        text: "/".join(paths[text].parts[max(len(outer.parts) - lengths[outer], 1) :])
        for text, outer in outermost.items()
    }


def shortened(record: Any, names: Mapping[str, str]) -> Any:
    """With `short_names` in place of paths, also in the middle of a sentence."""
    if not names:
        return record
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return _each_text(record, lambda text: pattern.sub(lambda found: names[found[0]], text))


def followed(record: Any, *, old_folder: str, folder: Path) -> Any:
    """For a record that has moved: what is gone from its place, and has moved with it."""
    old, new = _absolute(old_folder), folder.resolve()
    if old is None or old == new:
        return record
    moved: dict[str, str] = {}
    for text, path in _paths(record):
        shared = next((len(up.parts) for up in path.parents if old.is_relative_to(up)), 0)
        up = len(old.parts) - shared
        if shared and up < len(new.parts) and not os.access(text, os.F_OK):
            there = Path(*new.parts[: len(new.parts) - up], *path.parts[shared:])
            moved |= {text: str(there)} if os.access(there, os.F_OK) else {}
    return _each_text(record, lambda text: moved.get(text, text))


def _paths(record: object) -> Iterator[tuple[str, PurePath]]:
    if isinstance(record, Mapping | list | tuple):
        for inner in record.values() if isinstance(record, Mapping) else record:
            yield from _paths(inner)
    elif isinstance(record, str) and (path := _absolute(record)):
        yield record, path


def _absolute(text: str) -> PurePath | None:
    if not re.match(r"/|\\\\|[A-Za-z]:[\\/]", text) or "\0" in text:
        return None
    path = PurePosixPath(text) if text.startswith("/") else PureWindowsPath(text)
    return path if len(path.parts) > 1 else None


def _each_text(record: Any, change: Callable[[str], str]) -> Any:
    if isinstance(record, Mapping):
        return {key: _each_text(inner, change) for key, inner in record.items()}
    if isinstance(record, list | tuple):
        return [_each_text(inner, change) for inner in record]
    return change(record) if isinstance(record, str) else record
