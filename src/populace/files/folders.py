"""Putting a folder of output in place, over an earlier one."""

import contextlib
import ctypes
import itertools
import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from populace.errors import InputError
from populace.files import drafts, ownership
from populace.files.ownership import Contents, FolderKind

_CURRENT_DIRECTORY = -100  # AT_FDCWD on Linux
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
_MOVE = "Move or delete what is named, or choose another --out."


def check_folder_destination(
    path: Path, kind: FolderKind, *, overwrite: bool, inputs: Collection[Path] = ()
) -> Contents:
    """Refuse at once what `whole_folder` would refuse after the work."""
    taken = drafts.is_taken(path)
    drafts.check_place(path, taken=taken and not overwrite)
    if path.exists() and not path.is_dir():
        raise InputError("this is a file", "Name a folder instead.", file=path)
    if Path.cwd().is_relative_to(path.resolve()):
        raise InputError(
            "the output would replace the folder that you are in",
            "Name a folder inside it instead.",
            file=path,
        )
    found = ownership.contents(path, kind)
    if found.notable and not found.own:
        cause = f"this is not {kind.noun} to overwrite: it holds {_some(found.notable)}"
        raise InputError(cause, drafts.ANOTHER, file=path)
    if found.notable and kind.exclusive:
        cause = f"this also holds {_some(found.notable)}, which Populace did not write"
        raise InputError(cause, _MOVE, file=path)
    if found.changed:
        cause = f"overwriting would lose the changes that were made to {_some(found.changed)}"
        raise InputError(cause, _MOVE, file=path)
    if path.exists():
        own = [path / name for name in found.own]
        drafts.check_replaceable([path, *_folders_of(found.own, path), *own], inputs)
    return found


@contextlib.contextmanager
def whole_folder(
    path: Path, kind: FolderKind, *, overwrite: bool = False, inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield an empty folder to fill, manifest and all, to replace what Populace wrote in `path`."""
    check_folder_destination(path, kind, overwrite=overwrite, inputs=inputs)
    with drafts.draft_of(path) as draft:
        draft.mkdir()
        yield draft
        ownership.write_list(draft, kind)
        new = ownership.contents(draft, kind, verify=False).own
        for name in new:
            drafts.flush(draft / name)
        try:
            found = check_folder_destination(path, kind, overwrite=overwrite, inputs=inputs)
            _check_names(path, new, found)
        except InputError as error:
            remedy = f"It is as it was, and the new output is in {_set_aside(draft, path)}."
            raise InputError(error.cause, remedy, file=error.file) from None
        _put_in_place(draft, new, path.resolve(), found)


def _check_names(path: Path, new: Sequence[str], found: Contents) -> None:
    """By asking the disk, which may not tell capitals from small letters."""
    inner = _folders_of(new, path)
    taken = [name for name in new if name not in found.own and os.path.lexists(path / name)]
    taken += [its.name for its in inner if its.is_symlink() or (its.exists() and not its.is_dir())]
    if taken:
        cause = f"the output would replace {_some(taken)}, which Populace did not write"
        raise InputError(cause, file=path)


def _set_aside(draft: Path, path: Path) -> Path:
    """A long run's results are not thrown away for a refusal that could come no sooner."""
    names = (path.resolve().with_name(f"{draft.name}-{number}") for number in itertools.count(2))
    return draft.rename(next(name for name in names if not os.path.lexists(name)))


def _put_in_place(draft: Path, new: Sequence[str], path: Path, found: Contents) -> None:
    if not path.exists():
        draft.rename(path)
    elif found.others or not _exchange(draft, path):
        _replace_files(draft, new, path, found.own)


def _replace_files(draft: Path, new: Sequence[str], path: Path, old: Sequence[str]) -> None:
    """Other people's files are never moved. The manifest goes first and comes last, so that a
    kill in between leaves nothing that opens, and the earlier files in the draft's folder."""
    earlier = Path(tempfile.mkdtemp(prefix="earlier-", dir=draft.parent))
    moves = [(path / name, earlier / name) for name in old]
    moves += [(draft / name, path / name) for name in reversed(new)]
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        raise
    for folder in reversed(_folders_of(old, path)):
        with contextlib.suppress(OSError):
            folder.rmdir()


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    first.chmod(second.stat().st_mode)  # A private folder stays private.
    library = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return not library.renameat2(_CURRENT_DIRECTORY, one, _CURRENT_DIRECTORY, other, _EXCHANGE)
    if hasattr(library, "renamex_np"):
        return not library.renamex_np(one, other, _EXCHANGE)
    return False


def _folders_of(names: Sequence[str], path: Path) -> list[Path]:
    return sorted({path / parent for name in names for parent in Path(name).parents[:-1]})


def _some(names: Sequence[str], most: int = 4) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
