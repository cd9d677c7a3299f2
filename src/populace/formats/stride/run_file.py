"""Stride's run XML, and finding the files that it names."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path, PureWindowsPath

from populace.errors import InputError
from populace.tables import limits
from populace.tables.text import decode, read_bytes


@dataclass
class Element:
    tag: str
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def child(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def values(self) -> dict[str, "Element"]:
        """The children that hold a value."""
        return {child.tag: child for child in self.children if child.text and not child.children}


class _Parser(HTMLParser):
    """As lenient as Stride, which ships a run file with a misspelt closing tag."""

    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("", 0)]

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.open[-1].children.append(element := Element(tag, self.getpos()[0]))
        self.open.append(element)

    def handle_endtag(self, tag: str) -> None:
        if len(self.open) > 1:
            element = self.open.pop()
            element.text = element.text.strip()

    def handle_data(self, data: str) -> None:
        self.open[-1].text += data


def read_run(path: Path) -> Element:
    parser = _Parser()
    parser.feed(decode(read_bytes(path), path)[0])
    parser.close()
    if len(parser.open) > 1:
        last = parser.open[-1]
        raise InputError(
            f"<{last.tag}> is never closed", "Close it.", file=path, place=f"line {last.line}"
        )
    if (run := parser.open[0].child("run")) is None:
        raise InputError("there is no <run>", "Name a run file of Stride.", file=path)
    return run


class Finder:
    """Looks among the given files, beside the run file and in Stride's `data`, also in archives."""

    def __init__(self, given: Sequence[Path], run: Path | None, scratch: Path) -> None:
        self._given, self._run, self._scratch = given, run, scratch
        self.found: dict[Path, Path] = {}
        """Each file that was used, with the archive that it came from, or else itself."""

    def find(self, name: str) -> Path:
        bare = PureWindowsPath(name).name
        for path in self._candidates(name, bare):
            if path.is_file():
                return self.unpacked(path)
        for archive in self._archives():
            if (inner := self._extracted(archive, bare)) is not None:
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
        try:
            with zipfile.ZipFile(archive) as packed:
                members = [
                    member
                    for member in packed.infolist()
                    if not (member.is_dir() or member.filename.startswith("__MACOSX"))
                    and name in (None, Path(member.filename).name)
                ]
                if len(members) != 1:
                    return None
                limits.check_bytes(members[0].file_size, archive)
                path = self._scratch / archive.name / Path(members[0].filename).name
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(packed.read(members[0]))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            return None
        self.found[path] = archive
        return path
