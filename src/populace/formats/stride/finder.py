"""Finding the files that a run file names."""

import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from populace.errors import InputError
from populace.tables import damage, limits


class Finder:
    """Looks among the given files, beside the run file and in Stride's `data`, also in archives."""

    def __init__(self, given: Sequence[Path], run: Path | None, scratch: Path) -> None:
        self._given, self._run, self._scratch = given, run, scratch
        self.found: dict[Path, Path] = {}
        """Each file that was used, with the archive that it came from, or else itself."""

    def find(self, name: str) -> Path:
        bare = PureWindowsPath(name).name
        for path in self._candidates(name, bare):
            if os.path.isfile(path):  # noqa: PTH113  Unlike Path, it takes a name of any length.
                return self.unpacked(path)
        for archive in self._archives():
            if zipfile.is_zipfile(archive) and (inner := self._extracted(archive, bare)):
                return inner
        raise InputError(
            f"the file {name!r} is neither beside this one nor in Stride's data folder",
            "Name it on the command line too.",
            file=self._run,
        )

    def unpacked(self, path: Path) -> Path:
        """A zip archive of one file stands for that file."""
        if path.suffix.lower() != ".zip":
            self.found[path] = path
            return path
        if (inner := self._extracted(path, None)) is None:
            raise InputError("this is not an archive of one file", "Unpack it.", file=path)
        return inner

    def _folders(self) -> list[Path]:
        here = self._run.resolve().parent if self._run else None
        return [here, here / "data", here.parent / "data", here.parent] if here else []

    def _candidates(self, name: str, bare: str) -> Iterator[Path]:
        names = bare, f"{bare}.gz", f"{bare}.zip"
        yield from (path for path in self._given if path.name in names)
        for folder in self._folders():
            yield from (folder / own for own in (name, *names))

    def _archives(self) -> list[Path]:
        beside = [path for folder in self._folders() for path in sorted(folder.glob("*.zip"))]
        return [path for path in (*self._given, *beside) if path.suffix.lower() == ".zip"]

    def _extracted(self, archive: Path, name: str | None) -> Path | None:
        refusal = InputError("this zip archive is damaged", "Download it again.", file=archive)
        with damage.refused_as(refusal), zipfile.ZipFile(archive) as packed:
            members = [
                member
                for member in packed.infolist()
                if not member.filename.startswith("__MACOSX")
                and re.fullmatch(r"(.*/)?[^/.][^/]*", member.filename)
                and name in (None, Path(member.filename).name)
            ]
            if len(members) != 1:
                return None
            limits.check_bytes(members[0].file_size, archive)
            path = self._scratch / archive.name / Path(members[0].filename).name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(packed.read(members[0]))
        self.found[path] = archive
        return path
