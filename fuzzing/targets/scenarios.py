"""Scenario files and `--set`, from the shipped examples."""

from collections.abc import Iterator
from pathlib import Path

from fuzzing import cases
from fuzzing.cases import Target
from populace import Scenario
from populace.api.examples import EXAMPLES
from populace.scenario import documents

_SETTINGS = (
    "seed=7\nstep=10 days\nend=2030-07-01",
    'demography.data=["a", "b"]\noutput.every=[2025, 2025-07-01]',
    'diseases.measles.r0=12\ndiseases.measles.seeds.imported={ name = "a", count = 1 }',
    "contacts.holidays.1.applies_to=all",
)


def read_file(folder: Path) -> None:
    scenario = Scenario.from_file(folder / "scenario.toml")
    # What run.json stores of a scenario must be a scenario again.
    Scenario.from_keys(scenario.model_dump(mode="json", exclude_unset=True))


def examples() -> Iterator[cases.Case]:
    for path in sorted(EXAMPLES.glob("*.toml")):
        bases = [one for one in EXAMPLES.glob("*.toml") if f'extends = "{one.name}"' in _text(path)]
        yield {"scenario.toml": _text(path), **{base.name: _text(base) for base in bases}}


def read_settings(folder: Path) -> None:
    # As Python decodes a command line, which cannot hold a NUL.
    text = (folder / "settings").read_bytes().replace(b"\0", b"").decode(errors="surrogateescape")
    changes = dict(map(documents.parse_setting, text.split("\n")))
    Scenario.from_file(folder / ".scenario.toml", changes)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


TARGETS = {
    "scenarios": Target(read_file, examples),
    "settings": Target(
        read_settings,
        lambda: [
            {"settings": text, ".scenario.toml": _text(EXAMPLES / "measles.toml")}
            for text in _SETTINGS
        ],
    ),
}
