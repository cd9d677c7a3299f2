"""A scenario's files, packed for a machine that has none of them."""

import importlib
import io
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from pydantic import BaseModel

from populace.errors import InputError
from populace.execution import runs
from populace.scenario.schema import Scenario

MOST_BYTES = 2_000_000_000

_UNPACKING = threading.Lock()


def paths_of(scenario: Scenario) -> tuple[Path, ...]:
    """The files and folders that the model names. Observations to fit stay at home."""
    found: set[Path] = set()
    _with_paths(_without_targets(scenario), lambda path: found.add(path))
    return tuple(sorted(found))


def pack(scenario: Scenario) -> dict[str, bytes]:
    """All that assembling it reads, such as a folder's tables and a shapefile's companions."""
    named = {path for path in paths_of(scenario) if path.is_file()}
    if paths_of(scenario):
        read = runs.assembled(scenario).provenance.files
        # Files of installed packages have other names, and every worker has them.
        named |= {path.absolute() for name, path in read.items() if name == str(path)}
    size = sum(path.stat().st_size for path in named)
    if size > MOST_BYTES:
        raise InputError(
            f"the inputs have {size / 1e9:.1f} GB, and at most {MOST_BYTES / 1e9:g} GB can be "
            "sent to a cluster",
            "Cut them down to the area of the run.",
            file=max(named, key=lambda path: path.stat().st_size),
        )
    return {_relative(path): path.read_bytes() for path in sorted(named)}


def relocatable(scenario: Scenario) -> Scenario:
    """With the names that `pack` gives its files. Only this system knows its drives and roots."""
    moved: Scenario = _with_paths(scenario, lambda path: Path(_relative(path)))
    return moved


def portable(value: object) -> bytes:
    """Pickled as Dask does, but for paths: Linux cannot make a WindowsPath, nor the reverse."""
    cloudpickle = importlib.import_module("cloudpickle")

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc, name-defined]
        def reducer_override(self, inner: object) -> object:
            if isinstance(inner, PurePath):
                return Path, (inner.as_posix(),)
            return super().reducer_override(inner)

    Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


def restored(packed: bytes) -> Any:
    """Only for what `portable` made at the other end of the user's own cluster."""
    return importlib.import_module("cloudpickle").loads(packed)


class PackedInputs:
    """Unpacked on first use, into a folder that goes when this does."""

    def __init__(self, contents: dict[str, bytes]) -> None:
        self._contents = contents
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __reduce__(self) -> tuple[type["PackedInputs"], tuple[dict[str, bytes]]]:
        return PackedInputs, (self._contents,)

    def unpack(self, scenario: Scenario) -> Scenario:
        """A `relocatable` scenario with its paths pointing at this machine's copies."""
        with _UNPACKING:
            if self._folder is None:
                folder = tempfile.TemporaryDirectory(prefix="populace-inputs-")
                for name, content in self._contents.items():
                    (file := Path(folder.name, name)).parent.mkdir(parents=True, exist_ok=True)
                    file.write_bytes(content)
                self._folder = folder
        root = Path(self._folder.name)
        moved: Scenario = _with_paths(scenario, lambda path: root / path)
        return moved

    def as_at_home(self, text: str) -> str:
        return text.replace(self._folder.name, "") if self._folder else text


def _relative(path: Path) -> str:
    return str(PurePosixPath(*path.drive.strip(":\\").split("\\"), *path.parts[1:]))


def _without_targets(scenario: Scenario) -> Scenario:
    experiment = scenario.experiment.model_copy(update={"targets": (), "parameters": ()})
    return scenario.model_copy(update={"experiment": experiment})


def _with_paths(value: Any, change: Callable[[Path], object]) -> Any:
    if isinstance(value, Path):
        return change(value)
    if isinstance(value, BaseModel):
        inner = {name: _with_paths(getattr(value, name), change) for name in value.model_fields_set}
        return value.model_copy(update=inner)
    if isinstance(value, dict):
        return {key: _with_paths(inner, change) for key, inner in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_with_paths(inner, change) for inner in value)
    return value
