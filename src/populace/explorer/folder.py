"""The one folder that the explorer reads and writes, beside what is installed or fetched."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from populace import files
from populace.api import examples
from populace.api.results import Results
from populace.errors import InputError
from populace.execution import work
from populace.report import words
from populace.scenario import documents
from populace.scenario.schema import Scenario
from populace.sources.countries import all_countries
from populace.tables.folders import read_data_folders

SAVED = "saved"
FIRST_YEAR, YEARS = 2025, 25

_NAME = re.compile(r"\w[\w -]{0,59}(?<! )")


class Origin(NamedTuple):
    """What a question can start from."""

    id: str
    group: str
    label: str


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def origins(self) -> list[Origin]:
        names = sorted(path.name for path in self.path.iterdir() if not path.name.startswith("."))
        data = [name for name in names if any((self.path / name).glob("population.*"))]
        saved = sorted(self.path.glob(f"{SAVED}/*/*.toml"))
        own = [name for name in names if name.endswith(".toml")]
        own += [path.relative_to(self.path).as_posix() for path in saved]
        return [
            *(Origin(f"data:{name}", "Your data folders", name) for name in data),
            *(Origin(f"file:{name}", "Your scenarios", name) for name in own),
            *(Origin(f"country:{it.name}", "Countries", it.name) for it in all_countries()),
            *(
                Origin(f"example:{name}", "Examples", words.label(name))
                for name in examples.by_name()
            ),
        ]

    def scenario(self, origin: str) -> Scenario:
        if origin not in {known.id for known in self.origins()}:
            raise InputError(f"there is no {origin!r} to start from", "Choose one from the list.")
        kind, _, name = origin.partition(":")
        if kind == "example":
            return Scenario.from_file(examples.by_name()[name])
        if kind == "country":
            return Scenario(start=FIRST_YEAR, end=FIRST_YEAR + YEARS, demography={"country": name})
        path = self._inside(self.path / name)
        if kind == "data":
            start = _last_count(path)
            # A folder with a country's name goes on by the UN's projection for that country.
            country = {it.name.lower(): it.name for it in all_countries()}.get(name.lower())
            return Scenario(
                start=start, end=start + YEARS, demography={"data": [path], "country": country}
            )
        if documents.read(path, vet=self._inside).get("modules"):
            raise InputError(
                "this scenario runs Python code, which the explorer does not start",
                "Run it with populace run.",
                file=name,
            )
        scenario = Scenario.from_file(path)
        for its in filter(None, [scenario, scenario.as_fitted()]):
            if its.modules:
                raise InputError("the base of this scenario runs Python code", file=name)
            for named in _paths(its.model_dump()):
                self._inside(named)
        return scenario

    def save(self, name: str, scenarios: Mapping[str, Scenario], results: Results) -> Path:
        """The scenario files by name, and their results. Nothing is replaced."""
        if not _NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a folder", "Use letters, digits and spaces.")
        target = self.path / SAVED / name
        if not target.resolve().is_relative_to(self.path):
            raise self._outside(target)
        if target.exists():
            raise InputError(f"{name!r} is taken", "Choose another name.")
        results.save(target / "results")
        for file, scenario in scenarios.items():
            with files.whole_file(target / file) as draft:
                draft.write_text(self._text(scenario, target), encoding="utf-8")
        return target

    def _text(self, scenario: Scenario, beside: Path) -> str:
        """With paths that hold wherever the folder is moved."""
        near = {
            str(path): Path(os.path.relpath(path, beside)).as_posix()
            for path in _paths(scenario.model_dump())
            if path.is_relative_to(self.path)
        }

        def moved(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: moved(inner) for key, inner in value.items()}
            if isinstance(value, list):
                return list(map(moved, value))
            return near.get(value, value) if isinstance(value, str) else value

        return tomli_w.dumps(moved(keys_of(scenario)))

    def _inside(self, path: Path) -> Path:
        """A link counts where it leads. A file's companions are read with it."""
        if not path.resolve().is_relative_to(self.path):
            raise self._outside(path)
        others = path.rglob("*") if path.is_dir() else path.parent.glob("*")
        for other in others:
            is_read = path.is_dir() or other.stem == path.stem
            if is_read and not other.resolve().is_relative_to(self.path):
                raise self._outside(other)
        return path

    def _outside(self, path: Path) -> InputError:
        return InputError(
            f"{path.name} is outside the explorer's folder",
            f"Copy it into {self.path}, or start the explorer with another --folder.",
        )


def keys_of(scenario: Scenario) -> dict[str, Any]:
    """As its file has them."""
    keys = work.stated(scenario)
    if scenario.demography.has("source"):
        keys["demography"]["source"] = scenario.demography.source
    return keys


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _paths(inner)


def _last_count(folder: Path) -> int:
    years: list[int] = read_data_folders([folder]).tables["population"]["year"].to_list()
    return max(years)
