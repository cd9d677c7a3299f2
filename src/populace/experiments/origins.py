"""Where a run begins: its replicate's seed, a saved state, and what runs share with each other."""

import copy
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from populace.demography.inputs import Demography
from populace.engine import randomness
from populace.engine.simulation import Simulation
from populace.engine.snapshots import Snapshot
from populace.errors import InputError
from populace.results import checkpoints
from populace.results.provenance import Provenance
from populace.scenario.schema import Scenario
from populace.version import VERSION

Built = TypeVar("Built")

_FOUNDING = {"start", "end", "seed", "scale", "tables", "demography", "geography", "society"}
_SAVE_AGAIN = "Write it again with populace run --save-state."


class _Latest(Generic[Built]):
    """Keeps what was built last. The threads of a cluster's worker wait for one of them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.kept: dict[str, Built] = {}

    def get(self, key: str, build: Callable[[], Built]) -> Built:
        with self._lock:
            if key not in self.kept:
                self.kept.clear()
                self.kept[key] = build()
            return self.kept[key]


_society: _Latest[Snapshot] = _Latest()
_demography: _Latest[tuple[Demography, Provenance]] = _Latest()


def replicate(scenario: Scenario, number: int) -> Scenario:
    experiment = scenario.experiment.model_copy(update={"replicate": number})
    return scenario.model_copy(update={"experiment": experiment})


def seed_of(scenario: Scenario) -> int:
    """The first replicate is the plain run. The others share no seed with another ensemble."""
    number = scenario.experiment.replicate
    if number == 1:
        return scenario.seed
    # Below 2**48, a spreadsheet keeps every digit.
    return int(randomness.name_key("replicate", scenario.seed, number)) >> 16


def shares_society(scenario: Scenario) -> bool:
    return scenario.society is not None and scenario.experiment.same_society


def snapshot_of(
    scenario: Scenario, found: Callable[[Scenario], Simulation], *, reuse: bool
) -> Snapshot | None:
    """The state that this run goes on from, if any. `found` sets a scenario up."""
    if scenario.experiment.from_state:
        return _read_state(scenario.experiment.from_state, scenario)
    if scenario.experiment.replicate == 1 or not shares_society(scenario):
        return None
    founding = _founding(scenario)
    if not reuse:
        return found(founding).snapshot()
    built = _society.get(founding.model_dump_json(), lambda: found(founding).snapshot())
    # The engine copies the columns. Modules may go on to change the arrays that they are given.
    return copy.deepcopy({**built, "columns": {}}) | {"columns": built["columns"]}


def demography_of(scenario: Scenario) -> tuple[Demography, Provenance]:
    def build() -> tuple[Demography, Provenance]:
        provenance = Provenance()
        return scenario.demography.build(scenario, provenance), provenance

    key = scenario.model_dump_json(include={"start", "end", "tables", "demography"})
    return _demography.get(key, build)


def forget() -> None:
    """Files may change before the next experiment."""
    _society.kept.clear()
    _demography.kept.clear()


def save_state(path: Path, scenario: Scenario, simulation: Simulation) -> None:
    state = {
        "populace": VERSION,
        "start": str(scenario.start),
        "scale": scenario.scale,
        "snapshot": simulation.snapshot(),
    }
    checkpoints.write(path, state)


def _read_state(path: Path, scenario: Scenario) -> Snapshot:
    state = checkpoints.read(path, remedy=_SAVE_AGAIN)
    if state.keys() != {"populace", "start", "scale", "snapshot"}:
        raise InputError("this is not a saved state", _SAVE_AGAIN, file=path)
    for key, value in (("start", str(scenario.start)), ("scale", scenario.scale)):
        if state[key] != value:
            raise InputError(
                f"this state is of a run with {key} = {state[key]}, not {value}",
                f"Keep that {key}: the results then cover the saved years too.",
                file=path,
            )
    snapshot: Snapshot = state["snapshot"]
    if snapshot["date"] >= str(scenario.end):
        raise InputError(
            f"this state is of {snapshot['date']}, and the run ends on {scenario.end}",
            "Choose a later end.",
            file=path,
        )
    return snapshot


def _founding(scenario: Scenario) -> Scenario:
    """Without all that an experiment lays over the society, which therefore cannot change it."""
    fields = type(scenario).model_fields
    left_out = {name: fields[name].default for name in fields.keys() - _FOUNDING}
    if scenario.geography:
        left_out["geography"] = scenario.geography.model_copy(update={"facilities": ()})
    return scenario.model_copy(update=left_out)
