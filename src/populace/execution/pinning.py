"""Settling which public data a command uses, before it begins.

What has been fetched differs between machines and days. A scenario that leaves the choice open is
therefore pinned, so that workers, checkpoints, saved states and replays all mean the same data.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from populace.errors import InputError
from populace.execution import journal, work
from populace.results import checkpoints, paths
from populace.scenario.schema import Scenario
from populace.sources import store
from populace.sources.store import Pin


def pinned(
    scenario: Scenario, out: Path | None = None, *, overwrite: bool = False, number: int = 0
) -> Scenario:
    """As the stopped command for `out` had it, or its saved state, or else to what is there.

    `number` is its place among the command's scenarios.
    """
    if scenario.demography.source != "auto":
        return scenario
    pin = None if out is None else _of_checkpoint(scenario, out, overwrite, number)
    if pin is None and (state := _tree(scenario.experiment.from_state)) and "scenario" in state:
        pin = of_record(json.loads(state["scenario"]))
    return with_pin(
        scenario, store.available(scenario.demography.countries) if pin is None else pin
    )


def with_pin(scenario: Scenario, pin: Pin) -> Scenario:
    section = scenario.demography.model_copy(update={"source": pin})
    return scenario.model_copy(update={"demography": section})


def of_record(record: Mapping[str, Any]) -> Pin:
    """Of a `run.json` or a saved state. Those of release 0.1 name no sources."""
    return _pin(record.get("sources", "legacy"))


def _of_checkpoint(scenario: Scenario, out: Path, overwrite: bool, number: int) -> Pin | None:
    tree = _tree(journal.path_for(out))
    if not tree or "work" not in tree:
        return None
    earlier, keys = json.loads(tree["work"]), work.stated(scenario)
    is_other = paths.shortened(keys, paths.short_names(keys)) not in earlier["scenarios"]
    pins = work.sources_of(earlier)
    return None if number >= len(pins) or (overwrite and is_other) else _pin(pins[number])


def _tree(path: Path | None) -> dict[str, Any] | None:
    """Whoever goes on to use a file that cannot be read says what is wrong with it."""
    try:
        return checkpoints.read(path, remedy="").tree if path and path.is_file() else None
    except (InputError, OSError):
        return None


def _pin(stored: Any) -> Pin:
    if isinstance(stored, list):
        return tuple(map(str, stored))
    return stored if stored in ("auto", "fetched", "offline") else "legacy"
