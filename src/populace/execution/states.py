"""A saved state: the end of a run, from which others can branch."""

import json
from pathlib import Path

from populace.engine.snapshots import Snapshot
from populace.errors import InputError
from populace.execution import work
from populace.results import checkpoints, paths
from populace.scenario.schema import Scenario

_SAVE_AGAIN = "Write it again with populace run --save-state."


def save(path: Path, scenario: Scenario, snapshot: Snapshot) -> None:
    """The scenario goes along, since a later release may need it to convert the rest."""
    keys = work.stated(scenario) | {"scale": scenario.scale, "sources": scenario.demography.source}
    text = json.dumps(paths.shortened(keys, paths.short_names(keys)))
    checkpoints.write(path, checkpoints.STATE, {"scenario": text, "snapshot": snapshot})


def read(path: Path, scenario: Scenario) -> Snapshot:
    """For this scenario to go on from."""
    stored = checkpoints.read(path, remedy=_SAVE_AGAIN)
    if stored.format != checkpoints.STATE:
        raise InputError("this is not a saved state", _SAVE_AGAIN, file=path)
    saved = json.loads(stored.tree["scenario"])
    for key, value in (("start", str(scenario.start)), ("scale", scenario.scale)):
        if saved[key] != value:
            raise InputError(
                f"this state is of a run with {key} = {saved[key]}, not {value}",
                f"Keep that {key}: the results then cover the saved years too.",
                file=path,
            )
    snapshot: Snapshot = stored.tree["snapshot"]
    if snapshot["date"] >= str(scenario.end):
        raise InputError(
            f"this state is of {snapshot['date']}, and the run ends on {scenario.end}",
            "Choose a later end.",
            file=path,
        )
    return snapshot
