"""A case is the files of one folder, by relative name.

Only contents are mutated, never names, and what has a name with a leading dot stays as it is.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

Case: TypeAlias = dict[str, bytes]


@dataclass(frozen=True)
class Target:
    read: Callable[[Path], object]
    """Reads the case in this folder, as the product would."""
    seeds: Callable[[], Iterable[Mapping[str, str | bytes]]]
    """Cases that are read without complaint."""

    def cases(self) -> list[Case]:
        return [
            {name: text.encode() if isinstance(text, str) else text for name, text in seed.items()}
            for seed in self.seeds()
        ]


def write(case: Case, folder: Path) -> None:
    for name, content in case.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def read(folder: Path) -> Case:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def pack(case: Case) -> bytes:
    """As the one string of bytes that libFuzzer keeps of an input."""
    sizes = json.dumps({name: len(content) for name, content in case.items()})
    return b"".join([sizes.encode(), b"\n", *case.values()])


def unpack(packed: bytes) -> Case:
    """Nothing for the empty inputs that libFuzzer begins with."""
    sizes, _, rest = packed.partition(b"\n")
    case = {}
    for name, size in json.loads(sizes or "{}").items():
        case[name], rest = rest[:size], rest[size:]
    return case
