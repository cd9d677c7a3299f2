"""What decides a command's result, in a form that outlasts a move of its files and an upgrade.

Paths lose their folders, since checksums stand for the files. Keys at their default are left out,
so that a key which a later release adds changes nothing.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from populace.results import paths
from populace.scenario.schema import Scenario

Work = dict[str, Any]


def describe(
    kind: str,
    settings: Mapping[str, Any],
    scenarios: Sequence[Scenario],
    inputs: Sequence[Mapping[str, str]],
) -> Work:
    keys = [stated(scenario) for scenario in scenarios]
    names = paths.short_names([keys, inputs])
    return {
        "kind": kind,
        "settings": dict(settings),
        "scenarios": paths.shortened(keys, names),
        "sources": [scenario.demography.source for scenario in scenarios],
        "inputs": {names.get(one["file"], one["file"]): one["sha256"] for one in inputs},
    }


def difference(earlier: Work, now: Work) -> str | None:
    """What the earlier work had that this one has not, in words."""
    if earlier["kind"] != now["kind"]:
        return "another command"
    if setting := _first_unlike(earlier["settings"], now["settings"]):
        return f"other {setting}"
    for then, its in zip(earlier["scenarios"], now["scenarios"], strict=True):
        if key := _first_unlike(then, its):
            return f"another {key} in its scenario"
    if sources_of(earlier) != sources_of(now):
        return "another demography.source"
    file = _first_unlike(earlier["inputs"], now["inputs"])
    return file and f"another {file}"


def sources_of(work: Work) -> list[Any]:
    """By scenario. The work of release 0.1 names none."""
    return list(work.get("sources", ["legacy"] * len(work["scenarios"])))


def mark(scenario: Scenario, replicate: int) -> str:
    """Tells the runs of one piece of work apart."""
    keys = stated(scenario)
    parts = [paths.shortened(keys, paths.short_names(keys)), replicate]
    source = scenario.demography.source
    text = json.dumps(parts if source == "legacy" else [*parts, source], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def stated(scenario: Scenario) -> dict[str, Any]:
    """The keys that do not have their default, but for the source, which a command may settle."""
    keys = scenario.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    keys["demography"].pop("source", None)
    if scenario.society and scenario.demography.source == "legacy":
        keys["society"] = scenario.society.stated_as_released()
    for entry, full in zip(keys.get("interventions", ()), scenario.interventions, strict=True):
        entry["kind"] = full.kind
    return keys


def _first_unlike(one: Mapping[str, Any], other: Mapping[str, Any]) -> str | None:
    return next((key for key in {**one, **other} if one.get(key) != other.get(key)), None)
