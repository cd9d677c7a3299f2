"""Telling which files in a folder Populace wrote.

A folder's manifest lists them, those that people edit with their checksums, so that a file which
someone has added or edited is known for theirs.
"""

import contextlib
import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from populace.errors import InputError
from populace.files import drafts

LIST = "files"

_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini", drafts.PREFIX)
# A Parquet file that differs is damaged rather than edited, and writing it again is the remedy.
_NEVER_EDITED = (".parquet", ".html")
_SECONDS_TO_COPY = 60


@dataclass(frozen=True)
class FolderKind:
    noun: str
    """For messages: "results"."""
    manifest: str
    """The name of a JSON object, which gains the key `files`."""
    format: str
    """The value of the manifest's key `format`."""
    unlisted: Callable[[Path, Mapping[str, Any]], Iterable[str]] = lambda *_: ()
    """The files that Populace 0.1, which kept no list, wrote with this folder and manifest."""
    exclusive: bool = False
    """Whether another file would be read as part of it, so that none may stay."""


@dataclass
class Contents:
    """By their paths in the folder."""

    own: list[str] = field(default_factory=list)
    """As Populace wrote them, the manifest first. None at all in a folder of another kind."""
    changed: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """Files and whole folders."""

    @property
    def notable(self) -> list[str]:
        """The others, without what file browsers leave."""
        return [name for name in self.others if not PurePosixPath(name).name.startswith(_CLUTTER)]


def contents(folder: Path, kind: FolderKind, *, verify: bool = True) -> Contents:
    """Without `verify`, no file is read to see whether it was changed."""
    manifest, found = _manifest(folder, kind), Contents()
    listed = {} if manifest is None else _listed(folder, kind, manifest)
    inner = {str(parent) for name in listed for parent in PurePosixPath(name).parents}
    for name, path in _entries(folder, "", inner):
        if name not in listed:
            found.others.append(name)
        elif name == kind.manifest:
            found.own.insert(0, name)
        elif not verify or _is_unchanged(path, listed[name]):
            found.own.append(name)
        else:
            found.changed.append(name)
    return found


def write_list(draft: Path, kind: FolderKind) -> None:
    manifest = json.loads((draft / kind.manifest).read_bytes())
    written = sorted(path for path in draft.rglob("*") if path.is_file())
    written.remove(draft / kind.manifest)
    _dump(manifest | {LIST: _checksums(written, draft)}, draft / kind.manifest)


def add_to_list(folder: Path, kind: FolderKind, paths: Iterable[Path]) -> None:
    """Those of these that lie in the folder were made from it, and go when it is replaced."""
    folder = folder.resolve()
    inside = [path.resolve() for path in paths if path.resolve().is_relative_to(folder)]
    manifest = _manifest(folder, kind) if inside else None
    if manifest is None or not isinstance(manifest.get(LIST), dict):
        return
    # If this fails, they are taken for someone else's, and kept.
    with contextlib.suppress(OSError, InputError):
        listed = manifest[LIST] | _checksums(inside, folder)
        if listed != manifest[LIST]:
            with drafts.whole_file(folder / kind.manifest, overwrite=True) as draft:
                _dump(manifest | {LIST: listed}, draft)


def is_older(path: Path, manifest: Path) -> bool:
    """For `unlisted`: whether a file has not been saved since its manifest, or a copy of both."""
    with contextlib.suppress(OSError):
        return path.stat().st_mtime < manifest.stat().st_mtime + _SECONDS_TO_COPY
    return False


def header_of(path: Path) -> list[str]:
    """The columns of a CSV file as Populace writes them, by which its tables can be told."""
    with contextlib.suppress(OSError, ValueError, csv.Error), path.open("rb") as file:
        return next(csv.reader([file.readline(1 << 20).decode("utf-8-sig")]))
    return []


def _checksums(paths: Iterable[Path], folder: Path) -> dict[str, str | None]:
    return {
        path.relative_to(folder).as_posix(): (
            None if path.suffix in _NEVER_EDITED else drafts.checksum(path)
        )
        for path in paths
    }


def _dump(manifest: Mapping[str, Any], path: Path) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    # A name that is not Unicode thus becomes one of JSON's own escapes.
    path.write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def _manifest(folder: Path, kind: FolderKind) -> dict[str, Any] | None:
    path = folder / kind.manifest
    with contextlib.suppress(OSError, ValueError, RecursionError):
        manifest = json.loads(path.read_bytes()) if path.is_file() else None
        if isinstance(manifest, dict) and manifest.get("format") == kind.format:
            return manifest
    return None


def _listed(folder: Path, kind: FolderKind, manifest: Mapping[str, Any]) -> dict[str, str | None]:
    listed: dict[str, str | None] = {kind.manifest: None}
    if isinstance(manifest.get(LIST), dict):
        return dict(manifest[LIST]) | listed
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):  # It is damaged.
        for name in kind.unlisted(folder, manifest):
            listed[name] = None
    return listed


def _entries(folder: Path, prefix: str, inner: set[str]) -> Iterator[tuple[str, Path]]:
    """A list can thus name nothing outside the folder, not even through a link."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        name = prefix + path.name
        if name in inner and path.is_dir() and not path.is_symlink():
            yield from _entries(path, f"{name}/", inner)
        else:
            yield name, path


def _is_unchanged(path: Path, digest: str | None) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    return digest is None or drafts.checksum(path) == digest
