"""What Populace wrote itself: results, saved states and saved societies."""

import functools
import tempfile
from pathlib import Path

import populace
from fuzzing import cases
from fuzzing.cases import Target
from populace.api.societies import build_society, save_society
from populace.execution import runs
from populace.society import storage

_KEYS = {"start": 2020, "end": 2022, "scale": 0.001, "demography": {"country": "Malta"}}


def _written(write) -> list[cases.Case]:
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch, "out"))
        return [cases.read(Path(scratch, "out"))]


def read_results(folder: Path) -> None:
    results = populace.load(folder)
    repr((results, results.scenario, results.notes, results.sentences))


def write_results(out: Path) -> None:
    populace.run(populace.Scenario(**_KEYS)).save(out, report=False)


def read_state(folder: Path) -> None:
    """As far as a run that is ready to go on."""
    keys = _KEYS | {"end": 2023, "experiment": {"from_state": folder / "state.zip"}}
    runs.prepare(runs.assembled(populace.Scenario(**keys)), threads=1)


def write_state(out: Path) -> None:
    populace.run(populace.Scenario(**_KEYS), save_state=out / "state.zip")


def write_society(out: Path) -> None:
    save_society(build_society(populace.Scenario(**_KEYS, society={})), out)


TARGETS = {
    "results": Target(read_results, functools.partial(_written, write_results)),
    "states": Target(read_state, functools.partial(_written, write_state)),
    "societies": Target(storage.load, functools.partial(_written, write_society)),
}
